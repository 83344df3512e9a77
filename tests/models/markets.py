"""Seeded families of markets, and a check of an equilibrium that shares no code with the model."""

import numpy as np
import scipy.sparse as sp


def equilibrium_error(utilities, budgets, supplies, prices, allocation):
    """The worst relative miss of any condition, for any buyer or good. NaN stays NaN."""
    U, X = sp.csr_array(utilities), sp.csr_array(allocation)
    wanted = U.sum(axis=0) > 0
    best = (U @ sp.diags_array(1 / np.where(wanted, prices, 1))).max(axis=1).toarray().ravel()
    misses = (
        (X.sum(axis=0) / supplies - 1)[wanted],
        X @ prices / budgets - 1,
        (U * X).sum(axis=1) / (budgets * best) - 1,
        np.minimum(X.data, 0),
        np.minimum(prices, 0),
        prices[~wanted],
    )
    return np.abs(np.concatenate(misses)).max()


def _decades(rng, count, size):
    return 10 ** rng.uniform(0, count, size)


def _blocks(rng, n, m):
    groups = min(n, m, 4)
    return rng.random((n, m)) * (np.arange(n)[:, None] % groups == np.arange(m) % groups)


def _chain(rng, n, m):
    offset = np.abs(np.arange(n)[:, None] * m / n - np.arange(m))
    return rng.uniform(0.5, 1, (n, m)) * (offset < 2)


def _rank_one(rng, n, m):
    return np.outer(rng.uniform(0.1, 1, n), rng.uniform(0.1, 1, m))


UTILITIES = {
    "uniform": lambda rng, n, m: rng.random((n, m)),
    "ratings": lambda rng, n, m: rng.integers(0, 6, (n, m)),
    "approval": lambda rng, n, m: rng.random((n, m)) < 0.3,
    "all equal": lambda rng, n, m: np.ones((n, m)),
    "identical buyers": _rank_one,
    "near ties": lambda rng, n, m: (
        _rank_one(rng, n, m) * (1 + rng.random((n, m)) / _decades(rng, 12, None))
    ),
    "few types": lambda rng, n, m: rng.random((3, m))[rng.integers(0, 3, n)],
    "sparse": lambda rng, n, m: rng.random((n, m)) * (rng.random((n, m)) < 3 / m),
    "disconnected": _blocks,
    "chain": _chain,
    "wild entries": lambda rng, n, m: _decades(rng, 12, (n, m)),
    "wild units": lambda rng, n, m: (
        rng.random((n, m)) * _decades(rng, 12, (n, 1)) / _decades(rng, 12, m)
    ),
    "by distance": lambda rng, n, m: np.exp(-30 * (rng.random((n, 1)) - rng.random(m)) ** 2),
    "triangular": lambda rng, n, m: np.tril(np.ones((n, m))),
}


def random_market(family, seed, sizes=(1, 2, 3, 7, 20, 60, 150)):
    """Utilities, budgets and supplies. Budgets and supplies are equal, similar or decades apart."""
    rng = np.random.default_rng(seed)
    n, m = rng.choice(sizes, 2)
    utilities = np.array(UTILITIES[family](rng, n, m), dtype=float)
    idle = np.flatnonzero(utilities.sum(axis=1) == 0)
    utilities[idle, rng.integers(0, m, idle.size)] = 1
    budgets = _decades(rng, rng.choice([0, 0.3, 6, 6]), n)
    if rng.random() < 0.2:
        budgets = rng.choice([1, 1e6], n)
    return utilities, budgets, _decades(rng, rng.choice([0, 0, 1, 8]), m)
