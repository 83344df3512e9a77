"""Krylov methods that return their best iterate and say whether it is good enough.

SciPy's own cost tens of microseconds a step in checks and callbacks, which is most of the time
at the sizes where these run; its GMRES also preconditions on the left, and so misjudges the
residual when the diagonal spans many decades.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.halt import require_time

Product = Callable[[Vector], Vector]

_POWER_STEPS = 6


def norm_estimate(multiply: Product, size: int) -> float:
    """The largest growth ‖Mv‖/‖v‖ in a few steps of the power method."""
    v = np.random.default_rng(0).standard_normal(size)
    growth = 0.0
    for _ in range(_POWER_STEPS):
        v = multiply(v / (np.linalg.norm(v) or 1.0))
        growth = max(growth, float(np.linalg.norm(v)))
    return growth


class ConjugateStep(NamedTuple):
    """Conjugate gradients after a step. The next step overwrites these arrays."""

    z: Vector
    residual: Vector
    energy: float
    """r′Pr, for the residual r and the preconditioner P."""
    direction: Vector
    curvature: float
    """p′Mp, for the direction p of this step."""


def conjugate_steps(multiply: Product, b: Vector, precondition: Product) -> Iterator[ConjugateStep]:
    """Conjugate gradients on Mz = b. They end if M or the preconditioner is not definite."""
    z = np.zeros_like(b)
    residual = b.copy()
    direction = np.array(precondition(b))
    energy = float(residual @ direction)
    while energy > 0:
        require_time()
        product = multiply(direction)
        curvature = float(direction @ product)
        if not curvature > 0:
            return
        z += energy / curvature * direction
        residual -= energy / curvature * product
        smoothed = precondition(residual)
        previous = energy
        energy = float(residual @ smoothed)
        yield ConjugateStep(z, residual, energy, direction, curvature)
        direction *= energy / previous
        direction += smoothed


def conjugate_gradients(
    multiply: Product, b: Vector, precondition: Product, rtol: float, steps: int
) -> tuple[Vector, bool]:
    """Solve a positive definite system."""
    z = np.zeros_like(b)
    goal = rtol**2 * float(b @ precondition(b))
    for step in islice(conjugate_steps(multiply, b, precondition), steps):
        z = step.z
        if 0 <= step.energy <= goal:
            return z, True
    return z, not b.any()


def gmres(
    multiply: Product, b: Vector, precondition: Product, rtol: float, steps: int
) -> tuple[Vector, bool]:
    """One cycle of GMRES, preconditioned on the right."""
    norm = float(np.linalg.norm(b))
    if not norm > 0:
        return np.zeros_like(b), norm == 0
    basis = np.empty((steps + 1, b.size))
    triangle = np.zeros((steps, steps))
    # The product of the plane rotations so far; its first column rotates the right-hand side.
    rotations = np.eye(steps + 1)
    basis[0] = b / norm
    used = 0
    for k in range(steps):
        require_time()
        v = multiply(precondition(basis[k]))
        column = np.zeros(k + 1)
        for _ in range(2):  # Gram–Schmidt twice keeps the basis orthogonal.
            overlap = basis[: k + 1] @ v
            v = v - overlap @ basis[: k + 1]
            column = column + overlap
        length = float(np.linalg.norm(v))
        column = rotations[: k + 1, : k + 1] @ column
        radius = float(np.hypot(column[k], length))
        if not 0 < radius < np.inf:
            break
        cos = column[k] / radius
        sin = length / radius
        rotations[k : k + 2] = np.array([[cos, sin], [-sin, cos]]) @ rotations[k : k + 2]
        column[k] = radius
        used = k + 1
        triangle[:used, k] = column
        if abs(rotations[used, 0]) <= rtol:
            break
        basis[used] = v / length
    if used == 0:
        return np.zeros_like(b), False
    weights = solve_triangular(triangle[:used, :used], norm * rotations[:used, 0])
    return precondition(weights @ basis[:used]), bool(abs(rotations[used, 0]) <= rtol)
