"""What `mcp_layer` does in NumPy, over any leading axes. No member touches another.

The equations of a derivative are those of `stacks`, with (∂F/∂θ)·dθ as the change in q.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsmr

from wlcp_framework.analysis.derivatives import NEGLIGIBLE
from wlcp_framework.analysis.factors import TwoWayLU, inverses
from wlcp_framework.analysis.stacks import coefficients
from wlcp_framework.linalg.scaling import row_maxima, scale_matrix
from wlcp_framework.linalg.storage import as_dense
from wlcp_framework.nonlinear.automatic import IN_PARAMETERS, Differentiable, automatic_mcp
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.nonlinear.residual import terms_of
from wlcp_framework.solving.entry import solve
from wlcp_framework.values.arrays import MatrixLike, Vector
from wlcp_framework.values.errors import InputError

NO_SECOND_DERIVATIVES = "mcp_layer has first derivatives only"
# Singular equations get a pseudo-inverse up to this order, and LSMR to this tolerance beyond it.
_LARGEST_PSEUDO_INVERSE = 1000
_LSMR_TOL = 1e-12


def checked_data(F: Any, x0: MatrixLike, options: dict[str, Any]) -> tuple[Vector, dict[str, Any]]:
    """Private copies of a layer's start and options. It raises for what a NonlinearMCP refuses."""
    problem = NonlinearMCP(F, x0, **options)
    sparsity = problem.function.structure.sparsity
    own = {"lower": problem.lower, "upper": problem.upper, "w": problem.w, "sparsity": sparsity}
    return problem.x0, own


def require_shape(shape: tuple[int, ...], size: int, parameters: tuple[int, ...]) -> None:
    """Refuse a value of F that has not one entry for each unknown."""
    if shape != (size,) and not (size == 1 and shape == ()):
        raise InputError(
            f"F must return {size} entries, but with parameters of shape {parameters} "
            f"its shape is {shape}"
        )


def misfit(error: Exception, size: int, parameters: tuple[int, ...]) -> InputError:
    """The error for an F that cannot take arguments of these shapes."""
    return InputError(
        f"F fails for x of shape {(size,)} and parameters of shape {parameters}, with "
        f"{type(error).__name__}: {error}"
    )


class Equilibria:
    """One F, for parameters of one shape. They come flattened, after the leading axes."""

    def __init__(
        self, F: Differentiable, x0: Vector, shape: tuple[int, ...], options: dict[str, Any]
    ) -> None:
        self.size = x0.size
        self._F = F
        self._shape = shape
        self._x0 = x0
        self._options = options
        self._problem: NonlinearMCP | None = None

    def solutions(self, parameters: Vector) -> Vector:
        """Each x, which is NaN throughout unless it is solved."""
        x = np.full((*parameters.shape[:-1], self.size), np.nan)
        for member in np.ndindex(x.shape[:-1]):
            if np.isfinite(parameters[member]).all():
                problem = self._at(parameters[member])
                with np.errstate(all="ignore"):
                    defined = problem.function.defined_near(problem.x0) is not None
                if defined and (result := solve(problem)).solved:
                    x[member] = result.x
        return x

    @np.errstate(all="ignore")
    def products(self, parameters: Vector, x: Vector, vectors: Vector, transposed: bool) -> Vector:
        """dx/dθ, or its transpose, times each vector. It is 0 for a member that is not solved.

        The leading axes broadcast, and the vectors of one member share its factors.
        """
        members = np.broadcast_shapes(parameters.shape[:-1], x.shape[:-1])
        leading = np.broadcast_shapes(members, vectors.shape[:-1])
        parameters, x = (np.broadcast_to(a, (*members, a.shape[-1])) for a in (parameters, x))
        vectors = np.broadcast_to(vectors, (*leading, vectors.shape[-1]))
        found = np.zeros((*leading, (parameters if transposed else x).shape[-1]))
        for member in np.ndindex(members):
            own = tuple(k if n > 1 else slice(None) for k, n in zip(member, members, strict=True))
            if vectors[own].size and found[own].size and not np.isnan(x[member]).any():
                rows = vectors[own].reshape(-1, vectors.shape[-1])
                product = self._pulled if transposed else self._pushed
                found[own] = product(parameters[member], x[member], rows).reshape(found[own].shape)
        return found

    def _pushed(self, parameters: Vector, x: Vector, rates: Vector) -> Vector:
        moving, solved_for = _equations(self._at(parameters), x)
        shifts = self._F.forward(IN_PARAMETERS, x, parameters.reshape(self._shape), rates)
        return np.array([solved_for(np.where(moving > 0, -moving * dq, 0), False) for dq in shifts])

    def _pulled(self, parameters: Vector, x: Vector, gradients: Vector) -> Vector:
        moving, solved_for = _equations(self._at(parameters), x)
        adjoints = np.array([-moving * solved_for(gradient, True) for gradient in gradients])
        return self._F.backward(IN_PARAMETERS, x, parameters.reshape(self._shape), adjoints)

    def _at(self, parameters: Vector) -> NonlinearMCP:
        shaped = parameters.reshape(self._shape)
        self._problem = self._problem or automatic_mcp(self._F, self._x0, shaped, **self._options)
        return self._problem.with_data(parameters=shaped)


def _equations(problem: NonlinearMCP, x: Vector) -> tuple[Vector, Callable[[Vector, bool], Vector]]:
    """`moving`, and a solver for diag(moving)·J + diag(held) or its transpose."""
    operator = problem.operator(x)
    f = problem.value(x)
    f = np.where(np.abs(f) > NEGLIGIBLE * terms_of(operator, x, f), f, 0.0)
    diagonal = np.abs(operator.matrix.diagonal())
    m = np.where(diagonal > 0, diagonal, operator.row_scales)
    # The coefficients of a pair are those of a problem of order 1 that has the same x and s.
    pairs = m[:, None], f - m * x, problem.w, x, problem.lower, problem.upper
    moving, held, _ = (part[:, 0] for part in coefficients(*(a[:, None] for a in pairs)))
    J: Any = scale_matrix(operator.matrix, moving, np.ones(x.size))
    return moving, _solver(J + sp.diags_array(held))


def _solver(matrix: Any) -> Callable[[Vector, bool], Vector]:
    """In balanced units, and by least squares if the matrix is singular."""
    size = matrix.shape[0]
    rows = _reciprocals(row_maxima(matrix))
    balanced: Any = scale_matrix(matrix, rows, np.ones(size))
    turned = balanced.T if isinstance(balanced, np.ndarray) else sp.csr_array(balanced.T)
    columns = _reciprocals(row_maxima(turned))
    balanced = scale_matrix(balanced, np.ones(size), columns)
    try:
        inner = TwoWayLU(balanced).solve
    except np.linalg.LinAlgError:
        inner = _least_squares(balanced)
    return lambda b, transposed: (
        rows * inner(columns * b, True) if transposed else columns * inner(rows * b, False)
    )


def _least_squares(matrix: Any) -> Callable[..., Vector]:
    if matrix.shape[0] <= _LARGEST_PSEUDO_INVERSE:
        inverse = inverses(as_dense(matrix)[None])[0]
        return lambda b, transposed: (inverse.T if transposed else inverse) @ b
    limits: dict[str, Any] = {"atol": _LSMR_TOL, "btol": _LSMR_TOL, "maxiter": 10 * matrix.shape[0]}
    return lambda b, transposed: lsmr(matrix.T if transposed else matrix, b, **limits)[0]


def _reciprocals(sizes: Vector) -> Vector:
    return 1 / np.where(sizes > 0, sizes, 1.0)
