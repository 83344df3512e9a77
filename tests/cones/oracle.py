"""The public semidefinite programs, and the conditions of a conic program in plain NumPy."""

import csv

import numpy as np

from tests.conftest import SHARED_DATA
from wlcp_framework import Free, Semidefinite

FOLDER = SHARED_DATA / "sdp"


def optima():
    """By name, the published optimum as it is written, or the side that is infeasible."""
    if not FOLDER.is_dir():
        return {}
    with (FOLDER / "optima.csv").open() as file:
        return {row["name"]: row["optimum"] for row in csv.DictReader(file)}


def beyond_last_digit(value, published):
    """The relative distance from a number, less one unit of the last digit that is written."""
    digits, _, exponent = published.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return np.maximum(abs(value - float(published)) - unit, 0.0) / abs(float(published))


def length(cones):
    return sum(cone.size if isinstance(cone, Free | Semidefinite) else cone for cone in cones)


def identity(cones):
    def of(cone):
        if isinstance(cone, Semidefinite):
            return np.eye(cone.order)[np.tril_indices(cone.order)]
        return np.zeros(cone.size) if isinstance(cone, Free) else np.eye(cone)[0]

    return np.concatenate([of(cone) for cone in cones])


def blocks(cones, *vectors):
    """Each cone with its part of each vector, as a matrix if the cone is semidefinite."""
    ends = np.cumsum([length([cone]) for cone in cones])
    for cone, *parts in zip(cones, *(np.split(v, ends[:-1]) for v in vectors), strict=True):
        yield cone, *(matrix(cone.order, z) if isinstance(cone, Semidefinite) else z for z in parts)


def matrix(order, z):
    lower = np.zeros((order, order))
    lower[np.tril_indices(order)] = z / 2**0.5
    return lower + lower.T + (2**0.5 - 2) * np.diag(lower.diagonal())


def outside(cones, z, free=False):
    """How far z is outside the cones. Its entries in Free must be zero, unless they are `free`."""
    distances = [0.0]
    for cone, part in blocks(cones, z):
        if isinstance(cone, Free):
            distances.append(0.0 if free else np.abs(part).max(initial=0))
        elif part.ndim == 2:
            distances.append(-np.linalg.eigvalsh(part)[0])
        else:
            distances.append(np.linalg.norm(part[1:]) - part[0])
    return np.max(distances)


def product_error(cones, x, s, w):
    """The largest entry of x∘s − w."""
    errors = [0.0]
    for cone, a, b, target in blocks(cones, x, s, w):
        if a.ndim == 2:
            errors.append(np.abs((a @ b + b @ a) / 2 - target).max())
        elif not isinstance(cone, Free):
            errors.append(np.abs(np.r_[a @ b, a[0] * b[1:] + b[0] * a[1:]] - target).max())
    return np.max(errors)
