"""How far a point is from a solution, for methods to steer by and for points far from one."""

import numpy as np

from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Vector, largest, relative
from wlcp_framework.values.tolerances import ROUNDING


def whole_error(form: BoxForm, z: Vector, slack: Vector) -> float:
    """The natural residual against the data as a whole."""
    residual = natural_residual(form, z, slack, form.operator.magnitude)
    return relative(largest(residual), form.scale or 1.0)


def natural_residual(form: BoxForm, z: Vector, slack: Vector, m: Vector | float) -> Vector:
    """Zero exactly at a solution, in the units of q.

    It is min(m·z, s) where w = 0, and the `smoothed_minimum` of the two with the weight m·w.
    """
    if form.standard:
        residual = np.minimum(m * z, slack)
    else:
        residual = np.minimum(m * (z - form.lower), np.maximum(slack, m * (z - form.upper)))
    if not form.weighted:
        return residual
    smoothed = smoothed_minimum(m * z, slack, m**0.5 * np.sqrt(form.w))
    return np.where(form.w > 0, smoothed, residual)


def smoothed_minimum(a: Vector, s: Vector, root_w: Vector) -> Vector:
    """(a + s − √((a − s)² + 4w))/2, which is zero exactly where a, s ≥ 0 and as = w."""
    total = a + s
    root = np.hypot(a - s, 2 * root_w)
    # Multiplied out, it does not cancel where total > 0.
    stable = 2 * (a * (s / (total + root)) - root_w * (root_w / (total + root)))
    return np.where(total > 0, stable, (total - root) / 2)


def product_error(x: Vector, s: Vector, w: Vector, terms: Vector) -> float:
    """The largest |xs − w| / w over the positive weights, less what rounding in s explains."""
    excess = np.maximum(np.abs(x * s - w) - ROUNDING * x * terms, 0.0)
    return largest(excess[w > 0] / w[w > 0])
