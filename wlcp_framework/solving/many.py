"""Solve many problems, here or on an executor."""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from functools import partial
from inspect import signature
from typing import Any, Protocol, TypeVar, Unpack

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.solving.entry import SolveOptions, solve
from wlcp_framework.values.errors import InputTypeError
from wlcp_framework.values.result import Result

_T = TypeVar("_T")


class DaskClient(Protocol):
    """The part of `distributed.Client` that is used, so that Dask need not be imported."""

    def get_executor(self, **kwargs: Any) -> Any:
        """The client as a concurrent.futures executor."""


def solve_many(
    problems: Iterable[Problem],
    executor: Executor | DaskClient | None = None,
    **options: Unpack[SolveOptions],
) -> list[Result]:
    """One result for each problem, in the problems' order.

    Args:
        executor: Any concurrent.futures executor, or a Dask client. It is left open. With None
            the problems are solved here, one after another.
        options: Those of `solve`. The limits hold for each problem.

    If a solve raises, the work that has not started is cancelled and the error is raised here.
    """
    if not isinstance(problems, Iterable):
        raise InputTypeError(f"problems must be a list of problems, not {type(problems).__name__}")
    if unknown := sorted(options.keys() - signature(solve).parameters.keys()):
        raise InputTypeError(f"{unknown[0]!r} is not an option of solve")
    if isinstance(options.get("observers"), Iterable):
        options["observers"] = tuple(options["observers"])  # A generator would serve one problem.
    tasks = []
    for index, problem in enumerate(problems):
        if not isinstance(problem, Problem):
            raise InputTypeError(f"problems[{index}] is a {type(problem).__name__}, not a Problem")
        tasks.append(partial(_solve_one, index, problem, options))
    results = dict(as_finished(tasks, executor))
    return [results[index] for index in range(len(tasks))]


def as_finished(
    tasks: Sequence[Callable[[], _T]], executor: Executor | DaskClient | None
) -> Generator[tuple[int, _T], None, None]:
    """Each task's index and value, as soon as it ends. Closing this cancels those that wait."""
    if executor is None:
        yield from enumerate(task() for task in tasks)
        return
    pool = _as_executor(executor)
    places: dict[Future[_T], int] = {}
    try:
        for index, task in enumerate(tasks):
            places[pool.submit(task)] = index
        for future in as_completed(places):
            yield places.pop(future), future.result()
    except BrokenExecutor:
        places.clear()  # A broken pool fails its own futures, and trips over cancelled ones.
        raise
    finally:
        for future in places:
            future.cancel()


def _as_executor(executor: Any) -> Executor:
    # Dask would otherwise take equal tasks for one, and run it once.
    pool: Executor = (
        executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
    )
    if isinstance(pool, type) or not hasattr(pool, "submit"):
        raise InputTypeError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r:.60}"
        )
    return pool


def _solve_one(index: int, problem: Problem, options: SolveOptions) -> Result:
    try:
        return solve(problem, **options)
    except Exception as error:
        error.add_note(f"This was raised for problems[{index}].")
        raise
