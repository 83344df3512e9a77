"""The checks for directions, step rules and updates."""

import math
import numbers
from collections.abc import Callable, Iterator
from functools import partial

import attrs
import numpy as np

from wlcp_framework.engine.registry import load_plugin
from wlcp_framework.interfaces.newton import NewtonSystem
from wlcp_framework.interfaces.problem import Problem, first_state
from wlcp_framework.interfaces.strategies import DirectionSolver, ParameterUpdate, StepRule
from wlcp_framework.testing.conformance.verdicts import checking_strategy, require, require_vector
from wlcp_framework.testing.families import known_problem
from wlcp_framework.values.arrays import largest
from wlcp_framework.values.point import Direction, Point
from wlcp_framework.values.state import State

# The order of the test problems.
_SIZE = 6
# The error allowed in an equation that holds up to rounding.
_EQUATION_TOLERANCE = 1e-8
# Aiming at this share of the present t is a change that even a full Newton step can follow.
_SMALL_CUT = 0.95
# A direction aims further, so that a second-order term does not outweigh the first.
_LARGE_CUT = 0.25


def check_direction(solver: DirectionSolver) -> None:
    """Check that the direction is finite, solves the linear equations and nears its target."""
    kernel = load_plugin("kernels", "logarithmic")
    with checking_strategy(solver, DirectionSolver):
        towards = []
        for problem, state in _situations():
            point = state.point
            t = _LARGE_CUT * state.t
            ask = partial(solver.direction, state, _newton(problem, state), kernel, t)
            found = ask()
            require(isinstance(found, Direction), f"it returned {found!r:.60}, not a Direction")
            require_vector("dx", found.dx, point.x.shape)
            require_vector("ds", found.ds, point.s.shape)
            require_vector("dy", found.dy, point.y.shape)
            require(ask() == found, "it gave two directions for the same arguments")
            _check_residual(problem, state, found)
            gap = state.path.target(t) - point.products
            towards.append(gap @ (point.s * found.dx + point.x * found.ds) > 0)
        # Far from monotone, a sound second-order term can point the other way at some states.
        require(
            np.mean(towards) > 0.5,
            "it does not move xs towards the target w(t); check the right-hand side's sign",
        )


def check_step(step: StepRule) -> None:
    """Check that the length is a positive number, and that near the path it stays interior.

    Far from the path a rule may leave the interior, as the full step does: that is a status.
    """
    with checking_strategy(step, StepRule):
        for problem, state in _situations():
            point = state.point
            t = _SMALL_CUT * state.t
            direction = _newton(problem, state).solve(state.path.target(t) - point.products)
            length = _number("length", partial(step.length, state, direction, t))
            require(length > 0, "length returned 0, so the iterates would never move")
            require(
                point.moved(direction, length).is_interior,
                f"length {length:.6g} leaves the interior, whose boundary is at "
                f"{point.longest_step(direction):.6g}",
            )
        # The paper's first direction is zero, and then no boundary limits the step.
        zero = Direction(np.zeros(_SIZE), np.zeros(_SIZE))
        _number("length, for a zero direction,", partial(step.length, state, zero, state.t))


def check_update(update: ParameterUpdate) -> None:
    """Check that t stays in [0, 1], that it falls on the path, and the iteration limit."""
    with checking_strategy(update, ParameterUpdate):
        falls = False
        for problem, state in _situations():
            t = _number("next_t", partial(update.next_t, state, _newton(problem, state)))
            require(
                t <= 1 + _EQUATION_TOLERANCE, f"next_t returned {t:.6g}, but the path ends at t = 1"
            )
            falls |= t < (1 - 1e-13) * state.t
        require(falls, "next_t never lowers t, even on the path, so no run could converge")
        limit = update.iteration_limit()
        require(
            isinstance(limit, numbers.Integral) and limit > 0,
            f"iteration_limit returned {limit!r}, not a positive integer",
        )


def _number(what: str, ask: Callable[[], float]) -> float:
    value = ask()
    require(isinstance(value, numbers.Real), f"{what} returned {value!r:.60}, not one number")
    require(0 <= value < math.inf, f"{what} returned {value}, but it must be finite and >= 0")
    require(ask() == value, f"{what} gave two values for the same arguments")
    return value


def _check_residual(problem: Problem, state: State, direction: Direction) -> None:
    before = state.residual
    after = problem.residual(state.point.moved(direction, 1.0))
    share = (
        float(after @ before / (before @ before)) if largest(before) > _EQUATION_TOLERANCE else 0.0
    )
    require(
        largest(after - share * before) <= _EQUATION_TOLERANCE
        and abs(share) <= 1 + _EQUATION_TOLERANCE,
        "a full step must keep the residual or shrink it, but it goes from "
        f"{largest(before):.3g} to {largest(after):.3g}; take the direction from newton.solve",
    )


def _newton(problem: Problem, state: State) -> NewtonSystem:
    return NewtonSystem(state, problem.factorize(state.point))


def _situations() -> Iterator[tuple[Problem, State]]:
    """States along the path, feasible and slightly not, with and without weights."""
    for family in ("monotone", "degenerate", "csizmadia"):
        problem = known_problem(family, _SIZE).problem
        state = first_state(problem, Point(np.ones(_SIZE), np.ones(_SIZE)))
        for iteration, t in enumerate((1.0, 0.9, 0.7, 0.5, 0.3, 0.2)):
            for _ in range(5):  # Newton's method reaches the path in fewer steps.
                gap = state.path.target(t) - state.point.products
                state = _at(
                    problem, state, state.point.moved(_newton(problem, state).solve(gap), 1)
                )
            state = attrs.evolve(state, t=t, iteration=iteration, length=min(iteration, 1.0))
            yield problem, state
            if iteration:
                yield problem, _at(problem, state, Point(state.point.x, 1.001 * state.point.s))


def _at(problem: Problem, state: State, point: Point) -> State:
    return attrs.evolve(state, point=point, residual=problem.residual(point))
