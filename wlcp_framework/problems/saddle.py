"""The engine's view of a sparse saddle-point problem, such as the conditions of an LP or a QP.

Its unknowns form two blocks, x and the multipliers y. Multiplying x by t and dividing y by t
leaves an LP's matrix as it is, so no balancing of M can find their units. They are taken from the
data, and the regularisation follows them as the iterate moves.
"""

from functools import cached_property

import numpy as np

from wlcp_framework.linalg.factorizers import Fallbacks
from wlcp_framework.linalg.proximal import ProximalSolver
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.linalg.scaling import power_of_two
from wlcp_framework.linalg.schur import by_schur_complement
from wlcp_framework.problems.bounded import Elimination
from wlcp_framework.problems.box import BoxProblem
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Mask, Vector, largest
from wlcp_framework.values.point import Point
from wlcp_framework.values.tolerances import TINY

# The proximal term of unknown k is this share of (|M||z| + |q|)[k] / |z[k]|.
_PROXIMAL_SHARE = 3e-11
_POLISH_PROXIMAL_SHARE = 1e-10
# Both sides of that ratio get this share of their block's mean added, as either can be zero.
_POOLED_SHARE = 0.1
# The ratio stays within this factor of 1, for a block that is all zero.
_MOST_RATIO = 1e8
# A Newton step may miss by this share of its block's residual, and by this share of its terms.
_MISSED_SHARE_OF_RESIDUAL = 0.1
_MISSED_SHARE_OF_TERMS = 1e-14
# It needs stabler factors if it misses by this many times that, and by enough to show in the gap.
_HARMFUL_FACTOR = 10.0
# The start is inside its bounds by this many times the largest least-squares correction.
# Iterates from a narrower margin cannot reach a solution that is far out. From a much wider one
# they drift along an unbounded optimal face, until rounding swamps the residual.
_MARGIN_FACTOR = 30.0
# That margin is at least this share of the data.
_LEAST_MARGIN = 1e-5
# No product at the start is more than about this many times the margin's square.
_MOST_PRODUCT_SPREAD = 3.0
# In the least-squares problem, moving a free unknown costs this share of moving a bounded one.
_FREE_COST = 1e-8
# Data this many times all that presses on the origin is a constraint far away, and sets no units.
_OUTLIER_FACTOR = 1e5
# Nor does data below this share of its block's largest, which is mostly rounding.
_NOISE_SHARE = 1e-13


def block_units(form: BoxForm, first: Mask) -> Vector:
    """For a balanced form, t in the first block and 1/t in the second, as a power of two.

    An unknown is about as large as its range, or as the terms in the other block's rows.
    Curvature within a block, as from a QP's Hessian, adds to the size of the other.
    """
    counted, far = _counted(form, form.slack(form.origin))
    widths = form.upper - form.lower
    terms = form.terms(form.origin) * counted
    sizes = []
    curvatures = []
    for own in first, ~first:
        data = np.concatenate([terms[~own], widths[own & counted & (widths < far)]])
        if not (data := data[data > _NOISE_SHARE * largest(data)]).size:
            return np.ones(form.size)
        sizes.append(np.sqrt(data).mean() ** 2)
        curvatures.append(form.operator.bound_terms(own.astype(float))[own].mean())
    ratio = (sizes[0] + curvatures[1] * sizes[1]) / (sizes[1] + curvatures[0] * sizes[0])
    t = power_of_two(np.sqrt(ratio))
    return np.where(first, t, 1 / t)


def _counted(form: BoxForm, slack: Vector) -> tuple[Mask, float]:
    """The unknowns whose data counts, and the size beyond which data belongs to an outlier.

    Those that are fixed do not, nor those that appear in no row, nor outliers.
    """
    coupled = (form.lower < form.upper) & (form.operator.row_sizes > 0)
    pressing = form.origin != np.where(slack > 0, form.lower, form.upper)
    far = _OUTLIER_FACTOR * largest(slack[coupled & pressing]) or np.inf
    return coupled & (np.abs(slack) <= far), far


class SaddleProblem(BoxProblem):
    """A form in `block_units`, in which `first` marks one block."""

    def __init__(self, form: BoxForm, first: Mask) -> None:
        super().__init__(form)
        self._first = first
        self._blocks = np.flatnonzero(first), np.flatnonzero(~first)
        self._bounded = np.isfinite(form.lower) | np.isfinite(form.upper)

    @cached_property
    def _factorize(self) -> Fallbacks:
        return by_schur_complement(self.form.operator, self._first, ~self._bounded)

    def start(self) -> Point:
        """Mehrotra's start: a least-squares solution of the equations, moved inside the bounds."""
        form = self.form
        sides = self.sides
        slack = form.slack(form.origin)
        movable, _ = _counted(form, slack)
        costs = np.where(movable, self._bounded + _FREE_COST, np.inf)
        try:
            correction = movable * self._factorize(costs)(movable * slack)
        except np.linalg.LinAlgError:
            return super().start()
        z = form.origin - correction

        multipliers = sides.sign * correction[sides.index]
        weight = largest(form.w) ** 0.5
        least = _LEAST_MARGIN * (form.working_scale or 1.0)
        margin = max(_MARGIN_FACTOR * max(largest(multipliers), weight), least)
        x = np.maximum(sides.distances(z), 0.0) + margin
        s = np.maximum(multipliers, 0.0) + margin
        s *= np.minimum(1.0, _MOST_PRODUCT_SPREAD * margin / x)
        pressure = sides.sign * slack[sides.index]
        held = ~movable[sides.index] & (pressure >= 0)
        s[held] = pressure[held] + margin
        x[held] = margin * np.minimum(1.0, _MOST_PRODUCT_SPREAD * margin / s[held])
        start = Point(x, s, z)
        return start if start.is_interior else super().start()

    def factorize(self, point: Point) -> Elimination:
        terms = self.form.terms(point.y)
        rows = np.abs(self.residual(point)[: terms.size])
        allowed = _MISSED_SHARE_OF_TERMS * self._pooled(terms) / _POOLED_SHARE
        for block in self._blocks:
            allowed[block] += _MISSED_SHARE_OF_RESIDUAL * rows[block].max()
        gap = point.products.sum() / terms.size
        harmful = _HARMFUL_FACTOR * allowed + gap / self._pooled(np.abs(point.y))
        shift = _PROXIMAL_SHARE * self._stiffness(point.y, terms)
        diagonal = self.newton_diagonal(point)
        multiply = self.form.operator.multiply
        solver = ProximalSolver(multiply, self._factorize, diagonal, shift, allowed, harmful)
        return Elimination(point, self.sides, solver)

    def polishing_solver(self, z: Vector, diagonal: Vector) -> RefinedSolver:
        """A wrong active set has no solution, so no safer factorisation is tried on it."""
        shift = _POLISH_PROXIMAL_SHARE * self._stiffness(z, self.form.terms(z))
        return RefinedSolver(self.form.operator, diagonal, shift, self._factorize)

    def _stiffness(self, z: Vector, terms: Vector) -> Vector:
        ratios = self._pooled(terms) / self._pooled(np.abs(z))
        return np.clip(ratios, 1 / _MOST_RATIO, _MOST_RATIO)

    def _pooled(self, sizes: Vector) -> Vector:
        first, second = (sizes[block].mean() for block in self._blocks)
        floors: Vector = _POOLED_SHARE * np.where(self._first, first, second) + TINY**0.5
        return sizes + floors
