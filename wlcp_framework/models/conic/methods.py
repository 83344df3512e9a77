"""The stages of a conic program's default method."""

from collections.abc import Iterator
from contextlib import suppress

import attrs
import numpy as np

from wlcp_framework.cones.certificates import Alternative
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.combinators.watched import attempt_of
from wlcp_framework.models.conic.conditions import ConicConditions
from wlcp_framework.models.quadratic.model import QuadraticProgram
from wlcp_framework.values.arrays import Vector, times
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import DEFAULT_TOL, Certificate, Status
from wlcp_framework.values.state import State

# An iterate is read as a ray once it misses a certificate's equations by less than this share of
# its margin, and again each time that share has fallen by the same factor.
_RAY_SHARE = 1e-3
# Below this share, it is worth looking whether x is a ray as it stands.
_LARGEST_SHARE = 10.0
# The unscaled step is taken from an iterate whose error is within this factor of the tolerance.
_NEARLY = 30.0
# No iteration lowers the error by more than this factor, so earlier ones need no look.
_LAST_ITERATES = 1e5
# That step tries to keep each of these shares of the gap.
_GAPS_KEPT = (1e-2, 0.5)
# A run that stalls below this error did not start too near the origin.
_NEAR_MISS = 1e-5


def _program(search: Search) -> ConicConditions:
    assert isinstance(search.problem, ConicConditions)
    return search.problem


@attrs.frozen
class Polyhedral(Method):
    """With half-lines and equations alone it is a QuadraticProgram, with all of its methods."""

    def applies(self, search: Search) -> bool:
        return bool((_program(search).algebra.sizes == 1).all())

    def steps(self, search: Search) -> Iterator[Step]:
        program = _program(search)
        data = program.data
        lower = np.where(data.cones.free, data.b, -np.inf)
        quadratic = QuadraticProgram(data.P, data.c, data.A, lower, data.b, w=data.w)
        result = search.solve(quadratic)
        search.offer(Point(result.y, data.b - result.s, result.x))
        if result.status is Status.INFEASIBLE and result.certificate is not None:
            yield Certificate(result.certificate)


@attrs.frozen
class Aligned(Wrapper):
    """Takes one unscaled Newton step from the last iterates, where that is cheap.

    A scaled method leaves the frames of z and s apart by about √gap, so x has half the digits of
    the objective. At a regular solution this step gives it the rest.
    """

    def steps(self, search: Search) -> Iterator[Step]:
        program = _program(search)
        for step in search.run(self.method):
            if not isinstance(step, Certificate) and search.error <= _LAST_ITERATES * search.tol:
                point = step.point if isinstance(step, State) else step
                if program.is_cheap_unscaled and program.error(point) <= _NEARLY * search.tol:
                    with suppress(np.linalg.LinAlgError):
                        if ahead := _after_unscaled_step(program, point):
                            search.offer(ahead)
            yield step


def _after_unscaled_step(program: ConicConditions, point: Point) -> Point | None:
    """Mehrotra's step to the least share of the gap that ends inside the cones, if any does."""
    e = program.algebra.identity
    missing = program.weights - point.products
    gap = max(-float(missing @ e), 0.0) / max(float(e @ e), 1.0)
    residual = program.residual(point)
    newton = program.factorize(point)
    for share in _GAPS_KEPT:
        centering = missing + share * gap * e
        first = newton.solve(residual, centering)
        second_order = program.algebra.product(first.dx, first.ds)
        ahead = point.moved(newton.solve(residual, centering - second_order), 1.0)
        if ahead.is_interior:
            return ahead
    return None


def other_starts(search: Search) -> Iterator[Point]:
    """Larger ones; but after a near miss a smaller one, as large iterates round more coarsely."""
    program = _program(search)
    for start in program.restarts():
        search.enter("restart")
        if search.error <= _NEAR_MISS:
            yield program.start_of_size(1.0)
            return
        yield start


@attrs.frozen
class Rays(Wrapper):
    """Reads certificates from iterates that diverge: z if the program is infeasible, and x if it
    is unbounded."""

    def steps(self, search: Search) -> Iterator[Step]:
        program = _program(search)
        next_shares = [_RAY_SHARE, _RAY_SHARE]
        point = None
        for step in search.run(self.method):
            yield step
            if isinstance(step, Certificate):
                continue
            point = step.point if isinstance(step, State) else step
            shares = _shares(program, point)
            if shares[1] < _LARGEST_SHARE and _is_ray(program, point.y):
                yield from _certificates(search, 1, point.y)
            for side, share in enumerate(shares):
                if share < next_shares[side]:
                    next_shares[side] = _RAY_SHARE * share
                    alternative, ray = _ray(program, point, side)
                    if (exact := alternative.exact_beside(ray)) is not None:
                        yield from _certificates(search, side, exact)
        for side in (0, 1):
            if point is not None and next_shares[side] < _RAY_SHARE:
                alternative, ray = _ray(program, point, side)
                for tidy in alternative.suggestions(ray):
                    yield from _certificates(search, side, tidy)


def _is_ray(program: ConicConditions, x: Vector) -> bool:
    return program.algebra.is_interior(
        -times(program.data.A, x)
    ) and program.unboundedness.suggests(x)


def _ray(program: ConicConditions, point: Point, side: int) -> tuple[Alternative, Vector]:
    return (program.unboundedness, point.y) if side else (program.infeasibility, point.x)


def _shares(program: ConicConditions, point: Point) -> list[float]:
    """|A′z|₁ over −b′z, and |Px|₁ + |Ax + s|₁ over −c′x, in balanced units.

    No solution is smaller than the reciprocal: in x for the first, and in z for the second.
    """
    data = program.data
    x = point.y
    of_x, of_z = np.split(data.units, [x.size])
    misses = (
        np.abs(of_x * times(data.transposed, point.x)).sum(),
        np.abs(of_x * times(data.P, x)).sum() + np.abs(of_z * (times(data.A, x) + point.s)).sum(),
    )
    margins = -float(data.b @ point.x), -float(data.c @ x)
    return [
        miss / margin if margin > 0 else np.inf
        for miss, margin in zip(misses, margins, strict=True)
    ]


def _certificates(search: Search, side: int, ray: Vector) -> Iterator[Certificate]:
    """A direction of descent shows that a program is unbounded only if that is feasible."""
    if not side:
        yield Certificate(ray)
        return
    feasibility = _program(search).without_objective
    found = search.solve(feasibility, method=Rays(attempt_of(None)), tol=DEFAULT_TOL, counted=False)
    if found.certificate is not None:
        yield Certificate(found.certificate)
    elif found.solved:
        yield Certificate(ray, feasible=found.x)
