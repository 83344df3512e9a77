"""Newton's method on a guess of which bounds are active, which every active-set stage shares.

An unknown is "held" if it is in the active set, that is, fixed at a bound. A step solves
(Mz + q)[i] = 0 for the others, or w[i]/z[i] where there is a weight. Then it holds those that
crossed a bound, and frees those whose slack has the wrong sign: the primal-dual active-set method.
"""

from typing import NamedTuple

import numpy as np

from wlcp_framework.linalg.refinement import REGULARIZATION, RefinedSolver
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Mask, Vector


class Guess(NamedTuple):
    """A point that meets the bounds and complementarity exactly, but not yet the equations."""

    z: Vector
    held: Mask
    """The unknowns that sit on a bound."""


def project(form: BoxForm, pushed: Vector, m: float) -> Vector:
    """The z that is complementary to the slack m·(z − pushed). Without weights it is a clip."""
    if not form.weighted:
        return form.clip(pushed)
    root = np.hypot(pushed, 2 * np.sqrt(form.w / m))
    on_curve = np.where(pushed > 0, (pushed + root) / 2, 2 * form.w / m / (root - pushed))
    return np.where(form.w > 0, on_curve, form.clip(pushed))


def guess_from(form: BoxForm, z: Vector, slack: Vector) -> Guess:
    """Hold each unknown that its slack pushes past a bound, and put weighted pairs on xs = w."""
    m = form.operator.magnitude
    push = slack / m
    held = z - form.lower < push
    placed = np.where(held, form.lower, form.clip(z))
    if not form.standard:
        above = (z - form.upper > push) | (form.lower == form.upper)
        held = held | above
        placed = np.where(above, form.upper, placed)
    if form.weighted:
        on_curve = project(form, z - push, m)
        held = held & (form.w == 0)
        placed = np.where(form.w > 0, on_curve, placed)
    return Guess(placed, held)


def guess_at(form: BoxForm, z: Vector) -> Guess:
    """The guess from a point alone, where no multipliers are known."""
    return guess_from(form, z, form.slack(z))


def shortfall(form: BoxForm, guess: Guess, slack: Vector) -> Vector:
    """The residual w/z − (Mz + q) in the rows that are not held, and zero in the others."""
    missing = np.where(guess.held, 0.0, -slack)
    return missing + np.where(form.w > 0, form.w / guess.z, 0.0) if form.weighted else missing


class NewtonSystem(NamedTuple):
    """(M + diag(diagonal))Δz = right_side, where an infinite entry holds its unknown."""

    diagonal: Vector
    right_side: Vector


def newton_system(form: BoxForm, guess: Guess, slack: Vector) -> NewtonSystem:
    """The equations s = 0, or s = w/z, of the unknowns that are not held, to first order."""
    diagonal = np.where(guess.held, np.inf, 0.0)
    if form.weighted:
        diagonal = np.where(form.w > 0, form.w / guess.z / guess.z, diagonal)
    return NewtonSystem(diagonal, shortfall(form, guess, slack))


def exact_step(
    form: BoxForm,
    diagonal: Vector,
    right_side: Vector,
    regularization: Vector | float | None = REGULARIZATION,
) -> Vector:
    """Δz by the operator's own solver. It may raise LinAlgError.

    With no regularisation there is no refinement either, which is quickest where the equations
    are not singular: the next step refines this one.
    """
    operator = form.operator
    if regularization is None:
        return np.where(diagonal == np.inf, 0.0, operator.factorize(diagonal)(right_side))
    return RefinedSolver(operator, diagonal, regularization * operator.magnitude).solve(right_side)


def guess_after(form: BoxForm, guess: Guess, step: Vector) -> Guess:
    """The next guess: hold what crosses a bound, and free what its slack pulls off one."""
    z = guess.z + step
    # The slack of a row that was solved is rounding, which must not outweigh a small unknown.
    pushing = guess.held | (form.w > 0) if form.weighted else guess.held
    return guess_from(form, z, np.where(pushing, form.slack(z), 0.0))


def newton_step(
    form: BoxForm,
    guess: Guess,
    slack: Vector,
    regularization: Vector | float | None = REGULARIZATION,
) -> Guess | None:
    """Solve the equations of a guess, and guess again. None if they are singular."""
    try:
        step = exact_step(form, *newton_system(form, guess, slack), regularization)
    except np.linalg.LinAlgError:
        return None
    return guess_after(form, guess, step)
