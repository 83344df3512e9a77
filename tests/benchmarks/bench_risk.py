"""Risk budgets for 1000 assets, beside the faster of riskparityportfolio's compiled methods."""

from functools import partial

import numpy as np

from tests.benchmarks.harness import PEER_ERROR, best_of, compare
from tests.models.portfolios import share_error, ten_factors
from wlcp_framework.models import RiskBudget

ASSETS = 1000


def main():
    rng = np.random.default_rng(0)
    covariance, budgets = ten_factors(rng, ASSETS), rng.uniform(1, 2, ASSETS)
    budgets /= budgets.sum()
    error = partial(share_error, covariance, budgets)

    def make_peer():
        from riskparityportfolio.vanilla import design

        def loosest_that_counts(method):
            tolerances = 10.0 ** -np.arange(1, 15, 0.5)
            calls = [partial(design, covariance, budgets, tol, 1000, method) for tol in tolerances]
            return next((call for call in calls if error(call()) < PEER_ERROR), None)

        calls = filter(None, map(loosest_that_counts, ("choi", "spinu")))
        return min(calls, key=lambda call: best_of(call).seconds)

    compare(
        "risk",
        "riskparityportfolio",
        ours=lambda: RiskBudget(covariance, budgets).solve().weights,
        make_peer=make_peer,
        error=error,
        allowed=1e-8,
        target=1,
        repeats=20,
    )


if __name__ == "__main__":
    main()
