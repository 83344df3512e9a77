import numpy as np
import pytest

from tests.adapters.layer_cases import MIXED, MIXED_GRADIENTS, SHARED, STEP, problems
from wlcp_framework import InputError, InputTypeError, solve_batch
from wlcp_framework.analysis import sensitivity


def at_solution(*data):
    bounds = dict(zip(("lower", "upper"), data[3:], strict=False))
    batch = solve_batch(*data[:3], **bounds)
    return sensitivity(data, batch), batch.x


@pytest.mark.parametrize("kind", ["own", "shared", "bounds"])
def test_jvp_matches_differences_and_vjp_is_its_transpose(kind):
    (M, q, w), rng = problems((20,), 6), np.random.default_rng(1)
    M, w = (M[0], w[0]) if kind == "shared" else (M, w * (w > 0.5) * (kind == "own"))
    bounds = ([-0.1, -np.inf, 0.3] * 2, [0.1, np.inf, 0.3] * 2) if kind == "bounds" else ()
    dM, dq, dw = (part * rng.normal(size=part.shape) for part in (M, q, w))
    ahead, behind, (derivative, _) = (
        at_solution(M + k * dM, q + k * dq, w + k * dw, *bounds) for k in (STEP, -STEP, 0)
    )
    dx, gradient = derivative.jvp(dM=dM, dq=dq, dw=dw), rng.normal(size=q.shape)
    assert dx == pytest.approx((ahead[1] - behind[1]) / (2 * STEP), abs=1e-5)
    pulled = sum(
        np.vdot(*pair) for pair in zip(derivative.vjp(gradient), (dq, dw, dM), strict=True)
    )
    assert pulled == pytest.approx(np.vdot(gradient, dx))


@pytest.mark.parametrize("n", [1, 7, 33])
def test_numpy_alone_gives_what_the_kernel_does(n, monkeypatch):
    derivative, x = at_solution(*problems((5,), n))
    quick = derivative.jvp(dq=x), derivative.vjp(x).dw
    monkeypatch.setattr("wlcp_framework.analysis.stacks.runs_within", lambda *_: False)
    assert np.allclose(quick, (derivative.jvp(dq=x), derivative.vjp(x).dw), 1e-9, 1e-12)


def test_units_do_not_matter():
    M, q, w = problems((20,), 6)
    w *= w > 0.5
    rows, columns = 10 ** np.random.default_rng(2).uniform(-6, 6, (2, 6))
    scaled, _ = at_solution(rows[:, None] * M * columns, rows * q, rows * w / columns)
    expected = at_solution(M, q, w)[0].jvp(dq=1, dw=1)
    assert columns * scaled.jvp(dq=rows, dw=rows / columns) == pytest.approx(expected, rel=1e-5)


def test_an_unsolved_member_has_no_rate_and_adds_no_gradient():
    derivative, x = at_solution(SHARED, MIXED)
    assert np.isnan(derivative.jvp(dq=1)).any(axis=1).tolist() == [False, True, True]
    found = derivative.vjp(2 * x + [[0], [np.nan], [np.inf]])
    assert all(map(np.allclose, (found.dM, found.dq), MIXED_GRADIENTS))


def test_degenerate_and_singular_members_are_finite_and_leave_the_others_alone():
    M = np.array([np.eye(2), np.zeros((2, 2)), np.ones((2, 2)), 2 * np.eye(2)])
    derivative, _ = at_solution(M, [[0, 0], [0, 0], [-1, -1], [-1, 1]])
    assert all(np.isfinite(part).all() for part in derivative.vjp(1))
    dx = derivative.jvp(dq=1)
    assert np.allclose(dx[[0, 3]], [[-0.5, -0.5], [-0.5, 0]])
    assert dx[2].sum() == pytest.approx(-1)


def test_wrong_arguments_are_named():
    M, q, w = problems()
    batch = solve_batch(M, q, w)
    with pytest.raises(InputError, match="does not solve problem 0"):
        sensitivity((M, q), batch)
    with pytest.raises(InputTypeError, match=r"\(M, q, w\)"):
        sensitivity(M, batch)
    with pytest.raises(InputError, match="dq must have shape"):
        sensitivity((M, q, w), batch).jvp(dq=q.T)
