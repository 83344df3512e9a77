"""`wlcp solve`: the problem in a file."""

import argparse
from itertools import zip_longest
from typing import Any

import numpy as np

from wlcp_framework.cli.inline import file_or_values
from wlcp_framework.cli.market import market_report
from wlcp_framework.cli.method import find_modules_here
from wlcp_framework.cli.options import add_command, add_shared_flags, solve_options, table_options
from wlcp_framework.cli.output import Report, check_targets, deliver
from wlcp_framework.cli.risk import risk_report
from wlcp_framework.engine.observers import HistoryObserver
from wlcp_framework.engine.registry import load_plugin
from wlcp_framework.files.problems import read_problem
from wlcp_framework.files.results import read_start, result_fields
from wlcp_framework.files.spreadsheet import Rows
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.models.conic.model import ConicProgram
from wlcp_framework.models.friction.model import ContactSolution, FrictionContact
from wlcp_framework.models.market.model import FisherMarket
from wlcp_framework.models.quadratic.model import QuadraticProgram
from wlcp_framework.models.risk.model import RiskBudget
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.plots.convergence import plot_convergence
from wlcp_framework.problems.solver_choice import with_linear_solver
from wlcp_framework.solving.entry import solve
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.result import Result

_TEXT = """\
Solve the problem in a .mat, .npz or JSON file, which holds one of:

  M, q, [w]                x, s >= 0, s = Mx + q, xs = w
  M, q, lower, upper       x = clip(x - (Mx + q), lower, upper)
  M, q, cones, [w]         x, s in second-order cones of these sizes
  [P], c, A, b, cones      minimise x'Px/2 + c'x with b - Ax in them; or SDPA's .dat-s
  W, q, mu                 Coulomb friction; or an HDF5 file of FCLIB
  P, Q, [R], a, [w]        x, s >= 0, Px + Qs + Ry = a, xs = w
  [P], q, A, l, u, [r]     minimise x'Px/2 + q'x + r with l <= Ax <= u
  [P], q, [G, h, A, b, C, l, u, lb, ub]
                           the same with Gx <= h, Ax = b, l <= Cx <= u, lb <= x <= ub

or in an MPS, QPS or AMPL .nl file; or with M, q and w each in a Matrix Market, CSV, xlsx or
.npy file.

examples:
  wlcp solve problem.mat --out answer.json
  wlcp solve M.mtx q.csv --w 0.01
  wlcp solve problem.json --preset modified --theta 0.2 --plot run.png"""
_VECTORS = ("q", "w", "lower", "upper")
_ROWS_SHOWN = 10
# More records than this cannot be told apart in a picture.
_RECORDS_DRAWN = 4000


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = add_command(subparsers, "solve", "solve the problem in a file", _TEXT)
    parser.usage = "%(prog)s FILE [Q [W]] [options]"
    parser.add_argument("file", metavar="FILE", help="the problem, or M alone")
    parser.add_argument("vectors", metavar="Q [W]", nargs="*", default=[], help="as --q and --w")
    for name in _VECTORS:
        parser.add_argument(f"--{name}", metavar="FILE", help="a file, or values such as -1,2")
    parser.add_argument("--entry", metavar="NAME", help="one problem of a JSON list")
    parser.add_argument("--start", metavar="FILE", help="an earlier --out, or a file with x and s")
    parser.add_argument("--linear-solver", metavar="NAME", help="dense, sparse, iterative, ...")
    add_shared_flags(parser, "the convergence")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    vectors = _vectors(args)
    check_targets(args, [args.file, args.start, *vectors.values()])
    options = solve_options(args)
    problem = read_problem(args.file, entry=args.entry, **vectors, **table_options(args))
    if args.linear_solver is not None:
        find_modules_here(args.linear_solver)
        problem = with_linear_solver(problem, load_plugin("linear_solvers", args.linear_solver))
    options["start"] = None if args.start is None else read_start(args.start)
    if isinstance(problem, FisherMarket):
        return deliver(args, market_report(problem, problem.solve(**options)))
    if isinstance(problem, RiskBudget):
        return deliver(args, risk_report(problem, problem.solve(**options)))
    history = HistoryObserver(limit=_RECORDS_DRAWN)
    if args.plot:
        options["observers"].append(history)
    return deliver(args, _report(problem, solve(problem, **options), history))


def _vectors(args: argparse.Namespace) -> dict[str, Any]:
    if len(args.vectors) > 2:
        raise InputError("give one problem's file, or the files of M, q and w in that order")
    texts = {name: getattr(args, name) for name in _VECTORS}
    for name, text in zip("qw", args.vectors, strict=False):
        if texts[name] is not None:
            raise InputError(f"{name} is given twice: as {text} and by --{name}")
        texts[name] = text
    return {name: file_or_values(name, text) for name, text in texts.items()}


def _report(problem: Problem, result: Result, history: HistoryObserver) -> Report:
    fields = result_fields(result)
    columns: dict[str, Any]
    columns = {"x": result.x, "s": result.s, "y": result.y, "certificate": result.certificate}
    shown = columns
    figures: dict[str, Rows] = {}
    if isinstance(problem, QuadraticProgram):
        fields |= {"objective": problem.objective(result.x), "multipliers": result.y}
        names = {"variables": problem.variables, "constraints": problem.constraints}
        fields |= {key: list(listed) for key, listed in names.items() if listed}
        variables, constraints = (np.array(listed or ()) for listed in names.values())
        shown = {"variable": variables, "x": result.x}
        columns = shown | {
            "constraint": constraints,
            "Ax": result.s,
            "multiplier": result.y,
            "certificate": result.certificate,
        }
        figures = {"objective": [["objective", fields["objective"]]]}
    if isinstance(problem, ConicProgram):
        fields |= {"objective": problem.objective(result.x), "multipliers": result.y}
        shown = {"x": result.x}
        figures = {"objective": [["objective", fields["objective"]]]}
    if isinstance(problem, NonlinearMCP) and problem.names:
        fields["variables"] = list(problem.names)
        shown = columns = {"variable": np.array(problem.names)} | columns
    if isinstance(problem, FrictionContact):
        found = ContactSolution(problem.rows(result.x), problem.rows(result.s), result, problem)
        fields |= {"forces": found.forces, "velocities": found.velocities}
        fields["states"] = found.states.tolist()
        shown = columns = {"state": found.states} | {
            f"{symbol}_{axis}": values
            for symbol, rows in (("r", found.forces), ("u", found.velocities))
            for axis, values in zip(("N", "T1", "T2"), rows.T, strict=False)
        }
    unseen = len(columns.get("state", result.x)) - _ROWS_SHOWN
    more: list[Rows] = [[[f"({unseen} more: use --out FILE or --json)"]]]
    return Report(
        repr(problem),
        result,
        fields=lambda: fields,
        arrays=lambda: fields,
        sheets=lambda: {"solution": _table(columns, None), **figures},
        figure=lambda: plot_convergence(history.records, result),
        tables=lambda: [
            *figures.values(),
            _table(shown, _ROWS_SHOWN),
            *more[: unseen > 0],
        ],
    )


def _table(columns: dict[str, Any], length: int | None) -> Rows:
    kept = {
        name: values[:length].tolist()
        for name, values in columns.items()
        if values is not None and values.size
    }
    rows = zip_longest(*kept.values(), fillvalue="")
    return [["index", *kept], *([index, *row] for index, row in enumerate(rows))]
