"""The one rule that turns a model's conditions into rows of F, each for an unknown or an equation.

docs/from-path.md states the rule.
"""

from functools import cached_property
from math import inf, isinf, isnan
from typing import NamedTuple

import numpy as np

from wlcp_framework.tape.model import Model, Relation, Scenario, listed
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError

NONE = -1
# Two numbers are the same if they agree to this share.
_SAME_VALUE = 1e-9
# A condition that has no unknown may miss by this much.
_ZERO = 1e-12


class Side(NamedTuple):
    """lower ≤ body ≤ upper. None is a bound that was not written, unlike an infinite one."""

    lower: float | None
    body: int
    upper: float | None
    equation: bool = False

    @property
    def written(self) -> int:
        """How many bounds were written."""
        return (self.lower is not None) + (self.upper is not None)

    @property
    def interval(self) -> tuple[float, float]:
        """The bounds, with infinities for those that were not written."""
        return -inf if self.lower is None else self.lower, inf if self.upper is None else self.upper


class Row(NamedTuple):
    """sign·(the node's value − offset) − the slack, if it has one.

    Unknowns are numbered as the model's variables, and the slacks follow. An equation may have
    NONE, and is then given one of the variables that are left.
    """

    condition: int
    node: int
    offset: float = 0.0
    sign: float = 1.0
    slack: int = NONE
    unknown: int = NONE
    lower: float = -inf
    upper: float = inf


class Requirement(NamedTuple):
    """lower ≤ the node's value ≤ upper, which no row ensures, so it is checked at the answer."""

    condition: int
    lower: float
    node: int
    upper: float


class Pairing:
    """A model's `rows` in one scenario, and what is left to check."""

    def __init__(self, model: Model, scenario: Scenario) -> None:
        self.model = model
        self._scenario = scenario
        self.held = scenario.fixed | (scenario.lower == scenario.upper)
        """The variables that are not unknowns."""
        self.floor = np.where(scenario.fixed, -inf, scenario.lower)
        """The variables' own bounds, and those that stand beside an equation."""
        self.ceiling = np.where(scenario.fixed, inf, scenario.upper)
        leaves = scenario.leaves.copy()
        leaves[model.variables] = np.clip(leaves[model.variables], self.floor, self.ceiling)
        self.values = model.tape.evaluated(leaves)
        """Every node's value at the start."""
        self.degrees = model.tape.degrees(model.variables[~self.held])
        if real := [name for name, node in model.objectives.items() if self.degrees[node]]:
            what = "only complementarity conditions and equations, and no objective"
            raise InputError(f"a model must have {what}: deactivate {listed(real)}")
        self.rows: list[Row] = []
        self.spare: list[Row] = []
        """Equations whose partner was fixed by hand. They must hold, but have no unknown."""
        self.required: list[Requirement] = []
        self.dropped: list[Requirement] = []
        """What the other pairs whose variable was fixed by hand would have asked."""
        self.slacks: list[int] = []
        """For each slack, the node that it stands for."""
        self._variable_at = {node: k for k, node in enumerate(model.variables.tolist())}
        self._taken: set[int] = set()
        self._add_conditions()

    @property
    def unpartnered(self) -> int:
        """How many variables have equal bounds, and free no row."""
        equal = np.flatnonzero(self.held & ~self._scenario.fixed)
        return len(set(equal.tolist()) - self._taken)

    def _add_conditions(self) -> None:
        conditions = [
            [self._side(k, relation) for relation in relations]
            for k, relations in enumerate(self.model.conditions)
        ]
        pairs = []
        equations = []
        inequalities = []
        for k, sides in enumerate(conditions):
            if any(side.equation for side in sides):
                equations.append((k, sorted(sides, key=lambda side: not side.equation)))
            elif len(sides) == 2:
                pairs.append((k, sides))
            elif sides[0].lower == sides[0].upper is not None:
                equations.append((k, sides))
            else:
                inequalities.append((k, sides[0]))
        # A pair with a variable on each side chooses after the others, and an equation last.
        pairs.sort(key=lambda pair: all(side.body in self._variable_at for side in pair[1]))
        for k, sides in pairs:
            self._add_pair(k, *sorted(sides, key=self._rank))
        for k, sides in equations:
            self._add_equation(k, *sides)
        if inequalities:
            self._add_inequalities(inequalities, [side for _, sides in pairs for side in sides])

    def _side(self, condition: int, relation: Relation) -> Side:
        kind, nodes = relation
        if kind == "free":
            return Side(None, nodes[0], None)
        varies = self.degrees.item
        if kind == "range":
            lower, body, upper = nodes
            low = self._bound(condition, lower)
            high = self._bound(condition, upper)
            if varies(lower) or varies(upper):
                name = self.model.condition_name(condition)
                raise InputError(f"the bounds of a range must be fixed, unlike those of {name}")
            if low > high:
                name = self.model.condition_name(condition)
                raise InputError(f"the lower bound of {name} is above its upper bound")
            return Side(low, body, high, low == high and body not in self._variable_at)
        left, right, difference = nodes
        equation = kind == "=="
        if not varies(left) and (varies(right) or left not in self._variable_at):
            bound = self._bound(condition, left)
            return Side(bound, right, bound if equation else None, equation)
        if not varies(right):
            bound = self._bound(condition, right)
            return Side(bound if equation else None, left, bound, equation)
        return Side(0.0 if equation else None, difference, 0.0, equation)

    def _bound(self, condition: int, node: int) -> float:
        if isnan(bound := self.values.item(node)) and not self.degrees[node]:
            raise InputError(f"a bound of {self.model.condition_name(condition)} is not a number")
        return bound

    def _rank(self, side: Side) -> tuple[bool, int]:
        """The side that is the unknown sorts first: a range, then a variable that is still free."""
        variable = self._variable_at.get(side.body)
        if variable is None:
            kind = 3
        elif self._scenario.fixed[variable]:
            kind = 1
        else:
            kind = 2 if variable in self._taken else 0
        return side.written < 2, kind

    def _add_pair(self, condition: int, first: Side, other: Side) -> None:
        variable = self._variable_at.get(first.body, NONE)
        if first.written + other.written == 0 and variable != NONE:
            first = Side(self._scenario.lower[variable], first.body, self._scenario.upper[variable])
        elif first.written + other.written != 2:
            name = self.model.condition_name(condition)
            raise InputError(f"{name} must have exactly two bounds, or one equation")
        lower, upper = first.interval
        row = Row(condition, other.body, lower=lower, upper=upper)
        if other.written:
            offset = other.upper if other.lower is None else other.lower
            alike = (other.lower is None) == (first.lower is None)
            row = row._replace(offset=offset or 0.0, sign=1.0 if alike else -1.0)
        if variable != NONE and self.held[variable]:
            self._drop_pair(row, variable)
        elif push := self._infinite_push(row):
            # No finite x can use up an infinite capacity, so its multiplier stays on its bound.
            bound = lower if push > 0 else upper
            self._add_equation(condition, Side(bound, first.body, bound, True), first)
        elif variable != NONE and variable not in self._taken:
            self._taken.add(variable)
            self.rows.append(row._replace(unknown=variable))
        elif isinf(lower) and isinf(upper):
            self.rows.append(row)
        else:
            slack = self.held.size + len(self.slacks)
            self.slacks.append(first.body)
            self.rows += [Row(condition, first.body, slack=slack), row._replace(unknown=slack)]

    def _drop_pair(self, row: Row, variable: int) -> None:
        """Equal bounds free the row. What it asks of a variable fixed by hand is remembered."""
        at = self.values[self.model.variables[variable]]
        if not self._scenario.fixed[variable]:
            self._limit(variable, row.lower, row.upper)
            self._taken.add(variable)
            return
        ends = (-inf if at == row.upper else 0.0, inf if at == row.lower else 0.0)
        low, high = sorted(row.offset + row.sign * end for end in ends)
        if isinf(row.lower) and isinf(row.upper):
            self.spare.append(row)
        else:
            leaf = self.model.variables[variable]
            self.dropped.append(Requirement(row.condition, low, row.node, high))
            self.dropped.append(Requirement(row.condition, row.lower, leaf, row.upper))

    def _infinite_push(self, row: Row) -> float:
        """±infinity if that is the row's value everywhere, and not only at a pole; otherwise 0."""
        value = self.values.item(row.node)
        if isinf(row.offset):
            return -row.sign * row.offset
        everywhere = isinf(value) and np.isinf(self._scenario.leaves).any()
        return row.sign * value if everywhere and self._elsewhere[row.node] == value else 0.0

    def _add_equation(self, condition: int, equation: Side, partner: Side | None = None) -> None:
        row = Row(condition, equation.body, equation.interval[0])
        variable = NONE if partner is None else self._variable_at.get(partner.body, NONE)
        if variable != NONE and self._scenario.fixed[variable]:
            self.spare.append(row)
            return
        if partner is not None and partner.written:
            lower, upper = partner.interval
            if variable == NONE:
                self.required.append(Requirement(condition, lower, partner.body, upper))
            else:
                self._limit(variable, lower, upper)
        if variable != NONE and self.held[variable]:
            self._taken.add(variable)
            return
        if not self.degrees[row.node]:
            self._require_true(condition, row.offset, row.node, row.offset)
        elif variable == NONE or variable in self._taken:
            self.rows.append(row)
        else:
            self._taken.add(variable)
            self.rows.append(row._replace(unknown=variable))

    def _limit(self, variable: int, lower: float, upper: float) -> None:
        self.floor[variable] = max(self.floor[variable], lower)
        self.ceiling[variable] = min(self.ceiling[variable], upper)

    def _add_inequalities(self, inequalities: list[tuple[int, Side]], paired: list[Side]) -> None:
        """An inequality needs no partner if a pair repeats it, as in a KKT system.

        Two expressions are taken to be the same if their values at a random point are.
        """
        known = np.sort([gap for side in paired for gap in self._gaps(side)] + [inf])
        for condition, side in inequalities:
            lower, upper = side.interval
            if not self.degrees[side.body]:
                self._require_true(condition, lower, side.body, upper)
                continue
            self.required.append(Requirement(condition, lower, side.body, upper))
            for gap in self._gaps(side):
                nearest = known.take(known.searchsorted(gap * (1 - _SAME_VALUE)), mode="clip")
                if not np.isclose(nearest, gap, _SAME_VALUE, 0.0, equal_nan=True):
                    name = self.model.condition_name(condition)
                    raise InputError(
                        f"{name} is an inequality, so it needs a complementary partner"
                    )

    def _require_true(self, condition: int, lower: float, node: int, upper: float) -> None:
        value = self.values[node]
        if not np.isclose(value, np.clip(value, lower, upper), _SAME_VALUE, _ZERO):
            name = self.model.condition_name(condition)
            raise InputError(f"{name} does not hold, and all its variables are fixed")

    def _gaps(self, side: Side) -> list[float]:
        """How far the body is from each bound at a random point, or from 0 if it has none."""
        bounds = [bound for bound in (side.lower, side.upper) if bound is not None] or [0.0]
        return [abs(self._elsewhere.item(side.body) - bound) for bound in bounds]

    @cached_property
    def _elsewhere(self) -> Vector:
        """Every node's value at a random point beside the start, within the variables' bounds."""
        nodes = self.model.variables
        x = self.values[nodes]
        share = np.random.default_rng(0).uniform(0.1, 0.5, nodes.size)
        above = np.minimum(self._scenario.upper - x, 1 + np.abs(x))
        below = np.minimum(x - self._scenario.lower, 1 + np.abs(x))
        leaves = self.values.copy()
        leaves[nodes] += np.where(self.held, 0.0, share * np.where(above >= below, above, -below))
        return self.model.tape.evaluated(leaves)
