"""Solve by products alone, where M has no entries or its factors would be nearly full.

Projected steps converge linearly if M is strongly monotone. The rate so far foretells how many
more it will take, so a problem that does not suit them costs only a few rounds.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from wlcp_framework.engine.guards import Halt
from wlcp_framework.linalg.krylov import Product
from wlcp_framework.linalg.scaling import Scaling
from wlcp_framework.problems.check import ROUNDING
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.solving.active_set import project
from wlcp_framework.solving.search import Search, Workspace
from wlcp_framework.values.arrays import Vector, largest

# The methods converge for steps below 1/‖M‖, and the norm is only an estimate from below.
NORM_MARGIN = 1.25
_STEPS_PER_ROUND = 25
# The rate is judged from this round on, because momentum takes a while to build.
_PATIENCE = 4
# In powers of two. Chance alone leaves two scalings of one matrix closer than this.
_FAR_OFF = 1.5


def stride_length(form: BoxForm, z: Vector, m: float) -> float:
    """How far a projected step of 1/m moves z. It is 0 exactly at a solution."""
    return float(np.linalg.norm(project(form, z - form.slack(z) / m, m) - z))


def extragradient_step(
    form: BoxForm, z: Vector, m: float, multiply: Product
) -> tuple[Vector, Vector]:
    """The trial point and the next iterate of Korpelevich's method, which suits any monotone M."""
    ahead = project(form, z - (multiply(z) + form.q) / m, m)
    return ahead, project(form, z - (multiply(ahead) + form.q) / m, m)


def _extragradient(form: BoxForm, z: Vector, m: float) -> Iterator[Vector]:
    while True:
        _, z = extragradient_step(form, z, m, form.operator.multiply)
        yield z


def _accelerated(form: BoxForm, z: Vector, m: float) -> Iterator[Vector]:
    """Nesterov's method for a symmetric M. The momentum is dropped whenever it leads uphill."""
    ahead, age = z, 0
    while True:
        previous, z = z, project(form, ahead - form.slack(ahead) / m, m)
        moved = z - previous
        age = 0 if (ahead - z) @ moved > 0 else age + 1
        ahead = z + age / (age + 3) * moved
        yield z


def solve_by_products(search: Search, guess: Vector | None) -> None:
    """Go on to the level of rounding, for as long as the budget of steps promises to suffice.

    The rounds that gain a digit count as one iteration.
    """
    space, budget = Workspace(search, _units(search.form)), search.form.operator.first_order_budget
    form, run = space.form, space.run
    run.enter("first order")
    m, z = NORM_MARGIN * form.operator.norm, form.origin if guess is None else space.inward(guess)
    steps = (_accelerated if form.operator.symmetric else _extragradient)(form, z, m)
    enough, least = search.tol * form.working_scale, [m * stride_length(form, z, m)]
    # A small weight needs every digit that there is, so then only stagnation ends the steps.
    counted, rounding = least[0], 0.0 if form.weighted else ROUNDING * m
    try:
        while least[-1] > rounding * largest(z) and _promising(least, enough, budget):
            run.check_limits()
            z = next(islice(steps, _STEPS_PER_ROUND - 1, None))
            if not math.isfinite(residual := m * stride_length(form, z, m)):
                return
            least.append(min(least[-1], residual))
            if residual < counted / 10:
                counted = residual
                space.count(z)
    except Halt:
        space.offer(z)
        raise
    if least[-1] <= enough:
        space.offer(z, exact=True)


def _units(form: BoxForm) -> Scaling:
    """Ruiz's units condition M best, unless the geometric ones show that they are far off."""
    ruiz, geometric = form.operator.scalings[0], form.operator.scalings[-1]
    return geometric if np.log2(geometric.rows / ruiz.rows).std() > _FAR_OFF else ruiz


def _promising(least: list[float], enough: float, budget: int) -> bool:
    """Whether the rate over the later half of the rounds reaches `enough` within the budget."""
    rounds = len(least) - 1
    if rounds < _PATIENCE:
        return True
    rate = np.log(least[rounds // 2] / least[-1]) / (rounds - rounds // 2)
    needed = max(np.log(least[-1] / enough) / rate, 0.0)
    return bool(least[-1] < least[-_PATIENCE] and (rounds + needed) * _STEPS_PER_ROUND < budget)
