"""Turn the arrays that users bring into checked, private, read-only doubles."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.memory import require_matrix_memory, require_memory
from wlcp_framework.values.tracing import refuse_traced

Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Sparse: TypeAlias = "sp.csr_array[np.float64]"
Matrix: TypeAlias = "NDArray[np.float64] | sp.csr_array[np.float64]"
MatrixLike: TypeAlias = "ArrayLike | sp.sparray[Any, Any] | sp.spmatrix[Any]"

EPSILON = float(np.finfo(np.float64).eps)
_DOUBLE = np.dtype(np.float64)
# A matrix with fewer entries than this fits in any machine.
_MOST_UNCHECKED_ENTRIES = 4_000_000
_MOST_SHARED_ORDER = 2000
_MOST_ENTRIES_SORTED_HERE = 3000


def read_only(values: ArrayLike) -> Vector:
    """A view that cannot be written through. The array that was passed keeps its own flags."""
    view = np.asarray(values, dtype=np.float64).view()
    view.setflags(write=False)
    return view


def orthant(size: int) -> tuple[Vector, Vector]:
    """Read-only zeros and infinities. Short ones are shared, as making them is the cost."""
    return _orthant(size) if size < _MOST_SHARED_ORDER else _orthant.__wrapped__(size)


@lru_cache(maxsize=64)
def _orthant(size: int) -> tuple[Vector, Vector]:
    return read_only(np.zeros(size)), read_only(np.full(size, np.inf))


def locked(value: Any) -> Any:
    """Make an array, or a sparse one's entries, read-only again: unpickling forgets that."""
    entries = value if isinstance(value, np.ndarray) else getattr(value, "data", None)
    if isinstance(entries, np.ndarray):
        entries.setflags(write=False)
    return value


def times(matrix: Any, v: Vector) -> Vector:
    """The product of a dense or sparse matrix and a vector, typed as the vector that it is."""
    product: Vector = matrix @ v
    return product


def largest(values: Vector) -> float:
    """The maximum norm: 0 for no entries, NaN if any is NaN."""
    sizes = np.abs(values)
    return float(sizes.item(sizes.argmax())) if sizes.size else 0.0


def extremes(values: Vector) -> tuple[float, float]:
    """The least entry and the greatest, or NaN. Finding places costs a fifth of `min` and `max`."""
    return values.item(values.argmin()), values.item(values.argmax())


def worst(*errors: float) -> float:
    """The largest error, where NaN counts as infinite so that it fails every tolerance."""
    return max(float(error) if error == error else np.inf for error in errors)


def relative(error: float, scale: float) -> float:
    """error / scale, where no error at no scale is 0 and any other is infinite."""
    if scale > 0:
        ratio = error / scale
        return ratio if ratio == ratio else np.inf
    return 0.0 if error == 0 else np.inf


def reject(name: str, values: Vector, wrong: Mask, rule: str) -> None:
    """Raise an error that names the first wrong entry, if there is one."""
    if np.count_nonzero(wrong):
        index = np.unravel_index(int(wrong.argmax()), wrong.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise InputError(f"{name}{place} is {values[index]}, but {rule}")


def as_array(name: str, values: MatrixLike) -> Vector:
    """A private copy in doubles, of any shape. NaN and infinity are left to the caller."""
    if isinstance(values, sp.sparray | sp.spmatrix):
        source: Any = values
        require_memory(8 * np.prod(source.shape, dtype=float), f"{name} {source.shape}")
        values = source.toarray()
    if _has_masked_entries(values):
        raise InputError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array: its rows differ in length") from error
    except (TypeError, RuntimeError) as error:
        refuse_traced(name, error)
        raise
    require_memory(8 * array.size, f"{name} {array.shape}")
    if array.dtype.kind == "c":
        reject(name, array, array.imag != 0, "entries must be real, not complex")
        raise InputTypeError(f"{name} has a complex type; pass its real part")
    if array.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            return np.array(array, dtype=np.float64, order="C")
    return _from_objects(name, array)


def _has_masked_entries(values: object) -> bool:
    if isinstance(values, list | tuple):
        kinds = set(map(type, values)) - {float, int}
        return bool(kinds) and any(map(_has_masked_entries, values))
    return bool(np.ma.is_masked(values))


def _from_objects(name: str, array: NDArray[Any]) -> Vector:
    """Accept fractions, decimals and long integers, and name the first entry that is no number."""
    doubles = np.empty(array.shape)
    for index, entry in np.ndenumerate(array.astype(object)):
        try:
            if (
                isinstance(entry, str | bytes | complex | np.complexfloating)
                or array.dtype.kind in "mM"
            ):
                raise TypeError
            doubles[index] = float(entry)
        except (TypeError, ValueError, OverflowError):
            place = f"[{', '.join(map(str, index))}]" if index else ""
            raise InputTypeError(
                f"{name}{place} is {entry!r:.60}, but entries must be real numbers"
            ) from None
    return doubles


def as_vector(
    name: str, values: MatrixLike, size: int | None = None, *, infinite: bool = False
) -> Vector:
    """A vector from a list, a row or a column. `infinite` admits ±inf, as in bounds."""
    if (
        type(values) is np.ndarray
        and values.dtype is _DOUBLE
        and values.size < _MOST_UNCHECKED_ENTRIES
    ):
        array: Vector = values.copy()
    else:
        array = as_array(name, values)
    if array.ndim != 1:
        if array.ndim > 2 or (array.size and array.size != max(array.shape, default=1)):
            raise InputError(f"{name} must be a vector, but its shape is {array.shape}")
        array = array.reshape(-1)
    if size is not None and array.size != size:
        raise InputError(f"{name} must have {size} entries, but it has {array.size}")
    if infinite:
        reject(name, array, np.isnan(array), "entries must be numbers")
    elif not math.isfinite(np.vdot(array, array)):
        reject(name, array, ~np.isfinite(array), "entries must be finite")
    array.setflags(write=False)
    return array


def as_filled(name: str, values: MatrixLike, size: int, *, infinite: bool = False) -> Vector:
    """Like as_vector, but a single number stands for every entry."""
    if type(values) is np.ndarray and values.ndim:
        return as_vector(name, values, size, infinite=infinite)
    array = as_array(name, values)
    filled = np.full(size, array) if array.ndim == 0 else array
    return as_vector(name, filled, size, infinite=infinite)


def as_weights(name: str, values: "MatrixLike | None", size: int) -> Vector:
    """Nonnegative weights, where None is all zeros."""
    if values is None:
        return orthant(size)[0]
    weights = as_filled(name, values, size)
    reject(name, weights, weights < 0, "weights must not be negative")
    return weights


def as_bounds(
    lower: "MatrixLike | None", upper: "MatrixLike | None", size: int
) -> tuple[Vector, Vector]:
    """Lower and upper bounds, where None or an infinity is no bound."""
    low = as_filled("lower", _opened(lower, -np.inf), size, infinite=True)
    high = as_filled("upper", _opened(upper, np.inf), size, infinite=True)
    if np.count_nonzero((low > high) | (low == np.inf) | (high == -np.inf)):
        reject("lower", low, low == np.inf, "no number lies above it")
        reject("upper", high, high == -np.inf, "no number lies below it")
        i = int((low > high).argmax())
        raise InputError(f"lower[{i}] is {low[i]}, which is above upper[{i}] = {high[i]}")
    return low, high


def _opened(bounds: Any, infinity: float) -> Any:
    if isinstance(bounds, list | tuple):
        return [infinity if bound is None else bound for bound in bounds]
    return infinity if bounds is None else bounds


def as_matrix(name: str, values: MatrixLike, *, square: bool = False) -> Matrix:
    """A finite matrix: CSR without duplicates or stored zeros if it came sparse, else dense."""
    if (
        type(values) is np.ndarray
        and values.dtype is _DOUBLE
        and values.size < _MOST_UNCHECKED_ENTRIES
    ):
        array = values.copy()
        # A sum of squares is finite only if every entry is, and it takes one quick pass.
        fits = array.ndim == 2 and (len(array) == array.shape[1] or not square)
        if fits and math.isfinite(np.vdot(array, array)):
            array.setflags(write=False)
            return array
    if isinstance(values, sp.sparray | sp.spmatrix):
        return _as_sparse(name, values, square)
    if isinstance(values, np.ndarray) and values.ndim == 2:
        require_matrix_memory(name, values.shape)
    array = as_array(name, values)
    if array.ndim < 2 and array.size <= 1:
        array = array.reshape(array.size, array.size)
    _check_shape(name, array.shape, square)
    if not np.isfinite(array).all():
        reject(name, array, ~np.isfinite(array), "entries must be finite")
    return read_only(array)


def _check_shape(name: str, shape: tuple[int, ...], square: bool) -> None:
    if len(shape) != 2 or (square and shape[0] != shape[1]):
        kind = "a square matrix" if square else "a matrix"
        raise InputError(f"{name} must be {kind}, but its shape is {shape}")


def _as_sparse(name: str, values: Any, square: bool) -> Sparse:
    _check_shape(name, values.shape, square)
    require_matrix_memory(name, values.shape, values.nnz)
    if values.dtype.kind not in "biuf":
        raise InputTypeError(f"{name} has entries of type {values.dtype}, but they must be real")
    try:
        matrix = _own_rows(values)
    except ValueError as error:
        raise InputError(f"{name} is not a valid sparse matrix: {error}") from error
    matrix.sum_duplicates()
    if np.count_nonzero(matrix.data) < matrix.data.size:
        matrix.eliminate_zeros()
    if not (math.isfinite(np.vdot(matrix.data, matrix.data)) or np.isfinite(matrix.data).all()):
        entries = matrix.tocoo()
        k = int(np.isfinite(entries.data).argmin())
        raise InputError(
            f"{name}[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}, "
            "but entries must be finite"
        )
    matrix.data.setflags(write=False)
    return matrix


def _own_rows(values: Any) -> Sparse:
    """A copy in compressed rows of doubles. SciPy's compiled routines trust the indices.

    Each of its constructors and checks costs as much as a small solve, so few are called.
    """
    if values.format not in ("csr", "csc"):
        own = values.copy()
        getattr(own, "check_format", lambda full_check: None)(full_check=True)
        return sp.csr_array(own.astype(np.float64, copy=False))
    lines, width = values.shape if values.format == "csr" else values.shape[::-1]
    starts = values.indptr
    places = values.indices
    data = values.data
    if not (starts.size == lines + 1 and starts[0] == 0 and starts[-1] <= places.size == data.size):
        raise ValueError("its arrays do not fit its shape")
    data = data[: starts[-1]]
    places = places[: starts[-1]]
    lengths = starts[1:] - starts[:-1]
    outside = places.view(f"u{places.itemsize}") >= width
    if np.count_nonzero(outside) or np.count_nonzero(lengths < 0):
        raise ValueError("its indices are out of range or out of order")
    if values.format == "csr":
        parts = data.astype(np.float64), places.copy(), starts.copy()
    elif (
        data.size < _MOST_ENTRIES_SORTED_HERE and width < 2**16
    ):  # NumPy sorts 16-bit keys in linear time.
        order = places.astype(np.uint16).argsort(kind="stable")
        ends = np.zeros(width + 1, np.int32)
        np.bincount(places, minlength=width).cumsum(out=ends[1:])
        columns = np.arange(lines, dtype=places.dtype).repeat(lengths)
        parts = data[order].astype(np.float64, copy=False), columns[order], ends
    else:
        return sp.csr_array(values.astype(np.float64, copy=False).tocsr())
    return sp.csr_array(parts, values.shape)
