"""Read a Pyomo model as a square system: a row of F for each unknown."""

from collections.abc import Iterable
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np
from pyomo import core
from pyomo.core import expr
from pyomo.mpec import Complementarity
from scipy.sparse.csgraph import maximum_bipartite_matching

from wlcp_framework.adapters.pyomo.tape import Recorder, Tape
from wlcp_framework.values import labels
from wlcp_framework.values.errors import InputError

_UNDERSTOOD = (core.Block, core.Constraint, core.Suffix, Complementarity)
_MOST_NAMED = 10
# A dropped pair that follows from the others, as by Walras's law, holds to this share of its terms.
_HOLDS = 1e-5


class Side(NamedTuple):
    """lower ≤ body ≤ upper."""

    lower: float
    body: Any
    upper: float
    ranged: bool = False
    """Whether it was written with both bounds, though they may be infinite."""

    @property
    def bounds(self) -> int:
        """How many are finite."""
        return isfinite(self.lower) + isfinite(self.upper)


class Row(NamedTuple):
    """The node of a row of F, and its unknown's node and bounds. An equation may lack one yet."""

    name: str
    node: int
    unknown: int = -1
    lower: float = -inf
    upper: float = inf


def listed(names: Iterable[str]) -> str:
    """The first few names."""
    return labels.listed(list(names), quoted=False, most=_MOST_NAMED)


class Square:
    """The `rows` of a model, each with an unknown, and the `recorder` that holds their nodes."""

    def __init__(self, model: Any) -> None:
        _refuse_other_components(model)
        self.recorder = Recorder()
        self.rows = list[Row]()
        self._paired = set[int]()
        self.dropped: list[tuple[str, Side, Side]] = []
        """The pairs whose variable is fixed."""
        conditions = model.component_data_objects(Complementarity, active=True)
        # Pyomo has no public way to read a pair, and its own transformations fail on some.
        pairs = [(c.name, [_side(a, c.name) for a in vars(c)["_args"]]) for c in conditions]
        # A pair with a variable on each side chooses last, from what the others leave.
        for name, sides in sorted(pairs, key=lambda p: all(_is_variable(s.body) for s in p[1])):
            self._add_pair(name, *sides)
        for constraint in model.component_data_objects(core.Constraint, active=True):
            self._add_equation(constraint)
        for name, _, other in self.dropped:  # Their variables still need a condition.
            for variable in expr.identify_variables(other.body, include_fixed=False):
                self.recorder.record(variable, name)
        variables = self.recorder.variables
        if discrete := [v.name for v in variables.values() if not v.is_continuous()]:
            raise InputError(f"variables must be continuous or fixed, unlike {listed(discrete)}")
        order = {id(v): k for k, v in enumerate(model.component_data_objects(core.Var))}
        free = [node for node in variables if node not in self._paired]
        self._match(sorted(free, key=lambda node: order.get(id(variables[node]), -1)))

    def unmet(self, x: dict[int, float]) -> list[str]:
        """The dropped pairs that do not hold, given the value of each variable's node."""
        recorder = Recorder()
        names = []
        nodes = [recorder.record(other.body, name) for name, _, other in self.dropped]
        z = np.array([x[self.recorder.record(v, "")] for v in recorder.variables.values()])
        tape = Tape(recorder, list(recorder.variables), nodes)
        slacks = _HOLDS * np.fmax(abs(tape.jacobian(z)) @ np.abs(z), np.abs(tape(z)))
        for (name, first, other), f, slack in zip(self.dropped, tape(z), slacks, strict=True):
            at = first.body.value
            low = other.lower
            high = other.upper
            if not other.bounds:
                low = -inf if at == first.upper else 0
                high = inf if at == first.lower else 0
            elif at not in (first.lower, first.upper):
                low = high = low if isfinite(low) else high
            if not (first.lower <= at <= first.upper and low - slack <= f <= high + slack):
                names.append(name)
        return names

    def _add_pair(self, name: str, *sides: Side) -> None:
        record, apply = self.recorder.record, self.recorder.apply
        first, other = sorted(sides, key=lambda side: self._rank(side, name))
        if first.bounds + other.bounds == 0 and _is_variable(first.body):
            first = Side(*_declared(first.body))
        elif first.bounds + other.bounds != 2 and (other.bounds or not first.ranged):
            raise InputError(f"{name} must have exactly two finite bounds, or one equation")
        if _is_variable(first.body) and first.body.fixed:
            self.dropped.append((name, first, other))
            return
        unknown = record(first.body, name)
        row = record(other.body, name)
        if other.bounds:
            bound = other.lower if isfinite(other.lower) else other.upper
            row = self._less(row, self.recorder.leaf(bound)) if bound else row
            if other.bounds == 1 and isfinite(other.lower) != isfinite(first.lower):
                row = apply("neg", row)
        if not _is_variable(first.body) or unknown in self._paired:
            if first.bounds == 0:
                self.rows.append(Row(name, row))
                return
            slack = self.recorder.leaf(0.0, 1)
            self.rows.append(Row(name, self._less(unknown, slack)))
            unknown = slack
        self._paired.add(unknown)
        self.rows.append(Row(name, row, unknown, first.lower, first.upper))

    def _rank(self, side: Side, name: str) -> tuple[bool, int]:
        """The side that serves as the unknown: a range, then a variable that is still free."""
        kind = 3
        if _is_variable(side.body):
            taken = side.body.fixed or self.recorder.record(side.body, name) in self._paired
            kind = 0 if not taken else 1 if side.body.fixed else 2
        is_range = side.ranged and side.lower < side.upper
        return not is_range, kind + 4 * (side.lower == side.upper)

    def _add_equation(self, constraint: Any) -> None:
        name = constraint.name
        lower = constraint.lb
        upper = constraint.ub
        if lower is None or lower != upper:
            raise InputError(f"{name} is an inequality, so it needs a partner in a Complementarity")
        body = self.recorder.record(constraint.body, name)
        if self.recorder.levels[body]:
            self.rows.append(Row(name, self._less(body, self.recorder.leaf(lower))))
        elif not np.isclose(self.recorder.values[body], lower, 1e-9, 1e-12):
            raise InputError(f"{name} does not hold, and all its variables are fixed")

    def _less(self, a: int, b: int) -> int:
        return self.recorder.apply("sum", a, self.recorder.apply("neg", b))

    def _match(self, free: list[int]) -> None:
        """Give each equation a variable that no pair has: one that it contains, if possible."""
        equations = [k for k, row in enumerate(self.rows) if row.unknown < 0]
        if not (equations or free):
            return
        pattern = Tape(self.recorder, free, [self.rows[k].node for k in equations]).pattern()
        pattern.sort_indices()
        matched = maximum_bipartite_matching(pattern, "column")
        spare = np.setdiff1d(np.arange(len(free)), matched)
        if len(equations) != len(free):
            lone = listed(self.rows[equations[k]].name for k in np.flatnonzero(matched < 0))
            unused = listed(self.recorder.variables[free[k]].name for k in spare)
            raise InputError(
                f"the model is not square: beside its pairs it has {len(equations)} equations for "
                f"{len(free)} variables. Conditions without a variable: {lone or 'none'}. "
                f"Variables without a condition: {unused or 'none'}."
            )
        matched[matched < 0] = spare
        for k, column in zip(equations, matched, strict=True):
            self.rows[k] = self.rows[k]._replace(unknown=free[column])


def _refuse_other_components(model: Any) -> None:
    others = [
        f"{part.name} ({kind.__name__})"
        for kind in model.collect_ctypes(active=True)
        if kind not in _UNDERSTOOD
        for part in model.component_data_objects(kind, active=True)
        if hasattr(part, "deactivate")
    ]
    if others:
        what = "only Complementarity conditions and equations, and no objective"
        raise InputError(f"a model must have {what}: deactivate {listed(others)}")


def _is_variable(item: Any) -> bool:
    return type(item) not in expr.native_types and bool(item.is_variable_type())


def _declared(variable: Any) -> tuple[float, Any, float]:
    lower, upper = variable.bounds
    return -inf if lower is None else lower, variable, inf if upper is None else upper


def _side(item: Any, name: str) -> Side:
    """One argument of `complements`."""
    if isinstance(item, bool | np.bool_):
        raise InputError(f"a side of {name} is just {item}: it has no variable")
    if isinstance(item, tuple | list):
        raise InputError(f"a side of {name} is a tuple: write inequality(lower, body, upper)")
    if isinstance(item, expr.RangedExpression):
        lower, body, upper = item.args
        if not (core.is_fixed(lower) and core.is_fixed(upper)):
            raise InputError(f"the bounds of a two-sided condition must be fixed, unlike {name}'s")
        if core.value(lower) > core.value(upper):
            raise InputError(f"the lower bound of {name} is above its upper bound")
        return Side(core.value(lower), body, core.value(upper), ranged=True)
    if not isinstance(item, expr.EqualityExpression | expr.InequalityExpression):
        return Side(-inf, item, inf)
    (left, right) = item.args
    equal = isinstance(item, expr.EqualityExpression)
    if core.is_fixed(left) and not (_is_variable(left) and core.is_fixed(right)):
        return Side(core.value(left), right, core.value(left) if equal else inf)
    if core.is_fixed(right):
        return Side(core.value(right) if equal else -inf, left, core.value(right))
    return Side(0.0, left - right, 0.0) if equal else Side(0.0, right - left, inf)
