"""The numeric variables of a MATLAB file of version 7.3, which is HDF5."""

import io
import re
from typing import Any

import numpy as np

from wlcp_framework.files.formats.sparse import expand_pointers, from_triplets
from wlcp_framework.files.source import COPIES_OF_BINARY, NOT_NUMERIC, decoding
from wlcp_framework.values.extras import require
from wlcp_framework.values.memory import require_memory

_NUMERIC = re.compile(r"double|single|logical|u?int\d+")


def read_mat_hdf5(content: bytes) -> dict[str, Any]:
    """Variables by name. A struct is a dict."""
    h5py = require("h5py", "hdf5", "reading a MATLAB file of version 7.3")
    with decoding("a MATLAB file"), h5py.File(io.BytesIO(content), "r") as file:
        return {k: _variable(k, node) for k, node in members_of(file).items() if k[0] != "#"}


def members_of(group: Any) -> dict[str, Any]:
    """All but the links, which could lead to other files."""
    return {k: group[k] for k in group if not hasattr(group.get(k, getlink=True), "path")}


def _variable(name: str, node: Any, nested: bool = False) -> Any:
    kind = np.asarray(node.attrs.get("MATLAB_class", "")).astype(str).item()
    if kind == "struct" and not nested and hasattr(node, "keys"):
        return {k: _variable(k, member, True) for k, member in members_of(node).items()}
    if not _NUMERIC.fullmatch(kind):
        return NOT_NUMERIC
    if node.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    if "MATLAB_sparse" not in node.attrs:
        # MATLAB stores columns where HDF5 stores rows.
        return "complex" if node.dtype.names else array_of(name, node).T
    parts = {k: array_of(name, member).reshape(-1) for k, member in members_of(node).items()}
    rows, data = (parts.get(k, np.empty(0)) for k in ("ir", "data"))
    if data.dtype.names:
        return "complex"
    columns = expand_pointers(name, parts["jc"], rows.size)
    shape = np.asarray(node.attrs["MATLAB_sparse"]).item(), parts["jc"].size - 1
    return from_triplets(name, shape, rows[: columns.size], columns, data[: columns.size])


def array_of(name: str, dataset: Any) -> Any:
    """The values of a dataset that is in this file, and fits in memory."""
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"{name} is stored in another file")
    require_memory(COPIES_OF_BINARY * max(dataset.dtype.itemsize, 8) * dataset.size, name)
    return np.asarray(dataset[()])
