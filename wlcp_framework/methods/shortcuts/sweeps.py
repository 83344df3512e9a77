"""Compiled over-relaxation for a sparse matrix, while its rate predicts convergence in a budget."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.methods.on_form import hinted
from wlcp_framework.methods.shortcuts.native import KernelMethod
from wlcp_framework.native.loading import kernels
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem

if TYPE_CHECKING:
    from wlcp_framework.native.sweeps import Rows

# The factor starts between Gauss and Seidel's and the limit of 2, which the rate keeps it below.
_FIRST_OMEGA = 1.5
_LARGEST_RADIUS = 1 - 1e-6
# Sweeps between two looks at the rate. A look costs about two of them.
_SWEEPS_PER_ROUND = 12
# No round is expected to gain more than this.
_BEST_RATE = 1e-4
# The budget is about what factorisations would cost: on a plane grid, so many sweeps for each
# node of its shorter side. The rate is trusted once a share of it is spent.
_SWEEPS_PER_SIDE = 20
_FEWEST_SWEEPS = 200
_TRIAL_SHARE = 0.2
# A change that has grown by this factor since its least is diverging.
_MOST_GROWTH = 100.0
_ROWS: "WeakKeyDictionary[Operator, Rows]" = WeakKeyDictionary()


@attrs.frozen
class Sweeps(KernelMethod):
    """Projected SOR, with the factor that Young's formula gives for the slowest change so far.

    Args:
        spread: It applies if no row's other entries add up to more than this times its diagonal.
        least_order: And if there are at least so many unknowns.
    """

    spread: float = math.inf
    least_order: int = 1
    stage = "sweeps"

    def suits(self, form: BoxForm, search: Search) -> bool:
        operator = form.operator
        if not search.compiled or isinstance(operator.matrix, np.ndarray):
            return False
        return operator.size >= self.least_order and _rows(operator).spread < self.spread

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        native = kernels("sweeps")
        form = matrix.form
        hint = hinted(search, matrix)
        rows = _rows(form.operator)
        q = form.q
        w = form.w
        lower = form.lower
        upper = form.upper
        z = form.origin.copy() if hint is None else hint
        budget = (
            _FEWEST_SWEEPS + _SWEEPS_PER_SIDE * min(form.size**0.5, rows.bandwidth)
        ) / _SWEEPS_PER_ROUND
        omega = _FIRST_OMEGA
        ceiling = 2.0
        scale = form.scale or 1.0
        changes = [math.inf]
        for _ in range(int(budget)):
            search.check_limits()
            before = z
            z = z.copy()
            native.relax(rows, q, w, lower, upper, z, omega, _SWEEPS_PER_ROUND)
            relative, absolute, radius = native.survey(rows, q, w, z, before)
            changes.append(change := absolute / scale)
            if not change < _MOST_GROWTH * max(min(changes), search.tol):
                z = before
            elif relative == 0:
                break
            elif _promising(changes, search.tol, budget):
                # The next round would move z by about its error.
                rate = max(
                    change / (changes[-2] or math.inf), (omega - 1) ** _SWEEPS_PER_ROUND, _BEST_RATE
                )
                if max(relative, change) * min(rate, 1.0) <= search.tol:
                    yield matrix.point_at(z)
                young = 2.0 / (1.0 + math.sqrt(1.0 - min(max(radius, 0.0), _LARGEST_RADIUS) ** 2))
                omega = min(max(omega, young), ceiling)
                continue
            # Far from symmetry, over-relaxation does harm.
            if ceiling <= 1:
                break
            omega = 1.0
            ceiling = 1.0
            changes = [math.inf]
        yield matrix.point_at(z)


def _promising(changes: list[float], tol: float, budget: float) -> bool:
    """Whether the rate over the later half of the rounds reaches `tol` within the budget."""
    rounds = len(changes)
    earlier = changes[len(changes) // 2]
    last = changes[-1]
    if rounds <= max(_TRIAL_SHARE * budget, 4) or last <= tol:
        return True
    return math.log(earlier / last or 1.0) * (budget - rounds) > math.log(last / tol) * rounds / 2


def _rows(operator: Operator) -> "Rows":
    """The kernel's copy of the matrix, which lasts as long as the matrix does."""
    if operator not in _ROWS:
        matrix = operator.matrix
        _ROWS[operator] = kernels("sweeps").coloured_rows(
            matrix.indptr, matrix.indices, matrix.data
        )
    return _ROWS[operator]
