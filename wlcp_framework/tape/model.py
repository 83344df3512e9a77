"""An algebraic model as it was written, whether in Pyomo or in an .nl file."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import attrs

from wlcp_framework.tape.recorder import Tape
from wlcp_framework.values import labels
from wlcp_framework.values.arrays import Indices, Mask, Vector

_MOST_NAMED = 10


class Relation(NamedTuple):
    """One side of a pair, or a constraint, in nodes of the tape.

    The nodes are (body,) if it is "free", and (lower, body, upper) for a "range". For "<=" and
    "==" they are (left, right, left − right), since either may turn out to be the bound.
    """

    kind: Literal["free", "range", "<=", "=="]
    nodes: tuple[int, ...]


@attrs.frozen(eq=False)
class Model:
    """What stays the same from one scenario to the next."""

    tape: Tape
    variables: Indices
    """Their leaves."""
    conditions: list[tuple[Relation, ...]]
    """Two relations for a complementary pair, and one for a constraint."""
    objectives: dict[str, int]
    """The node of each, by its name. Only a constant one is accepted."""
    variable_name: Callable[[int], str]
    condition_name: Callable[[int], str]

    def variables_named(self, indices: Iterable[int]) -> str:
        """The first few of these variables, for a message."""
        return listed(map(self.variable_name, indices))

    def conditions_named(self, indices: Iterable[int]) -> str:
        """The first few of these conditions, for a message."""
        return listed(map(self.condition_name, dict.fromkeys(indices)))


@attrs.frozen(eq=False)
class Scenario:
    """A model's present data."""

    leaves: Vector
    """At their nodes, the numbers, the parameters and the variables' values."""
    lower: Vector
    """Each variable's own bound."""
    upper: Vector
    fixed: Mask
    """The variables that were fixed by hand, which is not the same as having equal bounds."""


def listed(names: Iterable[str]) -> str:
    """The first few names."""
    return labels.listed(list(names), quoted=False, most=_MOST_NAMED)
