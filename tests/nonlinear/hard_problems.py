"""Seeded nonlinear problems that have a solution, most of them far from monotone."""

import numpy as np

from tests.nonlinear.collection import obstacle
from wlcp_framework import NonlinearMCP


def wavy(seed, size=4, w=None, frequency=1.0):
    """F grows like x³, so there is a solution. The sines give its residual many local minima."""
    random = np.random.default_rng(seed)
    A, B = random.normal(size=(2, size, size))
    B *= frequency
    q = 3 * random.normal(size=size)

    def F(x):
        return 0.1 * x**3 + 2 * A @ x + 3 * np.sin(B @ x) + q

    def jacobian(x):
        return np.diag(0.3 * x**2) + 2 * A + 3 * np.cos(B @ x)[:, None] * B

    return NonlinearMCP(F, 3 * random.random(size), jacobian=jacobian, w=w)


def weighted(seed):
    return wavy(seed, w=0.1)


def rugged(seed):
    return wavy(seed, size=8, frequency=3.0)


def rugged_weighted(seed):
    return wavy(seed, size=8, w=0.1, frequency=3.0)


def nearly_linear(seed, size=40):
    """M is strictly copositive, so Lemke's method solves each linearisation."""
    random = np.random.default_rng(seed)
    M = random.normal(size=(size, size)) ** 4 * (random.random((size, size)) < 0.3)
    M += 0.01 * np.eye(size)
    q = -random.random(size)
    return NonlinearMCP(
        lambda x: M @ x + q + 1e-6 * x**2, np.zeros(size), jacobian=lambda x: M + np.diag(2e-6 * x)
    )


def large_obstacle(side):
    return obstacle(side).problem()[0]
