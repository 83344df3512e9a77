"""How a solution on cones, or under Coulomb's law, moves with its data.

Differentiating the conditions gives A·dx + B·ds = C·dp, where A, B and C have a block for each
cone, and p is w or μ. With ds = M·dx + dq + dM·x, that is (A + BM)·dx = C·dp − B·(dq + dM·x).
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from wlcp_framework.analysis.derivatives import NEGLIGIBLE, Gradients
from wlcp_framework.analysis.factors import TwoWayLU
from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.linalg.scaling import scale_matrix
from wlcp_framework.models import FrictionContact
from wlcp_framework.values.arrays import (
    Mask,
    Matrix,
    MatrixLike,
    Vector,
    as_array,
    as_filled,
    as_matrix,
    as_vector,
    reject,
    times,
)
from wlcp_framework.values.errors import InputError

# A solution must be this many times its own error away from a kink of the conditions.
_LEAST_MARGIN = 1e3


class ContactGradients(NamedTuple):
    """The gradients of one number with respect to a contact problem's data."""

    dq: Vector
    dmu: Vector
    dW: Any
    """Dense or sparse like W. A sparse one has only the entries that W has."""


class _Linearization:
    """(A + BM)·dx = C·dp − B·(dq + dM·x), factorised in units in which x = units·z."""

    def __init__(self, M: Matrix, x: Vector, units: Vector, A: Any, B: Any, C: Any) -> None:
        self._M = M
        self._x = x
        self._units = units
        self._B = B
        self._C = C
        try:
            self._factors = TwoWayLU(scale_matrix(A + B @ M, 1 / units, units))
        except np.linalg.LinAlgError as error:
            raise InputError(
                "the solution has no derivative that can be computed: the Jacobian of its "
                "conditions is singular, or nearly so, so the solution may not be unique"
            ) from error

    def forward(self, dq: Any, dp: Vector, name: str, dM: Any) -> Vector:
        size = self._x.size
        shift = np.zeros(size) if dq is None else as_filled("dq", dq, size)
        if dM is not None:
            change = as_matrix(name, dM)
            if change.shape != (size, size):
                raise InputError(f"{name} must have the shape {(size, size)}, not {change.shape}")
            shift = shift + times(change, self._x)
        return self._units * self._factors.solve((self._C @ dp - self._B @ shift) / self._units)

    def backward(self, gradient: MatrixLike) -> tuple[Vector, Vector, Any]:
        M: Any = self._M
        x = self._x
        scaled = self._units * as_vector("gradient", gradient, x.size)
        adjoint = self._factors.solve(scaled, transposed=True) / self._units
        dq = -(self._B.T @ adjoint)
        dM = np.outer(dq, x) if isinstance(M, np.ndarray) else scale_matrix(M != 0, dq, x)
        return dq, self._C.T @ adjoint, dM


class ConeSensitivity:
    """The derivative of a ConeLCP's x, from x + s = c, where c = √((x − s)² + 4w).

    With G the map b ↦ c \\ ((x − s)∘b), that gives (I − G)dx + (I + G)ds = 2·c \\ dw.
    """

    def __init__(self, problem: ConeLCP, x: Vector) -> None:
        form = problem.form
        cones = form.cones
        z = x / problem.units
        s = form.slack(z)
        terms = cones.largest(times(abs(form.matrix), np.abs(z)) + np.abs(form.q))
        noise = _LEAST_MARGIN * cones.largest(cones.residual(z, s, form.w)) + NEGLIGIBLE * terms
        roots = [cone.root(part, w) for cone, part, w in cones.each(z - s, form.w)]
        for group, root in zip(cones.groups, roots, strict=True):
            if (kinks := ~(root.values.min(axis=1) > noise[group.blocks])).any():
                raise InputError(
                    "the solution is degenerate and has no derivative: in "
                    f"{cones.name(group.blocks[kinks.argmax()])}, x + s is on the boundary; "
                    "a small weight inside that cone makes it smooth"
                )

        def over_root(a: Vector, free: float) -> Any:
            pairs = zip(cones.each(a), roots, strict=True)
            return cones.matrix((cone.quotient_matrix(part, c) for (cone, part), c in pairs), free)

        G = over_root(z - s, 1.0)
        identity = sp.eye_array(z.size)
        B = (identity + G) @ sp.diags_array(form.units**2)
        C = over_root(cones.identity, 0.0) @ sp.diags_array(2 * form.units / form.size)
        self._problem = problem
        self._equations = _Linearization(problem.M, x, problem.units, identity - G, B, C)

    def jvp(
        self,
        *,
        dq: "MatrixLike | None" = None,
        dw: "MatrixLike | None" = None,
        dM: "MatrixLike | None" = None,
    ) -> Vector:
        """The rate of change of x when q, w and M change at these rates."""
        w = self._problem.w
        cones = self._problem.form.cones
        rise = np.zeros(w.size) if dw is None else as_vector("dw", dw, w.size)
        reject("dw", rise, (rise != 0) & cones.free, "a free entry has no weight")
        low, high = cones.extremes(rise)
        if (leaves := (cones.largest(w) == 0) & (low < -NEGLIGIBLE * high)).any():
            raise InputError(
                f"w is 0 in {cones.name(int(leaves.argmax()))}, so the derivative is one-sided: "
                "it exists only for dw in that cone"
            )
        return self._equations.forward(dq, rise, "dM", dM)

    def vjp(self, gradient: MatrixLike) -> Gradients:
        """From the gradient of a number with respect to x, its gradients in q, w and M."""
        return Gradients(*self._equations.backward(gradient))


class ContactSensitivity:
    """The derivative of the forces r, which are one flat vector, as in a result.

    An open contact keeps r = 0, and one that sticks keeps u = 0. One that slides keeps u_N = 0
    and r_T = −μ·r_N·u_T/|u_T|. These are the branches of Alart and Curnier's equations
    r_N = max(r_N − u_N/ρ, 0) and r_T = the projection of r_T − u_T/ρ on the disc of radius μ·r_N.
    """

    def __init__(self, problem: FrictionContact, x: Vector) -> None:
        self._shape = count, dimension = problem.mu.size, problem.dimension
        mu = problem.mu
        rho = np.abs(problem.W.diagonal()).reshape(self._shape).max(axis=1)
        rho = np.where(rho > 0, rho, 1.0)
        r = x.reshape(self._shape)
        pushed = r - (times(problem.W, x) + problem.q).reshape(self._shape) / rho[:, None]
        normal = np.maximum(pushed[:, 0], 0.0)
        length = np.linalg.norm(pushed[:, 1:], axis=1)
        closed = normal > 0
        sticks = closed & (length < mu * normal)
        slides = closed & ~sticks & (length > 0)
        share = np.where(sticks, 1.0, np.where(slides, mu * normal / length, 0.0))
        tangent = np.where(slides[:, None], pushed[:, 1:] / length[:, None], 0.0)

        missed = np.abs(r - np.column_stack([normal, share[:, None] * pushed[:, 1:]])).max(axis=1)
        terms = times(abs(problem.W), np.abs(x)) + np.abs(problem.q)
        noise = _LEAST_MARGIN * missed + NEGLIGIBLE * terms.reshape(self._shape).max(axis=1) / rho
        about_to_slide = closed & (mu > 0) & (np.abs(length - mu * normal) <= noise)
        _refuse_kinks(np.abs(pushed[:, 0]) <= noise, "it touches, but bears no load")
        _refuse_kinks(about_to_slide, "it is on the point of sliding")

        # The derivative of the projection, with respect to r − u/ρ.
        slope = np.zeros((count, dimension, dimension))
        slope[:, 0, 0] = closed
        slope[:, 1:, 0] = mu[:, None] * tangent
        across = np.eye(dimension - 1) - tangent[:, :, None] * tangent[:, None, :]
        slope[:, 1:, 1:] = share[:, None, None] * across
        by_mu = np.column_stack([np.zeros(count), normal[:, None] * tangent])
        A = _block_diagonal(np.eye(dimension) - slope)
        B = _block_diagonal(slope / rho[:, None, None])
        C = _block_diagonal(by_mu[:, :, None])
        self._equations = _Linearization(problem.W, x, np.repeat(rho**-0.5, dimension), A, B, C)

    def jvp(
        self,
        *,
        dq: "MatrixLike | None" = None,
        dmu: "MatrixLike | None" = None,
        dW: "MatrixLike | None" = None,
    ) -> Vector:
        """The rate of change of the forces when q, μ and W change at these rates."""
        rise = as_filled("dmu", 0.0 if dmu is None else dmu, self._shape[0])
        return self._equations.forward(None if dq is None else self._flat("dq", dq), rise, "dW", dW)

    def vjp(self, gradient: MatrixLike) -> ContactGradients:
        """From the gradient of a number with respect to the forces, its gradients in q, μ and W."""
        return ContactGradients(*self._equations.backward(self._flat("gradient", gradient)))

    def _flat(self, name: str, values: MatrixLike) -> Vector:
        array = as_array(name, values)
        return array.ravel() if array.shape == self._shape else array


def _refuse_kinks(kinks: Mask, cause: str) -> None:
    if kinks.any():
        raise InputError(
            "the solution is degenerate and has no derivative: "
            f"at contact {kinks.argmax()}, {cause}"
        )


def _block_diagonal(blocks: Vector) -> Any:
    count, rows, columns = blocks.shape
    places = np.arange(count), np.arange(count + 1)
    return sp.bsr_array((blocks, *places), shape=(count * rows, count * columns)).tocsr()
