"""Newton's method on a guess of which bounds are active: the polish, and the warm start."""

from collections.abc import Callable

import attrs
import numpy as np

from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.search import Workspace
from wlcp_framework.values.arrays import Mask, Vector

# With this on the diagonal, a singular active set gives the solution nearest to the guess.
_REGULARIZATION = 1e-10
_POLISH_STEPS = 4
# The polish ends at a step whose error is this many times its best.
_WORSE = 10.0
_WARM_STEPS = 40
# The warm start gives up after this many steps that change more bounds than its best step did.
_SETBACKS = 3


@attrs.frozen(eq=False)
class Guess:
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
    pushed = z - slack / m
    held = pushed < form.lower
    placed = np.where(held, form.lower, form.clip(z))
    if not form.standard:
        above = (pushed > form.upper) | (form.lower == form.upper)
        held, placed = held | above, np.where(above, form.upper, placed)
    if form.weighted:
        held, placed = held & (form.w == 0), np.where(form.w > 0, project(form, pushed, m), placed)
    return Guess(placed, held)


def guess_at(form: BoxForm, z: Vector) -> Guess:
    """The guess from a point alone, where no multipliers are known."""
    return guess_from(form, z, form.slack(z))


def newton_step(form: BoxForm, guess: Guess, slack: Vector | None = None) -> Guess | None:
    """Solve the equations of the unknowns that are not held, and guess again."""
    diagonal = np.where(guess.held, np.inf, 0.0)
    missing = -(form.slack(guess.z) if slack is None else slack)
    if form.weighted:
        s = np.where(form.w > 0, form.w / guess.z, 0.0)
        diagonal, missing = np.where(form.w > 0, s / guess.z, diagonal), missing + s
    try:
        solver = RefinedSolver(form.operator, diagonal, _REGULARIZATION * form.operator.magnitude)
    except np.linalg.LinAlgError:
        return None
    return guess_at(form, guess.z + solver.solve(missing))


def polish(space: Workspace, guess: Guess) -> bool:
    """Try for a solution with exact zeros from a point that is close to one."""
    search, least = space.search, np.inf
    space.run.enter("polish")
    for _ in range(_POLISH_STEPS):
        if space.run.seconds_left <= 0 or (following := newton_step(space.form, guess)) is None:
            break
        error = space.offer(following.z, exact=True)
        stable = np.array_equal(following.held, guess.held)
        # A set that still changes can be wrong in a row too small for the check to see.
        if (stable and search.finished) or error > _WORSE * least:
            break
        guess, least = following, min(least, error)
    return search.finished


def chase_active_set(
    space: Workspace, z: Vector, relax: Callable[[Vector], Vector] | None = None
) -> None:
    """Follow the active set from z for as long as it seems to be settling.

    `relax` may improve each point before the next guess is read from it.
    """
    form, guess = space.form, guess_at(space.form, z)
    fewest = changes = form.size + 1
    setbacks = 0
    for _ in range(_WARM_STEPS):
        space.run.check_limits()
        if (following := newton_step(form, guess)) is None:
            return
        previous, changes = changes, int(np.count_nonzero(following.held != guess.held))
        setbacks += changes > fewest or (changes == 0 and not form.weighted)
        fewest = min(fewest, changes)
        # While the set still changes, the best point is kept but the chase goes on.
        space.offer(following.z, exact=True)
        space.count(following.z)
        if (space.search.sharp and not 0 < changes < previous) or setbacks > _SETBACKS:
            return
        guess = following if relax is None else guess_at(form, relax(following.z))
