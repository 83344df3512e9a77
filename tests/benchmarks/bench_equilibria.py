"""python -m tests.benchmarks.bench_equilibria [game | trade | gas | library], in processor time."""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import wlcp_framework.adapters.pyomo  # noqa: F401
from tests.benchmarks.harness import duration, one_thread
from tests.nonlinear.game import Game
from tests.tape import economies
from wlcp_framework import solve
from wlcp_framework.files import read_problem

LIBRARY = Path(__file__).resolve().parents[3] / "shared" / "data" / "nl"
GAME_ERROR = 1e-6
MODEL_ERROR = 1e-4
SCENARIOS = 10
STEPS = 20
STARTS = 20
SECONDS = 5


def timed(call, repeats=1):
    """The least processor time, and the answer."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        answer = call()
        times.append(time.process_time() - began)
    return min(times), answer


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(text):
    row(text)
    print("|---" * (text.count("|") + 1) + "|")


def warm_steps(game):
    """For each step: our time, the peer's, ours with no start, and who solved it."""
    peer = game.plain_newton()

    def ours(parameters, start, x0=None):
        return solve(game.problem.with_data(parameters=parameters, x0=x0), start=start).x

    for seed in range(SCENARIOS):
        for parameters, start, at_rest in game.play(ours, seed, STEPS):
            runs = (
                timed(partial(ours, parameters, start, at_rest), 3),
                timed(partial(peer, parameters, start), 3),
                timed(partial(ours, parameters, None, at_rest), 3),
            )
            solved = (game.error(z, parameters) <= GAME_ERROR for _, z in runs)
            yield *(seconds for seconds, _ in runs), *solved


def game():
    header(
        "players | unknowns | median | 95th percentile | worst | we failed | Newton's median "
        "| Newton failed | ratio | median with no start | dearer by half than no start"
    )
    for horizon in (10, 20):
        for players in (2, 3, 4):
            played = Game(players, horizon)
            steps = np.array(list(warm_steps(played))).T
            warm, peer, cold = steps[:3]
            we, they, _ = steps[3:] > 0
            row(
                players,
                played.lower.size,
                *map(duration, np.percentile(warm, [50, 95, 100])),
                f"{(~we).sum()} of {we.size}",
                duration(np.median(peer[they])),
                (~they).sum(),
                f"{np.median(peer[they]) / np.median(warm[they]):.2f}×",
                duration(np.median(cold)),
                (warm > 1.5 * cold).sum(),
            )


def solved(model):
    """The time of a solve, whose answer Pyomo checks, and its iterations."""
    seconds, results = timed(partial(pyo.SolverFactory("wlcp").solve, model))
    assert pyo.check_optimal_termination(results) and economies.residual(model) <= MODEL_ERROR
    return seconds, results.solver.iterations


def trade():
    header("unknowns | solve | ours | `mpec.nl` and writing | ratio | writing alone | ratio")
    solved(economies.trade(2, 2))
    for regions, goods in ((20, 25), (30, 30)):
        model = economies.trade(regions, goods)
        size = model.nvariables()
        model.tariff[:] = 0.1
        first = solved(model)[0]
        model.tariff[1] = 0.3
        following = solved(model)[0]
        transforming = timed(partial(pyo.TransformationFactory("mpec.nl").apply_to, model))[0]
        with tempfile.TemporaryDirectory() as folder:
            writing = timed(partial(model.write, f"{folder}/trade.nl"))[0]
        for name, ours in (("first", first), ("next scenario", following)):
            peers = (transforming + writing, writing)
            cells = (cell for peer in peers for cell in (duration(peer), f"{peer / ours:.1f}×"))
            row(f"{size:,}", name, duration(ours), *cells)


def gas():
    header("unknowns | first solve | iterations | next scenario | iterations")
    solved(economies.gas(4, 2, 2))
    for shape in ((20, 8, 24), (30, 10, 30)):
        model = economies.gas(*shape)
        cells = []
        for model.tax in (0, 5):
            seconds, iterations = solved(model)
            cells += [duration(seconds), iterations]
        row(f"{model.nvariables():,}", *cells)


def from_start(problem, factor, seed):
    """The time, and whether it is solved, with each entry of x0 off by up to that factor."""
    x0 = problem.x0 * factor ** np.random.default_rng(seed).uniform(-1, 1, problem.x0.size)
    seconds, result = timed(partial(solve, problem.with_data(x0=x0), time_limit=SECONDS))
    x = result.x
    error = np.abs(x - np.clip(x - problem.F(x), problem.lower, problem.upper)).max()
    return seconds, result.solved and error <= MODEL_ERROR


def library():
    header("model | unknowns | own start | time | scattered by 2 | slowest | by 5 | slowest")
    for path in sorted(LIBRARY.glob("*.nl")):
        problem = read_problem(path)
        from_start(problem, 1, 0)
        cells = []
        for factor, count in ((1, 1), (2, STARTS), (5, STARTS)):
            runs = np.array([from_start(problem, factor, seed) for seed in range(count)])
            cells += [f"{runs[:, 1].sum():.0f} of {count}", duration(runs[:, 0].max())]
        row(path.stem, problem.x0.size, *cells)


TABLES = {"game": game, "trade": trade, "gas": gas, "library": library}

if __name__ == "__main__":
    one_thread()
    for name in sys.argv[1:] or TABLES:
        TABLES[name]()
        print(flush=True)
