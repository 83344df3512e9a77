"""`wlcp market`: equilibrium prices and who gets what."""

import argparse
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cli.inline import file_or_values
from wlcp_framework.cli.options import add_command, add_shared_flags, solve_options, table_options
from wlcp_framework.cli.output import Report, check_targets, deliver
from wlcp_framework.files.fields import versioned
from wlcp_framework.files.markets import read_market
from wlcp_framework.files.results import summary_fields
from wlcp_framework.files.spreadsheet import Rows
from wlcp_framework.files.tables.labels import distinct
from wlcp_framework.models.market.model import FisherMarket, MarketEquilibrium
from wlcp_framework.plots.market import plot_market

_TEXT = """\
Find the prices at which each buyer's best purchases clear the market.

FILE is a table (CSV or xlsx) with a row for each buyer and a column for each
good, holding what one unit is worth to that buyer. The names, the budgets and
the supplies are optional; budgets and supplies are 1 by default.

  buyer,budget,apples,bread
  Ann,10,3,1
  Bo,20,1,2
  supply,,4,2

example:
  wlcp market bids.csv --out answer.xlsx --plot market.png"""


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = add_command(subparsers, "market", "find a market's prices and allocation", _TEXT)
    add = parser.add_argument
    add("file", metavar="FILE", help="the table of utilities")
    add("--budgets", metavar="FILE", help="a file of budgets, or values as 10,20 or Ann=10,Bo=20")
    add("--budget-column", metavar="NAME|none", help="the budgets' column, if not called 'budget'")
    add("--supply-row", metavar="NAME|none", help="the supplies' row, if not called 'supply'")
    add("--quasi-linear", action="store_true", help="utilities are money, which buyers may keep")
    add_shared_flags(parser, "the prices and the allocation")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    check_targets(args, [args.file, args.budgets])
    options = solve_options(args)
    budgets = file_or_values("--budgets", args.budgets)
    column = "" if args.budget_column == "none" else args.budget_column
    market = read_market(
        args.file,
        budgets,
        budget_column=column,
        supply_row="" if args.supply_row == "none" else args.supply_row,
        quasi_linear=args.quasi_linear,
        **table_options(args),
    )
    return deliver(args, market_report(market, market.solve(**options)))


def market_report(market: FisherMarket, equilibrium: MarketEquilibrium) -> Report:
    """An equilibrium under the user's names."""
    count, width = market.utilities.shape
    buyers = distinct(market.buyers, count)
    goods = distinct(market.goods, width)
    answer = _Named(market, equilibrium, buyers, goods)
    return Report(
        f"Market: {count} buyers, {width} goods, budgets of {market.budgets.sum():.6g} in all",
        equilibrium.result,
        fields=answer.fields,
        arrays=answer.arrays,
        sheets=answer.sheets,
        figure=lambda: plot_market(market, equilibrium),
        tables=lambda: [
            answer.goods_table(),
            answer.trades_table(),
            *[answer.buyers_table()] * market.quasi_linear,
        ],
    )


@attrs.frozen
class _Named:
    market: FisherMarket
    equilibrium: MarketEquilibrium
    buyers: Sequence[str]
    goods: Sequence[str]

    def arrays(self) -> dict[str, Any]:
        answer = self.equilibrium
        kept = {"unspent": answer.unspent} if self.market.quasi_linear else {}
        return versioned("MarketEquilibrium", summary_fields(answer.result)) | {
            "buyers": self.buyers,
            "goods": self.goods,
            "prices": answer.prices,
            "supplies": self.market.supplies,
            "budgets": self.market.budgets,
            "utilities": answer.utilities,
            "allocation": answer.allocation,
            "spending": answer.spending,
            **kept,
        }

    def fields(self) -> dict[str, Any]:
        fields = self.arrays()
        for name in fields.keys() & {"prices", "supplies", "budgets", "utilities", "unspent"}:
            keys = self.goods if name in ("prices", "supplies") else self.buyers
            fields[name] = dict(zip(keys, fields[name].tolist(), strict=True))
        return fields | {name: self._nested(fields[name]) for name in ("allocation", "spending")}

    def _nested(self, matrix: Any) -> dict[str, dict[str, float]]:
        """By buyer and good. A sparse market lists only what is bought."""
        zeros = dict.fromkeys(self.goods if isinstance(matrix, np.ndarray) else (), 0.0)
        nested = {buyer: dict(zeros) for buyer in self.buyers}
        for i, j, value in _entries(matrix):
            nested[self.buyers[i]][self.goods[j]] = value
        return nested

    def goods_table(self) -> Rows:
        columns = self.goods, self.equilibrium.prices.tolist(), self.market.supplies.tolist()
        return [("good", "price", "supply"), *zip(*columns, strict=True)]

    def trades_table(self) -> Rows:
        prices = self.equilibrium.prices.tolist()
        trades = (
            (self.buyers[i], self.goods[j], amount, prices[j], amount * prices[j])
            for i, j, amount in _entries(self.equilibrium.allocation)
        )
        return [("buyer", "good", "amount", "price", "spending"), *trades]

    def buyers_table(self) -> Rows:
        columns = {"budget": self.market.budgets, "utility": self.equilibrium.utilities}
        if self.market.quasi_linear:
            columns["unspent"] = self.equilibrium.unspent
        rows = zip(self.buyers, *(values.tolist() for values in columns.values()), strict=True)
        return [("buyer", *columns), *rows]

    def sheets(self) -> dict[str, Rows]:
        trades = self.trades_table()
        sold = {trade[1] for trade in trades[1:]}
        # A good that nobody buys has a row too, so that this one table holds every price.
        unsold = [
            ("", g, 0.0, price, 0.0) for g, price, _ in self.goods_table()[1:] if g not in sold
        ]
        return {
            "allocation": [*trades, *unsold],
            "prices": self.goods_table(),
            "buyers": self.buyers_table(),
        }


def _entries(matrix: Any) -> list[tuple[int, int, float]]:
    entries = sp.coo_array(matrix)
    return list(zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True))
