"""Run every method on every problem."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from wlcp_framework.engine.run import Run
from wlcp_framework.files.atomic import PathLike
from wlcp_framework.plots.canvas import picture_suffix
from wlcp_framework.solving.many import DaskClient, as_finished
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require
from wlcp_framework.values.parameters import Interval
from wlcp_framework.workbench import journal
from wlcp_framework.workbench.comparison import Comparison
from wlcp_framework.workbench.entrants import Methods, Sources, Variant, as_cases, as_methods
from wlcp_framework.workbench.folder import output_folder
from wlcp_framework.workbench.footing import Start, Stopping, on_one_footing
from wlcp_framework.workbench.progress import counted
from wlcp_framework.workbench.provenance import arithmetic, describe, fingerprint, versions
from wlcp_framework.workbench.trial import UNSENT, Parcel, Trial, run_trial
from wlcp_framework.workbench.user_code import NO_SOURCE, code_digest, has_users_function

_BROUGHT = "problems' classes and linear solvers"


def compare(
    methods: Methods,
    problems: Sources,
    *,
    out: "PathLike | None" = None,
    restart: bool = False,
    executor: Executor | DaskClient | None = None,
    progress: bool = True,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    compiled: bool = False,
    start: Start | None = None,
    stopping: Stopping | None = None,
    format: str = "png",
    columns: Iterable[str] | None = None,
) -> Comparison:
    """Run every method on every problem. A run that fails or raises is a row like any other.

    Args:
        methods: Methods or Variants by name. None stands for `solve` with all its stages.
        problems: Problems, known problems, files or folders, in a list or by name.
        out: A folder for the tables and pictures. Each row is saved there as it ends, and the
            same call later goes on from those rows.
        restart: Discard the rows that are saved in `out`.
        executor: As for `solve_many`.
        progress: Count the runs on standard error, if that is a terminal.
        tol, max_iter, time_limit, compiled: As for `solve`, for each run.
        start: "common", "own", or a function from a problem to a point. The default is "common",
            but a sweep from before that choice existed goes on with "own".
        stopping: Likewise, or a rule. "common" is the problem's check.
        format: Of the pictures: "png", "pdf" or "svg".
        columns: Of the tables by size in `out`, as for `Comparison.by_size`.
    """
    options = _checked_options(tol, max_iter, time_limit, compiled)
    picture_suffix(format)
    variants = as_methods(methods)
    cases = as_cases(problems)
    if out is not None and Path(out).resolve() in {case.folder for case in cases.values()}:
        raise InputError(f"{out} holds problems of this sweep; write into a folder of its own")
    path = None if out is None else Path(out) / journal.NAME
    saved = journal.earlier_record(path, restart)
    # The first release recorded no code, and gave each method its own start and stopping rule.
    usual: Any = "own" if (first_release := saved is not None and "code" not in saved) else "common"
    start = usual if start is None else start
    stopping = usual if stopping is None else stopping
    placed, notes = on_one_footing(variants, start, stopping, tol)
    footing = {k: v for k, v in {"start": start, "stopping": stopping}.items() if v != "own"}
    brought = [(type(c.problem), getattr(c.problem, "linear_solver", None)) for c in cases.values()]
    record = {
        "versions": versions(),
        "options": {name: describe(value) for name, value in (options | footing).items()},
        "methods": {
            name: describe(v.method if v == Variant(v.method) else v)
            for name, v in variants.items()
        },
        "problems": {name: fingerprint(case) for name, case in cases.items()},
        "code": {name: code_digest(variant) for name, variant in placed.items()}
        | {_BROUGHT: code_digest(brought)},
        "machine": {"arithmetic": arithmetic()},
        "notes": notes,
    }
    earlier = []
    if path is not None:
        output_folder(path.parent)
        earlier = journal.open_journal(path, record, saved)
    # A row runs again if nothing tells whether its code has changed: where that has no source, or
    # where a function may have captured anything and no digest was recorded.
    doubted = {n for n, v in variants.items() if first_release and has_users_function(v.method)}
    doubted |= {n for n in variants if NO_SOURCE in (record["code"][n], record["code"][_BROUGHT])}
    trials = {(t.method, t.problem): t for t in earlier if t.method not in doubted}
    pairs = [(method, problem) for problem in cases for method in variants]
    tasks: list[Callable[[], Trial]] = []
    for method, problem in (pair for pair in pairs if pair not in trials):
        task = partial(run_trial, method, problem, placed[method], cases[problem], options)
        sent = isinstance(executor, ProcessPoolExecutor)
        tasks.append(Parcel(method, problem, task) if sent else task)
    with closing(as_finished(tasks, executor)) as finished:
        for _, trial in counted(finished, "compare", len(tasks), progress):
            trials[trial.method, trial.problem] = trial
            if path is not None and not trial.message.startswith(UNSENT):
                journal.append(path, trial)
    comparison = Comparison(tuple(trials[pair] for pair in pairs), record, len(pairs) - len(tasks))
    if out is not None:
        comparison.save(out, format, columns)
    return comparison


def _checked_options(
    tol: float | None, max_iter: int | None, time_limit: float | None, compiled: bool
) -> dict[str, Any]:
    """Refuse a bad option once, where otherwise every run would become a row that says so."""
    Run(max_iter, time_limit, ())
    if tol is not None:
        Interval(0).check("tol", tol)
    if compiled:
        require("numba", "compiled", "compiled=True")
    return {"tol": tol, "max_iter": max_iter, "time_limit": time_limit, "compiled": compiled}
