"""A 400 × 400 Fisher market, beside the Eisenberg–Gale program in cvxpy with Clarabel."""

import sys
import tracemalloc

import numpy as np

from tests.benchmarks.harness import best_of, compare, duration
from tests.models.markets import equilibrium_error
from wlcp_framework.models import FisherMarket


def market(buyers, goods):
    rng = np.random.default_rng(0)
    return rng.random((buyers, goods)), rng.uniform(1, 2, buyers)


def main():
    utilities, budgets = market(400, 400)

    def ours():
        answer = FisherMarket(utilities, budgets).solve()
        return answer.prices, answer.allocation

    def make_peer():
        import cvxpy as cp

        def peer():
            allocation = cp.Variable(utilities.shape, nonneg=True)
            gained = cp.sum(cp.multiply(utilities, allocation), axis=1)
            supply = cp.sum(allocation, axis=0) <= 1
            tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
            program = cp.Problem(cp.Maximize(budgets @ cp.log(gained)), [supply])
            program.solve(cp.CLARABEL, direct_solve_method="qdldl", **tolerances)
            return supply.dual_value, allocation.value

        return peer

    compare(
        "market",
        "cvxpy with Clarabel",
        ours=ours,
        make_peer=make_peer,
        error=lambda answer: equilibrium_error(utilities, budgets, 1.0, *answer),
        allowed=1e-8,
        target=30,
    )


def growth():
    """Print the time and the peak memory for 100 goods, at 2,000 and at 20,000 buyers."""
    print("| buyers | time | iterations | for each iteration | peak memory | error |")
    print("|---|---|---|---|---|---|")
    for buyers in (2_000, 20_000):
        utilities, budgets = market(buyers, 100)
        timing = best_of(lambda data=(utilities, budgets): FisherMarket(*data).solve(), 2)
        tracemalloc.start()
        answer = FisherMarket(utilities, budgets).solve()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        iterations = answer.result.iterations
        error = equilibrium_error(utilities, budgets, 1.0, answer.prices, answer.allocation)
        print(
            f"| {buyers:,} | {duration(timing.seconds)} | {iterations} "
            f"| {duration(timing.seconds / iterations)} | {peak / 2**20:.0f} MB | {error:.0e} |"
        )


if __name__ == "__main__":
    growth() if sys.argv[1:] == ["growth"] else main()
