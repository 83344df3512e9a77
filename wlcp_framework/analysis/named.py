"""Derivatives in a model's own terms, through a problem with the same conditions."""

from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.analysis.derivatives import Sensitivity
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.linalg.storage import in_best_storage
from wlcp_framework.problems.box import BoxProblem
from wlcp_framework.problems.form import box_form
from wlcp_framework.values.arrays import Indices, Vector, as_filled, as_matrix, reject
from wlcp_framework.values.errors import InputError, InputTypeError


def places(matrix: Any) -> tuple[Indices, Indices]:
    """The rows and columns of a dense matrix's entries, or of those that a sparse one has."""
    rows, columns = (
        np.indices(matrix.shape) if isinstance(matrix, np.ndarray) else matrix.tocoo().coords
    )
    return rows.ravel().astype(np.intp), columns.ravel().astype(np.intp)


def scatter(size: int, rows: Any, values: Any = 1.0) -> Any:
    """The matrix of this many rows with one value in each column."""
    count = len(rows)
    return sp.csc_array((values * np.ones(count), rows, np.arange(count + 1)), shape=(size, count))


@attrs.frozen(eq=False)
class Part:
    """One array of a model's data or answer, and its linear tie to the problem in z.

    For data, dq = link·(its entries' rates) and dw = weights·(them). For an answer, its entries'
    rates are link′·dz.
    """

    like: Any
    link: Any
    weights: Any = None
    undefined: Any = False
    """Marks the entries in which there is no derivative."""

    def entries(self, name: str, values: Any) -> Vector:
        """The entries of an array that the user gives in this shape."""
        if self.like.ndim == 1:
            return as_filled(name, values, self.like.size)
        if (matrix := as_matrix(name, values)).shape != self.like.shape:
            raise InputError(f"{name} must have shape {self.like.shape}, but it has {matrix.shape}")
        rows, columns = places(self.like)
        return np.asarray(matrix[rows, columns]) if rows.size else np.zeros(0)

    def shaped(self, entries: Vector) -> Any:
        """The reverse of `entries`."""
        if isinstance(self.like, np.ndarray):
            return entries.reshape(self.like.shape)
        return sp.csr_array((entries, places(self.like)), shape=self.like.shape)


@attrs.frozen(eq=False)
class Conditions:
    """A model's solution z of a problem as in BoxForm. The first of `answers` is the main one."""

    M: Any
    q: Vector
    w: Vector
    lower: Vector
    upper: Vector
    z: Vector
    data: dict[str, Part]
    answers: dict[str, Part]

    def problem(self) -> BoxProblem:
        """The problem that z solves."""
        operator = Operator(in_best_storage(as_matrix("M", self.M)))
        return BoxProblem(box_form(operator, self.q, self.w, self.lower, self.upper))


class ModelSensitivity:
    """The derivative of a model's answer. Rates and gradients are named d + the data's name."""

    def __init__(self, conditions: Conditions, inner: Sensitivity) -> None:
        self._data = {f"d{name}": part for name, part in conditions.data.items()}
        self._answers = conditions.answers
        self._inner = inner
        self._size = conditions.z.size

    def jvp(self, *, of: str | None = None, **rates: Any) -> Any:
        """The rate of change of the answer, or of its array named `of`, at these rates."""
        answer = self._answer(of)
        dq, dw = np.zeros((2, self._size))
        for name, rate in rates.items():
            if (part := self._data.get(name)) is None:
                raise InputTypeError(f"{name} is not one of the rates {', '.join(self._data)}")
            if rate is None:
                continue
            entries = part.entries(name, rate)
            reject(name, entries, (entries != 0) & part.undefined, "there is no derivative in it")
            if sp.issparse(part.like) and sp.csr_array(rate).count_nonzero() > np.count_nonzero(
                entries
            ):
                raise InputError(f"{name} has entries that the sparse {name[1:]} does not have")
            dq += part.link @ entries
            dw += 0.0 if part.weights is None else part.weights @ entries
        return answer.shaped(answer.link.T @ self._inner.jvp(dq=dq, dw=dw))

    def vjp(self, gradient: Any, *, of: str | None = None) -> SimpleNamespace:
        """From a number's gradient in the answer, or in its array `of`, those in the data."""
        answer = self._answer(of)
        found = {}
        dq, dw, _ = self._inner.vjp(answer.link @ answer.entries("gradient", gradient))
        for name, part in self._data.items():
            entries = part.link.T @ dq + (0.0 if part.weights is None else part.weights.T @ dw)
            found[name] = part.shaped(np.where(part.undefined, np.nan, entries))
        return SimpleNamespace(**found)

    def _answer(self, name: str | None) -> Part:
        if name is not None and name not in self._answers:
            raise InputError(f"of must be one of {', '.join(self._answers)}, not {name!r}")
        return self._answers[name or next(iter(self._answers))]
