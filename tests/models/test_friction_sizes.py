"""Friction on elastic bodies, in the global form, and in jammed piles."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from tests.contact_problems import jammed_pile, sheared_slab
from tests.models.test_friction import law_error
from wlcp_framework import default_method
from wlcp_framework.cones.smoothing import ConeNewton
from wlcp_framework.files import read_problem, save_problem
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.models import FrictionContact
from wlcp_framework.models.friction import default
from wlcp_framework.models.friction.admm import ContactADMM
from wlcp_framework.models.friction.interior import ContactInteriorPoint
from wlcp_plugins import predictor_corrector


def condensed(M, H, f, w, mu):
    """The same problem by its W, which SciPy forms."""
    solved = spsolve(sp.csc_array(M), np.column_stack([H.toarray(), f]))
    return FrictionContact(H.T @ solved[:, :-1], H.T @ solved[:, -1] + w, mu)


@pytest.mark.parametrize(
    "method",
    [None, ConeNewton(), ContactInteriorPoint(), default_method(predictor_corrector())],
    ids=["default", "newton", "interior", "engine"],
)
def test_the_global_form_gives_the_forces_of_the_local_one(method):
    M, H, f, _, _ = data = sheared_slab(11)
    problem = FrictionContact.from_dynamics(*data)
    found = problem.solve(method=method)
    local = condensed(*data)
    assert problem.freedoms == f.size
    assert found.result.solved
    assert law_error(local, found.forces) < 1e-8
    assert {"sticks", "slides"} == set(found.states)
    assert np.allclose(M @ found.body_velocities, H @ found.forces.ravel() + f)
    assert np.allclose(problem.W.toarray(), local.W)


@pytest.mark.parametrize(("young", "mass"), [(1e6, 1e-4), (1e9, 1e6), (1.0, 1.0)])
def test_the_global_form_in_other_materials(young, mass):
    data = sheared_slab(11, young=young, mass=mass, mu=np.linspace(0, 1, 121))
    found = FrictionContact.from_dynamics(*data).solve()
    assert found.result.solved
    assert law_error(condensed(*data), found.forces) < 1e-6


def test_memory_follows_the_nonzeros():
    data = sheared_slab(40, layers=2)
    tracemalloc.start()
    found = FrictionContact.from_dynamics(*data).solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.result.solved
    assert peak < 8 * found.forces.size**2 / 2  # Half of a dense W.


@pytest.mark.parametrize("side", [3, 11])
def test_a_saved_problem_keeps_its_bodies(side, tmp_path):
    problem = FrictionContact.from_dynamics(*sheared_slab(side))
    found = problem.solve()
    save_problem(tmp_path / "slab.npz", problem)
    for copy in (read_problem(tmp_path / "slab.npz"), pickle.loads(pickle.dumps(problem))):
        assert copy == problem
        assert np.allclose(copy.solve().body_velocities, found.body_velocities)


def test_a_slab_that_is_crushed_is_not_solved():
    M, H, f, _, mu = sheared_slab(11)
    gaps = np.kron(np.full(2 * mu.size, -1.0), [1, 0, 0])
    problem = FrictionContact.from_dynamics(M, sp.hstack([H, -H]), f, gaps, 0.0)
    result = problem.solve(max_iter=60).result
    assert not result.solved
    assert result.error > 0.01


@pytest.mark.parametrize("ratio", [1.0, 1e6])
@pytest.mark.parametrize("seed", range(3))
def test_a_jammed_pile_takes_few_iterations(ratio, seed):
    problem = jammed_pile(192, seed, ratio=ratio)
    found = problem.solve(max_iter=300)
    assert found.result.solved
    assert law_error(problem, found.forces) < 1e-7


def test_forces_of_mere_rounding_do_not_spoil_an_answer():
    """Neighbours that rest untouched beside a pressed contact bear exactly no force."""
    W = np.kron(2 * np.eye(5) + np.eye(5, k=1) + np.eye(5, k=-1), np.eye(2))
    problem = FrictionContact(W, [-2, 0, 5, 0, 0, 0, 0, 0, 0, 0], [0.3] * 5)
    start = np.array([1, 0, 0, 0, 1e-30, 0, 1e-25, 0, 0, 0])
    found = problem.solve(start=start, max_iter=0)
    assert found.result.solved
    assert found.forces.ravel().tolist() == [1] + [0] * 9


def test_admm_finds_its_penalty():
    """A chain's W has eigenvalues far below its diagonal."""
    stiffness = 2 * np.eye(60) - np.eye(60, k=1) - np.eye(60, k=-1)
    problem = FrictionContact(np.kron(stiffness, np.eye(2)), np.tile([-1, 0.1], 60), [0.5] * 60)
    found = problem.solve(method=ContactADMM(), max_iter=40)
    assert found.result.solved
    assert np.allclose(stiffness @ found.forces, np.tile([1, -0.1], (60, 1)))


def test_an_unsolved_result_is_no_worse_than_its_start():
    problem = jammed_pile(81, 0)
    start = problem.solve(tol=1e-7).forces
    for method in default.fallbacks().values():
        found = problem.solve(start=start, method=method, tol=1e-13, max_iter=5)
        assert law_error(problem, found.forces) <= 2 * law_error(problem, start)


# Rounding changes the path on a hard pile, so the later stages have several.
STAGE_CASES = {
    "ADMM, while it gains quickly": [(24, 10, 1.5, 1e6)],
    "polish": [(24, 11, 1.5, 1e6)],
    "interior point": [(81, 0, 0.5, 1e6)],
    "polish again": [(24, 20, 1.0, 1e6), (81, 8, 1.0, 1e3), (81, 3, 1.0, 1.0)],
    "interior point on other paths": [(24, 1, 1.5, 1e6), (24, 2, 1.0, 1e6), (81, 0, 1.0, 1e3)],
    "smoothing Newton from the origin": [(24, 14, 1.0, 1e6), (24, 55, 1.5, 1e6)],
}


def is_needed(name, problem):
    stages = default.shortcuts() | default.attempts() | default.fallbacks()
    del stages["compiled sweeps"]  # One of its iterations is thousands of sweeps.
    whole = problem.solve(method=Chain(*stages.values())).result
    del stages[name]
    without = problem.solve(method=Chain(*stages.values()), max_iter=whole.iterations).result
    return whole.solved and not without.solved


@pytest.mark.parametrize("name", STAGE_CASES)
def test_without_a_stage_an_answer_is_lost_or_costs_more(name):
    assert any(is_needed(name, jammed_pile(*case)) for case in STAGE_CASES[name])
