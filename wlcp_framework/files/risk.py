"""Read risk budgets from a table of returns, prices or covariances."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

import numpy as np

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.budgets import Budgets, budget_index, budgets_for
from wlcp_framework.files.covariances import covariance_in, holds_covariance
from wlcp_framework.files.fields import array_in, read_content, unwrapped
from wlcp_framework.files.kinds import model_fields
from wlcp_framework.files.returns import ORDERS, returns_in
from wlcp_framework.files.source import reading
from wlcp_framework.files.tables.labels import distinct
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.files.tables.table import Table
from wlcp_framework.files.tables.totals import without_totals
from wlcp_framework.models.names import Names
from wlcp_framework.models.risk.model import RiskBudget
from wlcp_framework.models.risk.sample import Gaps, Shrinkage, sample_covariance
from wlcp_framework.values.arrays import Vector, as_array, as_matrix
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import require_matrix_memory

KINDS = ("returns", "prices", "covariance")


def read_risk(
    path: PathLike,
    budgets: "Budgets | None" = None,
    *,
    kind: Literal["returns", "prices", "covariance"] | None = None,
    field: str | None = None,
    order: Literal["oldest-first", "newest-first"] | None = None,
    gaps: Gaps = "drop",
    shrinkage: Shrinkage = 0.0,
    limits: Mapping[str, Any] | None = None,
    **options: Unpack[TableOptions],
) -> RiskBudget:
    """The risk budgeting problem in a table, a matrix file or a saved model.

    Returns and prices have a row for each period, and give the sample covariance of the simple
    returns. Assets that have no names are numbered from 1.

    Args:
        budgets: A file, a mapping from names, or numbers in order. They are equal by default.
        kind: What the table holds. It is needed for prices, and wherever the table leaves a doubt.
        field: The measure to use where each asset has several, such as "Open"; "" if none has.
        order: How the rows of prices stand, in place of what their dates say.
        gaps, shrinkage: As for `RiskBudget.from_returns`, but by default a gap costs its period.
        limits: The limits that `RiskBudget` takes, by keyword, in place of the file's own.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, but it is {kind!r}")
    if order is not None and (order not in ORDERS or kind != "prices"):
        raise InputError(f"--order is for --kind prices, and must be {' or '.join(ORDERS)}")
    with reading(path):
        content = unwrapped(
            read_content(path, options, suspicious=True, timed=kind != "covariance")
        )
        if isinstance(content, dict):
            if kind not in (None, "covariance"):
                raise InputError(f"--kind is {kind}, but this is not a table")
            _refuse_estimation(gaps, shrinkage)
            fields = model_fields(content, RiskBudget)
        else:
            if not isinstance(content, Table):
                name = "the matrix"
                content = Table.of(as_array(name, as_matrix(name, array_in(name, content))))
            table, own_budgets = _without_budgets(content)
            table = without_totals(table, options)
            if kind == "covariance" or (kind is None and holds_covariance(table)):
                _refuse_estimation(gaps, shrinkage)
                covariance, assets = covariance_in(table, declared=kind is not None)
                table.tell(path, "a covariance")
            else:
                returns, table = returns_in(table, kind, field, order, gaps, options)
                assets = table.columns
                covariance = _estimate(returns, assets, gaps, shrinkage)
                table.tell(path, f"{len(table.values)} periods of {kind or 'returns'}")
            fields = {"covariance": covariance, "assets": assets}
            if own_budgets is not None:
                fields["budgets"] = budgets_for(distinct(assets, len(covariance)), own_budgets, {})
    fields["assets"] = distinct(fields.get("assets"), len(fields["covariance"]))
    if budgets is not None:
        fields["budgets"] = budgets_for(fields["assets"], budgets, options)
    if limits and "groups" in limits:
        fields |= dict.fromkeys(("group_lower", "group_upper", "group_names"))
    with reading(path):
        return RiskBudget(**(fields | dict(limits or {})))


def _refuse_estimation(gaps: Gaps, shrinkage: Shrinkage) -> None:
    if gaps != "drop" or shrinkage:
        raise InputError("--gaps and --shrinkage are for returns or prices, not for a covariance")


def _estimate(
    returns: Vector, assets: Sequence[str] | None, gaps: Gaps, shrinkage: Shrinkage
) -> Vector:
    count = returns.shape[1]
    require_matrix_memory("the covariance", (count, count))
    with np.errstate(all="ignore"):
        return sample_covariance(
            returns, Names("asset", count, distinct(assets, count)), gaps, shrinkage
        )


def _without_budgets(table: Table) -> tuple[Table, "Budgets | None"]:
    """The rest of a table, and its column or row of budgets, by name if it has names."""
    if (column := budget_index(table.columns)) is not None:
        budgets = table.taking(columns=[column])
        table = table.without(columns=[column])
        names = table.rows
    elif (row := budget_index(table.rows)) is not None:
        budgets = table.taking([row])
        table = table.without([row])
        names = table.columns
    else:
        return table, None
    if table.values.size == 0:
        table.complete()
    values = budgets.complete().reshape(-1)
    return table, dict(zip(names, values, strict=True)) if names else values
