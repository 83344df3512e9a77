"""A list of cones in a file: `cones` has their sizes, and `cone_kinds` says what each one is."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wlcp_framework.cones.cone import Cone
from wlcp_framework.cones.product import Free
from wlcp_framework.cones.semidefinite import Semidefinite
from wlcp_framework.files.fields import array_in, texts_in
from wlcp_framework.values.arrays import as_vector
from wlcp_framework.values.errors import InputError, InputTypeError

_KINDS = {Semidefinite: "semidefinite", Free: "free"}
# A half-line is the second-order cone of size 1.
_PLAIN = "second-order"


def cone_fields(cones: Any) -> dict[str, Any]:
    """A list of sizes alone needs no kinds."""
    if cones.dtype != object:
        return {"cones": cones}
    for cone in cones:
        if isinstance(cone, Cone) and type(cone) not in _KINDS:
            raise InputTypeError(f"a problem on a {type(cone).__name__} cone cannot be saved")
    return {
        "cones": np.array([cone.size if type(cone) in _KINDS else cone for cone in cones]),
        "cone_kinds": tuple(_KINDS.get(type(cone), _PLAIN) for cone in cones),
    }


def cones_in(sizes: Any, fields: Mapping[str, Any]) -> Any:
    """The reverse of `cone_fields`."""
    if fields.get("cone_kinds") is None:
        return sizes
    kinds = texts_in("cone_kinds", fields["cone_kinds"])
    lengths = as_vector("cones", array_in("cones", sizes), len(kinds))
    return [
        _cone(kind.strip().lower(), size)
        for kind, size in zip(kinds, lengths.tolist(), strict=True)
    ]


def _cone(kind: str, size: Any) -> Any:
    if kind == _PLAIN:
        return size
    if kind == _KINDS[Free]:
        return Free(size)
    if kind != _KINDS[Semidefinite]:
        known = ", ".join([_PLAIN, *_KINDS.values()])
        raise InputError(f"cone_kinds has {kind!r:.40}, which is not one of {known}")
    order = math.isqrt(int(2 * max(size, 0)))
    if order * (order + 1) != 2 * size:
        raise InputError(f"a semidefinite cone has k(k + 1)/2 entries, but cones has {size:g}")
    return Semidefinite(order)
