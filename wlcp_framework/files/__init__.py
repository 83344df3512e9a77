"""Read problems and tables from the files that people have, and save problems and results."""

from wlcp_framework.files.fields import FORMAT_VERSION
from wlcp_framework.files.markets import read_market
from wlcp_framework.files.problems import read_matrix, read_problem, read_table, save_problem
from wlcp_framework.files.results import read_result, save_result
from wlcp_framework.files.risk import read_risk
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.files.tables.table import Table

__all__ = [
    "FORMAT_VERSION",
    "Table",
    "TableOptions",
    "read_market",
    "read_matrix",
    "read_problem",
    "read_result",
    "read_risk",
    "read_table",
    "save_problem",
    "save_result",
]
