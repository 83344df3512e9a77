"""The check for kernel functions."""

import numpy as np

from wlcp_framework.interfaces.strategies import KernelFunction
from wlcp_framework.testing.conformance.verdicts import (
    checking_strategy,
    require,
    require_close,
    require_vector,
)
from wlcp_framework.values.arrays import EPSILON, Vector, read_only

# Wide enough to meet a wrong branch, and narrow enough that exp(1/v) and exp(v) stay in range.
_GRID = read_only(np.geomspace(0.05, 50.0, 241))
# Central differences over this share of v are right to well within _AGREEMENT.
_STEP = 1e-6
_AGREEMENT = 1e-6
_ROUNDING = 1e-10


def check_kernel(kernel: KernelFunction) -> None:
    """Check ψ(1) = ψ′(1) = 0, ψ′ against differences, strict convexity, and `centering`."""
    with checking_strategy(kernel, KernelFunction):
        one = read_only(np.ones(1))
        value = require_vector("value(v)", kernel.value(_GRID), _GRID.shape)
        slope = require_vector("derivative(v)", kernel.derivative(_GRID), _GRID.shape)
        for name, at_one in ("value", kernel.value(one)), ("derivative", kernel.derivative(one)):
            require(abs(at_one[0]) <= _ROUNDING, f"{name}(1) must be 0, but it is {at_one[0]:.9g}")
        _check_derivative(kernel, value, slope)
        _check_convexity(slope)
        _check_centering(kernel, slope)


def _check_derivative(kernel: KernelFunction, value: Vector, slope: Vector) -> None:
    step = _STEP * _GRID
    differences = (kernel.value(_GRID + step) - kernel.value(_GRID - step)) / (2 * step)
    rounding = 100 * EPSILON * (1 + np.abs(value)) / step
    require_close(
        slope,
        differences,
        _AGREEMENT * np.abs(differences) + rounding,
        lambda i: f"derivative({_GRID[i]:.4g}) disagrees with differences of value",
    )


def _check_convexity(slope: Vector) -> None:
    # A slope that levels off may stop rising within rounding far out, but not near v = 1.
    near = np.abs(np.log2(_GRID[1:])) < 1
    rising = np.diff(slope) > np.where(near, 0.0, -_ROUNDING * np.abs(slope[1:]))
    i = int(rising.argmin())
    require(
        rising.all(),
        f"it is not strictly convex: the derivative goes from {slope[i]:.6g} at "
        f"v = {_GRID[i]:.4g} to {slope[i + 1]:.6g} at v = {_GRID[i + 1]:.4g}",
    )


def _check_centering(kernel: KernelFunction, slope: Vector) -> None:
    target = read_only(np.resize([0.01, 1.0, 30.0], _GRID.size))
    products = read_only(target * _GRID**2)
    expected = -target * _GRID * slope
    require_close(
        require_vector("centering", kernel.centering(products, target), _GRID.shape),
        expected,
        _ROUNDING * (np.abs(expected) + target),
        lambda i: f"centering({products[i]:.4g}, {target[i]:.4g}) is not -target*v*derivative(v)",
    )
