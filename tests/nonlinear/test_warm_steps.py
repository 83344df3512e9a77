"""A game in a receding horizon, and starts that mislead Newton's method."""

import numpy as np
import pytest

pytest.importorskip("casadi")
from tests.nonlinear.game import Game
from wlcp_framework import NonlinearMCP, solve
from wlcp_framework.nonlinear.barrier import Barrier


def steps_of(game, seeds):
    """Each step's problem, whose x0 knows nothing, and its warm start."""

    def planned(parameters, start):
        return solve(game.problem.with_data(parameters=parameters), start=start).x

    for seed in seeds:
        for parameters, start, at_rest in game.play(planned, seed, 12):
            yield game.problem.with_data(parameters=parameters, x0=at_rest), start


@pytest.mark.parametrize("players", [2, 3, 4])
def test_every_warm_step_is_solved_and_most_take_a_few_iterations(players):
    game = Game(players, 10)
    counts = []
    for problem, start in steps_of(game, range(3)):
        result = solve(problem, start=start)
        assert result.solved and game.error(result.x, problem.parameters) < 1e-7
        counts.append((result.iterations, solve(problem).iterations))
    warm, cold = np.transpose(counts)
    assert np.median(warm) <= 3 and warm.sum() < cold.sum()


def test_steps_on_which_plain_newton_fails_take_a_few_dozen_iterations():
    game = Game(4, 10)
    newton = game.plain_newton()
    counts = []
    for problem, _ in steps_of(game, range(3)):
        parameters = problem.parameters
        if not game.error(newton(parameters, problem.x0), parameters) < 1e-7:
            result = solve(problem)
            assert result.solved and game.error(result.x, parameters) < 1e-7
            counts.append(result.iterations)
    assert len(counts) >= 3 and np.median(counts) <= 35


def test_a_start_that_misleads_newton_gives_way_to_a_better_x0():
    """From ±1.39 and beyond, Newton's method on the arctangent diverges."""
    centres = np.arange(5.0)
    problem = NonlinearMCP(lambda x: np.arctan(x - centres), centres + 1e-4, lower=-1e3, upper=1e3)
    result = solve(problem, start=centres + 30)
    assert result.x == pytest.approx(centres, abs=1e-8)
    assert result.iterations <= solve(problem).iterations + 4


@pytest.mark.parametrize("w", [None, 1.0])
def test_the_barrier_gives_up_where_there_is_no_solution(w):
    result = solve(NonlinearMCP(lambda x: -2 - np.sin(x), [1, 2], w=w), method=Barrier())
    assert not result.solved and result.iterations <= Barrier().iteration_limit()
