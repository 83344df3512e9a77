"""Seeded families of covariances, and a check of shares that has no code of the model's."""

import numpy as np


def share_error(covariance, budgets, weights):
    """The worst relative error in a share of risk, in extended precision where there is one."""
    x = weights.astype(np.longdouble)
    parts = x * (covariance @ x)
    misses = parts / parts.sum() / (budgets / budgets.sum()) - 1
    return float(np.abs([*misses, x.sum() - 1, *np.minimum(x, 0)]).max())


def ten_factors(rng, n):
    """A market factor, nine others, and specific risk."""
    loadings = np.column_stack([rng.normal(1, 0.4, n), rng.normal(0, 0.3, (n, 9))])
    return loadings @ loadings.T + np.diag(rng.uniform(0.5, 2, n))


def _gram(factors, specific=0.0):
    return factors @ factors.T + specific * np.eye(len(factors))


CORRELATIONS = {
    "ten factors": ten_factors,
    "signed factors": lambda rng, n: _gram(rng.normal(size=(n, 5)), 0.5),
    "strong signed factors": lambda rng, n: _gram(rng.normal(size=(n, 3)), 0.01),
    "sample": lambda rng, n: _gram(rng.normal(size=(n, 2 * n))),
    "barely enough periods": lambda rng, n: _gram(rng.normal(size=(n, n + 1))),
    "singular": lambda rng, n: _gram(rng.normal(size=(n, n // 3 + 1)) + 5 * np.eye(1, n // 3 + 1)),
    "alternating": lambda rng, n: (-0.9) ** np.abs(np.arange(n)[:, None] - np.arange(n)),
    "nearly one asset": lambda rng, n: _gram(np.ones((n, 1)), 1e-8),
    "nearly hedged": lambda rng, n: np.eye(n) - 0.999 / n,
    "independent": lambda rng, n: np.eye(n),
}


def random_portfolio(family, seed, sizes=(1, 2, 3, 10, 40, 200)):
    """A covariance with volatilities over up to three decades, and budgets over up to six."""
    rng = np.random.default_rng(seed)
    n = rng.choice(sizes)
    volatilities = 10 ** rng.uniform(-rng.choice([0, 3]), 0, n)
    covariance = CORRELATIONS[family](rng, n) * np.outer(volatilities, volatilities)
    return covariance, 10 ** rng.uniform(0, rng.choice([0, 1, 6, 6]), n)
