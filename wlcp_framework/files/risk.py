"""Read risk budgets from a table of returns, prices or covariances."""

from typing import Any, Literal, Unpack

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.budgets import Budgets, budget_index, budgets_for
from wlcp_framework.files.covariances import covariance_in, holds_covariance
from wlcp_framework.files.fields import array_in, read_content, unwrapped
from wlcp_framework.files.kinds import model_fields
from wlcp_framework.files.labels import distinct
from wlcp_framework.files.returns import covariance_of_series
from wlcp_framework.files.rows import LOG, TableOptions
from wlcp_framework.files.source import reading
from wlcp_framework.files.table import Table
from wlcp_framework.files.totals import without_totals
from wlcp_framework.models.risk.model import RiskBudget
from wlcp_framework.values.arrays import as_array, as_matrix
from wlcp_framework.values.errors import InputError

KINDS = ("returns", "prices", "covariance")


def read_risk(
    path: PathLike,
    budgets: "Budgets | None" = None,
    *,
    kind: Literal["returns", "prices", "covariance"] | None = None,
    **options: Unpack[TableOptions],
) -> RiskBudget:
    """The risk budgeting problem in a table, a matrix file or a saved model.

    Returns and prices have a row for each period, and give the sample covariance of the simple
    returns. Assets that have no names are numbered from 1.

    Args:
        budgets: A file, a mapping from names, or numbers in order. They are equal by default.
        kind: What the table holds. It is needed for prices, and wherever the table leaves a doubt.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, but it is {kind!r}")
    with reading(path):
        content = unwrapped(read_content(path, options, suspicious=True))
        if isinstance(content, dict):
            if kind not in (None, "covariance"):
                raise InputError(f"--kind is {kind}, but this is not a table")
            fields = model_fields(content, RiskBudget)
        else:
            fields = _from_table(content if isinstance(content, Table) else _table(content), kind)
    fields["assets"] = distinct(fields.get("assets"), len(fields["covariance"]))
    if budgets is not None:
        fields["budgets"] = budgets_for(fields["assets"], budgets, options)
    with reading(path):
        return RiskBudget(**fields)


def _table(content: Any) -> Table:
    values = as_array("the matrix", as_matrix("the matrix", array_in("the matrix", content)))
    rows, columns = values.shape
    return Table(values, None, None, tuple(range(1, rows + 1)), tuple(range(columns)))


def _from_table(table: Table, kind: str | None) -> dict[str, Any]:
    budgets: Any = None
    if (column := budget_index(table.columns)) is not None:
        names, values = table.rows, table.taking(columns=[column]).complete().reshape(-1)
        table, budgets = table.without(columns=[column]), values
    elif (row := budget_index(table.rows)) is not None:
        names, values = table.columns, table.taking([row]).complete().reshape(-1)
        table, budgets = table.without([row]), values
    table = without_totals(table, strict=False)
    if table.values.size == 0:
        table.complete()
    if kind == "covariance" or (kind is None and holds_covariance(table)):
        covariance, assets = covariance_in(table)
        LOG.info("the table is read as the covariance of %d assets", len(covariance))
    else:
        covariance, assets = covariance_of_series(table, kind)
    if budgets is not None and names and assets:
        budgets = budgets_for(assets, dict(zip(names, budgets, strict=True)), {})
    return {"covariance": covariance, "budgets": budgets, "assets": assets}
