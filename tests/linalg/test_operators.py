import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from tests.oracle import assert_solves, laplacian, matrix, planted
from wlcp_framework import WLCP, DenseSolver, solve
from wlcp_framework.linalg import sparse
from wlcp_framework.linalg.blocks import irreducible_blocks, triangular_blocks
from wlcp_framework.linalg.refinement import RefinedSolver
from wlcp_framework.linalg.symmetry import symmetrizing_signs
from wlcp_plugins import predictor_corrector

RANDOM, N = np.random.default_rng(0), 225
FULL = matrix("definite", N, RANDOM)
SCATTERED = sp.random_array((N, N), density=0.02, rng=RANDOM).toarray()


def band(values, offsets):
    return sp.diags_array(np.array(values, float), offsets=offsets, shape=(N, N))


MATRICES = {
    "general": ("dense", FULL),
    "symmetric": ("dense", FULL + FULL.T),
    "lower": ("triangular", np.tril(FULL) + np.eye(N)),
    "upper": ("triangular", np.triu(FULL) + np.eye(N)),
    "diagonal": ("banded", band([2], [0])),
    "bidiagonal": ("banded", band([2, -1], [0, 1])),
    "dominant tridiagonal": ("banded", band([-1, 3, -1], [-1, 0, 1]).toarray()),
    "skew tridiagonal": ("banded", band([-3, 1, 3], [-1, 0, 1])),
    "symmetric band": ("banded", band([1, -4, 7, -4, 1], [-2, -1, 0, 1, 2])),
    "general band": ("banded", band([1, 3, -1, 1], [-1, 0, 1, 3])),
    "grid": ("sparse", laplacian(15)),
    "saddle": ("sparse", sp.csr_array(np.eye(N) + np.pad(SCATTERED[:99, 99:], ((0, 126), (99, 0)))
               - np.pad(SCATTERED[:99, 99:], ((0, 126), (99, 0))).T)),
    "scattered": ("sparse", sp.csr_array(SCATTERED - 0.9 * SCATTERED.T + np.eye(N))),
}  # fmt: skip


@pytest.fixture(params=["with extras", "core only"])
def extras(request, monkeypatch):
    if request.param == "core only":
        monkeypatch.setattr(sparse, "optional", lambda module: None)


@pytest.mark.usefixtures("extras")
@pytest.mark.parametrize("name", MATRICES)
def test_each_structure_agrees_with_a_plain_dense_solve(name):
    structure, M = MATRICES[name]
    problem, random = WLCP(M, np.ones(N)), np.random.default_rng(1)
    assert problem.structure == structure
    diagonal, b, free = (
        10 ** random.uniform(-8, 8, N),
        random.normal(size=N),
        random.random(N) < 0.7,
    )
    shifted = sp.csr_array(M).toarray() + np.diag(diagonal)
    expected = np.zeros(N)
    expected[free] = np.linalg.solve(shifted[np.ix_(free, free)], b[free])
    solver = RefinedSolver(problem.form.operator, np.where(free, diagonal, np.inf), 1e-11)
    assert solver.solve(b) == pytest.approx(expected, rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("weighted", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("name", ["general", "symmetric", "grid", "scattered"])
@pytest.mark.parametrize("engine", [None, predictor_corrector()])
def test_a_linear_operator_gives_the_matrixs_solution(name, weighted, engine):
    M = MATRICES[name][1]
    q, w, x = planted(M, np.random.default_rng(2), weighted)
    result = solve(WLCP(aslinearoperator(M), q, w), engine=engine)
    assert_solves(result, M, q, w)
    assert result.x == pytest.approx(x, abs=1e-7)


def test_a_dense_matrix_under_a_heavy_diagonal_is_solved_without_factorising():
    random = np.random.default_rng(3)
    M, b = matrix("definite", 600, random), random.normal(size=600)
    diagonal = random.uniform(100, 1000, 600)
    solve_by_products = next(DenseSolver().analyze(M).ways())
    assert solve_by_products(diagonal)(b) == pytest.approx(
        np.linalg.solve(M + np.diag(diagonal), b), rel=1e-9
    )
    with pytest.raises(np.linalg.LinAlgError):
        solve_by_products(diagonal / 1000)


def test_signs_are_found_exactly_where_they_exist():
    saddle = MATRICES["saddle"][1]
    signed = sp.diags_array(symmetrizing_signs(saddle)) @ saddle
    assert abs(signed - signed.T).max() == 0
    assert symmetrizing_signs(sp.csr_array([[0.0, 1, 1], [-1, 0, 1], [-1, -1, 0]])) is None


def test_blocks_come_in_an_order_that_can_be_solved():
    order = RANDOM.permutation(12)
    M = np.kron(np.tril(np.ones((4, 4))), np.ones((3, 3)))[np.ix_(order, order)]
    blocks = triangular_blocks(M, irreducible_blocks(M))
    assert (order[blocks.order] // 3).tolist() == np.repeat(range(4), 3).tolist()
