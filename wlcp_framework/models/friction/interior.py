"""An interior-point method on Coulomb's law itself, with no outer loop of convex problems."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.second_order import SecondOrder, radius
from wlcp_framework.engine.stall import Patience
from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.models.friction.problem import ContactMethod, ContactProblem
from wlcp_framework.values.arrays import Vector, times
from wlcp_framework.values.tolerances import TINY

# The target is at least this share of the mean of x′y.
_CENTERING = 0.3
# It is also this multiple of the mean of x₀·|σ − |ȳ||, which keeps the slip from falling behind.
_SLIP_WEIGHT = 3.0
# And it may rise by this factor in one step.
_MOST_RISE = 2.0
_TO_BOUNDARY = 0.9
# The pseudo-time step halves after a short step, and doubles after a long one.
_SHORT_STEP = 0.3
_LONG_STEP = 0.6
_LEAST_TIME_STEP = 0.3
_FIRST_TIME_STEP = 100.0
# Gondzio's correctors bring the products within this factor of the target.
_MOST_SPREAD = 10.0
_MOST_CORRECTORS = 3
# On the diagonal, for a singular W.
_REGULARIZATION = 1e-12
# The start is this multiple of e, in balanced units.
_START_LEVEL = 10.0
# Random weights are within this factor of 1.
_WEIGHT_SPREAD = 5.0


@attrs.frozen
class ContactInteriorPoint(ContactMethod):
    """Follows x∘y = τe, where y = Mx + q + σe, and De Saxce's slip σ tends to |ȳ|.

    That path can turn back, where Newton's steps become short. So σ moves by an implicit step of
    dσ/dt = |ȳ| − σ. A long step in t is Newton's method, and a short one makes the problem convex.
    """

    seed: int | None = None
    """With one, each contact's τ gets a random weight. That path turns back in other places."""
    patience: int = 80
    """It gives up when so many steps have not halved its least x′y."""

    def steps_on(self, problem: ContactProblem, search: Search) -> Iterator[Step]:
        if not problem.mu.size:
            return
        cone = SecondOrder(problem.dimension)
        z = _START_LEVEL * problem.form.cones.identity
        point = _Iterate(z, problem.rows(z[: problem.q.size]), np.zeros((problem.mu.size, 1)))
        time_step = _FIRST_TIME_STEP
        weights = self._weights(problem.mu.size)
        share = _CENTERING
        system = None
        patience = Patience(self.patience)
        for iteration in count():
            try:
                newton = _Newton(problem, cone, point, time_step / (1 + time_step), system)
                direction = newton.corrected_direction(weights, share)
            except np.linalg.LinAlgError:
                return
            system = newton.system
            length = min(1.0, _TO_BOUNDARY * newton.longest_step(direction))
            point = point.moved(direction, length)
            if not np.isfinite(point.z).all():
                return
            search.report(gap=newton.gap, time_step=time_step)
            yield (reached := problem.point_of(point.z))

            share = 1.0 if length < _SHORT_STEP else _CENTERING
            if length < _SHORT_STEP:
                time_step = max(min(time_step, _FIRST_TIME_STEP) / 2, _LEAST_TIME_STEP)
            elif length > _LONG_STEP:
                time_step *= 2
            if patience.has_run_out(iteration, reached, newton.gap):
                return

    def _weights(self, contacts: int) -> Vector:
        if self.seed is None:
            return np.ones((contacts, 1))
        exponents = np.random.default_rng(self.seed).uniform(-1, 1, (contacts, 1))
        return np.asarray(_WEIGHT_SPREAD**exponents)


class _Iterate(NamedTuple):
    """A point, or a direction."""

    z: Vector
    """The form's unknowns, of which x is the first."""
    y: Vector
    slip: Vector

    @property
    def x(self) -> Vector:
        return self.z[: self.y.size].reshape(self.y.shape)

    def moved(self, direction: "_Iterate", length: float) -> "_Iterate":
        return _Iterate(*(a + length * b for a, b in zip(self, direction, strict=True)))


class _Newton:
    """MΔx + Δσ·e − Δy = −residual, and Δσ = |ȳ| − σ + θ·g′Δy, where g is the gradient of |ȳ|.

    Nesterov and Todd's scaling F takes x and y to one λ, and gives λ∘(FΔx + F⁻¹Δy) = centering.
    """

    def __init__(
        self,
        problem: ContactProblem,
        cone: SecondOrder,
        point: _Iterate,
        theta: float,
        earlier: Operator | None,
    ) -> None:
        x = point.x
        y = point.y
        if not (cone.is_interior(x) and cone.is_interior(y)):
            raise np.linalg.LinAlgError("rounding has put the point on the boundary")
        self._cone = cone
        self._e = e = cone.identity
        self.gap = float(np.mean(np.sum(x * y, axis=1)))
        speed = radius(y)
        self._lag = speed - point.slip
        self._mismatch = float(np.mean(np.abs(self._lag) * x[:, :1]))
        self._slope = theta * y * (1 - e) / (speed + TINY)
        self._residual = times(problem.form.matrix, point.z) + problem.form.q
        self._residual[: x.size] += (speed * e - y).ravel()

        a = cone.scaling_point(x, y)
        self._root = cone.apply(np.sqrt, a)
        self._inverse_root = cone.apply(np.reciprocal, self._root)
        self._lambda = cone.quadratic(self._root, x)
        self._spectrum = cone.spectrum(self._lambda)
        self._to_identity = cone.apply(lambda values: values**-0.5, np.array([x, y]))
        blocks = cone.quadratic_matrix(a).dense()
        blocks[:, 0] -= np.einsum("ki,kij->kj", self._slope, blocks)
        self.system = _with_blocks(problem, blocks + _REGULARIZATION * np.eye(e.size))
        if earlier is not None:
            self.system.inherit(earlier)
        self._solve = self.system.factorize(np.zeros(point.z.size))

    def corrected_direction(self, weights: Vector, share: float) -> _Iterate:
        """With Mehrotra's and Gondzio's correctors, each where it lengthens the step."""
        mean = max(share * self.gap, min(_SLIP_WEIGHT * self._mismatch, _MOST_RISE * self.gap))
        target = mean * weights / weights.mean()
        centering = target * self._e - self._cone.product(self._lambda, self._lambda)
        direction = self._direction(centering)
        length = min(1.0, self.longest_step(direction))

        second_order = self._cone.product(*self._scaled(direction, length))
        corrected = self._direction(centering - second_order)
        if (longer := min(1.0, self.longest_step(corrected))) >= length:
            centering = centering - second_order
            direction = corrected
            length = longer

        for _ in range(_MOST_CORRECTORS):
            if length >= _TO_BOUNDARY:
                break
            change = self._towards_target(direction, min(1.0, 1.5 * length + 0.1), target)
            difference = self._direction(centering + change).moved(direction, -1.0)
            lengths = {
                share: min(1.0, self.longest_step(direction.moved(difference, share)))
                for share in (1.0, 0.5, 0.25)
            }
            share = max(lengths, key=lengths.__getitem__)
            if not lengths[share] > 1.02 * length:
                break
            centering = centering + share * change
            direction = direction.moved(difference, share)
            length = lengths[share]
        return direction

    def longest_step(self, direction: _Iterate) -> float:
        """The length at which x or y reaches the boundary."""
        relative = self._cone.quadratic(self._to_identity, np.array([direction.x, direction.y]))
        steepest = float(self._cone.eigenvalues(relative).min())
        return -1 / steepest if steepest < 0 else np.inf

    def _direction(self, centering: Vector) -> _Iterate:
        cone = self._cone
        scaled_sum = cone.divide(centering, self._spectrum)
        b = cone.quadratic(self._root, scaled_sum)
        right = -self._residual
        right[: b.size] += (b - self._slip_change(b) * self._e).ravel()
        dz = self._solve(right)
        dx = dz[: b.size].reshape(b.shape)
        dy = cone.quadratic(self._root, scaled_sum - cone.quadratic(self._root, dx))
        return _Iterate(dz, dy, self._lag + self._slip_change(dy))

    def _slip_change(self, dy: Vector) -> Vector:
        return np.asarray(np.einsum("ki,ki->k", self._slope, dy)[:, None])

    def _scaled(self, direction: _Iterate, length: float) -> tuple[Vector, Vector]:
        """FΔx and F⁻¹Δy, for a step of this length."""
        dx = self._cone.quadratic(self._root, direction.x)
        dy = self._cone.quadratic(self._inverse_root, direction.y)
        return length * dx, length * dy

    def _towards_target(self, direction: _Iterate, length: float, target: Vector) -> Vector:
        """The change that brings the products' eigenvalues near the target, after such a step."""
        dx, dy = self._scaled(direction, length)
        values, frame = self._cone.spectrum(
            self._cone.product(self._lambda + dx, self._lambda + dy)
        )
        wanted = values.clip(target / _MOST_SPREAD, target * _MOST_SPREAD)
        return self._cone.compose(np.maximum(wanted - values, -target * _MOST_SPREAD), frame)


def _with_blocks(problem: ContactProblem, blocks: Vector) -> Operator:
    """The form's matrix plus a block on the diagonal for each contact."""
    matrix = problem.form.matrix
    index = np.arange(problem.q.size).reshape(blocks.shape[:2])
    rows, columns = np.broadcast_arrays(index[:, :, None], index[:, None, :])
    if isinstance(matrix, np.ndarray):
        system = np.array(matrix)
        system[rows, columns] += blocks
        return Operator(system, problem.linear_solver)
    added = sp.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), matrix.shape)
    return Operator(matrix + added, problem.linear_solver)
