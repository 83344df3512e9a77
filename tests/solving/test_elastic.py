"""Elastic contact is solved by a few active-set steps, with the cheaper linear solver."""

import logging
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from tests.elastic import BODIES, contact_error, grid, hexahedra, pressed, rigid_motions
from wlcp_framework import WLCP, BoxLCP, HistoryObserver, IterativeSolver, LoggingObserver, solve
from wlcp_framework.linalg.symmetry import symmetrizing_signs
from wlcp_framework.models import QuadraticProgram

BY_CG = ("active set", "conjugate gradients")


def body(name="steel", cells=12):
    return BODIES[name](cells, np.random.default_rng(0))


def krylov_steps(problem):
    history = HistoryObserver()
    result = solve(problem, observers=[history], max_iter=20)
    assert result.solved
    assert result.stages == BY_CG
    return history.records[-1].quantities["krylov_steps"]


@pytest.mark.parametrize("name", BODIES)
def test_every_body_takes_a_few_steps(name):
    M, q, lower = body(name)
    result = solve(BoxLCP(M, q, lower, None))
    assert result.solved
    assert contact_error(M, q, lower, result.x) < 1e-8
    assert result.iterations <= 12
    assert "engine" not in result.stages


def test_a_first_step_that_touches_nothing_does_not_end_the_active_set_method():
    assert krylov_steps(BoxLCP(*body("layers", 16), None)) < 500


def test_memory_stays_within_three_matrices():
    M, q, lower = body()
    solve(BoxLCP(M, q, lower, None))
    tracemalloc.start()
    assert solve(BoxLCP(M, q, lower, None)).stages == BY_CG
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * (M.data.nbytes + M.indices.nbytes)


def test_slow_conjugate_gradients_give_way_to_a_factorisation():
    M, q, lower = pressed(*hexahedra(12, poisson=0.499999))
    result = solve(BoxLCP(M, q, lower, None))
    assert result.stages == (*BY_CG, "factorisation")
    assert contact_error(M, q, lower, result.x) < 1e-8


@pytest.mark.parametrize("rebuilt", [True, False])
def test_multigrid_saves_most_steps(rebuilt):
    pyamg = pytest.importorskip("pyamg")
    M, q, lower = body()
    modes = rigid_motions(grid(12))[: q.size]

    def multigrid(d):
        levels = pyamg.smoothed_aggregation_solver(M + sp.diags_array(d), modes)
        return levels.aspreconditioner()

    once = multigrid(0 * q)
    solver = IterativeSolver(multigrid if rebuilt else lambda d: once)
    plain = krylov_steps(BoxLCP(M, q, lower, None))
    assert krylov_steps(BoxLCP(M, q, lower, None, linear_solver=solver)) < plain / 4


def test_a_body_that_its_load_lifts_off_ends_with_a_rigid_motion():
    K, q, lower = body("held by the contact", 10)
    result = solve(BoxLCP(K, -q, lower, None))
    assert result.status == "stalled"
    assert "engine" not in result.stages
    motion = result.certificate
    assert np.abs(K @ motion).max() < 1e-12 * K.max()
    assert q @ motion > 0
    assert motion[np.isfinite(lower)].min() >= 0


def test_a_large_singular_grid_is_still_proved_infeasible():
    rise = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(159, 160))
    M = sp.kronsum(rise.T @ rise, rise.T @ rise)
    q = np.random.default_rng(0).normal(-0.1, 1, 160**2)
    assert solve(WLCP(M, q)).status == "infeasible"


def test_rounding_in_the_assembly_does_not_hide_the_symmetry():
    M = body(cells=4)[0]
    M.data += 1e-16 * M.max() * np.random.default_rng(0).normal(size=M.nnz)
    M[0, 3] = 1e-16 * M.max()
    M[3, 0] = -M[0, 3]
    assert (symmetrizing_signs(M) == 1).all()


def test_a_weight_on_every_unknown():
    M, q, _ = body()
    result = solve(WLCP(M, q, np.full(q.size, 0.01)))
    assert result.stages == BY_CG
    assert result.x * (M @ result.x + q) == pytest.approx(0.01, rel=1e-6)


@pytest.mark.parametrize("slope", [1.0, -3.0])
@pytest.mark.parametrize("flipped", [1.0, -1.0])
def test_weights_on_the_contact_alone(slope, flipped):
    M, q, lower = body()
    face = np.isfinite(lower)
    A = flipped * slope * sp.eye_array(q.size, format="csr")[face]
    sides = (slope * lower[face], None)[:: int(np.sign(slope))]
    w = np.linspace(0.01, 1, face.sum())
    solution = QuadraticProgram(M, flipped * q, A, *sides, w=w).solve()
    assert solution.status == "solved"
    assert solution.result.stages == BY_CG
    x = flipped * solution.x
    forces = M @ x + q
    assert (x - lower)[face] * forces[face] == pytest.approx(w, rel=1e-6)
    assert np.abs(forces[~face]).max() < 1e-8 * np.abs(q).max()


@pytest.mark.parametrize(("cells", "name"), [(8, "factorisation"), (12, "conjugate gradients")])
def test_the_log_names_the_linear_solver(cells, name, capsys, monkeypatch):
    monkeypatch.setattr(logging.getLogger("wlcp_framework"), "propagate", False)
    solve(BoxLCP(*body(cells=cells), None), observers=[LoggingObserver()])
    assert name in capsys.readouterr().err
