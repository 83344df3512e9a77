"""Newton's method on a guess of which bounds are active: the polish, and the warm start."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.search import Workspace
from wlcp_framework.values.arrays import Mask, Vector

# With this on the diagonal, a singular active set gives the solution nearest to the guess.
_REGULARIZATION = 1e-10
_POLISH_STEPS = 4
_WARM_STEPS = 40
# The warm start gives up after this many steps that change more bounds than its best step did.
_SETBACKS = 3


@attrs.frozen(eq=False)
class Guess:
    """A point that meets the bounds and complementarity exactly, but not yet the equations."""

    z: Vector
    held: Mask
    """The unknowns that sit on a bound."""


def guess_from(form: BoxForm, z: Vector, slack: Vector) -> Guess:
    """Hold each unknown that its slack pushes past a bound, and put weighted pairs on xs = w."""
    m = form.operator.magnitude
    pushed = z - slack / m
    held = pushed <= form.lower
    placed = np.where(held, form.lower, form.clip(z))
    if not form.standard:
        above = pushed >= form.upper
        held, placed = held | above, np.where(above, form.upper, placed)
    if form.weighted:
        root = np.hypot(pushed, 2 * np.sqrt(form.w / m))
        on_curve = np.where(pushed > 0, (pushed + root) / 2, 2 * form.w / m / (root - pushed))
        held, placed = held & (form.w == 0), np.where(form.w > 0, on_curve, placed)
    return Guess(placed, held)


def newton_steps(form: BoxForm, guess: Guess) -> Iterator[Guess]:
    """Solve the equations of the unknowns that are not held, guess again, and so on."""
    shift = _REGULARIZATION * form.operator.magnitude
    while True:
        diagonal, missing = np.where(guess.held, np.inf, 0.0), -form.slack(guess.z)
        if form.weighted:
            s = np.where(form.w > 0, form.w / guess.z, 0.0)
            diagonal, missing = np.where(form.w > 0, s / guess.z, diagonal), missing + s
        try:
            z = guess.z + RefinedSolver(form.operator, diagonal, shift).solve(missing)
        except np.linalg.LinAlgError:
            return
        guess = guess_from(form, z, form.slack(z))
        yield guess


def polish(space: Workspace, guess: Guess) -> bool:
    """Try for a solution with exact zeros from a point that is close to one."""
    space.run.enter("polish")
    least = np.inf
    for _, following in zip(range(_POLISH_STEPS), newton_steps(space.form, guess), strict=False):
        error = space.offer(following.z, exact=True)
        stable = np.array_equal(following.held, guess.held)
        # A set that still changes can be wrong in a row too small for the check to see.
        if (
            (stable and space.search.exact and space.search.sharp)
            or error > 10 * least
            or space.run.seconds_left <= 0
        ):
            break
        guess, least = following, min(least, error)
    return space.search.exact and space.search.sharp


def polish_point(space: Workspace, z: Vector) -> bool:
    """Polish from a point alone, where no multipliers are known."""
    return polish(space, guess_from(space.form, z, space.form.slack(z)))


def chase_active_set(space: Workspace, z: Vector) -> None:
    """Follow the active set from z for as long as it seems to be settling."""
    form, search = space.form, space.search
    guess = guess_from(form, z, form.slack(z))
    fewest, setbacks = form.size, 0
    space.run.check_limits()
    for _, following in zip(range(_WARM_STEPS), newton_steps(form, guess), strict=False):
        changes = int(np.count_nonzero(following.held != guess.held))
        guess = following
        setbacks += changes > fewest or (changes == 0 and not form.weighted)
        fewest = min(fewest, changes)
        if changes == 0 or setbacks > 0:
            space.offer(guess.z, exact=True)
        space.count(guess.z)
        if search.sharp or setbacks > _SETBACKS:
            return
        space.run.check_limits()
    space.offer(guess.z, exact=True)
