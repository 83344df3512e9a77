"""Run the compiled loop in short leaps, between which Python sees the clock and Ctrl-C."""

import math
import time
from collections.abc import Callable

import attrs
import numpy as np

from wlcp_framework.compiled.program import program_for
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.engine.stall import Landmark
from wlcp_framework.engine.stopping import DistanceToWeights
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import Vector, read_only
from wlcp_framework.values.point import Point
from wlcp_framework.values.state import State

# Long enough to hide the way in and out, and too short for anyone to wait on.
_SECONDS = 0.02
# One quick iteration says little about the next, so a leap is at most this many times the last.
_GROWTH = 8


class CompiledLeap:
    """A Leap that goes no further than `allowance(state)` iterations, and moves the landmark.

    With no allowance it takes single steps, which the caller judges. Those gain nothing from packed
    vectors or a compiled stopping rule, so one program then serves problems of every size.
    """

    def __init__(
        self,
        engine: IterationEngine,
        problem: Problem,
        state: State,
        landmark: Landmark,
        allowance: Callable[[State], float] | None,
    ) -> None:
        self._landmark, self._allowance = landmark, allowance or (lambda state: 1)
        if allowance is None:
            engine = attrs.evolve(engine, stopping=DistanceToWeights())
        self._run = program_for(engine, problem, self._vectors(state), allowance is not None)
        self._best = math.inf
        self._stride = 1
        self._failures = self._resume = 0

    def __call__(self, state: State) -> State:
        if state.iteration < self._resume:
            return state
        count, mark = int(min(self._stride, self._allowance(state))), self._landmark
        vectors, began = self._vectors(state), time.perf_counter()
        out = tuple(np.empty(vector.size) for vector in vectors[2:])
        figures, marked, self._best = self._run(
            vectors,
            (float(state.t), float(state.length), self._best),
            (state.iteration, mark.iteration, state.iteration + count),
            out,
        )
        seconds = time.perf_counter() - began
        if marked != mark.iteration:
            mark.point, mark.iteration = Point(*out[4:]), marked
        ahead = State(state.path, Point(*out[:3]), out[3], *figures)
        done = ahead.iteration - state.iteration
        self._stride = max(1, int(done * _SECONDS / max(seconds, _SECONDS / _GROWTH)))
        if done == 0:
            # Numba leaks what an exception passes over, so trouble that lasts is left to Python.
            self._resume, self._failures = state.iteration + 2**self._failures, self._failures + 1
        return ahead

    def _vectors(self, state: State) -> tuple[Vector, ...]:
        path, point, mark = state.path, state.point, self._landmark.point
        vectors = path.w, path.initial, point.x, point.s, point.y, state.residual
        return tuple(map(_contiguous, (*vectors, mark.x, mark.s, mark.y)))


def _contiguous(vector: Vector) -> Vector:
    flags = vector.flags
    return vector if flags.c_contiguous and not flags.writeable else read_only(vector.copy())
