"""Run every method on every problem."""

from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from wlcp_framework.engine.run import Run
from wlcp_framework.files.atomic import PathLike
from wlcp_framework.solving.many import DaskClient, as_finished
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require
from wlcp_framework.values.parameters import Interval
from wlcp_framework.workbench import journal
from wlcp_framework.workbench.comparison import Comparison
from wlcp_framework.workbench.entrants import Methods, Sources, as_cases, as_methods
from wlcp_framework.workbench.folder import output_folder
from wlcp_framework.workbench.progress import counted
from wlcp_framework.workbench.provenance import describe, fingerprint, versions
from wlcp_framework.workbench.trial import run_trial

_JOURNAL = "journal.jsonl"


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
) -> Comparison:
    """Run every method on every problem. A run that fails or raises is a row like any other.

    Args:
        methods: Engines by name. None stands for `solve` with all its stages.
        problems: Problems, known problems, files or folders, in a list or by name.
        out: A folder for the tables and pictures. Each row is saved there as it ends, and the
            same call later goes on from those rows.
        restart: Discard the rows that are saved in `out`.
        executor: As for `solve_many`.
        progress: Count the runs on standard error, if that is a terminal.
        tol, max_iter, time_limit, compiled: As for `solve`, for each run.
    """
    options = _checked_options(tol, max_iter, time_limit, compiled)
    engines, cases = as_methods(methods), as_cases(problems)
    if out is not None and Path(out).resolve() in {case.folder for case in cases.values()}:
        raise InputError(f"{out} holds problems of this sweep; write into a folder of its own")
    record = {
        "versions": versions(),
        "options": {name: describe(value) for name, value in options.items()},
        "methods": {name: describe(engine) for name, engine in engines.items()},
        "problems": {name: fingerprint(case) for name, case in cases.items()},
    }
    path = None if out is None else output_folder(out) / _JOURNAL
    earlier = [] if path is None else journal.open_journal(path, record, restart)
    trials = {(trial.method, trial.problem): trial for trial in earlier}
    pairs = [(method, problem) for problem in cases for method in engines]
    tasks = [
        partial(run_trial, method, problem, engines[method], cases[problem], options)
        for method, problem in pairs
        if (method, problem) not in trials
    ]
    with closing(as_finished(tasks, executor)) as finished:
        for _, trial in counted(finished, "compare", len(tasks), progress):
            trials[trial.method, trial.problem] = trial
            if path is not None:
                journal.append(path, trial)
    comparison = Comparison(tuple(trials[pair] for pair in pairs), record, len(pairs) - len(tasks))
    if out is not None:
        comparison.save(out)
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
