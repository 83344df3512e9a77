"""The properties of "solved" for a nonlinear F, on seeded problems."""

import numpy as np
import pytest

from wlcp_framework import NonlinearMCP, Point, solve

SEEDS = range(4)
# Enough for every stage but the last restarts.
BUDGET = 250


class Planted:
    """A strongly monotone cubic whose one solution is `x`."""

    def __init__(self, seed, weighted=False, size=5):
        self.random = random = np.random.default_rng(seed)
        A, B = random.normal(size=(2, size, size))
        self.M = A @ A.T / size + B - B.T + np.eye(size)
        free = np.arange(size) % 3 > 0
        self.x = random.uniform(0.5, 2, size) * (free | weighted)
        self.s = random.uniform(0.5, 2, size) * ~free
        self.w = self.x * self.s

    def F(self, x):
        return self.M @ (x - self.x) + x**3 - self.x**3 + self.s

    def jacobian(self, x):
        return self.M + np.diag(3 * x**2)


def with_no_solution(kind, random):
    size = 10 ** random.uniform(0, 6)
    gap = 10 ** random.uniform(-3, 0)
    start = 10 ** random.uniform(0, 9) * random.uniform(1, 1.001, 2)

    def opposed(x, gap):
        difference = np.arcsinh(x[0] - x[1]) + x[0] - x[1] - size
        return np.array([difference, -difference - gap])

    return {
        "no interior": NonlinearMCP(lambda x: opposed(x, 0.0), start, w=gap),
        "contradiction": NonlinearMCP(lambda x: opposed(x, gap * size), start, lower=None),
        "fading": NonlinearMCP(lambda x: -size / (1 + x) ** gap, start),
        "times": NonlinearMCP(
            lambda x: np.sinh(x[0] - x[1] - np.array([5, 5 + gap])), [1.7e9] * 2, lower=None
        ),
    }[kind]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["no interior", "contradiction", "fading", "times"])
def test_what_has_no_solution_is_never_solved_and_ends_no_worse_than_its_start(kind, seed):
    problem = with_no_solution(kind, np.random.default_rng(seed))
    result = solve(problem, max_iter=BUDGET)
    assert not result.solved
    assert result.error <= problem.error(problem.point_at(problem.x0))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("exact", [False, True])
def test_the_origin_the_units_and_independent_rows_change_nothing(seed, weighted, exact):
    planted = Planted(seed, weighted)
    origin = planted.random.choice([-1, 1], 5) * 2.0 ** planted.random.integers(0, 24, 5)
    rows, columns = 10 ** planted.random.uniform(-5, 5, (2, 5))
    far = 10 ** planted.random.uniform(3, 12)
    w = planted.w

    def solved(F, jacobian, x0, **options):
        result = solve(NonlinearMCP(F, x0, jacobian=jacobian if exact else None, **options))
        assert result.solved
        return result.x

    moved = solved(
        lambda x: planted.F(x - origin),
        lambda x: planted.jacobian(x - origin),
        origin + 1,
        lower=origin,
        w=w,
    )
    scaled = solved(
        lambda x: rows * planted.F(columns * x),
        lambda x: rows[:, None] * planted.jacobian(columns * x) * columns,
        1 / columns,
        w=w * rows / columns,
    )
    longer = solved(
        lambda x: np.append(planted.F(x[:5]), x[5] - far),
        lambda x: np.pad(planted.jacobian(x[:5]), (0, 1)) + np.diag(np.eye(6)[5]),
        np.ones(6),
        w=np.append(w, 0),
    )
    for x in (moved - origin, scaled * columns, longer[:5]):
        assert x == pytest.approx(planted.x, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_narrow_box_far_away_is_solved_at_the_right_end(seed):
    random = np.random.default_rng(seed)
    lower = 2.0**30 * random.choice([-1, 1], 4)
    goal = random.choice([-1, 3.5, 9], 4)
    problem = NonlinearMCP(lambda x: np.sinh(x - lower - goal), lower, lower=lower, upper=lower + 8)
    result = solve(problem)
    assert result.solved
    assert result.x - lower == pytest.approx(goal.clip(0, 8), abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verdict_depends_on_the_problem_and_the_point_alone(seed):
    planted = Planted(seed)
    problem = NonlinearMCP(planted.F, np.ones(5), jacobian=planted.jacobian)
    points = [Point(planted.x * (1 + miss), planted.s) for miss in (1e-13, 1e-6, 1.0)]
    before = [problem.error(point) for point in points]
    solve(problem, compiled=True)
    solve(problem.with_data(x0=np.full(5, 1e3)))
    assert [problem.error(point) for point in points] == before
    assert before[0] <= 1e-9 < before[1] < before[2]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("w", [None, 1e-3])
def test_a_start_beside_one_of_many_solutions_gives_that_one(seed, w):
    random = np.random.default_rng(seed)
    roots = np.pi * random.integers(1, 20, 4)
    problem = NonlinearMCP(np.sin, np.ones(4), w=w)
    result = solve(problem, start=roots + random.uniform(-0.05, 0.05, 4))
    assert result.solved
    assert result.x == pytest.approx(roots, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_start_whose_entries_differ_by_many_orders(seed):
    planted = Planted(seed)
    result = solve(NonlinearMCP(planted.F, 10 ** planted.random.uniform(-12, 12, 5)))
    assert result.solved
    assert result.x == pytest.approx(planted.x, abs=1e-6)


@pytest.mark.parametrize("size", [1, 1e7, 1e9])
def test_a_small_unknown_beside_a_large_one_is_isolated(size):
    def F(x):
        return np.array([x[0] - size, x[1] - x[0] + size - 1])

    result = solve(NonlinearMCP(F, [1, 1], lower=None, jacobian=lambda x: [[1, 0], [-1, 1]]))
    assert result.x == pytest.approx([size, 1])
    assert "isolated" not in result.message
