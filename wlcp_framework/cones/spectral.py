"""A problem on cones as the strategies see it: one on the orthant of its eigenvalues.

Nesterov and Todd's scaling takes both x and s to one point λ. The image's x and s both hold the
eigenvalues of λ, and the true point travels in its y. An image's Δx/x holds the eigenvalues of the
true Δx relative to x, and so for s. So the ratio test of the orthant gives the step to the
boundary of the cones.

A weight that is no multiple of the identity does not commute with that scaling. Its block takes
the unscaled equation. Its products are the diagonal of x∘s in the weight's frame, and a full step
along any direction also removes the rest of x∘s.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeGuard

import attrs
import numpy as np

from wlcp_framework.cones.base import ConePoint, ConeProblem, Unscaled
from wlcp_framework.cones.cone import require_positive
from wlcp_framework.cones.linearization import Linearization
from wlcp_framework.cones.product import Group
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import EPSILON, Indices, Vector
from wlcp_framework.values.point import Direction, Point

# The step to the boundary of x∘s is sought from at most this length, in steps of this factor.
_LONGEST_SOUGHT = 4.0
_BACKTRACK = 0.9
_MOST_BACKTRACKS = 400
_JUST_INSIDE = 1 - 1e-6
# A step within this share of the longest ends on the boundary, to within rounding.
_AT_BOUNDARY = 1 - 1e-9
# Products that differ by less than this share are equal, so that their order does not matter.
_EQUAL_PRODUCTS = 1e-9


class _Part(NamedTuple):
    """One group of blocks at one point."""

    group: Group
    equation: Linearization
    order: Indices | None
    """Which of the equation's products each entry of the image is, if not in their own order."""

    def shown(self, values: Vector) -> Vector:
        if self.order is not None:
            values = np.take_along_axis(values, np.broadcast_to(self.order, values.shape), -1)
        return values.reshape(*values.shape[:-2], -1)

    def own(self, entries: Vector) -> Vector:
        values = entries.reshape(self.equation.products.shape)
        return values if self.order is None else np.take_along_axis(values, self.order.argsort(), 1)

    def scaled(self, x: Vector, s: Vector) -> Vector:
        return self.equation.scaled(x[self.group.index], s[self.group.index])

    def products_of(self, scaled: Vector) -> Vector:
        """The diagonal of the Jordan product of a scaled pair."""
        return self.shown(self.equation.parts(self.equation.product(scaled)))


class Spectral(Problem):
    """The image of a problem, for a run from one start. It raises LinAlgError for one outside."""

    def __init__(self, problem: ConeProblem, start: ConePoint) -> None:
        self.problem = problem
        self.cones = problem.algebra
        self._frames: list[Any] = []
        weights = []
        for cone, _, index, central in self.cones.groups:
            w = problem.weights[index]
            values, frame = (
                (cone.mean(w).repeat(cone.rank, 1), None) if central else cone.spectrum(w)
            )
            weights.append(values.clip(0).ravel())
            self._frames.append(frame)
        self._weights = _flat(weights)
        ends = np.cumsum([0, *(part.size for part in weights)])
        self.entries = [slice(*ends[k : k + 2]) for k in range(len(weights))]
        """Where each group's eigenvalues are in the image."""
        self._start = self.inside(start)

    @property
    def weights(self) -> Vector:
        return self._weights

    def start(self) -> "Eigenvalues":
        return self._start

    def residual(self, point: Point) -> Vector:
        return self.problem.residual(self.answer(point))

    def answer(self, point: Point) -> ConePoint:
        return ConePoint(*self.split(point.y), cones=self.cones)

    def factorize(self, point: Point) -> "_Factors":
        if not (isinstance(point, Eigenvalues) and point.is_interior):
            raise np.linalg.LinAlgError("the point is not inside the cones")
        return _Factors(point)

    def split(self, y: Vector) -> tuple[Vector, Vector, Vector]:
        """The true x, s and y, or their changes, which an image holds end to end."""
        size = self.cones.owner.size
        return y[:size], y[size : 2 * size], y[2 * size :]

    def inside(self, pair: Point, before: "Eigenvalues | None" = None) -> "Eigenvalues":
        """The image of a point inside the cones, reached by a step from another."""
        parts = []
        for k, group in enumerate(self.cones.groups):
            x = pair.x[group.index]
            s = pair.s[group.index]
            order = None
            if not group.central:
                equation: Linearization = Unscaled(group.cone, x, s, self._frames[k])
                require_positive(group.cone.eigenvalues(group.cone.product(x, s)))
                require_positive(equation.products)
            else:
                equation = group.cone.scaling(x, s)
                if before is not None and self._unequal_targets[k]:
                    # Each eigenvalue keeps its own target when it passes another.
                    earlier = before.parts[k]
                    expected = earlier.products_of(earlier.scaled(pair.x, pair.s))
                    ranks = _ranks(expected.reshape(equation.products.shape))
                    order = np.take_along_axis(equation.products.argsort(), ranks, 1)
            parts.append(_Part(group, equation, order))
        sizes = np.sqrt(_flat(part.shown(part.equation.products) for part in parts))
        y = np.concatenate([pair.x, pair.s, pair.y])
        return Eigenvalues(sizes, sizes, y, image=self, parts=parts, inside=True)

    def outside(
        self, pair: Point, before: "Eigenvalues", products: Vector | None = None
    ) -> "Eigenvalues":
        """Such a point has no scaling, so its products are taken in that of the point before."""
        if products is None:
            products = _flat(part.products_of(part.scaled(pair.x, pair.s)) for part in before.parts)
        sizes = np.sqrt(np.abs(products))
        y = np.concatenate([pair.x, pair.s, pair.y])
        s = sizes * np.sign(products)
        return Eigenvalues(sizes, s, y, image=self, parts=before.parts, inside=False)

    def image_of(self, pair: Point, before: "Eigenvalues") -> "Eigenvalues":
        """The image of any point."""
        try:
            return self.inside(pair, before)
        except np.linalg.LinAlgError:
            return self.outside(pair, before)

    @cached_property
    def _unequal_targets(self) -> list[bool]:
        first = (part.equation.products for part in self._start.parts)
        return [bool((np.ptp(p, axis=1) > _EQUAL_PRODUCTS * p[:, 0]).any()) for p in first]


@attrs.frozen
class Eigenvalues(Point):
    """An image, which moves as the true point does."""

    image: Spectral = attrs.field(kw_only=True, eq=False, repr=False)
    parts: list[_Part] = attrs.field(kw_only=True, eq=False, repr=False)
    inside: bool = attrs.field(kw_only=True, eq=False, repr=False)

    @property
    def is_interior(self) -> bool:
        return self.inside

    @property
    def off_diagonal(self) -> Vector:
        x, s, _ = self.image.split(self.y)
        norms = np.zeros(self.x.size)
        for (group, equation, _), entries in zip(self.parts, self.image.entries, strict=True):
            if isinstance(equation, Unscaled):
                rest, of_x, of_s = np.linalg.norm(
                    [equation.rest, x[group.index], s[group.index]], axis=2
                )
                beyond_rounding = (rest - 8 * EPSILON * of_x * of_s).clip(0)
                e = group.cone.identity
                norms[entries] = np.repeat(beyond_rounding / np.sqrt(e @ e), group.cone.rank)
        return norms

    def moved(self, direction: Direction, length: float) -> "Eigenvalues":
        pair = Point(*self.image.split(self.y + length * self._true(direction)))
        if self._is_own(direction) and length >= _AT_BOUNDARY * self.longest_step(direction):
            first_order = self.products * (1 + length * self.growth(direction))
            return self.image.outside(pair, self, first_order + length**2 * direction.products)
        return self.image.image_of(pair, self)

    def growth(self, direction: Direction) -> Vector:
        pairs = zip(self.parts, self.scaled(direction), strict=True)
        return _flat(part.shown(part.equation.growth(pair).sum(axis=0)) for part, pair in pairs)

    def longest_step(self, direction: Direction) -> float:
        if not self._is_own(direction):
            direction = self.direction(self._true(direction))
        return super().longest_step(direction)

    def scaled(self, direction: Direction) -> list[Vector]:
        """Each group's Δx and Δs in this point's scaling."""
        if self._is_own(direction):
            return direction.scaled
        dx, ds, _ = self.image.split(direction.dy)
        return [part.scaled(dx, ds) for part in self.parts]

    def terms(self, direction: Direction) -> list[Vector]:
        """Each group's Δx∘Δs in this point's scaling."""
        if self._is_own(direction):
            return direction.terms
        pairs = zip(self.parts, self.scaled(direction), strict=True)
        return [part.equation.product(pair) for part, pair in pairs]

    def direction(self, change: Vector, removal: Vector | float = 0.0) -> "EigenDirection":
        """The image of a true direction, of which `removal` takes x∘s to its diagonal."""
        dx, ds, _ = self.image.split(change)
        scaled = [part.scaled(dx, ds) for part in self.parts]
        rates = np.empty((2, self.x.size))
        for part, pair, entries in zip(self.parts, scaled, self.image.entries, strict=True):
            values = part.equation.relative(pair)
            if values.shape[-1] > 1:  # Where all commute, this order makes them the diagonal.
                values = _in_order_of(part.equation.growth(pair), values)
            rates[:, entries] = part.shown(values)
        if not all(part.group.central for part in self.parts):
            rates = self._limited_by_products(rates, dx, ds)
        dx, ds = self.x * rates
        return EigenDirection(dx, ds, change, origin=self, scaled=scaled, removal=removal)

    def _limited_by_products(self, rates: Vector, dx: Vector, ds: Vector) -> Vector:
        """The unscaled equation is sure to be solvable only while x∘s is in the cone too."""
        x, s, _ = self.image.split(self.y)
        unscaled = [part.group for part in self.parts if not part.group.central]

        def is_inside(length: float) -> bool:
            for cone, _, index, _ in unscaled:
                ahead = cone.product(x[index] + length * dx[index], s[index] + length * ds[index])
                if not (cone.eigenvalues(ahead) > 0).all():
                    return False
            return True

        length = _JUST_INSIDE / max(-rates.min(), 1 / _LONGEST_SOUGHT)
        if not is_inside(length):
            shorter = length * _BACKTRACK ** np.arange(1, _MOST_BACKTRACKS)
            rates.flat[rates.argmin()] = -1 / next(filter(is_inside, shorter), shorter[-1])
        return rates

    def _is_own(self, direction: Direction) -> TypeGuard["EigenDirection"]:
        return isinstance(direction, EigenDirection) and direction.origin is self

    def _true(self, direction: Direction) -> Vector:
        """A direction from another point must not remove that point's off-diagonal part again."""
        if isinstance(direction, EigenDirection) and direction.origin is not self:
            return direction.dy - direction.removal
        return direction.dy


@attrs.frozen
class EigenDirection(Direction):
    """The image of a direction at the point `origin`. The true one travels in `dy`."""

    origin: Eigenvalues = attrs.field(kw_only=True, eq=False, repr=False)
    scaled: list[Vector] = attrs.field(kw_only=True, eq=False, repr=False)
    removal: Vector | float = attrs.field(kw_only=True, eq=False, repr=False)

    @cached_property
    def terms(self) -> list[Vector]:
        """Each group's Δx∘Δs in the origin's scaling."""
        pairs = zip(self.origin.parts, self.scaled, strict=True)
        return [part.equation.product(scaled) for part, scaled in pairs]

    @property
    def products(self) -> Vector:
        pairs = zip(self.origin.parts, self.terms, strict=True)
        return _flat(part.shown(part.equation.parts(term)) for part, term in pairs)

    def plus(self, other: Direction, factor: float) -> "EigenDirection":
        added = other.dy - other.removal if isinstance(other, EigenDirection) else other.dy
        return self.origin.direction(self.dy + factor * added, self.removal)


class _Factors:
    def __init__(self, point: Eigenvalues) -> None:
        self._point = point
        self._image = point.image
        self._elimination = point.image.problem.eliminate([part.equation for part in point.parts])
        self._removal: Vector | float = 0.0
        rests = [getattr(part.equation, "rest", 0.0) for part in point.parts]
        if any(map(np.any, rests)):
            self._removal = self._solved(0.0 * self._image.residual(point), 0.0 * point.x, rests)

    def solve(self, residual: Vector, centering: Vector) -> Direction:
        return self._direction(residual, centering, [0.0] * len(self._point.parts))

    def solve_corrected(
        self, residual: Vector, centering: Vector, first: Direction, length: float
    ) -> Direction:
        """The second-order term is the whole Jordan product, and not only its diagonal."""
        terms = [length**2 * term for term in self._point.terms(first)]
        return self._direction(residual, centering, terms)

    def _direction(self, residual: Vector, centering: Vector, less: list[Any]) -> Direction:
        change = self._solved(residual, centering, less) + self._removal
        if not np.isfinite(change).all():  # The engine names the strategy that is to blame.
            return Direction(np.nan * centering, np.nan * centering, change)
        return self._point.direction(change, self._removal)

    def _solved(self, residual: Vector, centering: Vector, less: list[Any]) -> Vector:
        def right_sides() -> Iterator[Vector]:
            for part, entries, term in zip(
                self._point.parts, self._image.entries, less, strict=True
            ):
                yield part.equation.right_side(part.own(centering[entries]), term)

        step = self._elimination(residual, self._image.cones.joined(right_sides()))
        return np.concatenate([step.dx, step.ds, step.dy])


def _flat(parts: Iterable[Vector]) -> Vector:
    return np.concatenate([np.zeros(0), *parts])


def _in_order_of(keys: Vector, values: Vector) -> Vector:
    """Each row's values, rearranged so that they rise as its keys do."""
    starts = np.arange(0, keys.size, keys.shape[-1]).reshape(*keys.shape[:-1], 1)
    return np.sort(values).take(starts + _ranks(keys))


def _ranks(values: Vector) -> Indices:
    return values.argsort(kind="stable").argsort()
