"""Limits, observers, threads, and strategies that break their contracts."""

import io
import logging
import pickle
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
import scipy.sparse as sp

import wlcp_framework as wf
from tests.oracle import laplacian, matrix, planted
from wlcp_framework import WLCP, solve
from wlcp_framework.testing import csizmadia_problem, csizmadia_solution
from wlcp_plugins import modified, predictor_corrector

RANDOM = np.random.default_rng(0)
DENSE = matrix("definite", 30, RANDOM)
PROBLEM = WLCP(DENSE, planted(DENSE, RANDOM)[0])
UNSOLVABLE = WLCP([[0, 1], [0, 1]], [-2, -1])
ENGINES = [None, predictor_corrector(), modified(theta=0.5)]


class Counter(wf.Observer):
    def __init__(self, stop_at=None):
        self.stop_at, self.calls = stop_at, []

    def on_start(self, problem, state):
        self.calls.append("start")

    def on_iteration(self, state):
        arrays = state.point.x, state.point.s, state.residual, state.path.w, state.path.initial
        assert not any(array.flags.writeable for array in arrays)
        self.calls.append(state.iteration)
        return state.iteration == self.stop_at

    def on_finish(self, result):
        self.calls.append(result.status)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("problem", [PROBLEM, UNSOLVABLE, wf.BoxLCP(1e3 * DENSE, PROBLEM.q, -1, 1)])
def test_observers_see_every_iteration_of_every_stage_once(problem, engine):
    counter = Counter()
    result = solve(problem, engine=engine, observers=[counter], max_iter=300)
    assert counter.calls == ["start", *range(1, result.iterations + 1), result.status]
    assert result == solve(problem, engine=engine, max_iter=300)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("options", "status", "iterations"),
    [
        ({"max_iter": 0}, "iteration_limit", 0),
        ({"max_iter": 2}, "iteration_limit", 2),
        ({"time_limit": 0}, "time_limit", 0),
        ({"observers": [Counter(stop_at=2)]}, "stopped", 2),
    ],
)
def test_a_run_that_is_cut_short_holds_a_point_to_go_on_from(options, status, iterations, engine):
    result = solve(PROBLEM, engine=engine, **options)
    assert (result.status, result.iterations) == (status, iterations)
    assert np.isfinite([result.x, result.s]).all()
    assert result.x.shape == (30,)
    assert "start" in result.message
    assert solve(PROBLEM, engine=engine, start=result).solved


def test_max_iter_covers_the_restarts_and_fallbacks():
    total = solve(UNSOLVABLE).iterations
    assert solve(UNSOLVABLE, max_iter=total - 5).iterations == total - 5


@pytest.mark.parametrize("n", [500, 1_000_000])
def test_the_default_engine_on_csizmadias_problem(n):
    w = np.random.default_rng(0).uniform(1e-3, 1, n)
    result = solve(csizmadia_problem(n, w))
    assert result.solved
    assert result.iterations <= 15
    assert np.abs(result.x / csizmadia_solution(n, w).x - 1).max() <= 1e-6


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("M", [DENSE, laplacian(15), sp.triu(laplacian(15)), sp.eye_array(9)])
def test_threads_and_pickles_give_the_serial_result(M, engine):
    q, w, _ = planted(M, np.random.default_rng(1), weighted=0.5)
    serial, shared = solve(WLCP(M, q, w), engine=engine), WLCP(M, q, w)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda _: solve(shared, engine=engine), range(8))) == [serial] * 8
    problem, copied, result = pickle.loads(pickle.dumps((shared, engine, serial)))
    assert solve(problem, engine=copied) == result == serial


def fail(*arguments):
    raise KeyError("oops")


def culprit(base, **methods):
    return type("Culprit", (base,), methods)()


@pytest.mark.parametrize(
    "part",
    [
        *(
            {"kernel": culprit(wf.KernelFunction, value=fail, derivative=derivative)}
            for derivative in (fail, lambda _, v: v * np.nan, lambda _, v: v[:1], lambda *_: 0.0)
        ),
        *(
            {name: culprit(base, **{method: output})}
            for name, base, method in (
                ("step", wf.StepRule, "length"),
                ("update", wf.ParameterUpdate, "next_t"),
            )
            for output in (fail, lambda *_: np.nan, lambda *_: np.ones(2), lambda *_: None)
        ),
        *(
            {"direction": culprit(wf.DirectionSolver, direction=output)}
            for output in (
                fail,
                lambda *_: wf.Direction([1.0], [1.0]),
                lambda *_: wf.Direction(*np.full((2, 30), np.nan)),
                lambda self, state, newton, *_: newton.solve(np.ones(1)),
            )
        ),
    ],
)
def test_a_broken_strategy_is_named(part):
    try:
        result = solve(PROBLEM, engine=attrs.evolve(modified(), **part))
        assert result.status == "numerical_failure"
        message = result.message
    except wf.PluginError as error:
        message = str(error)
    assert "Culprit" in message


@pytest.mark.parametrize("hook", ["on_start", "on_iteration", "on_finish"])
def test_a_broken_observer_is_named(hook):
    with pytest.raises(wf.PluginError, match=f"Culprit.{hook} raised KeyError"):
        solve(PROBLEM, observers=[culprit(wf.Observer, **{hook: fail})])


def test_a_thinned_history_stays_small_and_keeps_both_ends():
    history = wf.HistoryObserver(limit=16)
    result = solve(csizmadia_problem(4, 0.005), engine=modified(0.05), observers=[history])
    first, *_, last = history.records
    assert len(history.records) <= 16 < result.iterations
    assert (first.iteration, first.t, first.proximity, first.distance) == (0, 1, 0, 1.99)
    assert last.iteration == result.iterations
    assert last.distance <= 1e-6


def test_logging_goes_through_the_standard_module(caplog, capsys):
    with caplog.at_level(logging.INFO, "wlcp_framework"):
        result = solve(PROBLEM, observers=[wf.LoggingObserver()])
    assert len(caplog.records) == result.iterations + 2
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_only_on_a_terminal(terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    solve(PROBLEM, observers=[wf.ProgressObserver(stream, interval=0)])
    assert ("iteration 1:" in stream.getvalue()) is terminal
