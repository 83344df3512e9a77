import numpy as np
import pytest

from wlcp_framework import WLCP, Point
from wlcp_framework.problems.proofs import proves_infeasible


def error(problem, x):
    return problem.error(Point(x, np.ones(len(x))))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0, 1.001])
@pytest.mark.parametrize("w", [0.0, 1.0])
def test_a_wrong_entry_fails(bad, w):
    problem = WLCP(np.eye(2), [w - 1, w - 1], w)
    assert error(problem, [1, 1]) <= 1e-15
    assert error(problem, [1, bad]) > 1e-4


def test_a_row_in_small_units_cannot_be_wrong_unnoticed():
    problem = WLCP([[2, 1], [1e-12, 2e-12]], [-3, -3e-12])
    assert error(problem, [1, 1]) <= 1e-15
    assert error(problem, [1.5, 0]) > 1e-7


def test_a_tiny_weight_must_be_met_in_relative_terms():
    problem = WLCP(np.eye(2), [1, 1], [2, 1e-20])
    assert error(problem, [1, 1e-20]) <= 1e-15
    assert error(problem, [1, 2e-20]) > 0.5


def test_rounding_cannot_hide_a_wrong_answer():
    # In doubles 0.1·x[0] rounds to x[1], and the data of the first row is lost beside them.
    problem = WLCP([[0.1, -1, 0], [-0.1, 1, 0], [0, 0, 1]], [-1, 0, -1])
    assert error(problem, [1e18, 1e17, 1]) > 0.1


def test_a_huge_solution_is_no_proof_of_infeasibility():
    n = 40
    doubling = WLCP(np.eye(n) - np.tril(np.ones((n, n)), -1), -np.ones(n))
    assert not proves_infeasible(doubling.form, 2.0 ** -np.arange(n)[::-1])
    assert not proves_infeasible(doubling.form, 2.0 ** -np.arange(n))


@pytest.mark.parametrize(
    ("y", "proves"), [([1, 1], True), ([1, 0], False), ([0, 0], False), ([np.nan, 1], False)]
)
def test_certificates(y, proves):
    assert proves_infeasible(WLCP([[1, -1], [-1, 1]], [-1, -1]).form, np.array(y, float)) is proves
