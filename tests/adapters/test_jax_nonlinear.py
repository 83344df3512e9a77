import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

from tests.adapters import mcp_cases as cases
from tests.adapters.mcp_cases import LOWER, MIXED, THETA, UPPER, WEIGHTS, chain, square
from wlcp_framework import WLCP, InputError, InputTypeError, NonlinearMCP, solve
from wlcp_framework.analysis import sensitivity

jax = pytest.importorskip("jax")

import jax.numpy as jnp  # noqa: E402

from wlcp_framework.adapters.jax import jax_mcp, mcp_layer  # noqa: E402

F = cases.coupled(cases.COUPLING)


@pytest.mark.parametrize("w", WEIGHTS.values(), ids=WEIGHTS)
def test_a_problem_is_solved_and_differentiated_in_doubles_whatever_the_default(w):
    assert jnp.ones(1).dtype == np.float32
    problem = jax_mcp(F, np.ones(6), THETA, lower=LOWER, upper=UPPER, w=w)
    result = solve(problem)
    assert result.x == pytest.approx(cases.answer(THETA, w), abs=1e-8)
    gradient = sensitivity(problem, result).vjp(np.ones(6)).dparameters
    assert gradient == pytest.approx(cases.slopes(w).sum(axis=0), abs=1e-6)


@pytest.mark.parametrize("sparsity", [None, sp.eye_array(300)], ids=["found", "too few"])
def test_both_jacobians_are_sparse(sparsity):
    theta = np.sin(np.arange(300.0))
    problem = jax_mcp(chain, np.zeros(300), theta, sparsity=sparsity)
    result = solve(problem)
    assert problem.jacobian(result.x, theta).nnz == 900
    assert problem.parameter_jacobian(result.x, theta).nnz == 300
    gradient = sensitivity(problem, result).vjp(np.ones(300)).dparameters
    assert gradient == pytest.approx(cases.chain_gradient(result.x))
    assert solve(pickle.loads(pickle.dumps(problem))).x == pytest.approx(result.x)


def test_an_entry_that_a_branch_hides_at_the_start_is_found():
    def branched(x, theta):
        return x - theta + jnp.maximum(x[::-1] - 1, 0) * jnp.linspace(0, 0.5, 40)

    problem = jax_mcp(branched, np.zeros(40), 0.5)
    assert solve(problem).x == pytest.approx(0.5)
    raised = problem.with_data(parameters=3.0)
    x = solve(raised).x
    assert raised.jacobian(x, np.array(3.0)).toarray() == pytest.approx(
        np.eye(40) + np.diag(np.linspace(0, 0.5, 40))[:, ::-1]
    )


@pytest.mark.parametrize("size", [3, 30])
def test_an_infinite_slope_on_a_bound(size):
    theta = np.resize([2.0, -1, 3], size)
    layer = mcp_layer(lambda x, theta: jnp.sqrt(x) - theta, np.zeros(size))
    assert layer(theta) == pytest.approx(np.maximum(theta, 0) ** 2)
    assert jax.grad(lambda t: layer(t).sum())(theta) == pytest.approx(2 * np.maximum(theta, 0))


@pytest.mark.parametrize("doubles", [True, False])
@pytest.mark.parametrize("w", WEIGHTS.values(), ids=WEIGHTS)
def test_both_modes_agree_with_differences(w, doubles):
    layer = mcp_layer(F, np.ones(6), lower=LOWER, upper=UPPER, w=w)
    expected = cases.slopes(w)
    with jax.enable_x64(doubles):
        assert layer(THETA).dtype == (np.float64 if doubles else np.float32)
        assert np.allclose(layer(THETA), cases.answer(THETA, w), atol=1e-8 if doubles else 1e-6)
        assert np.allclose(jax.jit(jax.jacfwd(layer))(THETA), expected, atol=1e-6)
        assert np.allclose(jax.jacrev(layer)(THETA), expected, atol=1e-6)


def test_maps_agree_with_a_loop():
    layer = mcp_layer(F, np.ones(6), lower=LOWER, upper=UPPER)
    stack = THETA * np.linspace(0.5, 2, 6).reshape(2, 3, 1, 1)
    single = jax.jit(jax.jacrev(layer))
    looped = np.array([[single(theta) for theta in row] for row in stack])
    assert np.allclose(jax.jit(jax.vmap(jax.vmap(jax.jacfwd(layer))))(stack), looped, atol=1e-6)
    total = jax.grad(lambda thetas: jax.vmap(layer, 2)(thetas).sum())(np.moveaxis(stack[0], 0, 2))
    assert np.allclose(np.moveaxis(total, 2, 0), looped[0].sum(axis=1), atol=1e-6)


def test_an_unsolved_member_is_nan_and_adds_nothing():
    layer = jax.vmap(mcp_layer(square, [1.0], lower=None))
    assert np.allclose(layer(MIXED), [[2], [np.nan], [np.nan]], equal_nan=True)
    assert np.allclose(jax.grad(lambda t: (layer(t) ** 2).sum())(MIXED), [[1], [0], [0]])
    assert np.allclose(jax.jvp(layer, (MIXED,), (np.ones((3, 1)),))[1], [[0.25], [0], [0]])
    assert np.isnan(mcp_layer(lambda x, theta: x - jnp.log(theta), [1.0])(-1.0))


def test_a_degenerate_pair_and_a_singular_jacobian_have_finite_gradients():
    assert jax.jacrev(mcp_layer(lambda x, t: 2 * x - t, [0.0]))(0.0) == 0.25
    layer = mcp_layer(lambda x, t: x.sum() ** 3 - t * jnp.ones(2), np.ones(2))
    assert jax.grad(lambda t: layer(t).sum())(8.0) == pytest.approx(1 / 12)


def test_what_it_cannot_do_is_named():
    layer = mcp_layer(square, np.ones(2))
    with pytest.raises(InputError, match=r"parameters of shape \(3,\)"):
        layer(np.ones(3))
    with pytest.raises(InputError, match=r"must return 2 entries.*\(3, 2\)"):
        layer(np.ones((3, 2)))
    with pytest.raises(InputTypeError, match="real"):
        layer(1j * np.ones(2))
    with pytest.raises(NotImplementedError, match="first derivatives"):
        jax.hessian(lambda theta: layer(theta).sum())(np.ones(2))
    with pytest.raises(InputError, match="above upper"):
        mcp_layer(square, np.ones(2), upper=-1)
    with pytest.raises(InputError, match="none of its arguments"):
        jax.grad(lambda a: mcp_layer(lambda x, t: a * x - t, [1.0])(1.0)[0])(1.0)
    with pytest.raises(InputTypeError, match="returns float32"):
        jax_mcp(lambda x, t: (x - t).astype(np.float32), [1.0], 1.0)
    with pytest.raises(InputTypeError, match=r"write it with jax\.numpy"):
        jax_mcp(lambda x, t: np.exp(x) - t, [1.0], 1.0)
    with pytest.raises(InputError, match="must be finite"):
        jax_mcp(square, [1.0], np.nan)


@pytest.mark.parametrize("transform", [jax.grad, jax.jit])
@pytest.mark.parametrize(
    "build",
    [
        lambda t: NonlinearMCP(lambda x: x - t, [1.0]),
        lambda t: NonlinearMCP(lambda x: np.array([x[0] - t]), [1.0]),
        lambda t: NonlinearMCP(square, [1.0], parameters=t),
        lambda t: jax_mcp(square, [1.0], t),
        lambda t: WLCP([[1.0]], [t]),
    ],
)
def test_a_traced_array_points_to_the_layer(build, transform):
    with pytest.raises(InputTypeError, match="use mcp_layer"):
        transform(lambda t: solve(build(t)).x[0])(2.0)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs a way to pick cores")
def test_calling_f_from_inside_a_program_does_not_hang_on_one_core():
    program = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "import jax, jax.numpy as jnp, numpy as np\n"
        "from wlcp_framework.adapters.jax import mcp_layer\n"
        "A = np.eye(400)\n"
        "layer = mcp_layer(lambda x, M: M @ A @ x - jnp.exp(0 * M).mean(0), np.zeros(400))\n"
        "step = jax.jit(jax.grad(lambda M: layer(M @ M).sum()))\n"
        "print(round(sum(float(step(A).mean()) for _ in range(2))))"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert ran.stdout.strip() == b"-4", ran.stderr
