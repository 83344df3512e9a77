"""Csizmadia's matrix, and the solution of its problem in closed form."""

import math

import numpy as np

from wlcp_framework.testing.csizmadia import csizmadia_problem
from wlcp_framework.values.arrays import MatrixLike, Vector
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.parameters import as_count
from wlcp_framework.values.point import Point


def csizmadia_matrix(n: int) -> Vector:
    """The dense matrix with 1 on the diagonal and −1 below it."""
    n = as_count("n", n, 1)
    require_matrix_memory("Csizmadia's matrix", (n, n))
    return np.eye(n) - np.tri(n, k=-1)


def csizmadia_solution(n: int, w: "MatrixLike | None" = None) -> Point:
    """The solution of `csizmadia_problem(n, w)`, found with no iteration.

    Row by row, s = x + b with b = q − (the sum of the earlier x), so x² + bx − w = 0.
    """
    problem = csizmadia_problem(n, w)
    x = []
    s = []
    earlier = 0.0
    for q, weight in zip(problem.q.tolist(), problem.w.tolist(), strict=True):
        b = q - earlier
        # The larger of x and s is a sum of like signs, and the smaller follows from xs = w.
        larger = (abs(b) + math.hypot(b, 2 * math.sqrt(weight))) / 2
        smaller = weight / larger if larger else 0.0
        x.append(smaller if b >= 0 else larger)
        s.append(larger if b >= 0 else smaller)
        earlier += x[-1]
    return Point(np.array(x), np.array(s))
