"""Find a wrong entry of a Jacobian, in a number of evaluations that grows like log n."""

import numpy as np

from wlcp_framework.nonlinear.function import Function
from wlcp_framework.values.arrays import EPSILON, Indices, Vector, times

# Central differences with this relative step are good to far better than the agreement asked for.
_STEP = 1e-6
_AGREEMENT = 1e-4
_ROUNDING = 1e3 * EPSILON
# The check stands this share of each unknown's size inside the bounds, and off any kink.
_INSET = 1e-2


def wrong_entry(function: Function, z: Vector) -> str | None:
    """Compare along a random direction, then halve its columns while the worst row disagrees."""
    size = np.maximum(np.abs(z), _INSET * function.typical)
    size = np.minimum(size, function.upper - function.lower)
    size *= np.random.default_rng(0).uniform(0.5, 1, z.size)
    z = function.inside(z + _INSET**2 * size, _INSET * size)
    J = function.jacobian(z)
    columns = np.arange(z.size)
    noise = _ROUNDING * (np.abs(function.value(z)) + times(abs(J), np.abs(z)))

    def compared(chosen: Indices) -> tuple[Vector, Vector]:
        """Each row's disagreement as a multiple of what is allowed, and its change."""
        step = np.zeros(z.size)
        step[chosen] = _STEP * size[chosen]
        ahead = function.value(z + step)
        behind = function.value(z - step)
        change = (ahead - behind) / 2
        bend = np.abs(ahead + behind - 2 * function.value(z))
        allowed = _AGREEMENT * np.abs(change) + noise + bend
        return np.nan_to_num(np.abs(change - times(J, step)) / allowed), change

    excess, change = compared(columns)
    row = int(excess.argmax()) if z.size else 0
    while columns.size > 1 and excess[row] > 1:
        halves = [(half, *compared(half)) for half in np.array_split(columns, 2)]
        columns, excess, change = max(halves, key=lambda found: found[1][row])
    if not (z.size and excess[row] > 1):
        return None
    column = int(columns[0])
    entry = f"[{function.name(row)}, {function.name(column)}]"
    slope = change[row] / _STEP
    if function.derivative is None:
        return f"sparsity lacks an entry in row {function.name(row)}: the slope {entry} is wrong"
    return (
        f"jacobian{entry} is {J[row, column]:.6g}, but differences give {slope / size[column]:.6g}"
    )
