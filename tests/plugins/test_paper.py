"""The paper's printed results, and the ways in which its method fails."""

import numpy as np
import pytest

from wlcp_framework import WLCP, InputError, InputTypeError, Point, Status, solve
from wlcp_framework.testing import (
    csizmadia_matrix,
    csizmadia_problem,
    csizmadia_solution,
    known_problem,
)
from wlcp_plugins import large_update, modified, theoretical, theta_min

WEIGHTS = [0.003720216943, 0.00595584441, 0.005, 0.006]
ONES = Point(np.ones(4), np.ones(4))


def iterations(n, w, engine):
    result = solve(csizmadia_problem(n, w), engine=engine)
    assert result.solved
    assert np.linalg.norm(result.x * result.s - w) <= 1e-6
    assert result.x == pytest.approx(csizmadia_solution(n, w).x, abs=1e-4)
    return result.iterations


def small_weights(n):
    return np.random.default_rng(0).uniform(0, 0.01, n)


@pytest.mark.parametrize(
    ("preset", "theta", "count"),
    [
        (modified, 0.1, 139),
        (modified, 0.01, 1445),
        (modified, 1e-3, 14498),
        (theoretical, 0.1, 139),
        (theoretical, 0.01, 1445),
        (theoretical, 1e-4, 145029),
    ],
)
def test_table_1(preset, theta, count):
    assert iterations(4, WEIGHTS, preset(theta=theta)) == count


def test_theta_min():
    assert f"{theta_min(csizmadia_problem(4, WEIGHTS), ONES, kappa=0.75):.2e}" == "3.86e-07"


@pytest.mark.parametrize(
    ("n", "count", "theta"),
    list(
        zip(
            (20, 30, 40, 50, 100, 200, 300, 400, 500),
            (18, 22, 26, 29, 48, 84, 121, 158, 195),
            (0.7, 0.6, 0.5, 0.5, 0.3, 0.2, 0.2, 0.2, 0.09),
            strict=True,
        )
    ),
)
def test_table_2(n, count, theta):
    assert abs(iterations(n, small_weights(n), modified(theta=theta)) - count) <= 3


@pytest.mark.parametrize(
    ("n", "zeta", "count"),
    [
        *((10, k / 10, c) for k, c in enumerate((15, 17, 20, 23, 29, 36, 50, 76, 157), 1)),
        (100, 0.1, 48),
        (500, 0.1, 195),
    ],
)
def test_zeta_counts(n, zeta, count):
    assert abs(iterations(n, small_weights(n), modified(zeta=zeta)) - count) <= 1


def test_the_dense_matrix_takes_the_same_iterations_as_the_running_sum():
    dense = WLCP(csizmadia_matrix(50), np.arange(50), small_weights(50))
    count = iterations(50, small_weights(50), modified(theta=0.5))
    assert solve(dense, engine=modified(theta=0.5)).iterations == count


def test_zeta_of_one_stalls():
    result = solve(csizmadia_problem(10, small_weights(10)), engine=modified(zeta=1))
    assert result.status is Status.STALLED


@pytest.mark.parametrize(("n", "theta"), [(4, 0.7), (4, 0.9), (10, 0.1), (50, 0.1)])
def test_the_full_step_leaves_the_interior(n, theta):
    result = solve(csizmadia_problem(n, 0.005), engine=theoretical(theta=theta))
    assert result.status is Status.LEFT_INTERIOR
    assert np.isfinite(result.x).all() and (result.x > 0).all()


def test_algorithm_1_names_the_assumption_that_fails():
    with pytest.raises(InputError, match="strictly feasible"):
        solve(csizmadia_problem(4, WEIGHTS), engine=theoretical(), start=Point(ONES.x, 2 * ONES.s))
    with pytest.raises(InputError, match=r"x0\*s0 >= w, but entry 2"):
        solve(csizmadia_problem(4, [0.5, 0.5, 2, 0.5]), engine=theoretical())


def test_theta_min_is_enough_for_algorithm_1():
    problem = WLCP([[2, 1], [-1, 1]], [-2, 1], [0.8, 0.9])
    theta = theta_min(problem, Point([1, 1], [1, 1]))
    assert solve(problem, engine=theoretical(theta=theta)).solved
    with pytest.raises(InputError, match="w > 0"):
        theta_min(known_problem("degenerate", 4).problem, ONES)


def test_arguments_of_the_wrong_kind_are_named():
    with pytest.raises(InputTypeError, match="Point"):
        theta_min(csizmadia_problem(4, WEIGHTS), (ONES.x, ONES.s))
    with pytest.raises(InputTypeError, match="kernel must be an instance"):
        large_update(kernel="tangent")
