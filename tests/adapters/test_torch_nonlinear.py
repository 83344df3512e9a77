import numpy as np
import pytest

from tests.adapters import mcp_cases as cases
from tests.adapters.mcp_cases import LOWER, MIXED, THETA, UPPER, WEIGHTS, chain, square
from wlcp_framework import InputError, InputTypeError, NonlinearMCP, solve

torch = pytest.importorskip("torch")

from wlcp_framework.adapters.torch import mcp_layer  # noqa: E402


def coupled_layer(w=None, dtype=torch.float64):
    F = cases.coupled(torch.tensor(cases.COUPLING, dtype=dtype))
    return mcp_layer(F, torch.ones(6), lower=torch.tensor(LOWER), upper=UPPER, w=w)


@pytest.mark.parametrize("w", WEIGHTS.values(), ids=WEIGHTS)
def test_both_modes_agree_with_differences(w):
    layer = coupled_layer(w)
    theta = torch.tensor(THETA, requires_grad=True)
    assert np.allclose(layer(theta).detach(), cases.answer(THETA, w), atol=1e-8)
    for jacobian in (torch.func.jacfwd, torch.func.jacrev):
        assert np.allclose(jacobian(layer)(theta.detach()), cases.slopes(w), atol=1e-6)
    assert torch.autograd.gradcheck(layer, theta, check_forward_ad=True, check_batched_grad=True)


def test_maps_and_compilation_agree_with_a_loop():
    layer = coupled_layer()
    func = torch.func
    stack = torch.tensor(THETA * np.linspace(0.5, 2, 3)[:, None, None])
    looped = torch.stack([func.jacrev(layer)(theta) for theta in stack])
    assert torch.allclose(func.vmap(func.jacfwd(layer))(stack), looped)
    assert torch.allclose(func.grad(lambda s: func.vmap(layer)(s).sum())(stack), looped.sum(1))
    assert torch.equal(torch.compile(layer, backend="eager")(stack[0]), layer(stack[0]))
    with torch.inference_mode():
        inferred = layer(torch.tensor(THETA))
    assert np.allclose(inferred, cases.answer(THETA, None))


def test_single_precision_stays_single_and_is_worked_in_doubles():
    theta = torch.tensor(THETA, dtype=torch.float32, requires_grad=True)
    x = coupled_layer(dtype=torch.float32)(theta)
    x.sum().backward()
    assert x.dtype == theta.grad.dtype == torch.float32
    assert np.allclose(theta.grad, cases.slopes(None).sum(axis=0), atol=1e-5)

    def filled(x, theta):
        value = torch.zeros(2)
        value[0] = x[0] - theta
        value[1] = x[1] - torch.tensor(0.1)
        return value

    x = mcp_layer(filled, np.ones(2))(torch.tensor(0.7, dtype=torch.float64))
    assert x.tolist() == pytest.approx([0.7, 0.1], rel=1e-12)


def test_a_sparse_problem():
    theta = torch.arange(300.0, dtype=torch.float64).sin().requires_grad_()
    x = mcp_layer(chain, np.zeros(300))(theta)
    x.sum().backward()
    assert np.allclose(theta.grad, cases.chain_gradient(x.detach().numpy()))


def test_an_unsolved_member_is_nan_and_adds_nothing():
    theta = torch.tensor(MIXED, requires_grad=True)
    x = torch.vmap(mcp_layer(square, [1.0], lower=None))(theta)
    (x**2).sum().backward()
    assert np.allclose(x.detach(), [[2], [np.nan], [np.nan]], equal_nan=True)
    assert np.allclose(theta.grad, [[1], [0], [0]])


def test_what_it_cannot_do_is_named():
    layer = mcp_layer(square, np.ones(2))
    theta = torch.ones(2, requires_grad=True)
    with pytest.raises(InputError, match=r"parameters of shape \(3,\)"):
        layer(torch.ones(3))
    with pytest.raises(InputTypeError, match="real"):
        layer(1j * theta)
    with pytest.raises(InputError, match="would get no gradient"):
        mcp_layer(lambda x, t: theta * x - t, np.ones(2))(1.0)
    with pytest.raises(InputError, match="would get no gradient"):
        torch.func.grad(lambda a: mcp_layer(lambda x, t: a * x - t, [1.0])(1.0)[0])(torch.ones(()))
    (first,) = torch.autograd.grad(layer(theta).sum(), theta, create_graph=True)
    with pytest.raises(NotImplementedError, match="first derivatives"):
        first.sum().backward()
    with pytest.raises(InputTypeError, match="use mcp_layer"):
        solve(NonlinearMCP(lambda x: torch.tensor(x) - theta, np.ones(2)))
