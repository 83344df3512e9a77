"""Lemke and Howson's method for a bimatrix game, whose payoffs are positive."""

import numpy as np

from wlcp_framework.native.basis import BASIC, ENTERING, VALUES, begin, bring, exchange
from wlcp_framework.native.jit import ZERO, kernel
from wlcp_framework.values.arrays import Mask, Vector

_LEAST_PIVOT = 1e-11


@kernel
def lemke_howson(T: Vector, ones: Vector, first: int, last: int, cap: int, played: Mask) -> int:
    """Drop each label from first to last, for `cap` pivots at most, in s = ones + T′z.

    Returns the first whose path ends, with its strategies marked in `played`; or else `last`.
    """
    n = ones.size
    table = np.empty((n + 2, n))
    labels = np.empty((3, n), np.int64)
    for label in range(first, last):
        begin(table, labels, ones)
        variable = n + label
        stored = ZERO
        for _ in range(cap):
            stored = bring(table, labels, stored, T, variable)
            place = -1
            steepest = 0.0
            for i in range(n):
                fall = table[ENTERING, i]
                value = max(table[VALUES, i], 1e-300)
                if (fall > _LEAST_PIVOT) & (fall > steepest * value):
                    place = i
                    steepest = fall / value
            if place < 0:
                break
            leaving = labels[BASIC, place]
            stored = exchange(table, labels, stored, variable, place)
            if leaving == label or leaving == n + label:
                for i in range(n):
                    played[i] = False
                for i in range(n):
                    if labels[BASIC, i] >= n:
                        played[labels[BASIC, i] - n] = True
                return label
            variable = leaving + n if leaving < n else leaving - n
    return last
