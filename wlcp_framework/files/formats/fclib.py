"""A frictional contact problem in FCLIB's HDF5 format, local or global."""

import io
from typing import Any

from wlcp_framework.files.formats.mat_hdf5 import array_of, members_of
from wlcp_framework.files.formats.sparse import expand_pointers, from_triplets
from wlcp_framework.files.source import decoding
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require

# What `nz` holds in place of a number of triplets.
_BY_COLUMNS = -1
_BY_ROWS = -2
# A matrix whose mirror image differs by less than this share of its largest entry is symmetric.
_MOST_ASYMMETRY = 1e-12


def read_fclib(content: bytes) -> dict[str, Any]:
    """W, q and mu; or M, H, f, w and mu. Guesses and solutions are passed over."""
    h5py = require("h5py", "hdf5", "reading an FCLIB file")
    with decoding("an FCLIB file"), h5py.File(io.BytesIO(content), "r") as file:
        groups = members_of(file)
        if any("rolling" in name for name in groups):
            raise InputError("it is a problem of rolling friction, which is not read")
        if (group := groups.get("fclib_local", groups.get("fclib_global"))) is None:
            raise InputError(
                "it is HDF5, but has neither of the groups fclib_local and fclib_global"
            )
        parts = members_of(group)
        if equalities := parts.keys() & {"V", "R", "G"}:
            raise InputError(f"it has equality constraints ({min(equalities)}), which are not read")
        fields = {name: array_of(name, node) for name, node in members_of(parts["vectors"]).items()}
        fields |= {name: _matrix(name, parts[name]) for name in parts.keys() & {"W", "M", "H"}}
        return fields | {"dimension": array_of("spacedim", parts["spacedim"])}


def _matrix(name: str, group: Any) -> Any:
    parts = members_of(group)
    m, n, nz, p, i, x = (array_of(name, parts[k]).ravel() for k in ("m", "n", "nz", "p", "i", "x"))
    shape = (m.item(), n.item())
    count = nz.item()
    if count in (_BY_COLUMNS, _BY_ROWS):
        p = expand_pointers(name, p[: shape[count == _BY_COLUMNS] + 1], i.size)
        places = (p, i[: p.size]) if count == _BY_ROWS else (i[: p.size], p)
        count = p.size
    elif count < 0:
        raise InputError(f"{name}.nz is {count}, which is no storage of FCLIB")
    else:
        return _triplets(name, shape, p[:count], i[:count], x[:count])
    return from_triplets(name, shape, places[0], places[1], x[:count])


def _triplets(name: str, shape: tuple[int, int], p: Any, i: Any, x: Any) -> Any:
    """fclib.h has the rows in p, and Siconos writes them in i. The shape must tell which."""
    if (p >= shape[0]).any() or (i >= shape[1]).any():
        return from_triplets(name, shape, i, p, x)
    matrix = from_triplets(name, shape, p, i, x)
    if x.size and (i < shape[0]).all() and (p < shape[1]).all():
        difference = matrix - from_triplets(name, shape, i, p, x)
        if abs(difference).max() > _MOST_ASYMMETRY * abs(x).max():
            raise InputError(
                f"the triplets of {name} may have their rows in p, as fclib.h says, or in i, as "
                "Siconos writes them; store it by compressed rows or columns"
            )
    return matrix
