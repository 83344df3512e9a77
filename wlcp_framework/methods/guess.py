"""Newton's method on a guess of which bounds are active, for the polish and the warm start."""

from typing import NamedTuple

import numpy as np

from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Mask, Vector

# With this on the diagonal, a singular active set gives the solution nearest to the guess.
REGULARIZATION = 1e-10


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
    """What the slack of each row that is not held lacks."""
    missing = np.where(guess.held, 0.0, -slack)
    return missing + np.where(form.w > 0, form.w / guess.z, 0.0) if form.weighted else missing


def newton_step(
    form: BoxForm,
    guess: Guess,
    slack: Vector,
    regularization: Vector | float | None = REGULARIZATION,
) -> Guess | None:
    """Solve the equations of the unknowns that are not held, and guess again.

    `slack` is that of the guess. With no regularisation there is no refinement either, which is
    quickest where the equations are not singular: the next step refines this one.
    """
    operator = form.operator
    (z, held) = guess
    diagonal = np.where(held, np.inf, 0.0)
    missing = shortfall(form, guess, slack)
    if form.weighted:
        diagonal = np.where(form.w > 0, form.w / z / z, diagonal)
    try:
        if regularization is None:
            z = np.where(held, z, z + operator.factorize(diagonal)(missing))
        else:
            z = z + RefinedSolver(operator, diagonal, regularization * operator.magnitude).solve(
                missing
            )
    except np.linalg.LinAlgError:
        return None
    # The slack of a row that was solved is rounding, which must not outweigh a small unknown.
    pushing = held | (form.w > 0) if form.weighted else held
    return guess_from(form, z, np.where(pushing, form.slack(z), 0.0))
