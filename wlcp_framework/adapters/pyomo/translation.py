"""Translate a Pyomo model once, and notice whatever would make the translation stale."""

import time
from collections.abc import Iterator
from operator import is_
from typing import Any

import numpy as np
from pyomo import core
from pyomo.common.gc_manager import PauseGC
from pyomo.mpec.complementarity import Complementarity, ComplementarityData

from wlcp_framework.adapters.pyomo.expressions import Expressions
from wlcp_framework.tape.model import Model, Scenario, listed
from wlcp_framework.tape.recorder import Tape
from wlcp_framework.tape.solving import Outcome
from wlcp_framework.values.errors import InputError

_UNDERSTOOD = (core.Block, core.Constraint, core.Objective, core.Suffix, Complementarity)


class Translation:
    """A model's tape, and the Pyomo objects that it was recorded from."""

    def __init__(self, parts: list[Any], deadline: float) -> None:
        """It raises TimeoutError at the deadline."""
        self._parts = parts
        self._written = list(map(_written, parts))
        self.conditions = [part for part in parts if part.ctype is not core.Objective]
        self.earlier: Outcome | None = None
        """How its latest solve ended."""
        expressions = Expressions()
        relations = []
        objectives = {}
        for part, written in zip(parts, self._written, strict=True):
            if time.perf_counter() >= deadline:
                raise TimeoutError
            if part.ctype is core.Objective:
                objectives[part.name] = expressions.node(written, part)
            else:
                sides = written if isinstance(part, ComplementarityData) else (written,)
                relations.append(tuple(expressions.relation(side, part) for side in sides))
        nodes = _in_declared_order(expressions.variables)
        self.variables = [expressions.variables[node] for node in nodes]
        self._parameters = expressions.parameters
        self._named = expressions.named
        self.model = Model(
            Tape(expressions.recorder),
            np.array(nodes, np.intp),
            relations,
            objectives,
            variable_name=lambda k: str(self.variables[k].name),
            condition_name=lambda k: str(self.conditions[k].name),
        )

    def is_of(self, parts: list[Any]) -> bool:
        """Whether these are the same parts, with the same expressions. Those never change."""
        return (
            len(parts) == len(self._parts)
            and all(map(is_, parts, self._parts))
            and all(map(is_, map(_written, parts), self._written))
            and all(named.arg(0) is meant for named, meant in self._named)
        )

    def scenario(self) -> Scenario:
        """The present values and bounds."""
        variables = self.variables
        if discrete := [v.name for v in variables if not (v.fixed or _is_continuous(v))]:
            raise InputError(f"variables must be continuous or fixed, unlike {listed(discrete)}")
        given = {n: core.value(p, exception=False) for n, p in self._parameters.items()}
        unset = [self._parameters[node] for node, number in given.items() if number is None]
        if unset := unset + [v for v in variables if v.fixed and v.value is None]:
            raise InputError(f"the model uses {listed(map(str, unset))}, which has no value")
        table = np.array([(v.value or 0.0, *v.bounds, v.fixed) for v in variables], np.float64)
        values, lower, upper, fixed = table.reshape(-1, 4).T
        leaves = self.model.tape.leaves.copy()
        leaves[list(given)] = list(given.values())
        leaves[self.model.variables] = values
        return Scenario(leaves, np.fmax(lower, -np.inf), np.fmin(upper, np.inf), fixed > 0)

    def __reduce__(self) -> tuple[Any, ...]:
        # A clone or a pickle of the model gets nothing in its place, and is translated anew.
        return tuple, ()


def translated(model: Any, deadline: float) -> Translation:
    """The model's translation, which it keeps among its private data for the next solve."""
    _refuse_other_components(model)
    kept = model.private_data()
    parts = list(_parts(model))
    translation = kept.get("translation")
    if not (isinstance(translation, Translation) and translation.is_of(parts)):
        with PauseGC():
            translation = kept["translation"] = Translation(parts, deadline)
    return translation


def _parts(block: Any) -> Iterator[Any]:
    """The active pairs, constraints and objectives.

    `mpec.nl` turns a pair into a block of constraints. It is read as it was first written.
    """
    for kind in (Complementarity, core.Constraint, core.Objective):
        yield from block.component_data_objects(kind, active=True, descend_into=False)
    for inner in block.component_data_objects(core.Block, active=True, descend_into=False):
        yield from (inner,) if isinstance(inner, ComplementarityData) else _parts(inner)


def _written(part: Any) -> Any:
    # Pyomo has no public way to read a pair, and its own transformations fail on some.
    written = getattr(part, "_args", None) if isinstance(part, ComplementarityData) else part.expr
    if written is None:
        raise InputError(f"{part.name} has no expression")
    return written


def _in_declared_order(variables: dict[int, Any]) -> list[int]:
    """The nodes, component by component and then by index, which keeps a grid's band."""
    components = {id(v.parent_component()): v.parent_component() for v in variables.values()}
    declared = (v for component in components.values() for v in component.values())
    order = {id(v): k for k, v in enumerate(declared)}
    return sorted(variables, key=lambda node: order.get(id(variables[node]), -1))


def _is_continuous(variable: Any) -> bool:
    return bool(variable.is_continuous() or variable.lb == variable.ub is not None)


def _refuse_other_components(model: Any) -> None:
    others = [
        f"{part.name} ({kind.__name__})"
        for kind in model.collect_ctypes(active=True)
        if kind not in _UNDERSTOOD
        for part in model.component_data_objects(kind, active=True)
        if hasattr(part, "deactivate")
    ]
    if others:
        what = "only complementarity conditions and equations"
        raise InputError(f"a model must have {what}: deactivate {listed(others)}")
