"""Limits on assets and on groups, from the forms in which users give them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wlcp_framework.models.names import Names, as_names, given_axes
from wlcp_framework.models.risk.limits import Limits, Sides
from wlcp_framework.values.arrays import Vector, as_array, as_filled, as_matrix, read_only
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.labels import Axes, Layout, labels_of, places

_LAYOUT = Layout(
    lower="asset", upper="asset", groups="~group asset", group_lower="group", group_upper="group"
)
FIELDS = ("lower", "upper", "groups", "group_lower", "group_upper", "group_names")


def as_limits(given: Mapping[str, Any], assets: Names, axes: Axes | None) -> Limits:
    """The checked limits. `given` has each of `FIELDS`, which may be None."""
    counted = {"asset": (tuple(range(assets.count)),)}
    known = counted | (axes or {}) | (given_axes(group=given["group_names"]) or {})
    values = {name: given[name] for name in FIELDS[:-1]}
    if isinstance(groups := values["groups"], Mapping) or len(labels_of(groups)) == 1:
        if "group" in known:
            raise InputError("group_names is for groups that are given as a matrix")
        members = _members(groups)
        rows = [_row(f"group {name!r:.60}", row, assets, known) for name, row in members.items()]
        values["groups"] = rows or None
        known["group"] = (tuple(members),)
    # A dict of limits may leave some out, so it is read once the axes are known.
    partial = {name: value for name, value in values.items() if isinstance(value, Mapping)}
    ordered, found = _LAYOUT.aligned(
        [None if k in partial else v for k, v in values.items()], known
    )
    values = dict(zip(values, ordered, strict=True)) | partial
    known = found or known
    on_assets = _sides(values, "", assets, known)
    if values["groups"] is None:
        if values["group_lower"] is not None or values["group_upper"] is not None:
            raise InputError("group_lower and group_upper need groups")
        return Limits(on_assets, None, Sides(Names("group", 0, None), None, None))
    matrix = np.asarray(as_matrix("groups", np.atleast_2d(as_array("groups", values["groups"]))))
    if matrix.shape[1] != assets.count:
        raise InputError(
            f"groups must have {assets.count} columns, but its shape is {matrix.shape}"
        )
    if values["group_lower"] is None and values["group_upper"] is None:
        raise InputError("groups need a limit: give group_lower or group_upper")
    return Limits(
        on_assets, matrix, _sides(values, "group_", as_names("group", known, len(matrix)), known)
    )


def _members(groups: Any) -> Mapping[Any, Any]:
    """Each group's members, also where each asset is given its group. NaN or None is no group."""
    if isinstance(groups, Mapping) and not any(isinstance(v, str) for v in groups.values()):
        return groups
    members: dict[Any, list[Any]] = {}
    for asset, group in groups.items():
        if not (isinstance(group, str) or np.ndim(group) == 0):
            raise InputTypeError("groups must give each group a list, or else each asset a group")
        if isinstance(group, str) or str(group) not in ("nan", "None", "<NA>"):
            members.setdefault(group, []).append(asset)
    return members


def _row(name: str, members: Any, assets: Names, known: Axes) -> Vector:
    if not isinstance(members, Iterable):
        raise InputTypeError(f"{name} must be a list of assets, or a dict of their coefficients")
    pairs = list(members.items()) if hasattr(members, "items") else [(m, 1.0) for m in members]
    return _spread(name, pairs, assets, known, 0.0)


def _spread(name: str, pairs: list[Any], names: Names, known: Axes, rest: float) -> Vector:
    lists = known.get(names.kind, (tuple(range(names.count)),))
    values = np.full(names.count, rest)
    numbers = [rest if value is None else value for _, value in pairs]
    where = places(name, [key for key, _ in pairs], names.kind, lists)
    values[where] = as_filled(name, numbers, len(pairs), infinite=True)
    return read_only(values)


def _sides(values: Mapping[str, Any], prefix: str, names: Names, known: Axes) -> Sides:
    def side(name: str, none: float) -> Vector | None:
        if (value := values[name]) is None:
            return None
        if isinstance(value, Mapping):
            value = _spread(name, list(value.items()), names, known, none)
        elif isinstance(value, list | tuple):
            value = [none if entry is None else entry for entry in value]
        limits = as_filled(name, value, names.count, infinite=True)
        names.reject(limits == -none, f"has {name} = {-none}, which no weight can meet")
        return limits

    return Sides(names, side(f"{prefix}lower", -np.inf), side(f"{prefix}upper", np.inf))
