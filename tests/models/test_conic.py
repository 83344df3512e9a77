import numpy as np
import pytest
import scipy.sparse as sp

from tests.cones.oracle import FOLDER, beyond_last_digit, length, optima, outside, product_error
from tests.models import conic_programs as programs
from wlcp_framework import (
    Free,
    InputError,
    Semidefinite,
    TooLargeError,
    default_method,
    smat,
    svec,
)
from wlcp_framework.files import read_problem
from wlcp_framework.models import ConicProgram
from wlcp_plugins import large_update

LISTS = ([Semidefinite(9)], [Semidefinite(3), Semidefinite(3), 4, 1, Free(2)], [20, 3, 3, 1])
every_list = pytest.mark.parametrize("cones", LISTS, ids=["matrix", "mixed", "second-order"])


def assert_optimal(program, answer, tol):
    """Both sides are feasible, and their objectives agree."""
    assert answer.status == "solved", answer.result.message
    x = answer.x
    z = answer.multipliers
    s = program.b - program.A @ x
    gradient = program.c if program.P is None else program.c + program.P @ x
    assert outside(program.cones, s) <= tol * (1 + np.abs(program.b).max())
    assert outside(program.cones, z, free=True) <= 1e-12 * (1 + np.abs(z).max())
    assert np.abs(gradient + program.A.T @ z).max() <= tol * (1 + np.abs(program.c).max())
    if program.w.any():
        assert product_error(program.cones, z, s, program.w) <= tol
    else:
        assert abs(gradient @ x + program.b @ z) <= tol * (1 + abs(answer.objective))


def assert_certified(program, result):
    ray = result.certificate
    if result.status == "infeasible":
        assert program.b @ ray < 0
        missed = outside(program.cones, ray, free=True), np.abs(program.A.T @ ray).max()
    else:
        assert program.c @ ray < 0
        missed = outside(program.cones, -program.A @ ray)
    assert np.max(missed) <= 1e-12


@every_list
@pytest.mark.parametrize("weights", [None, "commuting", "leaning"])
@pytest.mark.parametrize(("share", "rank"), [(0.3, 0), (0.8, 3), (1.3, 0), (1.3, 3)])
def test_planted_optima_are_found(cones, weights, share, rank):
    """With a share above 1 the columns of A are dependent."""
    data, x, z = programs.planted(0, cones, int(share * length(cones)), rank, weights)
    program = ConicProgram(*data)
    assert_optimal(program, answer := program.solve(), 1e-7)
    assert answer.objective == pytest.approx(program.objective(x), rel=1e-7)
    if weights:
        assert answer.multipliers == pytest.approx(z, abs=1e-6)


@every_list
def test_a_regular_solution_has_as_many_digits_as_its_objective(cones):
    n = length(cones) // 2
    data, x, _ = programs.planted(1, cones, n, rank=2 * n)
    assert ConicProgram(*data).solve().x == pytest.approx(x, abs=1e-8)


@every_list
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_planted_certificates_are_found(cones, status):
    for seed, share in enumerate((0.3, 0.8)):
        program = ConicProgram(*getattr(programs, status)(seed, cones, int(share * length(cones))))
        result = program.solve().result
        assert result.status == status
        assert_certified(program, result)


def test_a_program_that_is_infeasible_by_no_margin_is_not_solved():
    """[[x, 1], [1, 0]] ⪰ 0 has no solution and no certificate."""
    A = -svec([[1, 0], [0, 0]])[:, None]
    program = ConicProgram(None, [1], A, svec([[0, 1], [1, 0]]), [Semidefinite(2)])
    assert program.solve().status == "stalled"


def test_the_weighted_centre_of_a_simplex_of_matrices_has_its_closed_form():
    """On trace X = 1 the multiplier is a multiple of I, so X is W over its trace."""
    W = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 5]])
    A = np.vstack([svec(np.eye(3)), -np.eye(6)])
    cones = [Free(1), Semidefinite(3)]
    answer = ConicProgram(None, np.zeros(6), A, np.eye(7)[0], cones, np.r_[0, svec(W)]).solve()
    assert smat(answer.x) == pytest.approx(W / 10, abs=1e-9)


def test_lovasz_number_of_the_pentagon():
    edges = np.roll(np.eye(5), 1, 0) + np.roll(np.eye(5), -1, 0)
    assert ConicProgram(*programs.theta(edges)).solve().objective == pytest.approx(5**0.5)


@pytest.mark.parametrize(
    ("family", "size"), [("max_cut", 60), ("partition", 40), ("assignment", 5), ("control", 10)]
)
def test_programs_like_the_public_ones_in_any_units(family, size):
    P, c, A, b, cones = getattr(programs, family)(size, 1)
    program = ConicProgram(P, c, A, b, cones)
    assert_optimal(program, answer := program.solve(tol=1e-7), 1e-6)
    units = 10 ** np.random.default_rng(0).uniform(-3, 3, c.size)
    other = ConicProgram(P, 1e4 * units * c, A @ sp.diags_array(units), b / 1e3, cones)
    assert other.solve(tol=1e-7).objective == pytest.approx(10 * answer.objective, rel=1e-6)


@pytest.mark.parametrize(("name", "published"), optima().items())
def test_the_public_programs(name, published):
    program = read_problem(FOLDER / f"{name}.dat-s")
    answer = program.solve(tol=1e-7)
    if "infeasible" in published:
        assert answer.status == ("infeasible" if "primal" in published else "unbounded")
        assert_certified(program, answer.result)
    elif answer.status != "stalled" or name != "hinf1":  # It has no interior.
        assert_optimal(program, answer, 1e-6)
        assert beyond_last_digit(answer.objective, published) <= 2e-7


def test_a_users_engine_runs_on_it_and_an_answer_is_a_start():
    program = ConicProgram(*programs.max_cut(8))
    assert_optimal(program, answer := program.solve(method=default_method(large_update())), 1e-7)
    assert program.solve(start=answer).result.iterations == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cones": [Semidefinite(3)]}, r"add up to 6, but A has 3 rows; Semidefinite\(3\) takes 6"),
        ({"c": [1, 2]}, "A must have c's 2 columns"),
        ({"b": [1, 2]}, "b"),
        ({"w": svec([[1, 2], [2, 1]])}, "w must lie in the cone.*eigenvalue -1"),
        ({"w": -1}, "w must lie in the cone"),
        ({"cones": [2, Free(1)], "w": [1, 0, 1]}, "a free entry has no weight"),
        ({"P": np.triu(np.ones((3, 3)))}, "symmetric"),
        ({"P": -np.eye(3)}, "positive semidefinite"),
    ],
)
def test_bad_input_is_named(change, message):
    data = {"P": None, "c": np.ones(3), "A": np.eye(3), "b": np.ones(3), "cones": [Semidefinite(2)]}
    with pytest.raises(InputError, match=message):
        ConicProgram(**data | change)


def test_matrices_that_are_not_symmetric_or_too_large_are_refused():
    with pytest.raises(InputError, match=r"X\[0, 1\] is 2.0 and X\[1, 0\] is 3.0"):
        svec([[1, 2], [3, 4]])
    with pytest.raises(InputError, match="4 entries"):
        smat(np.ones(4))
    with pytest.raises(TooLargeError, match="order 1000000"):
        Semidefinite(10**6)
