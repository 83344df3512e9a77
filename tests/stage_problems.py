"""Seeded problems that need every stage of the default, and a way to take that apart."""

import attrs
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from tests.oracle import laplacian, matrix, planted
from wlcp_framework import WLCP, BoxLCP, Chain, Method, solve
from wlcp_framework.methods import default
from wlcp_framework.methods.on_form import uses_our_linear_algebra


def stages():
    return default.shortcuts() | default.attempts(None) | default.fallbacks(None)


@attrs.frozen
class Noted(Method):
    """Writes a stage's name in a list when it begins."""

    stage = ""

    name: str
    method: Method
    begun: list

    def steps(self, search):
        self.begun.append(self.name)
        return search.run(self.method)


def solve_without(problem, left_out=None, **options):
    """The result of the default less one stage, and the name of the last stage that began."""
    begun = []
    kept = {k: Noted(k, stage, begun) for k, stage in stages().items() if k != left_out}
    if not uses_our_linear_algebra(problem):
        kept = {name: stage for name, stage in kept.items() if name not in default.shortcuts()}
    method = Chain(*kept.values())
    return solve(problem, method=method, **options), begun[-1]


def of_kind(kind, sizes, weighted=0.0):
    def family(random):
        M = matrix(kind, int(random.integers(*sizes)), random)
        return WLCP(M, *planted(M, random, weighted)[:2])

    return family


def monotone_integers(random):
    n = int(random.integers(2, 9))
    A, K = random.integers(-2, 3, (n, random.integers(0, n))), random.integers(-2, 3, (n, n))
    skew = np.triu(K, 1) - np.triu(K, 1).T
    return (A @ A.T + skew * random.integers(2)).astype(float), random.integers(-3, 4, n) * 1.0


def data_of_every_size(random):
    M, q = monotone_integers(random)
    return WLCP(M, q * 10 ** random.uniform(-12, 18, q.size))


def linear_program(A, b, c, upper=np.inf):
    """Minimise c′x with Ax ≤ b and 0 ≤ x ≤ upper."""
    M = sp.block_array([[None, sp.csr_array(A.T)], [sp.csr_array(-A), None]])
    return BoxLCP(M, np.r_[c, b], 0, np.r_[np.full(c.size, upper), np.full(b.size, np.inf)])


def sparse_program(random, rows=120, primal=1.0, dual=1.0):
    """c, A, b and the optimum of min c′x with Ax = b and x ≥ 0, for x and y of these sizes.

    It is degenerate, has dependent rows, and has a free variable split in two, so no interior.
    """
    n = 2 * rows
    A = sp.random_array(
        (rows, n), density=4 / rows, rng=random, data_sampler=random.standard_normal
    )
    A = sp.csr_array(A + sp.eye_array(rows, n))
    A = sp.vstack([A, A[:2] + A[2:4]], format="csc")
    A = sp.hstack([A, -A[:, :1]], format="csr")
    basic = np.r_[True, random.random(n - 1) < 0.4, True]
    x = primal * basic * 10 ** random.uniform(-3, 0, n + 1)
    s = dual * ~basic * 10 ** random.uniform(-3, 0, n + 1)
    y = dual * random.normal(size=rows + 2)
    c = A.T @ y + s
    return c, A, A @ x, c @ x


def infeasible_program(random):
    c, A, b, optimum = sparse_program(random)
    cap = optimum - 1e-4 * abs(optimum)
    return linear_program(sp.vstack([A, -A, c[None]]), np.r_[b, -b, cap], c, 1e3)


def far_bounds(random):
    m, n = random.integers(20, 50, 2)
    A = random.normal(size=(m, n))
    b = A @ random.random(n) + random.random(m)
    return linear_program(A, b, random.normal(size=n), 10.0 ** random.integers(6, 13))


def infeasible(random):
    n = int(random.integers(70, 100))
    M = random.integers(-4, 5, (n, n)) * 1.0
    q = random.normal(size=n)
    M[2], q[:3] = -M[0] - M[1], -1
    return WLCP(M, q)


def ill_conditioned(random):
    n = int(random.integers(70, 120))
    basis = np.linalg.qr(random.normal(size=(n, n)))[0]
    M = basis * np.geomspace(1, 10 ** -random.uniform(8, 14), n) @ basis.T
    return WLCP(M, random.normal(size=n))


def beam(random):
    n = int(random.integers(300, 3000))
    line = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n))
    return BoxLCP(sp.csr_array(line @ line), random.uniform(1, 2, n), -0.01 * n**4, None)


def small_operator(random):
    M = matrix("arbitrary", int(random.integers(5, 12)), random)
    return WLCP(aslinearoperator(M), planted(M, random)[0])


def game(random):
    m, n = random.integers(20, 50, 2)
    A, B = 1 + random.random((m, n)), 1 + random.random((n, m))
    return WLCP(sp.block_array([[None, A], [B, None]]).toarray(), -np.ones(m + n))


def triangular(random):
    n = int(random.integers(200, 400))
    M, x = np.eye(n) - np.tril(np.ones((n, n)), -1), np.arange(n) % 2.0
    return WLCP(sp.csr_array(M), 1 - x - M @ x)


def grid(random):
    side = int(random.integers(30, 50))
    return WLCP(laplacian(side), np.sin(np.arange(side**2) / 300) / 10)


def chain(random):
    n = int(random.integers(400, 800))
    M = sp.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    return WLCP(M, random.normal(size=n))


def network(random, n=2000):
    A = sp.random_array((n, n), density=4 / n, rng=random, data_sampler=random.standard_normal)
    A = A + sp.eye_array(n, k=1)
    return WLCP(A @ A.T + A - A.T + 0.5 * sp.eye_array(n), random.normal(size=n))


FAMILIES = {
    "definite": of_kind("definite", (5, 60)),
    "singular": of_kind("singular", (5, 60)),
    "weighted": of_kind("singular", (5, 60), 0.5),
    "skew": of_kind("skew", (5, 60)),
    "small integers": of_kind("integer", (5, 14)),
    "arbitrary": of_kind("arbitrary", (10, 30)),
    "arbitrary, weighted": of_kind("arbitrary", (4, 12), 0.5),
    "large definite": of_kind("definite", (600, 700)),
    "large singular": of_kind("singular", (600, 700)),
    "data of every size": data_of_every_size,
    "far bounds": far_bounds,
    "infeasible": infeasible,
    "infeasible program": infeasible_program,
    "ill-conditioned": ill_conditioned,
    "beam": beam,
    "small operator": small_operator,
    "game": game,
    "triangular": triangular,
    "grid": grid,
    "chain": chain,
    "network": network,
}
