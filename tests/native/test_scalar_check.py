"""The scalar checks against the NumPy ones."""

import attrs
import numpy as np
import scipy.sparse as sp

from tests.oracle import matrix
from wlcp_framework import WLCP, BoxLCP
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.problems.form_check import checked, passed_compiled
from wlcp_framework.problems.proofs import proves_infeasible, suggests_infeasible


def near_a_solution(random):
    """A problem in mixed magnitudes, and a point that is off by anything from rounding to 1e-7."""
    n, spread = random.integers(1, 9), random.choice([0, 3, 12])
    M = matrix(random.choice(["definite", "singular", "skew", "integer"]), n, random)
    z, s = 10 ** random.uniform(-spread, spread, (2, n))
    if random.random() < 0.5:
        kind = random.integers(0, random.choice([2, 3]), n)
        z, s = z * (kind != 0), s * (kind != 1)
        problem = WLCP(M, s - M @ z, z * s)
    else:
        z *= random.choice([-1, 1], n)
        below, above = random.choice([0, 1, np.inf], (2, n)) * abs(z)
        problem = BoxLCP(M, s * ((below == 0) * 1.0 - (above == 0)) - M @ z, z - below, z + above)
    form = problem.form
    inside = (form.lower < z) & (z < form.upper)
    return form, z * (1 + inside * random.normal(size=n) * 10 ** random.uniform(-17, -7))


def test_the_twin_passes_only_what_the_check_passes_and_most_of_that():
    random, verdicts = np.random.default_rng(0), []
    for trial in range(1000):
        form, z = near_a_solution(random)
        if trial % 2:
            form = attrs.evolve(form, operator=Operator(sp.csr_array(form.operator.matrix)))
        with np.errstate(all="ignore"):
            twin = passed_compiled(form, z, 1e-9) is not None
            assert not twin or checked(form, z, 1.001e-9).error <= 1.001e-9
            verdicts.append((twin, checked(form, z, 1e-9).error <= 1e-9))
    twins, checks = np.sum(verdicts, axis=0)
    assert 0.7 * checks < twins <= checks < 950


def test_nan_and_points_outside_the_bounds_fail():
    from wlcp_framework.native.check import SUMS, dense_error

    for place in range(6):
        data = [np.eye(2), -np.ones(2), np.zeros(2), np.zeros(2), np.full(2, np.inf), np.ones(2)]
        assert dense_error(*data, np.empty((SUMS, 2)), 1e-9) == 0
        data[place].flat[1] = np.nan
        assert dense_error(*data, np.empty((SUMS, 2)), 1e-9) == np.inf
    data[-1] = np.array([1.0, -1e-300])
    assert dense_error(*data, np.empty((SUMS, 2)), 1e-9) == np.inf


def test_a_scalar_proof_is_a_numpy_proof():
    from wlcp_framework.native.certificate import EXACT, INEXACT, WRONG, judge

    random, verdicts = np.random.default_rng(1), []
    for _ in range(600):
        n = random.integers(2, 14)
        A, y = random.normal(size=(n, n)), random.uniform(0.5, 1, n)
        M = A - np.outer(y, y @ A) / (y @ y) + 10 ** random.uniform(-18, -13) * A
        lower, upper = random.choice([0.0, -1.0], n), np.full(n, np.inf)
        form = BoxLCP(M, random.normal(size=n) - 1, lower, upper).form
        verdicts.append(judge(M, form.q, form.lower, form.upper, y, np.empty((3, n))))
        assert (verdicts[-1] != WRONG) == suggests_infeasible(form, y)
        if verdicts[-1] in (EXACT, INEXACT):
            assert (verdicts[-1] == EXACT) == proves_infeasible(form, y)
    assert min(map(verdicts.count, (WRONG, INEXACT))) > 20
