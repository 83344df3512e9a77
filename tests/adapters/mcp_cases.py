"""Problems with parameters, written with operators alone so that every library can take them."""

import numpy as np

from wlcp_framework import NonlinearMCP, solve

# At THETA the unknowns are: free, on the lower bound, on the upper, between, fixed, and positive.
LOWER = np.array([-np.inf, 0, 0, -1, 0.3, 0])
UPPER = np.array([np.inf, np.inf, 0.1, 5, 0.3, np.inf])
THETA = np.array([[1.0, -2, 3], [0.5, 1, 2]])
COUPLING = np.eye(6) + 0.2 * np.tri(6) - 0.3 * np.tri(6).T
WEIGHTS = {"plain": None, "weighted": np.array([0, 0.3, 0, 0, 0, 0.1])}
# The root of `square` is 2; there is none; the parameter is no number.
MIXED = np.array([[4.0], [-1.0], [np.nan]])


def coupled(matrix):
    def F(x, theta):
        return matrix @ x + x**3 - theta.reshape(-1) * (1 + theta[1, 0] ** 2)

    return F


def square(x, theta):
    return x**2 - theta


def answer(theta, w):
    """By differences and NumPy alone."""
    F = coupled(COUPLING)
    problem = NonlinearMCP(lambda x: F(x, theta), np.ones(6), lower=LOWER, upper=UPPER, w=w)
    return solve(problem, tol=1e-12).x


def slopes(w, step=1e-5):
    """dx/dθ at THETA, by solving again."""
    changes = step * np.eye(6).reshape(6, 2, 3)
    columns = [(answer(THETA + d, w) - answer(THETA - d, w)) / (2 * step) for d in changes]
    return np.transpose(columns).reshape(6, 2, 3)


def chain(x, theta):
    """Tridiagonal and cyclic, with a parameter in each row."""
    k = np.arange(len(x))
    return 3 * x - x[k - 1] - x[(k + 1) % len(x)] + x**3 - theta


def chain_gradient(x):
    """The gradient of sum(x) in the parameters, at a solution of `chain`."""
    J = np.diag(3 + 3 * x**2) - np.roll(np.eye(x.size), 1, 0) - np.roll(np.eye(x.size), -1, 0)
    free = x > 0
    gradient = np.zeros(x.size)
    gradient[free] = np.linalg.solve(J[free][:, free].T, np.ones(free.sum()))
    return gradient
