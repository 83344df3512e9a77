"""Solve by products alone, where M has no entries or its factors would be nearly full.

Projected steps converge linearly if M is strongly monotone. The rate so far predicts how many
more are needed, so a problem that does not suit them costs only a few rounds.
"""

import math
from collections.abc import Iterator
from itertools import islice

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.krylov import Product
from wlcp_framework.linalg.scaling import Scaling
from wlcp_framework.methods.guess import project
from wlcp_framework.methods.on_form import FormMethod, hinted
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.rescaled import Rescaled
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.tolerances import ROUNDING

# The methods converge for steps below 1/‖M‖, and the norm is only an estimate from below.
NORM_MARGIN = 1.25
_STEPS_PER_ROUND = 25
# The rate is judged from this round on, because momentum takes a while to build.
_ROUNDS_BEFORE_RATE = 4
# Below this many times the tolerance, iterates are not yielded until the last.
_UNREPORTED_TOLERANCES = 100.0
# Two scalings disagree if log₂ of their factors' ratios has a standard deviation above this.
_MOST_LOG_DISAGREEMENT = 1.5
# The Newton steps of an ill-conditioned LinearOperator take at least this many products in all.
_MATRIX_FREE_STEPS = 20_000
# From this order on, a sparse matrix gets the time of so many factorisations, if one of those is
# worth enough steps.
_LEAST_SPARSE_ORDER = 1500
_BUDGET_IN_FACTORIZATIONS = 4
_FEWEST_STEPS = 600
_MOST_STEPS = 100_000
# The steps crawl where zeros on the diagonal are common, as in a QP's conditions.
_POSITIVE_SHARE = 0.85


def stride_length(form: BoxForm, z: Vector, m: float) -> float:
    """How far a projected step of 1/m moves z. It is 0 exactly at a solution."""
    return float(np.linalg.norm(project(form, z - form.slack(z) / m, m) - z))


def extragradient_step(
    form: BoxForm, z: Vector, m: float, multiply: Product
) -> tuple[Vector, Vector]:
    """The trial point and the next iterate of Korpelevich's method, which suits any monotone M."""
    ahead = project(form, z - (multiply(z) + form.q) / m, m)
    return ahead, project(form, z - (multiply(ahead) + form.q) / m, m)


def _extragradient(form: BoxForm, z: Vector, m: float, multiply: Product) -> Iterator[Vector]:
    while True:
        _, z = extragradient_step(form, z, m, multiply)
        yield z


def accelerated(form: BoxForm, z: Vector, m: float, multiply: Product) -> Iterator[Vector]:
    """Nesterov's method for a symmetric M. The momentum is dropped whenever it leads uphill."""
    ahead = z
    age = 0
    while True:
        previous = z
        z = project(form, ahead - (multiply(ahead) + form.q) / m, m)
        moved = z - previous
        age = 0 if (ahead - z) @ moved > 0 else age + 1
        ahead = z + age / (age + 3) * moved
        yield z


@attrs.frozen
class FirstOrder(FormMethod):
    """Nesterov's or Korpelevich's steps, while their rate predicts convergence in the budget.

    The rounds that gain a digit count as one iteration.
    """

    stage = ""

    def suits(self, form: BoxForm, search: Search) -> bool:
        operator = form.operator
        if (
            operator.entries is None
            or form.size < _LEAST_SPARSE_ORDER
            or operator.structure != "sparse"
        ):
            return operator.entries is None
        return bool(np.mean(operator.matrix.diagonal() > 0) >= _POSITIVE_SHARE)

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        budget = _MATRIX_FREE_STEPS
        if matrix.form.operator.entries is not None:
            worth = matrix.form.operator.layers.steps_per_factorization
            budget = (
                min(_BUDGET_IN_FACTORIZATIONS * worth, _MOST_STEPS) if worth >= _FEWEST_STEPS else 0
            )
        if budget:
            search.enter("first order")
            units = Rescaled(matrix, _units(matrix.form), 0.0)
            yield from map(units.outward, _descend(units.problem, search.through(units), budget))


def _descend(matrix: MatrixProblem, search: Search, budget: int) -> Iterator[Step]:
    form = matrix.form
    hint = hinted(search, matrix)
    m = NORM_MARGIN * form.operator.norm
    z = form.origin if hint is None else hint
    steps = (accelerated if form.operator.symmetric else _extragradient)(
        form, z, m, form.operator.multiply
    )
    enough = search.tol * form.working_scale
    least = [m * stride_length(form, z, m)]
    # A small weight needs every digit that there is, so then only stagnation ends the steps.
    counted = least[0]
    rounding = 0.0 if form.weighted else ROUNDING * m
    while least[-1] > rounding * largest(z) and _promising(least, enough, budget):
        search.check_limits()
        z = next(islice(steps, _STEPS_PER_ROUND - 1, None))
        if not math.isfinite(residual := m * stride_length(form, z, m)):
            return
        least.append(min(least[-1], residual))
        # Near the tolerance it yields nothing, and so goes on to the level of rounding.
        if _UNREPORTED_TOLERANCES * enough < residual < counted / 10:
            counted = residual
            yield matrix.point_at(z)
    yield matrix.point_at(z)


def _units(form: BoxForm) -> Scaling:
    """Ruiz's units condition M best, unless the geometric ones show that they are far off."""
    ruiz = form.operator.scalings[0]
    geometric = form.operator.scalings[-1]
    return geometric if np.log2(geometric.rows / ruiz.rows).std() > _MOST_LOG_DISAGREEMENT else ruiz


def _promising(least: list[float], enough: float, budget: int) -> bool:
    """Whether the rate over the later half of the rounds reaches `enough` within the budget."""
    rounds = len(least) - 1
    if rounds < _ROUNDS_BEFORE_RATE:
        return True
    rate = np.log(least[rounds // 2] / least[-1]) / (rounds - rounds // 2)
    needed = max(np.log(least[-1] / enough) / rate, 0.0)
    return bool(
        least[-1] < least[-_ROUNDS_BEFORE_RATE] and (rounds + needed) * _STEPS_PER_ROUND < budget
    )
