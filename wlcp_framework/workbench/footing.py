"""Give all methods of a sweep the same start and the same stopping test."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal, TypeAlias

import attrs

from wlcp_framework.engine.registry import load_plugin
from wlcp_framework.engine.rules import rule_and_tolerance, rule_of
from wlcp_framework.engine.stopping import CheckedError, DistanceToWeights
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.point import Point
from wlcp_framework.workbench.entrants import Variant

Start: TypeAlias = Callable[[Problem], Point | None] | Literal["common", "own"]
Stopping: TypeAlias = StoppingRule | Literal["common", "own"]

_COMMON_START = (
    "x = s = e where that is feasible, and otherwise the problem's own; "
    "the default method takes it only as a hint"
)


def on_one_footing(
    variants: Mapping[str, Variant], start: Start, stopping: Stopping, tol: float | None
) -> tuple[dict[str, Variant], dict[str, str]]:
    """Each method with the start and the rule that it gets; and two sentences that say which.

    "common" leaves a method what its user gave it, as that is then what is being compared.
    """
    if not (callable(start) or start in ("common", "own")):
        raise InputError(f"start must be 'common', 'own' or a function, but it is {start!r:.60}")
    if isinstance(stopping, str) and stopping not in ("common", "own"):
        raise InputError(f"stopping must be 'common', 'own' or a rule, but it is {stopping!r}")
    first = start if callable(start) else _common_start if start == "common" else None
    rule = (
        {"common": CheckedError(), "own": None}[stopping] if isinstance(stopping, str) else stopping
    )
    rule_and_tolerance(rule, tol)  # It refuses what is no rule.
    placed = {}
    own_start = []
    own_rule = []
    for name, variant in variants.items():
        chosen = getattr(variant.method, "start", None) not in (None, _paper_start())
        if variant.start or (chosen and start == "common"):
            own_start.append(name)
        else:
            variant = attrs.evolve(variant, start=first)
        usual = None, CheckedError(), DistanceToWeights()
        chosen = variant.method is not None and rule_of(variant.method) not in usual
        if variant.stopping or (chosen and stopping == "common"):
            own_rule.append(name)
        else:
            variant = attrs.evolve(variant, stopping=rule)
        placed[name] = variant
    where = _COMMON_START if start == "common" else "the one that was given"
    test = None if rule is None else f"{type(rule).__name__} at {tol or rule.tol:g}"
    return placed, {
        "start": _sentence("start", where if first else None, own_start, placed),
        "stopping": _sentence("stopping test", test, own_rule, placed),
    }


def _sentence(part: str, shared: str | None, excepted: list[str], every: Mapping[str, Any]) -> str:
    if shared is None or len(excepted) == len(every):
        return f"Each method has its own {part}."
    others = f" These keep their own: {', '.join(excepted)}." if excepted else ""
    return f"One {part} for {'the methods' if excepted else 'all'}: {shared}.{others}"


@cache
def _paper_start() -> Any:
    """It belongs to the plugins, which the core reaches only through entry points."""
    return load_plugin("presets", "modified").start


def _common_start(problem: Problem) -> Point | None:
    """In the user's terms. None is the problem's own, which every method has without being told."""
    point = _paper_start()(problem)
    return None if point == problem.start() else problem.answer(point)
