"""Find a wrong entry of a Jacobian, in a number of evaluations that grows like log n."""

from typing import NamedTuple

import numpy as np

from wlcp_framework.nonlinear.function import Function
from wlcp_framework.values.arrays import EPSILON, Indices, Vector, times
from wlcp_framework.values.ledger import ledger

# The check stands this share of each unknown's size inside the bounds, and off any kink.
_INSET = 1e-2
# A value that needs more bits than this is unlikely to fit in single precision by chance.
_FEW_BITS = 16
# A share of each unknown's size that is far from a point, and is no short binary fraction.
_FAR = 0.37


class _Accuracy(NamedTuple):
    """A relative step for central differences, the agreement that it allows, and F's rounding."""

    step: float
    agreement: float
    rounding: float


_DOUBLE = _Accuracy(1e-6, 1e-4, 1e3 * EPSILON)
_SINGLE = _Accuracy(5e-3, 1e-2, 10 * float(np.finfo(np.float32).eps))


def complaint_about(function: Function, z: Vector) -> str:
    """What may have kept a solve from its tolerance: F's precision, or a wrong derivative."""
    found = []
    if _is_single(function, _beside(function, z)[0]):
        found.append(
            "F comes back in single precision, which is too coarse for a tol below about 1e-5: "
            "compute it in doubles, or loosen tol."
        )
    supplied = function.derivative is not None or function.structure.sparsity is not None
    if supplied and (entry := wrong_entry(function, z) or wrong_entry(function, function.origin())):
        found.append(f"The Jacobian looks wrong: {entry}.")
    return " ".join(found)


def precision_of(function: Function) -> str:
    """For a solved problem: an F in single precision can be exactly zero by rounding."""
    if not ledger().memory.get((function, "single precision")):
        return ""
    return "F comes back in single precision, so x may be right to only about six digits."


def _is_single(function: Function, z: Vector) -> bool:
    """By its values at z and further off, since F may widen them to doubles at its end.

    Beside a solution the values alone would not tell, as most of their digits cancel.
    """
    values = np.concatenate([function.value(z), function.value(z + _FAR * function.typical)])
    fractions = np.frexp(values[np.isfinite(values)])[0]
    fits = (fractions.astype(np.float32) == fractions).all()
    return bool(fits and (fractions * 2**_FEW_BITS % 1).any())


def _beside(function: Function, z: Vector) -> tuple[Vector, Vector]:
    """A random point close to z and inside the bounds, and the size of each unknown."""
    size = np.maximum(np.abs(z), _INSET * function.typical)
    size = np.minimum(size, function.ceiling - function.floor)
    size *= np.random.default_rng(0).uniform(0.5, 1, z.size)
    return function.inside(z + _INSET**2 * size, _INSET * size), size


def wrong_entry(function: Function, z: Vector) -> str | None:
    """Compare along a random direction, then halve its columns while the worst row disagrees."""
    z, size = _beside(function, z)
    accuracy = _SINGLE if _is_single(function, z) else _DOUBLE
    J = function.jacobian(z)
    columns = np.arange(z.size)
    noise = accuracy.rounding * (np.abs(function.value(z)) + times(abs(J), np.abs(z)))

    def compared(chosen: Indices) -> tuple[Vector, Vector]:
        """Each row's disagreement as a multiple of what is allowed, and its change."""
        step = np.zeros(z.size)
        step[chosen] = accuracy.step * size[chosen]
        ahead = function.value(z + step)
        behind = function.value(z - step)
        change = (ahead - behind) / 2
        bend = np.abs(ahead + behind - 2 * function.value(z))
        allowed = accuracy.agreement * np.abs(change) + noise + bend
        return np.nan_to_num(np.abs(change - times(J, step)) / allowed), change

    excess, change = compared(columns)
    row = int(excess.argmax()) if z.size else 0
    while columns.size > 1 and excess[row] > 1:
        halves = [(half, *compared(half)) for half in np.array_split(columns, 2)]
        columns, excess, change = max(halves, key=lambda found: found[1][row])
    if not (z.size and excess[row] > 1):
        return None
    column = int(columns[0])
    entry = f"[{function.name(row)}, {function.unknown(column)}]"
    slope = change[row] / accuracy.step
    if function.derivative is None:
        return f"sparsity lacks an entry in row {function.name(row)}: the slope {entry} is wrong"
    return (
        f"jacobian{entry} is {J[row, column]:.6g}, but differences give {slope / size[column]:.6g}"
    )
