"""The quickest way from a good start: full Newton steps on a guess of the active bounds."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.guess import Guess, guess_after, guess_from, newton_step, newton_system
from wlcp_framework.nonlinear.method import (
    NonlinearMethod,
    is_small,
    iterate_at,
    start_of,
    system_of,
)
from wlcp_framework.nonlinear.residual import Factors, keep_factors
from wlcp_framework.nonlinear.system import System
from wlcp_framework.nonlinear.units import relative_units
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Vector, largest

# A point is checked once its residual is below this many times tol, beside max|J|·max|z|.
_WORTH_CHECKING = 1.0
# A step this many times as long as z shows that the equations of the guess are singular.
_LONGEST_STEP = 1e6
# The shift of the diagonal, in relative units, where the equations may be singular.
_REGULARIZATION = 1e-9
# The patience on a large problem, whose steps are dear.
_PATIENCE_IF_LARGE = 2
_ITERATIONS = 30


@attrs.frozen
class ActiveSetNewton(NonlinearMethod):
    """Semismooth Newton on z − clip(z − F) = 0, with no line search. It takes no weights."""

    stage = "active set"

    patience: int = 4
    """It gives up after so many steps that do not halve the residual."""

    def applies(self, search: Search) -> bool:
        return super().applies(search) and not np.count_nonzero(system_of(search).w)

    def iteration_limit(self) -> int:
        return _ITERATIONS

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        small = is_small(search)
        z = start_of(search)
        least = np.inf
        setbacks = 0
        for count in range(_ITERATIONS + 1):
            f = system.value(z)
            if not largest(f) < np.inf:
                return
            form = _linearized(system, z, f)
            residual = largest(z - form.clip(z - f / form.operator.magnitude))
            promising = residual <= _WORTH_CHECKING * search.tol * largest(z)
            if count:
                yield from iterate_at(search, z, promising)
            elif promising:
                search.offer(system.point_at(z))
            setbacks = 0 if residual < least / 2 else setbacks + 1
            least = least if setbacks else residual
            if search.finished or setbacks >= (self.patience if small else _PATIENCE_IF_LARGE):
                return
            search.check_limits()
            if (following := _step(system, form, z, f, small)) is None:
                return
            z = system.clip(following.z)


def _linearized(system: System, z: Vector, f: Vector) -> BoxForm:
    operator = system.operator(z)
    q = f - operator.multiply(z)
    return BoxForm(operator, q, system.w, system.lower, system.upper, False, False)


def _unshifted_step(system: System, form: BoxForm, guess: Guess, slack: Vector) -> Guess | None:
    diagonal, right_side = newton_system(form, guess, slack)
    try:
        solve = form.operator.factorize(diagonal)
    except np.linalg.LinAlgError:
        return None
    if not system.rescaled:
        keep_factors(system.function, Factors(guess.z, guess.held, None, solve))
    return guess_after(form, guess, np.where(guess.held, 0.0, solve(right_side)))


def _step(system: System, form: BoxForm, z: Vector, f: Vector, small: bool) -> Guess | None:
    """A small system is solved with pivoting, so it needs a shift only if it is singular."""
    guess = guess_from(form, z, f)
    moved = guess.z - z
    slack = f + form.operator.multiply(moved) if np.count_nonzero(moved) else f
    longest = _LONGEST_STEP * (largest(z) or np.inf)
    following = _unshifted_step(system, form, guess, slack) if small else None
    if following is None or not largest(following.z) <= longest:
        units = relative_units(system, z)
        shift = _REGULARIZATION * units.rows / units.unknowns / form.operator.magnitude
        following = newton_step(form, guess, slack, shift)
    return following if following is not None and largest(following.z) <= longest else None
