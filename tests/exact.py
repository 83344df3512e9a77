"""Judge answers in rational arithmetic, without the library."""

from fractions import Fraction

import numpy as np

TOL = Fraction(2, 10**9)
rational = np.frompyfunc(Fraction, 1, 1)


def solves(M, q, x, lower=0.0, upper=np.inf):
    """Whether each row holds in its own terms, and the whole against the data or in x."""
    lower, upper = np.broadcast_to(lower, x.shape), np.broadcast_to(upper, x.shape)
    if not (np.isfinite(x).all() and (lower <= x).all() and (x <= upper).all()):
        return False
    M, q, z = rational(np.asarray(M, float)), rational(np.asarray(q, float)), rational(x)
    s, terms, m = M @ z + q, abs(M) @ abs(z) + abs(q), abs(M).max() or 1
    scale = max(abs(q).max(), m * abs(rational(np.clip(0.0, lower, upper))).max()) or 1
    for i, bound in enumerate(np.where(s > 0, lower, upper)):
        room = abs(z[i] - Fraction(bound)) if np.isfinite(bound) else None
        negligible = room is not None and (abs(M[:, i]) * room <= TOL * terms).all()
        if not (abs(s[i]) <= TOL * terms[i] or negligible):
            return False
        if abs(s[i]) > TOL * scale and (room is None or m * room > TOL * scale):
            return is_beside_a_solution(M, q, z, (lower < x) & (x < upper), lower, upper)
    return True


def is_beside_a_solution(M, q, z, free, lower, upper):
    """Whether the free rows' equations have a solution within 1e-9 of z that solves the rest."""
    system = np.column_stack([M[free][:, free], -(M @ z + q)[free]])
    for k in range(len(system)):
        pivot = k + np.argmax(system[k:, k] != 0)
        system[[k, pivot]] = system[[pivot, k]]
        if system[k, k] == 0:
            return False
        row = system[k] / system[k, k]
        system -= np.outer(system[:, k], row)
        system[k] = row
    solution = z.copy()
    solution[free] += system[:, -1]
    s = M @ solution + q
    holds = (s == 0) | (solution == np.where(s > 0, lower, upper))
    return holds.all() and (abs(solution - z) <= TOL * abs(z)).all()


def certifies(M, q, y):
    """Whether y ≥ 0, q′y < 0, and M′y ≤ 0 but for the last bits of its terms."""
    M, q, y = (rational(np.asarray(v, float)) for v in (M, q, y))
    return (y >= 0).all() and q @ y < 0 and (y @ M <= (y @ abs(M)) / 2**50).all()
