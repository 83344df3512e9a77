"""The loop that is compiled, and its compilation for one engine, problem and stopping rule."""

import logging
import math
import re
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
from numba import NumbaWarning, njit, typeof

from wlcp_framework.compiled.matrices import stand_ins
from wlcp_framework.compiled.translation import Translation
from wlcp_framework.engine.blame import name_of
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.point import Point
from wlcp_framework.values.state import State, WeightedPath

Program = Callable[[State, int, float], tuple[State, float, float]]
"""From a state, a count and the best measure so far, to the last sound state, its measure
and the new best."""

# Up to this many pairs the vectors are short ones, at the price of compiling anew for each size.
_MOST_SHORT_SIZE = 8
_FIGURES = 5  # The numbers that come before the vectors in the loop's output.
_TRANSLATIONS: dict[int | None, Translation] = {}
_LOCK = threading.Lock()
_COLOURS = re.compile(r"\x1b\[\d*m")


def _loop(parts: Any, vectors: Any, numbers: Any, counts: Any, out: Vector) -> None:
    """Each sound state is put in `out`, where the last remains if a part raises.

    The loop also ends at the best iterate so far where the next is worse, so that the caller sees
    every iterate that could be the best of the run.
    """
    engine, problem, stopping = parts
    w, initial, x, s, y, residual = vectors
    t, length, best = numbers
    state = State(WeightedPath(w, initial), Point(x, s, y), residual, t, length, counts[0])
    best = min(best, stopping.measure(problem, state))
    is_record = False
    for done in range(1, counts[1] + 1):
        state = engine.advance(problem, state)
        if not (state.point.is_interior and math.isfinite(state.residual.sum())):
            return
        measure = stopping.measure(problem, state)
        if (is_record and not measure <= best) or state.iteration != counts[0] + done:
            return
        is_record = measure <= best
        best = measure if is_record else best
        out[0] = done
        out[1] = state.t
        out[2] = state.length
        out[3] = measure
        out[4] = best
        end = _store(state.point.s, out, _store(state.point.x, out, _FIGURES))
        _store(state.point.y, out, _store(state.residual, out, end))
        if measure <= stopping.tol:
            return


def _store(vector: Vector, out: Vector, first: int) -> int:
    for i in range(vector.size):
        out[first + i] = vector[i]
    return first + vector.size


def program_for(engine: IterationEngine, problem: Problem, state: State, stopping: Any) -> Program:
    """The loop with these parts. NotImplementedError names the one that does not compile."""
    engine = attrs.evolve(engine, start=None, assumptions=None)
    size = state.point.x.size
    with _LOCK:
        if 0 < size <= _MOST_SHORT_SIZE and state.residual.size == size and not state.point.y.size:
            with suppress(NotImplementedError):
                return _program(size, engine, problem, state, stopping)
        return _program(None, engine, problem, state, stopping)


def _program(size: int | None, engine: Any, problem: Any, state: State, stopping: Any) -> Program:
    if size not in _TRANSLATIONS or _TRANSLATIONS[size].is_stale:
        _TRANSLATIONS[size] = Translation(size)
    translation = _TRANSLATIONS[size]
    try:
        parts = translation.value((engine, *stand_ins(problem, stopping, size is not None)))
    except Exception as error:
        raise NotImplementedError(f"{name_of(problem)}: {error}") from error

    def arguments(state: State, count: int, best: float) -> tuple[Any, ...]:
        path = state.path
        point = state.point
        vectors = path.w, path.initial, point.x, point.s, point.y, state.residual
        numbers = float(state.t), float(state.length), best
        out = np.zeros(_FIGURES + sum(vector.size for vector in vectors[2:]))
        return parts, tuple(map(translation.value, vectors)), numbers, (state.iteration, count), out

    signature = tuple(map(typeof, arguments(state, 0, 0.0)))
    if signature not in translation.programs:
        strategies = engine.kernel, engine.direction, engine.step, engine.update
        names = set(map(name_of, (*strategies, problem, stopping)))
        translation.programs[signature] = _compiled(translation, signature, names)
    if isinstance(loop := translation.programs[signature], str):
        raise NotImplementedError(loop)

    def run(state: State, count: int, best: float) -> tuple[State, float, float]:
        given = arguments(state, count, best)
        with suppress(Exception):
            loop(*given)
        done, t, length, measure, record = given[-1][:_FIGURES].tolist()
        if not done:
            return state, math.inf, best
        ends = np.cumsum([state.point.x.size, state.point.s.size, state.residual.size])
        x, s, residual, y = np.split(given[-1][_FIGURES:], ends)
        ahead = State(state.path, Point(x, s, y), residual, t, length, state.iteration + int(done))
        return ahead, measure, record

    return run


def _compiled(translation: Translation, signature: Any, parts: set[str]) -> Any:
    """The loop, or else the method of the innermost part that does not compile, and the reason."""
    logging.getLogger("wlcp_framework").warning(
        "wlcp-framework is compiling this engine's loop with numba, for about 5 to 20 seconds."
    )
    translation.entered.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NumbaWarning)
        try:
            return njit(signature, nogil=True)(translation.rebound(_loop))
        except Exception as error:
            reason = _innermost_reason(error)
        for name, compile_alone in reversed(list(translation.entered.items())):
            try:
                if name.partition(".")[0] in parts:
                    compile_alone()
            except Exception:
                return f"{name}: {reason}"
    return f"one of {', '.join(sorted(parts))}: {reason}"


def _innermost_reason(error: Exception) -> str:
    """Numba nests a report for each call on the way to the fault, and then gives its place."""
    reports = _COLOURS.sub("", str(error)).partition('\nFile "')[0]
    last = re.split(r"Failed in nopython.*|TypingError:", reports)[-1]
    return last.strip().partition("\n")[0][:200]
