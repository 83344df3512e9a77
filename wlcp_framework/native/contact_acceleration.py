"""Accelerated sweeps over frictional contacts, island by island."""

import math

import numpy as np

from wlcp_framework.native.contacts import Contacts, Goal, holds, sweep
from wlcp_framework.native.jit import kernel
from wlcp_framework.values.arrays import Indices, Vector

# Sweeps between two of Anderson's extrapolations.
_SWEEPS_PER_STEP = 2
# How many earlier iterates an extrapolation combines.
_ANDERSON_DEPTH = 16
# An acceleration is taken back where the square of the next move grows by this factor.
_RESTART_GROWTH = 4.0
# Its turn ends when this many sweeps have not halved the move.
_MOST_IDLE_SWEEPS = 100
# The moves are nearly dependent, so their products get this share more on the diagonal.
_RIDGE = 1e-10
_LEAST_PIVOT = 1e-290
_DONE = -1


@kernel
def relax(W: Contacts, data: Vector, r: Vector, sweeps: int, goal: Goal) -> bool:
    """Improve r in place, and say whether every island met the goal within about `sweeps`.

    A row of `data` is q, μ and ρ. The two accelerations take turns: Anderson's is the quicker once
    each contact has found its state, and momentum where forces drift along a null vector of W.
    """
    all_done = True
    for j in range(W.islands.size - 1):
        members = W.order[W.islands[j] : W.islands[j + 1]]
        left = sweeps
        if members.size and not holds(W, data, r, members, goal):
            while left > 0:
                left = _by_anderson(W, data, r, members, left, goal)
                if left >= 0:
                    left = _by_momentum(W, data, r, members, left, goal)
            all_done &= left == _DONE
    return all_done


@kernel
def _by_anderson(
    W: Contacts, data: Vector, r: Vector, members: Indices, left: int, goal: Goal
) -> int:
    """Returns the sweeps that are left when it stalls, or _DONE."""
    n = 3 * members.size
    kept = 0
    last = math.inf
    leap = 1.0
    least = math.inf
    waited = 0
    images = np.empty((_ANDERSON_DEPTH, n))
    moves = np.empty((_ANDERSON_DEPTH, n))
    gram = np.zeros((_ANDERSON_DEPTH, _ANDERSON_DEPTH))
    z = np.empty(n)
    rho = np.repeat(data[members, 4], 3)
    _gather(r, members, z)
    while left > 0 and waited < _MOST_IDLE_SWEEPS:
        _scatter(z, members, r)
        for _ in range(_SWEEPS_PER_STEP):
            change = sweep(W, data, r, members)
        if change <= goal.mean**2 * members.size and holds(W, data, r, members, goal):
            return _DONE
        left -= _SWEEPS_PER_STEP
        waited += _SWEEPS_PER_STEP
        if change < least / 4:
            least = change
            waited = 0
        new = kept % _ANDERSON_DEPTH
        known = min(kept + 1, _ANDERSON_DEPTH)
        _gather(r, members, images[new])
        for k in range(n):
            moves[new, k] = (images[new, k] - z[k]) * rho[k]
        for a in range(known):
            gram[a, new] = gram[new, a] = _dot(moves[a], moves[new])
        if kept > 1 and not gram[new, new] <= _RESTART_GROWTH * last:
            _combine(images[(kept - 1) % _ANDERSON_DEPTH :], np.ones(1), z)
            _scatter(z, members, r)
            kept = 0
            leap = 1.0
            continue
        _combine(images, _shares(gram, known), z)
        kept += 1
        last = gram[new, new]
        if not _dot(z, moves[new]) >= _dot(images[new], moves[new]):
            leap *= 2  # The solution lies ahead, so leap there in place of going back.
            for k in range(n):
                z[k] = images[new, k] + leap * moves[new, k] / rho[k]
    return max(left, 0)


@kernel
def _by_momentum(
    W: Contacts, data: Vector, r: Vector, members: Indices, left: int, goal: Goal
) -> int:
    """Nesterov's momentum, dropped when the sweeps turn against it or grow. Returns as above."""
    n = 3 * members.size
    run = 0
    low = math.inf
    least = math.inf
    waited = 0
    z = np.empty(n)
    image = np.empty(n)
    before = np.empty(n)
    _gather(r, members, z)
    _gather(r, members, before)
    while left > 0 and waited < _MOST_IDLE_SWEEPS:
        _scatter(z, members, r)
        sweep(W, data, r, members)
        change = sweep(W, data, r, members)
        near = left % (2 * _SWEEPS_PER_STEP) == 0 and change <= goal.mean**2 * members.size
        if near and holds(W, data, r, members, goal):
            return _DONE
        left -= 2
        waited += 2
        along = 0.0
        if change < least / 4:
            least = change
            waited = 0
        _gather(r, members, image)
        for k in range(n):
            along += (image[k] - z[k]) * (image[k] - before[k]) * data[members[k // 3], 4]
        run = 0 if along < 0 or change > _RESTART_GROWTH * low else run + 1
        low = change if run <= 1 else min(low, change)
        for k in range(n):
            z[k] = image[k] + run / (run + 3) * (image[k] - before[k])
            before[k] = image[k]
    return max(left, 0)


@kernel
def _dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for k in range(a.size):
        total += a[k] * b[k]
    return total


@kernel
def _gather(r: Vector, members: Indices, z: Vector) -> None:
    for k, i in enumerate(members):
        z[3 * k] = r[i, 0]
        z[3 * k + 1] = r[i, 1]
        z[3 * k + 2] = r[i, 2]


@kernel
def _scatter(z: Vector, members: Indices, r: Vector) -> None:
    for k, i in enumerate(members):
        r[i, 0] = z[3 * k]
        r[i, 1] = z[3 * k + 1]
        r[i, 2] = z[3 * k + 2]


@kernel
def _combine(images: Vector, shares: Vector, z: Vector) -> None:
    z[:] = 0.0
    for a in range(shares.size):
        for k in range(z.size):
            z[k] += shares[a] * images[a, k]


@kernel
def _shares(gram: Vector, known: int) -> Vector:
    """The combination of the moves that is shortest, with shares that sum to 1."""
    system = gram[:known, :known].copy()
    shares = np.ones(known)
    for a in range(known):
        system[a, a] += _RIDGE * system[a, a] + _LEAST_PIVOT
    for a in range(known):
        for b in range(known):
            if b != a:
                factor = system[b, a] / system[a, a]
                shares[b] -= factor * shares[a]
                for c in range(a, known):
                    system[b, c] -= factor * system[a, c]
    total = 0.0
    for a in range(known):
        shares[a] /= system[a, a]
        total += shares[a]
    for a in range(known):
        shares[a] /= total
    return shares
