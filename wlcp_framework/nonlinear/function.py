"""Call the user's F and Jacobian: within the bounds, counted, and once for each point of a run."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.engine.blame import users_own_errors
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.storage import in_best_storage
from wlcp_framework.nonlinear.differences import Colouring, differences
from wlcp_framework.nonlinear.structure import Structure
from wlcp_framework.values.arrays import Matrix, Vector, as_array, as_matrix, largest, read_only
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.ledger import ledger
from wlcp_framework.values.tracing import refuse_traced

# The math module reports a logarithm or a root of a negative number as a plain ValueError.
_DOMAIN_ERROR = re.compile(r"math domain error|expected a .*(input|number).*")
# A run remembers its first value and its latest: a line search and the check come back to them.
_REMEMBERED = {"F": 12, "jacobian": 3}
# Where F is undefined at the start, that is moved inside by a share of its typical size, and
# then, in case it overflows, shrunk to a share of itself.
_MOVES = ((1e-2, 1.0), (1.0, 1.0), (1e-5, 1.0), (1e2, 1.0), (1e-3, 0.1), (1e-5, 1e-3))
# An infinite slope on a bound, as of a square root, is replaced by the slope this far inside.
_BESIDE = 1e-8
_SINGLE_BYTES = 4


@attrs.frozen(eq=False, slots=False)
class Function:
    """F on a box. Its value is NaN where it is undefined, and its Jacobian is always finite."""

    F: Callable[..., Any]
    derivative: Callable[..., Any] | None
    parameters: Vector | None
    structure: Structure
    x0: Vector
    lower: Vector
    """The bounds of the complementarity conditions."""
    upper: Vector
    floor: Vector
    """The bounds that z keeps to: `lower` and `upper`, or the domain where that is tighter."""
    ceiling: Vector
    names: Sequence[str] | None
    row_names: Sequence[str] | None

    @property
    def colouring(self) -> Colouring | None:
        """The groups of columns that differences can take together."""
        return self.structure.colouring

    def name(self, index: int) -> str:
        """How a message calls a row."""
        return str(index) if self.row_names is None else repr(self.row_names[index])

    def unknown(self, index: int) -> str:
        """How a message calls an unknown."""
        return str(index) if self.names is None else repr(self.names[index])

    def clip(self, z: Vector) -> Vector:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(z, self.floor), self.ceiling)

    def inside(self, z: Vector, margin: Vector | float) -> Vector:
        """z at least this far from its bounds, or in the middle half of a narrow interval."""
        margin = np.minimum(margin, (self.ceiling - self.floor) / 4)
        return np.minimum(np.maximum(z, self.floor + margin), self.ceiling - margin)

    @cached_property
    def typical(self) -> Vector:
        """The size of each unknown, as far as the start and the bounds tell."""
        known = np.abs(self.x0[self.x0 != 0])
        guess = np.minimum(np.median(known) if known.size else 1.0, self.ceiling - self.floor)
        return np.where(self.x0 != 0, np.abs(self.x0), guess)

    @cached_property
    def usual(self) -> Vector:
        """`typical`, raised to its median: without a positive bound, x0 may be tiny by chance."""
        middle = np.median(self.typical) if self.x0.size else 0.0
        return np.where(self.floor > 0, self.typical, np.maximum(self.typical, middle))

    def value(self, z: Vector) -> Vector:
        """F at the nearest point within the bounds."""
        value: Vector = self._remembered("F", z, self._value)
        return value

    def jacobian(self, z: Vector) -> Matrix:
        """The user's Jacobian, or else differences."""
        matrix: Matrix = self.operator(z, None).matrix
        return matrix

    def operator(self, z: Vector, solver: LinearSolver | None) -> Operator:
        """The Jacobian, ready to be factorised."""
        operator: Operator = self._remembered("jacobian", z, self._operator)
        return operator if solver is None else Operator(operator.matrix, solver)

    def defined_near(self, z: Vector) -> Vector | None:
        """z, or a point further inside, at which F is finite."""
        # A pole can also lie at a zero that is no bound.
        z = self.clip(z)
        if largest(self.value(z)) < np.inf:
            return z
        for inset, share in _MOVES:
            margin = inset * self.typical
            trial = self.inside(np.where(z == 0, margin, share * z), margin)
            if np.isfinite(self.value(trial)).all():
                return trial
        return None

    def origin(self) -> Vector:
        """The first point at which F is defined."""
        memory = ledger().memory
        if (self, "origin") not in memory:
            if (z := self.defined_near(self.x0)) is None:
                raise InputError(self._complaint())
            memory[self, "origin"] = z
        origin: Vector = memory[self, "origin"]
        return origin

    def sizes(self) -> Vector:
        """|F| + |J||z| at the origin."""
        memory = ledger().memory
        z = self.origin()
        if (self, "sizes") not in memory:
            memory[self, "sizes"] = np.abs(self.value(z)) + self.operator(z, None).bound_terms(z)
        sizes: Vector = memory[self, "sizes"]
        return sizes

    def _complaint(self) -> str:
        advice = "at x0, and moving inside the bounds does not help: give another x0 or bounds"
        if isinstance(raised := self._call("F", self.F, self.x0), Exception):
            return f"F raises {type(raised).__name__} ({raised}) {advice}"
        value = self.value(self.x0)
        row = int(np.isfinite(value).argmin())
        return f"F[{self.name(row)}] is {value[row]} {advice}"

    def _remembered(self, kind: str, z: Vector, compute: Callable[[Vector], Any]) -> Any:
        memory = ledger().memory
        if (known := memory.get((self, kind))) is None:
            known = memory[self, kind] = {}
        # Only points within the bounds are kept, so one that is found needs no clipping.
        if (found := known.get(z.tobytes())) is None:
            z = self.clip(z)
            if (found := known.get(key := z.tobytes())) is None:
                found = known[key] = compute(z)
                if len(known) > _REMEMBERED[kind]:
                    del known[list(known)[1]]
        return found

    def _call(self, kind: str, function: Callable[..., Any], z: Vector) -> Any:
        """What the function returns, or the arithmetic error that it raises."""
        if not largest(z) < np.inf:
            return OverflowError("the point is not finite")
        ledger().count(kind)
        arguments = (z.copy(),) if self.parameters is None else (z.copy(), self.parameters)
        try:
            return _quietly(function, *arguments)
        except Exception as error:
            arithmetic = isinstance(error, ArithmeticError | np.linalg.LinAlgError)
            if arithmetic or (
                isinstance(error, ValueError) and _DOMAIN_ERROR.fullmatch(str(error))
            ):
                return error
            refuse_traced(f"{kind}(x)", error)
            with users_own_errors():
                raise

    def _value(self, z: Vector) -> Vector:
        if isinstance(value := self._call("F", self.F, z), Exception):
            return read_only(np.full(z.size, np.nan))
        if value is None:
            raise InputTypeError("F returned None, not a vector")
        if getattr(value, "itemsize", None) == _SINGLE_BYTES:
            ledger().memory[self, "single precision"] = True
        value = _real("F(x)", value)
        if value.size != z.size or value.squeeze().ndim > 1:
            raise InputError(f"F must return {z.size} entries, but its shape is {value.shape}")
        return read_only(value.reshape(-1))

    def _operator(self, z: Vector) -> Operator:
        ledger().count("jacobian", 0)
        if self.derivative is not None:
            supplied = self._supplied(z) or self._supplied(self.inside(z, _BESIDE * self.typical))
            if supplied is not None:
                return supplied
        bounds = (self.floor, self.ceiling)
        typical = not_beyond(self.typical, z)
        J = differences(self._value, z, self.value(z), bounds, typical, self.colouring)
        return self.structure.operator(in_best_storage(J), None)

    def _supplied(self, z: Vector) -> Operator | None:
        """The user's Jacobian, if it is finite."""
        assert self.derivative is not None
        given: Any = self._call("jacobian", self.derivative, z)
        if isinstance(given, Exception):
            return None
        if sp.issparse(given):
            stored: Any = given
            given = stored if stored.format in ("csr", "csc") else stored.tocsr()
            entries = given.data
        else:
            given = entries = _real("jacobian(x)", given)
        if given.shape != (z.size, z.size) and not (z.size == given.size == 1):
            shapes = f"{(z.size, z.size)}, but it returned {given.shape}"
            raise InputError(f"jacobian must return a matrix of shape {shapes}")
        if not largest(entries) < np.inf:
            return None
        if entries is not given and (known := self.structure.stored_as_before(given)):
            return known
        return self.structure.operator(in_best_storage(as_matrix("jacobian(x)", given)), None)


def not_beyond(sizes: Vector, z: Vector) -> Vector:
    """Sizes that were read from the start, less any that all of z has since left far behind."""
    return np.minimum(sizes, max(largest(z), 1.0))


@np.errstate(all="ignore")
def _quietly(function: Callable[..., Any], *arguments: Vector) -> Any:
    return function(*arguments)


def _real(name: str, values: Any) -> Vector:
    """Python's power of a negative number is complex, where NumPy's is NaN."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values.copy()
    with suppress(TypeError, ValueError, RuntimeError):  # as_array names what is no array.
        if np.iscomplexobj(values):
            values = np.where(np.imag(values) == 0, np.real(values), np.nan)
    return as_array(name, values)
