"""Run the compiled loop in short leaps, between which the caller sees the clock and Ctrl-C."""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import attrs
import numba
import numpy as np

from wlcp_framework.compiled.program import Program, program_for
from wlcp_framework.engine.blame import name_of
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import EPSILON, Vector, largest
from wlcp_framework.values.point import Point
from wlcp_framework.values.state import State

# Long enough to hide the way in and out, and too short for anyone to wait on.
_SECONDS_PER_LEAP = 0.05
# The compiled step must agree with the interpreted one to this share.
_AGREEMENT = 1e-8
# Or else to this many times the change that rounding the point makes in the step.
_ROUNDINGS = 1e4
_NOISE_SHARE = _ROUNDINGS * EPSILON


def compile_leap(
    engine: IterationEngine, problem: Problem, state: State, stopping: Any
) -> Callable[[State, float], State] | None:
    """`leap(state, most)`, or None after a warning that names the part that does not compile.

    A leap takes at most `most` iterations, and passes no state that meets the stopping rule. Where
    it returns the state that it was given, the next step is the interpreter's to take.
    """
    if numba.config.DISABLE_JIT:
        return None
    try:
        return _Leap(engine, problem, stopping, program_for(engine, problem, state, stopping))
    except NotImplementedError as error:
        _warn(str(error))
        return None


def _warn(reason: str) -> None:
    warnings.warn(f"compiled=True runs interpreted, as it cannot compile {reason}", stacklevel=3)


@attrs.define
class _Leap:
    engine: IterationEngine
    problem: Problem
    stopping: Any
    program: Program
    best: float = math.inf
    stride: int = 1
    done: int = 0
    audit: int = 0
    """When this many iterations are done, one is held against the interpreter's."""
    resume: float = 0
    failures: int = 0

    def __call__(self, state: State, most: float) -> State:
        if state.iteration < self.resume or most < 1:
            return state
        audited = self.done >= self.audit
        began = time.perf_counter()
        count = 1 if audited else int(min(self.stride, most, self.audit - self.done))
        ahead, measure, self.best = self.program(state, count, self.best)
        taken = ahead.iteration - state.iteration
        self.done += taken
        if not taken:
            # Numba leaks what an exception passes over, so trouble that lasts is left to Python.
            self.resume = state.iteration + 2**self.failures
            self.failures = self.failures + 1
        elif not audited:
            self.stride = math.ceil(
                taken * _SECONDS_PER_LEAP / max(time.perf_counter() - began, 1e-6)
            )
        elif self._agrees(state, ahead, measure):
            self.audit = 2 * self.done - 1
        else:
            parts = self.engine.kernel, self.engine.direction, self.engine.step, self.engine.update
            names = ", ".join(map(name_of, (*parts, self.problem, self.stopping)))
            _warn(f"one of {names}: numba's iteration {ahead.iteration} is not Python's")
            self.resume = math.inf
            return state
        return ahead

    def _agrees(self, state: State, ahead: State, measure: float) -> bool:
        """A net for code that numba takes, but reads otherwise than Python does."""
        point = state.point
        nudge = 1.0 + 4 * EPSILON * np.cos(np.arange(point.x.size))
        near = Point(point.x * nudge, point.s * nudge[::-1], point.y)
        try:
            # A measure that is too small only ends a leap early.
            if (
                measure
                > (1 + _AGREEMENT) * self.stopping.measure(self.problem, ahead) + _NOISE_SHARE
            ):
                return False
            plain = _figures(self.engine.advance(self.problem, state))
            sizes = np.abs(plain) + np.abs(_figures(state)) + np.finfo(float).tiny
            if (gap := largest((_figures(ahead) - plain) / sizes)) <= _AGREEMENT:
                return True
            nudged = attrs.evolve(state, point=near, residual=self.problem.residual(near))
            other = _figures(self.engine.advance(self.problem, nudged))
        except Exception:
            return False
        return gap <= _ROUNDINGS * largest((other - plain) / sizes)


def _figures(state: State) -> Vector:
    return np.concatenate([state.point.x, state.point.s, [state.t, state.length]])
