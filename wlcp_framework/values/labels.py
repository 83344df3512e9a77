"""Match the labels of frames, series and dicts, which are recognised by their shape."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from wlcp_framework.values.errors import InputError

Labels: TypeAlias = tuple[Hashable, ...]
Axes: TypeAlias = dict[str, tuple[Labels, ...]]
"""The labels of each axis. An axis may have several lists, as "x1, x2" beside "row1, row2"."""

_PLAIN = frozenset({np.ndarray, type(None), list, tuple, float, int})
_PLAIN |= {sp.csr_array, sp.csc_array, sp.csr_matrix, sp.csc_matrix}
_SHOWN = 5


class Layout:
    """Which axes a problem's inputs lie along, as in `Layout(M="~row ~row", q="row")`.

    The first labels on an axis set its order, and later inputs are put in that order. What has no
    labels is taken as it stands. Labels that share none with the axis are an error, unless "~"
    allows them in a new problem, or one side only counts 0, 1, 2, … as a frame does by default.
    """

    def __init__(self, **inputs: str) -> None:
        self._inputs = {name: axes.split() for name, axes in inputs.items()}

    def aligned(
        self, values: Sequence[Any], known: Axes | None = None, *, new: bool = True
    ) -> tuple[Sequence[Any], Axes | None]:
        """The inputs in order and without labels; and `known` with the labels that they bring."""
        for value in values:
            if type(value) not in _PLAIN:
                break
        else:
            return values, known
        axes = dict(known or {})
        pairs = zip(self._inputs, values, strict=True)
        return [self._in_order(name, value, axes, new) for name, value in pairs], axes or None

    def _in_order(self, name: str, value: Any, axes: Axes, new: bool) -> Any:
        along = self._inputs[name]
        if isinstance(value, Mapping) and len(along) == 1:
            if all(isinstance(key, int | np.integer) for key in value):
                axes.setdefault(along[0], (tuple(range(len(value))),))
            found = [tuple(value)]
            value = list(value.values())
            order = _order(name, found[0], along[0], axes, renames=False, counts=False)
            return value if order is None else [value[k] for k in order]
        if not (sides := labels_of(value)):
            return value
        array = np.asarray(value)
        dimensions = list(range(len(sides)))
        if len(sides) > len(along):  # A vector as a frame of one column, or of one row.
            dimensions = [int(array.shape[1] != 1)] if 1 in array.shape else []
        for dimension, axis in zip(dimensions, along[-len(dimensions) :], strict=False):
            if (labels := sides[dimension]) is not None:
                side = f"the {('rows', 'columns')[dimension]} of " * (len(sides) == 2)
                order = _order(side + name, labels, axis.lstrip("~"), axes, new and "~" in axis)
                array = array if order is None else array.take(order, dimension)
        return array


def labels_of(value: Any) -> list[Labels | None]:
    """The labels along each dimension of a series or a frame, and [] for anything else."""
    if not hasattr(type(value), "to_numpy"):
        return []
    found = [getattr(value, side, None) for side in ("index", "columns")[: np.ndim(value)]]
    return [tuple(labels) if isinstance(labels, Iterable) else None for labels in found]


def names_on(axes: Axes | None, axis: str) -> Labels | None:
    """What the things along an axis are called, if they are more than counted."""
    named = (labels for labels in axes.get(axis, ()) if not _counts(labels)) if axes else ()
    return next(iter(named), None)


def places(name: str, labels: Iterable[Hashable], axis: str, known: Sequence[Labels]) -> list[int]:
    """Where some labels stand on an axis that has the `known` lists of labels."""
    texts = _texts(labels)
    own = max(map(_texts, known), key=lambda own: len(set(texts).intersection(own)))
    where = {text: place for place, text in enumerate(own)}
    if strange := [text for text in texts if text not in where]:
        raise InputError(f"{name} has {listed(strange)}, but the {axis}s are {listed(own)}")
    _refuse_repeats(name, texts, own)
    return [where[text] for text in texts]


def listed(texts: Sequence[str], quoted: bool = True, most: int = _SHOWN) -> str:
    """The first few, for a message."""
    shown = ", ".join(f"{text!r:.60}" if quoted else text for text in texts[:most])
    return shown + f" and {len(texts) - most} more" * (len(texts) > most)


def _order(
    name: str, labels: Labels, axis: str, axes: Axes, renames: bool, counts: bool = True
) -> list[int] | None:
    """The order in which to take an input, or None for its own. New labels are added to `axes`."""
    known = axes.get(axis, ())
    texts = _texts(labels)
    lists = list(map(_texts, known))
    if texts in lists:
        return None
    own = max(lists, key=lambda own: len(set(texts).intersection(own)), default=[])
    ours = set(own)
    theirs = set(texts)
    if ours.isdisjoint(theirs) and (
        renames or (counts and _counts(labels)) or all(map(_counts, known))
    ):
        if not (known and _counts(labels)):
            axes[axis] = (*known, labels)
        return None
    if ours != theirs:
        faults = {
            "not among them": [text for text in texts if text not in ours],
            "missing": [text for text in own if text not in theirs],
        }
        told = "; ".join(f"{fault}: {listed(some)}" for fault, some in faults.items() if some)
        raise InputError(f"the labels of {name} do not match the {axis}s ({told})")
    _refuse_repeats(name, texts, own)
    where = {text: place for place, text in enumerate(texts)}
    return [where[text] for text in own]


def _refuse_repeats(name: str, *lists: list[str]) -> None:
    for texts in lists:
        if len(set(texts)) < len(texts):
            values, counts = np.unique(texts, return_counts=True)
            twice = listed(values[counts > 1].tolist())
            raise InputError(f"{name} cannot be matched by label, because of the repeated {twice}")


def _texts(labels: Iterable[Hashable]) -> list[str]:
    """Labels match as text, which is how a model keeps its names and a file holds them."""
    return list(map(str, labels))


def _counts(labels: Labels) -> bool:
    return labels == tuple(range(len(labels)))
