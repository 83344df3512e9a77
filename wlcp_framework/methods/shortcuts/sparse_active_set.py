"""The active-set method for a large sparse matrix that is symmetric or diagonally dominant.

Its Newton systems go to a Krylov method, loosely while the active set changes and fully once it
stays. From the first system that costs more steps than a factorisation would, they are factorised.
"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.budgeted import BudgetedKrylov, OverBudget
from wlcp_framework.linalg.iterative import IterativeSolver
from wlcp_framework.methods.guess import Guess, exact_step, guess_after, guess_at, newton_system
from wlcp_framework.methods.on_form import FormMethod, hinted, scalable
from wlcp_framework.methods.rays import certificates_along, null_certificates
from wlcp_framework.methods.shortcuts.boundary_sweeps import swept_near_boundary
from wlcp_framework.problems.data_sizes import block_sizes, own_sizes
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import EPSILON, Vector, largest

_LOG = logging.getLogger("wlcp_framework")

# Below these orders the interior-point method is as quick, and surer of a singular matrix.
_LEAST_DOMINANT_ORDER = 151
_LEAST_SYMMETRIC_ORDER = 1500
_MOST_STEPS = 100
# It gives up after so many setbacks since its best step.
_MOST_SETBACKS = 4
# A Krylov solve leaves at most the first share of its residual, and at least the second.
_LOOSE_RTOL = 0.1
_TIGHTEST_RTOL = 1e-11
# On a settled active set it aims at this share of the residual that the check allows.
_SHARE_OF_TOLERANCE = 0.1
# A step is cut short where its energy beyond the bounds is this many times the energy it gains.
_MOST_OVERSHOOT = 1e3
_MOST_HALVINGS = 60
# A point this much larger than the data is costly to check, and is first tried as a certificate.
_SINGULAR_GROWTH = 1e9
# w/z counts as linear over a step that changes z by at most this share.
_MOST_LINEAR_CHANGE = 1e-4


@attrs.frozen
class SparseActiveSet(FormMethod):
    """Newton's method on the active set, from the hint or from the origin.

    Args:
        users_solver: Whether it is for problems with an IterativeSolver, or for those with none.
    """

    users_solver: bool = False
    stage = "active set"

    def suits(self, form: BoxForm, search: Search) -> bool:
        operator = form.operator
        if self.users_solver:
            iterative = type(operator.solver) is IterativeSolver and scalable(search) is not None
            return iterative and operator.may_be_definite
        if operator.entries is None:
            return operator.may_be_definite
        if form.size < _LEAST_DOMINANT_ORDER or operator.structure != "sparse":
            return False
        if form.size >= _LEAST_SYMMETRIC_ORDER and operator.may_be_definite:
            return True
        return not form.weighted and operator.dominant

    def iteration_limit(self) -> int:
        return _MOST_STEPS

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        search.check_limits()
        form = matrix.form
        newton = _Newton(form, search)
        hint = hinted(search, matrix)
        guess = newton.guess(form.origin if hint is None else hint, sweep=hint is None)
        slack = form.slack(guess.z)
        best = previous = _Progress(np.inf, np.inf)
        far = _SINGULAR_GROWTH * form.scale / form.operator.magnitude
        setbacks = 0
        settled = False
        while setbacks <= _MOST_SETBACKS:
            rtol = _LOOSE_RTOL * 0.1**setbacks
            following = guess_after(form, guess, newton.step(guess, slack, rtol, settled))
            slack = form.slack(following.z)
            if largest(guess.z) <= far < largest(following.z):
                yield from null_certificates(form, following.z)
            yield matrix.point_at(following.z, slack)

            changes = np.count_nonzero(following.held != guess.held)
            residual = newton.norm(newton_system(form, following, slack).right_side)
            if not np.isfinite(residual):
                return
            progress = _Progress(float(changes) or np.inf, residual)
            if progress.improves_on(best):
                setbacks = 0
            elif not progress.improves_on(previous):
                setbacks += 1
            best = _Progress(*map(min, best, progress))
            previous = progress
            settled = changes == 0 and newton.is_nearly_linear(guess.z, following.z)
            guess = following
            if changes and newton.sweeps:
                guess = newton.guess(guess.z, sweep=True)
                slack = form.slack(guess.z)
        yield from certificates_along(form, guess.z, search)


class _Progress(NamedTuple):
    changes: float
    """How many unknowns reached or left a bound. If none did, only the residual counts."""
    residual: float

    def improves_on(self, other: "_Progress") -> bool:
        return self.changes < other.changes or self.residual < other.residual / 2


class _Newton:
    """The Newton steps of one run, by whichever linear solver is the cheaper."""

    def __init__(self, form: BoxForm, search: Search) -> None:
        self._form = form
        self._search = search
        self._diagonal = form.operator.diagonal_sizes
        self._krylov = form.operator.krylov()
        self._bounded = np.flatnonzero((form.lower > -np.inf) | (form.upper < np.inf))
        self._announce()

    @property
    def sweeps(self) -> bool:
        """Whether sweeps are cheap beside a step, and likely to save some."""
        operator = self._form.operator
        if self._form.weighted or operator.structure != "sparse":
            return False
        return self._krylov is None or (self._bounded.size > operator.size / 2)

    def guess(self, z: Vector, sweep: bool) -> Guess:
        form = self._form
        return guess_at(form, swept_near_boundary(form, z) if sweep and self.sweeps else z)

    def norm(self, residual: Vector) -> float:
        return float(np.linalg.norm(residual / np.sqrt(self._diagonal)))

    def is_nearly_linear(self, before: Vector, after: Vector) -> bool:
        """Whether the equations s = w/z are, over a step of this length."""
        weighted = self._form.w > 0
        return bool(
            (np.abs(after - before)[weighted] <= _MOST_LINEAR_CHANGE * after[weighted]).all()
        )

    def step(self, guess: Guess, slack: Vector, rtol: float, settled: bool) -> Vector:
        """Δz. It is cut short if it goes far beyond the bounds, as along a rigid-body motion."""
        diagonal, right_side = newton_system(self._form, guess, slack)
        step = None
        if (krylov := self._krylov) is not None:
            try:
                step = self._by_krylov(krylov, guess, slack, rtol, settled)
                self._search.report(krylov_steps=krylov.steps)
            except OverBudget:
                if self._form.operator.solver is not None or self._form.operator.entries is None:
                    raise
                self._form.operator.give_up_krylov()
                self._krylov = None
                self._announce()
        if step is None:
            step = exact_step(self._form, diagonal, right_side)
        for _ in range(_MOST_HALVINGS):
            if not self._overshoots(guess.z, step, right_side, 4 * _MOST_OVERSHOOT):
                break
            step = step / 2
        return step

    def _by_krylov(
        self, krylov: BudgetedKrylov, guess: Guess, slack: Vector, rtol: float, settled: bool
    ) -> Vector:
        diagonal, right_side = newton_system(self._form, guess, slack)
        allowed = self._allowed_residual(guess) if settled else None

        def enough(step: Vector, residual: Vector, left: float) -> bool:
            if allowed is not None and left <= rtol:
                crosses = self._beyond_bounds(guess.z, step).any()
                return bool(crosses or (np.abs(residual) <= allowed).all())
            return self._overshoots(guess.z, step, right_side, _MOST_OVERSHOOT)

        goal = rtol
        if allowed is not None:
            needed = float((allowed / np.sqrt(self._diagonal))[~guess.held].min(initial=np.inf))
            goal = min(max(needed / (self.norm(right_side) or 1.0), _TIGHTEST_RTOL), rtol)
        return krylov.solve(diagonal, right_side, goal, enough)

    def _allowed_residual(self, guess: Guess) -> Vector:
        """For each row, a share of what the check allows, or else its rounding."""
        form = self._form
        operator = form.operator
        rows = operator.row_scales
        terms = operator.least_terms(guess.z) + np.abs(form.q)
        data = block_sizes(form.row_data * ~guess.held, rows, operator.block_labels)
        sizes = np.minimum(terms, np.maximum(data, own_sizes(form.row_data, rows)))
        if form.weighted:
            sizes = np.where(form.w > 0, form.w / guess.z, sizes)
        return np.maximum(_SHARE_OF_TOLERANCE * self._search.tol * sizes, EPSILON * terms)

    def _overshoots(self, z: Vector, step: Vector, right_side: Vector, limit: float) -> bool:
        form = self._form
        if not form.operator.may_be_definite or form.operator.dominant:
            return False
        beyond = self._beyond_bounds(z, step)
        energy = beyond @ (self._diagonal[self._bounded] * beyond)
        return bool(energy > limit * (right_side @ step) > 0)

    def _beyond_bounds(self, z: Vector, step: Vector) -> Vector:
        bounded = self._bounded
        ahead = z[bounded] + step[bounded]
        return ahead - np.clip(ahead, self._form.lower[bounded], self._form.upper[bounded])

    def _announce(self) -> None:
        if (krylov := self._krylov) is None:
            name = "factorisation"
        else:
            name = "conjugate gradients" if krylov.symmetric else "BiCGSTAB"
        self._search.enter(name)
        _LOG.info("active set on %d unknowns, linear solver: %s", self._form.size, name)
