import numpy as np
import pytest

from wlcp_framework import solve


def only_leaps(engine, problem, state, leap):
    while True:
        previous, state = state, leap(state)
        assert state.iteration > previous.iteration, "a step was left to the interpreter"
        yield state


@pytest.fixture
def agree(monkeypatch):
    """Solve both ways, and see that they agree and that every step of the second was compiled."""

    def run(problem, **options):
        plain = solve(problem, **options)
        with monkeypatch.context() as patch:
            patch.setattr("wlcp_framework.solving.follow.iterates", only_leaps)
            compiled = solve(problem, compiled=True, **options)
        assert (compiled.status, compiled.iterations) == (plain.status, plain.iterations)
        assert compiled.iterations > 0
        np.testing.assert_allclose(compiled.x, plain.x, rtol=1e-7, atol=1e-12, equal_nan=False)
        return compiled

    return run
