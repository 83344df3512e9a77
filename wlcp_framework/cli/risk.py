"""`wlcp risk`: the portfolio in which each asset carries its share of the risk."""

import argparse
from contextlib import suppress
from typing import Any

import numpy as np

from wlcp_framework.cli.inline import file_or_values
from wlcp_framework.cli.options import add_command, add_shared_flags, solve_options, table_options
from wlcp_framework.cli.output import Report, check_targets, deliver
from wlcp_framework.files.budgets import values_in
from wlcp_framework.files.fields import versioned
from wlcp_framework.files.results import summary_fields
from wlcp_framework.files.returns import ORDERS
from wlcp_framework.files.risk import KINDS, read_risk
from wlcp_framework.files.spreadsheet import Rows
from wlcp_framework.files.tables.labels import distinct
from wlcp_framework.models.risk.model import RiskBudget
from wlcp_framework.models.risk.portfolio import RiskPortfolio
from wlcp_framework.models.risk.sample import GAPS
from wlcp_framework.plots.risk import plot_risk
from wlcp_framework.values.errors import InputError

_TEXT = """\
Find the long-only weights with which each asset carries a given share of the
portfolio's risk: equal shares, unless --budgets gives others.

FILE is a table (CSV or xlsx) of returns, with a row for each period and a
column for each asset, with or without dates; or a covariance matrix.

examples:
  wlcp risk returns.csv
  wlcp risk covariance.xlsx --budgets stocks=60,bonds=30,gold=10
  wlcp risk returns.csv --upper 40% --group risky=stocks,gold --group-upper 50%
  wlcp risk prices.csv --kind prices --budgets budgets.csv --plot risk.png"""
_SIDES = ("lower", "upper", "group_lower", "group_upper")


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = add_command(subparsers, "risk", "find the weights that meet risk budgets", _TEXT)
    add = parser.add_argument
    add("file", metavar="FILE", help="the table of returns, prices or covariances")
    add("--budgets", metavar="FILE", help="a file of budgets, or values as 60,40 or a=60,b=40")
    add("--kind", choices=KINDS, help="what the table holds: needed for prices, or in a doubt")
    add("--field", metavar="NAME|none", help="the measure to use, if each asset has several")
    add("--order", choices=ORDERS, help="how the rows of prices stand, if the dates do not say")
    add("--gaps", choices=GAPS, default="drop", help="drop a period with a gap, or use it pairwise")
    add("--shrinkage", metavar="SHARE|auto", default="0", help="take this off every correlation")
    add = parser.add_argument_group(
        "limits on the weights",
        "Each is one value for all, values as a=0.1,b=0.3, or a file of them.",
    ).add_argument
    add("--lower", metavar="VALUES", help="the least weight of an asset")
    add("--upper", metavar="VALUES", help="the greatest weight of an asset")
    add("--group", metavar="NAME=A,B", action="append", help="a group of assets; may be repeated")
    add("--group-lower", metavar="VALUES", help="the least weight of a group")
    add("--group-upper", metavar="VALUES", help="the greatest weight of a group")
    add_shared_flags(parser, "the weights and the risk contributions")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    check_targets(args, [args.file, args.budgets, *(getattr(args, name) for name in _SIDES)])
    options = solve_options(args)
    budgets = file_or_values("--budgets", args.budgets)
    field = "" if args.field == "none" else args.field
    shrinkage = args.shrinkage
    with suppress(InputError):  # The estimate says what else it takes.
        shrinkage = file_or_values("--shrinkage", shrinkage)
    model = read_risk(
        args.file,
        budgets,
        kind=args.kind,
        field=field,
        order=args.order,
        gaps=args.gaps,
        shrinkage=shrinkage,
        limits=_limits(args),
        **table_options(args),
    )
    return deliver(args, risk_report(model, model.solve(**options)))


def _limits(args: argparse.Namespace) -> dict[str, Any]:
    limits: dict[str, Any] = {}
    for name in _SIDES:
        flag = "--" + name.replace("_", "-")
        if (given := file_or_values(flag, getattr(args, name))) is not None:
            limits[name] = values = (
                values_in(given, "limits", (), {}) if isinstance(given, str) else given
            )
            if np.max([*values.values()] if isinstance(values, dict) else values, initial=0) > 1:
                raise InputError(
                    f"{flag} is above 1, which is the whole portfolio; write 0.3 or 30%"
                )
    for text in args.group or ():
        name, _, members = (part.strip() for part in text.partition("="))
        if not (name and members) or name in limits.setdefault("groups", {}):
            raise InputError(f"--group {text!r:.60} must be a new name and its assets, as tech=a,b")
        limits["groups"][name] = [member.strip() for member in members.split(",")]
    return limits


def risk_report(model: RiskBudget, portfolio: RiskPortfolio) -> Report:
    """A portfolio under the user's names."""
    result = portfolio.result
    assets = distinct(model.assets, model.budgets.size)
    scaled = model.budgets / model.budgets.max()
    vectors = {
        "weights": portfolio.weights,
        "shares": portfolio.shares,
        "budgets": scaled / scaled.sum(),
        "contributions": portfolio.contributions,
    }
    rows = list(zip(assets, *(values.tolist() for values in vectors.values()), strict=True))
    table = [("asset", "weight", "risk share", "budget", "contribution"), *rows]
    volatility = [("volatility", portfolio.volatility)]
    tables: list[Rows] = [table, volatility]
    sheets: dict[str, Rows] = {"portfolio": table, "volatility": volatility}
    limited = any(getattr(model, name) is not None for name in _SIDES)
    binding = {"binding": [str(limit) for limit in portfolio.binding]} if limited else {}
    if portfolio.binding:
        sheets["binding"] = [("limit that binds", "name", "side", "weight"), *portfolio.binding]
        tables.append(sheets["binding"])
    if result.certificate is not None and not limited:
        vectors["certificate"] = result.certificate
    heading = versioned("RiskPortfolio", summary_fields(result))
    heading |= {"assets": assets, "volatility": portfolio.volatility, **binding}
    named = {name: dict(zip(assets, v.tolist(), strict=True)) for name, v in vectors.items()}
    return Report(
        f"Risk budgets: {len(assets)} assets",
        result,
        fields=lambda: heading | named,
        arrays=lambda: heading | vectors,
        sheets=lambda: sheets,
        figure=lambda: plot_risk(model, portfolio),
        tables=lambda: tables,
    )
