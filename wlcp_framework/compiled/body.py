"""The loop that is compiled. It calls the engine's own step, stopping rule and test for a stall."""

from typing import Any

import numpy as np

from wlcp_framework.compiled.packed import at
from wlcp_framework.engine.guards import check_state
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.engine.stall import STILL_ITERATIONS, stands_still
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.state import State, WeightedPath

# Each program binds these to its own: from plain tuples to structs, and from arrays to vectors.
restore_parts: Any = None
restore_vectors: Any = None


def run(parts: Any, vectors: Any, numbers: Any, counts: Any, out: Any) -> Any:
    """Iterate until `last`, convergence, a stall or trouble; put the last sound state in `out`.

    It also stops at an iterate that beats `best` where the next is worse, so that the caller sees
    every iterate that could be the best of the run.
    """
    engine, problem = restore_parts(parts)
    w, initial, x, s, y, residual, mark_x, mark_s, mark_y = restore_vectors(vectors)
    t, length, best = numbers
    iteration, marked, last = counts
    state = State(WeightedPath(w, initial), Point(x, s, y), residual, t, length, iteration)
    landmark, is_record = Point(mark_x, mark_s, mark_y), False
    while state.iteration < last:
        if state.iteration - marked >= STILL_ITERATIONS:
            if stands_still(landmark, state.point):
                break
            landmark, marked = state.point, state.iteration
        ahead, measure = _attempt(engine, problem, state)
        if ahead.iteration == state.iteration or (is_record and not measure <= best):
            break
        state, is_record = ahead, measure <= best
        best = measure if is_record else best
        if measure <= engine.stopping.tol:
            break
    # Returning an array would run Python code inside numba, where Ctrl-C becomes a SystemError.
    _store(state.point, out[0], out[1], out[2])
    _copy(state.residual, out[3])
    _store(landmark, out[4], out[5], out[6])
    return (state.t, state.length, state.iteration), marked, best


def _attempt(engine: IterationEngine, problem: Problem, state: State) -> tuple[State, float]:
    try:
        ahead = engine.advance(problem, state)
        check_state(problem, engine.step, ahead)
        return ahead, engine.stopping.measure(problem, ahead)
    except Exception:
        return state, np.inf


def _store(point: Point, x: Vector, s: Vector, y: Vector) -> None:
    _copy(point.x, x)
    _copy(point.s, s)
    _copy(point.y, y)


def _copy(vector: Vector, array: Vector) -> None:
    for i in range(vector.size):
        array[i] = at(vector, i)
