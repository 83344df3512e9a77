"""How the solution of a nonlinear problem moves with its parameters θ.

To first order a change dθ adds (∂F/∂θ)·dθ to F, so it is a change in q of the linearised problem.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from wlcp_framework.analysis.derivatives import Sensitivity
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.nonlinear.residual import terms_of
from wlcp_framework.values.arrays import (
    EPSILON,
    Indices,
    Mask,
    MatrixLike,
    Vector,
    as_array,
    as_filled,
    reject,
)
from wlcp_framework.values.errors import InputError

# The first step of a central difference, as a share of the parameter, or of 1 if that is larger.
_FIRST_STEP = 1e-4
# Each later step is this many times shorter, up to this many steps.
_SHORTER = 20.0
_MOST_STEPS = 12
# A slope is settled once two steps agree on it to this share, or to the rounding of its row.
_AGREEMENT = 1e-7
_ROUNDING = 4 * EPSILON


class ParameterGradients(NamedTuple):
    """The gradients of one number: as in `Gradients`, and in the parameters."""

    dq: Vector
    dw: Vector
    dM: Any
    dparameters: Vector
    """In the shape of the parameters."""


class ParameterSensitivity:
    """The derivative of x at one solution. Every product uses the one factorisation."""

    def __init__(self, problem: NonlinearMCP, x: Vector, linear: Sensitivity) -> None:
        assert problem.parameters is not None
        self._problem = problem
        self._parameters = problem.parameters
        self._x = x
        self._linear = linear
        self._slopes: dict[int, Any] = {}

    def jvp(
        self,
        *,
        dparameters: "MatrixLike | None" = None,
        dq: "MatrixLike | None" = None,
        dw: "MatrixLike | None" = None,
        dM: "MatrixLike | None" = None,
    ) -> Vector:
        """The rate of change of x when the parameters, F itself and w change at these rates."""
        size = self._x.size
        shift = np.zeros(size) if dq is None else as_filled("dq", dq, size)
        if dparameters is not None:
            rates = self._as_rates(dparameters)
            changing = np.flatnonzero(rates)
            shift = shift + self._columns(changing) @ rates[changing]
        return self._linear.jvp(dq=shift, dw=dw, dM=dM)

    def vjp(self, gradient: MatrixLike) -> ParameterGradients:
        """From the gradient of a number with respect to x, its gradients in the data."""
        found = self._linear.vjp(gradient)
        pulled = found.dq @ self._columns(np.arange(self._parameters.size))
        return ParameterGradients(*found, pulled.reshape(self._parameters.shape))

    def _as_rates(self, dparameters: MatrixLike) -> Vector:
        rates = as_array("dparameters", dparameters)
        shape = self._parameters.shape
        if rates.shape not in (shape, ()):
            raise InputError(f"dparameters must have the shape {shape}, but it has {rates.shape}")
        reject("dparameters", rates, ~np.isfinite(rates), "rates must be finite")
        return np.broadcast_to(rates, shape).ravel()

    def _columns(self, chosen: Indices) -> Any:
        """These columns of ∂F/∂θ, with zeros in the rows that hold their unknowns on a bound."""
        if self._problem.parameter_jacobian is not None or not chosen.size:
            matrix = self._supplied[:, chosen] if chosen.size else sp.csc_array((self._x.size, 0))
        else:
            for k in set(chosen.tolist()) - self._slopes.keys():
                self._slopes[k] = sp.csc_array(self._differences(k)[:, None])
            matrix = sp.hstack([self._slopes[k] for k in chosen.tolist()], format="csc")
        matrix.data = np.where(self._held[matrix.indices], 0.0, matrix.data)
        if not np.isfinite(matrix.data).all():
            entries = matrix.tocoo()
            k = np.isfinite(entries.data).argmin()
            raise InputError(
                f"F[{self._problem.function.name(entries.row[k])}] has no finite derivative in "
                f"parameter {chosen[entries.col[k]]} at the solution"
            )
        return matrix

    @cached_property
    def _value(self) -> Vector:
        return self._problem.value(self._x)

    @cached_property
    def _held(self) -> Mask:
        problem = self._problem
        return np.asarray(
            ((self._x == problem.lower) | (self._x == problem.upper)) & (problem.w == 0)
        )

    @cached_property
    def _supplied(self) -> Any:
        assert self._problem.parameter_jacobian is not None
        given = self._problem.parameter_jacobian(self._x.copy(), self._parameters)
        shape = self._x.size, self._parameters.size
        if not sp.issparse(given):
            given = as_array("parameter_jacobian(x, parameters)", given)
            unflattened = given.shape == (self._x.size, *self._parameters.shape)
            is_vector = 1 in shape and given.ndim < 2 and given.size == max(shape)
            given = given.reshape(shape) if unflattened or is_vector else given
        if given.shape != shape:
            raise InputError(
                f"parameter_jacobian must return a matrix of shape {shape}, "
                f"but it returned {given.shape}"
            )
        return sp.csc_array(given, dtype=np.float64, copy=True)

    @cached_property
    def _rounding(self) -> Vector:
        return _ROUNDING * terms_of(self._problem.operator(self._x), self._x, self._value)

    @np.errstate(all="ignore")
    def _differences(self, k: int) -> Vector:
        """A parameter's scale is unknown, so each row takes the steps that agree best."""
        step = _FIRST_STEP * max(abs(self._parameters.flat[k]), 1.0)
        best = longer = self._slope(k, step)
        least = np.where(self._held, 0.0, np.inf)
        for count in range(1, _MOST_STEPS):
            step /= _SHORTER
            slope = self._slope(k, step)
            gap = np.abs(slope - longer)
            explained = gap <= self._rounding / step
            doubt = np.where(explained, 0.0, gap / np.maximum(np.abs(slope), np.abs(longer)))
            # Two zeros that follow other slopes only show that the steps are lost in rounding.
            lost = (count > 1) & (slope == 0) & (longer == 0) & (least < 1 / _SHORTER)
            better = (doubt < least) & (least > _AGREEMENT) & ~lost
            best = np.where(better, np.where(explained, longer, slope), best)
            least = np.where(better, doubt, least)
            if (least <= _AGREEMENT).all():
                break
            longer = slope
        return best

    def _slope(self, k: int, step: float) -> Vector:
        """The central difference, or a one-sided one where F is undefined on the other side."""
        ahead, behind = (self._one_sided(k, signed) for signed in (step, -step))
        central = np.where(np.isfinite(behind), (ahead + behind) / 2, ahead)
        return np.where(np.isfinite(ahead), central, behind)

    def _one_sided(self, k: int, step: float) -> Vector:
        moved = self._parameters.copy()
        moved.flat[k] += step
        change = self._problem.with_data(parameters=moved).value(self._x) - self._value
        return np.asarray(change / (moved.flat[k] - self._parameters.flat[k]))
