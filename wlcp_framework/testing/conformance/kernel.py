"""The check for kernel functions."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from wlcp_framework.engine.oscillation import overshoot
from wlcp_framework.interfaces.strategies import KernelFunction
from wlcp_framework.testing.conformance.verdicts import (
    checking_strategy,
    require,
    require_close,
    require_vector,
)
from wlcp_framework.values.arrays import EPSILON, Vector, read_only

# Wide enough to meet a wrong branch.
_GRID = read_only(np.geomspace(0.05, 50.0, 241))
# Where a steep kernel passes this value, differences lose their accuracy and then overflow.
_LARGEST_VALUE = 1e20
# Central differences over this share of v are right to well within _AGREEMENT.
_DIFFERENCE_STEP = 1e-6
# The relative difference allowed between ψ′ and those differences.
_AGREEMENT = 1e-6
# The error allowed in an identity that holds up to rounding.
_IDENTITY_TOLERANCE = 1e-10


def check_kernel(kernel: KernelFunction) -> None:
    """Check ψ(1) = ψ′(1) = 0, ψ′ against differences, strict convexity, and `centering`.

    A kernel with ψ″(1) ≥ 4 passes with a warning, as it is sound but not for full steps.
    """
    with checking_strategy(kernel, KernelFunction):
        v = _within_range(_on_array(kernel.value, _GRID))
        one = read_only(np.ones(1))
        value = require_vector("value(v)", kernel.value(v), v.shape)
        slope = require_vector("derivative(v)", _on_array(kernel.derivative, v), v.shape)
        for name, at_one in ("value", kernel.value(one)), ("derivative", kernel.derivative(one)):
            require(
                abs(at_one[0]) <= _IDENTITY_TOLERANCE,
                f"{name}(1) must be 0, but it is {at_one[0]:.9g}",
            )
        _check_derivative(kernel, v, value, slope)
        _check_convexity(v, slope)
        _check_centering(kernel, v, slope)
    if cause := overshoot(kernel):
        warnings.warn(cause, stacklevel=2)


def _on_array(function: Callable[[Any], Vector], v: Vector) -> Vector:
    """Call the function, and explain the failure of one that is written for a single number."""
    try:
        return function(v)
    except (TypeError, ValueError) as error:
        function(np.float64(1.0))  # An error that has nothing to do with arrays is raised here.
        raise AssertionError(
            f"it raised {type(error).__name__}: {error}; v is a whole array that must not be "
            "changed, so use NumPy's functions and np.where in place of math and if"
        ) from error


def _within_range(value: Vector) -> Vector:
    """The grid, less any ends at which the kernel is huge."""
    kept = np.flatnonzero(~(np.asarray(value) > _LARGEST_VALUE))
    return _GRID[kept[0] : kept[-1] + 1] if kept.size > 1 else _GRID


def _check_derivative(kernel: KernelFunction, v: Vector, value: Vector, slope: Vector) -> None:
    step = _DIFFERENCE_STEP * v
    differences = (kernel.value(v + step) - kernel.value(v - step)) / (2 * step)
    rounding = 100 * EPSILON * (1 + np.abs(value)) / step
    require_close(
        slope,
        differences,
        _AGREEMENT * np.abs(differences) + rounding,
        lambda i: f"derivative({v[i]:.4g}) disagrees with differences of value",
    )


def _check_convexity(v: Vector, slope: Vector) -> None:
    # A slope that levels off may stop rising within rounding far out, but not near v = 1.
    near = np.abs(np.log2(v[1:])) < 1
    rising = np.diff(slope) > np.where(near, 0.0, -_IDENTITY_TOLERANCE * np.abs(slope[1:]))
    i = int(rising.argmin())
    require(
        rising.all(),
        f"it is not strictly convex: the derivative goes from {slope[i]:.6g} at "
        f"v = {v[i]:.4g} to {slope[i + 1]:.6g} at v = {v[i + 1]:.4g}",
    )


def _check_centering(kernel: KernelFunction, v: Vector, slope: Vector) -> None:
    target = read_only(np.resize([0.01, 1.0, 30.0], v.size))
    products = read_only(target * v**2)
    expected = -target * v * slope
    require_close(
        require_vector("centering", kernel.centering(products, target), v.shape),
        expected,
        _IDENTITY_TOLERANCE * (np.abs(expected) + target),
        lambda i: f"centering({products[i]:.4g}, {target[i]:.4g}) is not -target*v*derivative(v)",
    )
