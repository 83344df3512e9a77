"""JSON that any parser reads: no NaN and no Infinity."""

import json
import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from wlcp_framework.files.formats.sparse import SPARSE_PARTS
from wlcp_framework.files.source import decoding
from wlcp_framework.values.errors import InputError


def read_json(text: str) -> Any:
    """A JSON document in which no object has a key twice."""
    with decoding("JSON"):
        return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {key!r:.60} appears twice in one object")
        fields[key] = value
    return fields


def to_json(fields: Mapping[str, Any]) -> str:
    """One line of ASCII. A number that is not finite is null, or in an array "inf" or "nan"."""
    return json.dumps(_plain(fields), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray):
        return _nested(value)
    if sp.issparse(value):
        entries = sp.coo_array(cast(Any, value))
        return {part: _plain(getattr(entries, part)) for part in SPARSE_PARTS}
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _nested(array: Any) -> Any:
    if array.ndim == 2 and array.size == 0:  # Lists cannot tell how wide no rows are.
        return {"shape": array.shape}
    finite = np.isfinite(array)
    if not finite.all():
        array = array.astype(object)
        array[~finite] = [str(entry) for entry in array[~finite]]
    return array.tolist()
