"""The checks on a user's list of cones, and on weights in them."""

import numbers
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wlcp_framework.cones.cone import Cone
from wlcp_framework.cones.product import Cones, Free
from wlcp_framework.values.arrays import EPSILON, Vector, as_vector, reject
from wlcp_framework.values.errors import InputError, InputTypeError

ConeList: TypeAlias = Iterable[int | Cone | Free] | NDArray[Any]


def as_cones(cones: ConeList, rows: int, matrix: str) -> NDArray[Any]:
    """The list as a read-only array: of integers if it has only sizes, and else of objects."""
    given: Any = [cones] if isinstance(cones, Cone | Free) else cones
    named = {}
    if isinstance(given, Iterable) and getattr(given, "dtype", object) == np.dtype(object):
        given = list(given)
        named = {k: cone for k, cone in enumerate(given) if not isinstance(cone, numbers.Real)}
    for k, cone in named.items():
        if not isinstance(cone, Cone | Free):
            raise InputTypeError(
                f"cones[{k}] is {cone!r:.60}, but it must be a size, Free(k), "
                "or a Cone such as Semidefinite(k)"
            )
        given[k] = cone.size
    sizes = as_vector("cones", given)
    wrong = (sizes < 1) | (sizes % 1 != 0)
    wrong[list(named)] = False
    reject("cones", sizes, wrong, "a size is a whole number, at least 1")
    if sizes.sum() != rows:
        examples = [f"; {c!r:.60} takes {c.size}" for c in named.values() if isinstance(c, Cone)]
        raise InputError(
            f"the sizes in cones add up to {sizes.sum():.0f}, but {matrix} has {rows} rows"
            + "".join(examples[:1])
        )
    listed: NDArray[Any] = sizes.astype(np.intp).astype(object if named else np.intp)
    for k, cone in named.items():
        listed[k] = cone
    listed.setflags(write=False)
    return listed


def as_cone_weights(w: Any, cones: Cones) -> Vector:
    """Weights in the cone, and 0 in free entries. None is 0, and one number μ is μe."""
    size = cones.owner.size
    is_number = isinstance(w, numbers.Real) or getattr(w, "ndim", None) == 0
    if w is None or (is_number and size != 1):
        w = as_vector("w", 0.0 if w is None else w) * cones.identity + 0.0
    weights = as_vector("w", w, size)
    reject("w", weights, (weights != 0) & cones.free, "a free entry has no weight")
    if weights.any():
        low, high = cones.extremes(weights)
        if (outside := low < -8 * EPSILON * np.sqrt(cones.sizes) * high).any():
            k = int(outside.argmax())
            raise InputError(
                f"w must lie in the cone, but in {cones.name(k)}, from w[{cones.heads[k]}] on, "
                f"it has the eigenvalue {low[k]:.3g}"
            )
    return weights
