"""Read risk budgets from a table of returns, prices or covariances."""

from collections.abc import Mapping
from typing import Any, Literal, Unpack

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.budgets import Budgets, budget_index, budgets_for
from wlcp_framework.files.covariances import covariance_in, holds_covariance
from wlcp_framework.files.fields import array_in, read_content, unwrapped
from wlcp_framework.files.kinds import model_fields
from wlcp_framework.files.returns import covariance_of_series, periods_across
from wlcp_framework.files.source import reading
from wlcp_framework.files.tables.labels import distinct
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.files.tables.table import Table
from wlcp_framework.files.tables.totals import without_totals
from wlcp_framework.models.risk.model import RiskBudget
from wlcp_framework.models.risk.sample import Gaps, Shrinkage
from wlcp_framework.values.arrays import as_array, as_matrix
from wlcp_framework.values.errors import InputError

KINDS = ("returns", "prices", "covariance")


def read_risk(
    path: PathLike,
    budgets: "Budgets | None" = None,
    *,
    kind: Literal["returns", "prices", "covariance"] | None = None,
    field: str | None = None,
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
        gaps, shrinkage: As for `RiskBudget.from_returns`, but by default a gap costs its period.
        limits: The limits that `RiskBudget` takes, by keyword, in place of the file's own.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, but it is {kind!r}")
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
            fields = _from_table(content, kind, field, path, gaps, shrinkage)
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


def _from_table(
    table: Table,
    kind: str | None,
    field: str | None,
    path: PathLike,
    gaps: Gaps,
    shrinkage: Shrinkage,
) -> dict[str, Any]:
    budgets: Any = None
    if (column := budget_index(table.columns)) is not None:
        names = table.rows
        values = table.taking(columns=[column]).complete().reshape(-1)
        table = table.without(columns=[column])
        budgets = values
    elif (row := budget_index(table.rows)) is not None:
        names = table.columns
        values = table.taking([row]).complete().reshape(-1)
        table = table.without([row])
        budgets = values
    if table.values.size == 0:
        table.complete()
    square = without_totals(table, strict=False)
    if kind == "covariance" or (kind is None and holds_covariance(square)):
        _refuse_estimation(gaps, shrinkage)
        covariance, assets = covariance_in(square)
        square.tell(path, "a covariance")
    else:
        table = square.transposed() if periods_across(square) else square
        covariance, table = covariance_of_series(table, kind, field, gaps, shrinkage)
        assets = table.columns
        table.tell(path, f"{len(table.values)} periods of {kind or 'returns'}")
    if budgets is not None and names and assets:
        budgets = budgets_for(assets, dict(zip(names, budgets, strict=True)), {})
    return {"covariance": covariance, "budgets": budgets, "assets": assets}
