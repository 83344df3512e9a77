import numpy as np
import pytest
import scipy.sparse as sp

from wlcp_framework import (
    ConeLCP,
    Direction,
    InputError,
    InputTypeError,
    Point,
    Problem,
    Result,
    solve,
)
from wlcp_framework.analysis import handicap, sensitivity
from wlcp_framework.models import FrictionContact
from wlcp_framework.testing.cones import planted_cone_lcp

STEP = 1e-5


def central_difference(problem_at):
    ahead, behind = (solve(problem_at(h), tol=1e-12).x for h in (STEP, -STEP))
    return (ahead - behind) / (2 * STEP)


@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_a_cone_lcp_agrees_with_differences(seed, weighted, storage):
    rng = np.random.default_rng(seed)
    planted = planted_cone_lcp(14, seed, weighted=weighted)[0]
    units = np.repeat(10 ** rng.uniform(-1, 1, len(planted.cones)), planted.cones)
    M, dM = (units[:, None] * part * units for part in (planted.M, rng.normal(size=(14, 14))))
    q, dq, gradient = 3 * units * rng.normal(size=(3, 14))
    dw = rng.normal(size=14) * weighted

    def at(h):
        return ConeLCP(storage(M + h * dM), q + h * dq, planted.cones, planted.w + h * dw)

    derivative = sensitivity(at(0), solve(at(0)))
    dx = derivative.jvp(dq=dq, dw=dw, dM=dM)
    assert np.allclose(dx, central_difference(at), rtol=1e-4, atol=1e-5)
    back = derivative.vjp(gradient)
    assert back.dq @ dq + back.dw @ dw + (back.dM * dM).sum() == pytest.approx(gradient @ dx)


@pytest.mark.parametrize("dimension", [2, 3])
def test_friction_agrees_with_differences(dimension):
    rng = np.random.default_rng(1)
    n = 12 * dimension
    factor, dW = rng.normal(size=(2, n, n))
    W = factor @ factor.T / n + np.eye(n)
    q, dq, gradient = rng.normal(size=(3, n))
    q[::dimension] -= 0.7
    mu = np.linspace(0, 2, 12)
    dmu = mu * rng.normal(size=12)

    def at(h):
        return FrictionContact(W + h * dW, q + h * dq, mu + h * dmu)

    found = at(0).solve()
    assert set(found.states) == {"opens", "sticks", "slides"}
    derivative = sensitivity(at(0), found)
    dr = derivative.jvp(dq=dq.reshape(12, -1), dmu=dmu, dW=dW)
    assert np.allclose(dr, central_difference(at), atol=1e-5)
    back = derivative.vjp(gradient)
    assert back.dq @ dq + back.dmu @ dmu + (back.dW * dW).sum() == pytest.approx(gradient @ dr)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (ConeLCP(np.eye(4), [1, -1, 1, 0], [1, 3]), r"degenerate.*cones\[1\]"),
        (ConeLCP(np.diag([1, 1, 0]), [-1, 0, 0], [3]), "not be unique|degenerate"),
        (FrictionContact(np.eye(3), [-2, 1, 0], 0.5), "on the point of sliding"),
        (FrictionContact(np.eye(3), [0, 1, 0], 0.5), "bears no load"),
    ],
)
def test_a_kink_is_refused(problem, message):
    with pytest.raises(InputError, match=message):
        sensitivity(problem, solve(problem))


def test_a_zero_weight_can_only_move_into_its_cone():
    problem = ConeLCP(np.eye(3), [-2, 0, 0], [3])
    derivative = sensitivity(problem, solve(problem))
    assert np.allclose(derivative.jvp(dw=[1, 1, 0]), [0.5, 0.5, 0])
    with pytest.raises(InputError, match="one-sided"):
        derivative.jvp(dw=[1, 2, 0])


class OwnCone(Problem):
    """s = x + q on one second-order cone, with that cone's Newton equation."""

    weights = np.array([1.0, 0])

    def residual(self, point):
        return point.s - point.x

    def start(self):
        return Point([2.0, 1], [2.0, 1])

    def factorize(self, point):
        self.total = point.x + point.s
        return self

    def solve(self, residual, centering):
        dx = np.linalg.solve([self.total, self.total[::-1]], centering)
        return Direction(dx, dx)


def test_no_other_kind_takes_the_formula_of_the_orthant():
    answer = Result([1.0, 0], [1.0, 0], status="solved", iterations=1, error=0.0)
    with pytest.raises(InputTypeError, match="entry by entry"):
        sensitivity(OwnCone(), answer)
    with pytest.raises(InputTypeError, match="entry by entry"):
        handicap(ConeLCP(np.eye(3), np.ones(3), [3]))
