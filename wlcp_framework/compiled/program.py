"""Compile the loop for one engine and one problem, or find it compiled, in memory or on disk."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any, cast

from numba import typeof, types

from wlcp_framework.compiled import body
from wlcp_framework.compiled.cache import COMPILING, compile_entry, sources_digest
from wlcp_framework.compiled.layout import Dismantler, restorer, type_of
from wlcp_framework.compiled.refusal import refusal
from wlcp_framework.compiled.survey import Survey
from wlcp_framework.compiled.translator import Translator, blank_copy
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.arrays import Vector

# Up to this many pairs the vectors are packed, at the price of compiling anew for each size.
_PACKED_SIZE = 12
_RUN = cast(FunctionType, body.run)
_NUMBERS, _COUNTS = types.UniTuple(types.float64, 3), types.UniTuple(types.int64, 3)
_OUT = types.UniTuple(types.float64[::1], 7)


class _Workshop:
    """The programs of this process, and the translations that the next one can reuse."""

    def __init__(self) -> None:
        self._programs: dict[str, Any] = {}
        self._translator = Translator()
        self._facts: dict[object, object] = {}

    def program(self, roots: object, vectors: tuple[Vector, ...], packed: set[int]) -> Any:
        """The loop with the roots bound, or None if it cannot be had with these sizes packed."""
        survey = Survey(_RUN, roots, packed)
        layout, plain = Dismantler(packed=packed).split(vectors) or ((), ())
        ours = sources_digest(Path(__file__).parent)
        key = hashlib.sha256(f"{survey.fingerprint()}{layout}{ours}".encode()).hexdigest()
        with COMPILING:
            if key not in self._programs:
                try:
                    self._programs[key] = self._compile(survey, layout, plain, key)
                except Exception:
                    if not packed:
                        raise
                    self._programs[key] = None
        return self._programs[key] and partial(self._programs[key], survey.plain)

    def _compile(self, survey: Survey, layout: Any, vectors: Any, key: str) -> Any:
        if any(self._facts.get(part, fact) != fact for part, fact in survey.facts.items()):
            self._translator, self._facts = Translator(), {}  # Something has been redefined.
        self._facts |= survey.facts
        entry = blank_copy(_RUN, "run")
        self._translator.bind(entry, _RUN)
        entry.__globals__["restore_parts"] = restorer(type_of(self._translator, survey.layout))
        entry.__globals__["restore_vectors"] = restorer(type_of(self._translator, layout))
        signature = (typeof(survey.plain), typeof(vectors), _NUMBERS, _COUNTS, _OUT)
        return compile_entry(entry, signature, key if survey.portable else None)


_WORKSHOP = _Workshop()


def program_for(
    engine: IterationEngine, problem: Problem, vectors: tuple[Vector, ...], may_pack: bool
) -> Callable[..., Any]:
    """`body.run` with its first argument bound, for vectors of these sizes."""
    sizes, roots = {vector.size for vector in vectors}, (engine, problem)
    try:
        small = may_pack and max(sizes) <= _PACKED_SIZE
        packed = small and _WORKSHOP.program(roots, vectors, sizes)
        return cast(Callable[..., Any], packed or _WORKSHOP.program(roots, vectors, set()))
    except MemoryError:
        raise
    except Exception as error:
        raise refusal(engine, problem, error) from error
