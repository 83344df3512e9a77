"""How far a point is from a solution, for methods to steer by and for points far from one."""

import numpy as np

from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Vector, largest, relative
from wlcp_framework.values.tolerances import ROUNDING

# Mz + q is summed again without rounding where rounding could reach this share of the data.
SUSPECT_ROUNDING = 1e-9


def whole_error(form: BoxForm, z: Vector, slack: Vector) -> float:
    """The natural residual against the data as a whole."""
    residual = natural_residual(form, z, slack, form.operator.magnitude)
    return relative(largest(residual), form.scale or 1.0)


def natural_residual(form: BoxForm, z: Vector, slack: Vector, m: Vector | float) -> Vector:
    """Zero exactly at a solution, in the units of q.

    With a = m·z this is (a + s − √((a − s)² + 4mw))/2, which is min(a, s) where w = 0.
    """
    if form.standard:
        residual = np.minimum(m * z, slack)
    else:
        residual = np.minimum(m * (z - form.lower), np.maximum(slack, m * (z - form.upper)))
    if not form.weighted:
        return residual
    a = m * z
    root_mw = m**0.5 * np.sqrt(form.w)
    total = a + slack
    root = np.hypot(a - slack, 2 * root_mw)
    # The second form is the first multiplied out, which does not cancel where total > 0.
    stable = 2 * (a * (slack / (total + root)) - root_mw * (root_mw / (total + root)))
    return np.where(form.w > 0, np.where(total > 0, stable, (total - root) / 2), residual)


def product_error(x: Vector, s: Vector, w: Vector, terms: Vector) -> float:
    """The largest |xs − w| / w over the positive weights, less what rounding in s explains."""
    excess = np.maximum(np.abs(x * s - w) - ROUNDING * x * terms, 0.0)
    return largest(excess[w > 0] / w[w > 0])
