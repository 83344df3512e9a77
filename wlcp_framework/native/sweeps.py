"""Projected over-relaxation on a sparse matrix with a positive diagonal.

The rows are copied in the order of a colouring. Those of one colour do not wait for each other's
results, which lets the processor overlap them, and on a grid this is the red-black order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wlcp_framework.native.jit import exact_kernel, kernel
from wlcp_framework.values.arrays import Indices, Vector

_MOST_COLOURS = 63
_UNDERFLOW = 1e-290


class Rows(NamedTuple):
    """Row order[r] of M, over its diagonal and without it, is from starts[r] to starts[r + 1]."""

    order: NDArray[np.uint32]
    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    entries: Vector
    inverses: Vector
    """Of the diagonal."""
    factors: Vector
    """The relaxation that would be best if every row were like this one, or 2."""
    spread: float
    """The largest sum of a row's magnitudes. It is infinite unless the diagonal is positive."""
    bandwidth: int


@kernel
def coloured_rows(starts: Indices, columns: Indices, entries: Vector) -> Rows:
    """The copy of a matrix in compressed rows."""
    n = starts.size - 1
    reach = 0
    colours = np.full(n, _MOST_COLOURS, np.uint8)
    places = np.zeros(_MOST_COLOURS + 2, np.int64)
    for i in range(n):
        taken = colour = 0
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            taken |= 1 << colours[np.uint64(columns[k])]
            reach = max(reach, abs(columns[k] - i))
        while colour < _MOST_COLOURS and taken >> colour & 1:
            colour += 1
        colours[i] = colour
        places[colour + 1] += 1
    for colour in range(_MOST_COLOURS):
        places[colour + 1] += places[colour]
    order = np.empty(n, np.uint32)
    firsts = np.zeros(n + 1, np.uint32)
    others = np.empty(entries.size + n, np.uint32)
    values = np.empty(entries.size + n)
    inverses = np.empty(n)
    factors = np.empty(n)
    count = np.uint64(0)
    widest = 0.0
    for i in range(n):
        order[places[colours[i]]] = i
        places[colours[i]] += 1
    for r in range(n):
        i = order[r]
        diagonal = 0.0
        total = 0.0
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            if columns[k] == i:
                diagonal = entries[k]
            else:
                others[count] = columns[k]
                values[count] = entries[k]
                count = count + np.uint64(1)
                total += abs(entries[k])
        if count % np.uint64(2):  # Rows are read two entries at a time.
            others[count] = i
            values[count] = 0.0
            count = count + np.uint64(1)
        firsts[r + 1] = count
        inverses[r] = 1.0 / diagonal
        for k in range(firsts[r], firsts[r + 1]):
            values[k] *= inverses[r]
        total = total * inverses[r] if diagonal > 0 else np.inf
        factors[r] = 2.0 / (1.0 + np.sqrt(max(1.0 - total**2, 0.0)))
        widest = max(widest, total)
    return Rows(order, firsts, others, values, inverses, factors, widest, reach)


@exact_kernel
def relax(
    rows: Rows,
    q: Vector,
    w: Vector,
    lower: Vector,
    upper: Vector,
    z: Vector,
    omega: float,
    sweeps: int,
) -> None:
    """Sweep z in place, with factors of at most ω."""
    order, starts, columns, entries, inverses, factors = rows[:6]
    # A sweep is bound by its loads, so those of the bounds are spared where they are all alike.
    plain = True
    for i in range(z.size):
        plain &= (lower[i] == 0) & (upper[i] == np.inf) & (w[i] == 0)
    for _ in range(sweeps):
        k = np.uint64(0)
        for r in range(z.size):
            i = order[r]
            end = np.uint64(starts[r + 1])
            slack = z[i] + q[i] * inverses[r]
            factor = min(omega, factors[r])
            while k < end:
                other = k + np.uint64(1)
                slack += entries[k] * z[columns[k]] + entries[other] * z[columns[other]]
                k += np.uint64(2)
            new = z[i] - factor * slack
            if plain:
                z[i] = max(new, 0.0)
            elif w[i] > 0:
                pull = factor * w[i] * inverses[r]
                larger = 0.5 * (abs(new) + np.sqrt(new * new + 4.0 * pull))
                z[i] = larger if new > 0 else pull / larger
            else:
                z[i] = min(max(new, lower[i]), upper[i])


@exact_kernel
def survey(
    rows: Rows, q: Vector, w: Vector, z: Vector, before: Vector
) -> tuple[float, float, float]:
    """The largest change since `before`: relative to its row's terms, and in the units of q.

    The third figure is Rayleigh's quotient for Jacobi's method along that change. For a symmetric
    matrix it is at most that method's rate.
    """
    order, starts, columns, entries, inverses = rows[:5]
    relative = absolute = above = below = 0.0
    for r in range(z.size):
        i = order[r]
        change = z[i] - before[i]
        if change != 0:
            rest = 0.0
            terms = abs(z[i]) + (abs(q[i]) + _UNDERFLOW) * inverses[r]
            for k in range(starts[r], starts[r + 1]):
                rest += entries[k] * (z[columns[k]] - before[columns[k]])
                terms += abs(entries[k] * z[columns[k]])
            push = change / inverses[r]
            relative = max(relative, abs(change) / (z[i] if w[i] > 0 else terms))
            absolute = max(absolute, abs(push))
            above -= push * rest
            below += push * change
    return relative, absolute if below < np.inf else np.inf, above / below if below > 0 else 0.0
