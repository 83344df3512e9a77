"""Sparse LPs take a few dozen iterations of one attempt, whatever the units of x and of y."""

import csv

import numpy as np
import pytest
import scipy.sparse as sp

from tests.conftest import SHARED_DATA
from tests.stage_problems import sparse_program
from wlcp_framework import DenseSolver
from wlcp_framework.files import read_problem
from wlcp_framework.linalg import schur
from wlcp_framework.linalg.factorizers import Fallbacks
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.proximal import ProximalSolver
from wlcp_framework.models import QuadraticProgram
from wlcp_framework.problems.solver_choice import with_linear_solver


def assert_at_once(solution, optimum, iterations):
    assert solution.status == "solved"
    assert solution.objective == pytest.approx(optimum, rel=1e-8)
    assert solution.result.iterations <= iterations
    assert "restart" not in solution.result.stages


@pytest.mark.parametrize("name", ["etamacro", "share1b", "ganges", "boeing1", "standata"])
def test_netlib(name):
    pytest.importorskip("highspy")
    folder = SHARED_DATA / "mps"
    if not folder.is_dir():
        pytest.skip("the public problems are absent")
    with (folder / "optima.csv").open() as file:
        optimum = float(dict(csv.reader(file))[f"{name}.mps.gz"])
    assert_at_once(read_problem(folder / f"{name}.mps.gz").solve(), optimum, 40)


@pytest.mark.parametrize("extra", [True, False])
@pytest.mark.parametrize(("primal", "dual"), [(1, 1), (1e6, 1e-4), (1e-5, 1e7)])
@pytest.mark.parametrize("seed", range(2))
def test_a_degenerate_program_and_its_dual(seed, primal, dual, extra, monkeypatch):
    if not extra:
        monkeypatch.setattr(schur, "optional", lambda name: None)
    c, A, b, optimum = sparse_program(np.random.default_rng(seed), 120, primal, dual)
    assert_at_once(QuadraticProgram(None, c, A, b, b, bounds=(0, None)).solve(), optimum, 30)
    assert_at_once(QuadraticProgram(None, -b, A.T, None, c).solve(), -optimum, 30)


def test_empty_rows_and_columns():
    c, A, b, optimum = sparse_program(np.random.default_rng(0))
    A = sp.block_diag([A, sp.csr_array((1, 2))])
    b = np.r_[b, 0]
    program = QuadraticProgram(None, np.r_[c, 1, 0], A, b, b, bounds=(0, None))
    assert_at_once(program.solve(), optimum, 30)
    falling = program.with_data(c=np.r_[c, -1, 0]).solve()
    assert falling.status == "unbounded"


def test_weights_on_the_rows_give_slack_times_multiplier():
    random = np.random.default_rng(0)
    A = sp.vstack([sp.random_array((200, 80), density=0.05, rng=random), -sp.eye_array(80)])
    w = 10 ** random.uniform(-6, 1, 280)
    solution = QuadraticProgram(None, random.normal(size=80), A, None, 1, w=w).solve()
    assert solution.status == "solved"
    assert (1 - A @ solution.x) * solution.multipliers == pytest.approx(w, rel=1e-6)


@pytest.mark.parametrize("density", [0.01, 0.2])
def test_the_schur_complement_solves_as_dense_elimination_does(density):
    pytest.importorskip("rslab")
    random = np.random.default_rng(0)
    G = sp.random_array((100, 200), density=density, rng=random).toarray()
    G[:, 0] = 1.0
    P = np.diag(1.0 * (np.arange(200) < 50))
    P[1, 2] = P[2, 1] = 0.5
    M = np.block([[P, -G.T], [G, np.zeros((100, 100))]])
    kept = random.random(300) < 0.9
    diagonal = np.where(kept, 10 ** random.uniform(-2, 2, 300), np.inf)
    b = random.normal(size=300)
    operator = Operator(sp.csr_array(M))
    factorize = schur.by_schur_complement(operator, np.arange(300) < 200, np.zeros(300, bool))
    assert factorize is not operator.factorize
    z = next(factorize.ways())(diagonal)(b)
    expected = np.linalg.solve(M[kept][:, kept] + np.diag(diagonal[kept]), b[kept])
    assert z[kept] == pytest.approx(expected, abs=1e-9)
    assert not z[~kept].any()


def test_factors_that_lose_too_many_digits_are_replaced():
    random = np.random.default_rng(0)
    M = random.normal(size=(40, 40))
    b = random.normal(size=40)

    def factors_of(matrix):
        return lambda diagonal: lambda v: np.linalg.solve(matrix + np.diag(diagonal), v)

    ways = Fallbacks(lambda: map(factors_of, [M + random.normal(size=M.shape), M]))
    small = np.full(40, 1e-10)
    solver = ProximalSolver(M.dot, ways, np.zeros(40), small, small, 10 * small)
    assert M @ solver.solve(b) == pytest.approx(b, abs=1e-9)


def test_a_solver_that_is_given_later_is_used():
    c, A, b, _ = sparse_program(np.random.default_rng(0), 10)
    program = QuadraticProgram(None, c, A, b, b, bounds=(0, None))
    solver = DenseSolver()
    assert with_linear_solver(program, solver).linear_solver is solver
    assert program.linear_solver is None
