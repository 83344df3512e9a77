"""Record expressions node by node, and sort them so that NumPy can evaluate many nodes at once."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wlcp_framework.tape.operations import OPERATIONS, SUM
from wlcp_framework.values.arrays import Indices, Mask, Vector

_NAMES = (SUM, *OPERATIONS)
_CODES = {name: code for code, name in enumerate(_NAMES)}
_LEAF = -1
CONSTANT = 0
LINEAR = 1
NONLINEAR = 2


class Recorder:
    """Numbers the nodes of expressions. A leaf is a number, a parameter or a variable."""

    def __init__(self) -> None:
        self.values: list[float] = []
        """For a leaf its number, and 0 for an operation."""
        self.codes: list[int] = []
        self.ends: list[int] = []
        """Where each node's operands end in `operands`."""
        self.operands: list[int] = []

    def leaf(self, number: float = 0.0) -> int:
        """A new leaf."""
        self.values.append(number)
        self.codes.append(_LEAF)
        self.ends.append(len(self.operands))
        return len(self.ends) - 1

    def apply(self, name: str, operands: Sequence[int]) -> int:
        """The node of an operation on earlier nodes."""
        if not operands:
            return self.leaf()
        self.operands += operands
        self.values.append(0.0)
        self.codes.append(_CODES[name])
        self.ends.append(len(self.operands))
        return len(self.ends) - 1

    def fold(self, name: str, operands: Iterable[int]) -> int:
        """The node of a binary operation, such as max, over a list."""
        return reduce(lambda a, b: self.apply(name, (a, b)), operands)


class Group(NamedTuple):
    """Nodes of one operation, none of which depends on another."""

    name: str
    nodes: Indices
    operands: Indices
    """Those of the first node, then those of the second, and so on."""
    counts: Indices
    starts: Indices

    def columns(self, values: NDArray[np.generic]) -> NDArray[np.generic]:
        """The operands' values, with a row for each position. It is not for sums."""
        return values[self.operands].reshape(self.nodes.size, -1).T

    def evaluate(self, values: Vector) -> None:
        """Compute the nodes' values from those of their operands."""
        if self.name == SUM:
            values[self.nodes] = np.add.reduceat(values[self.operands], self.starts)
        else:
            values[self.nodes] = OPERATIONS[self.name].value(*self.columns(values))

    def only(self, wanted: Mask) -> "Group":
        """The part whose nodes are marked in `wanted`, which has an entry for every node."""
        kept = wanted[self.nodes]
        if kept.all():
            return self
        counts = self.counts[kept]
        operands = self.operands[kept.repeat(self.counts)]
        return Group(self.name, self.nodes[kept], operands, counts, counts.cumsum() - counts)


class Tape:
    """A finished recording, as groups in the order in which they can be evaluated."""

    def __init__(self, recorder: Recorder) -> None:
        self.leaves = np.array(recorder.values, dtype=np.float64)
        """The recorded numbers, at their nodes."""
        self.size = self.leaves.size
        codes = np.array(recorder.codes, dtype=np.intp)
        ends = np.array(recorder.ends, dtype=np.intp)
        operands = np.array(recorder.operands, dtype=np.intp)
        counts = np.diff(ends, prepend=0)
        keys = _levels(operands, counts) * len(_NAMES) + codes
        order = np.argsort(keys, kind="stable")[np.count_nonzero(codes == _LEAF) :]
        self.groups: list[Group] = []
        for nodes in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            if nodes.size:
                own = counts[nodes]
                theirs = operands[_ranges(ends[nodes] - own, own)]
                name = _NAMES[codes[nodes[0]]]
                self.groups.append(Group(name, nodes, theirs, own, own.cumsum() - own))

    def evaluated(self, leaves: Vector) -> Vector:
        """The value of every node, given an array that has the leaves' values at their nodes."""
        values = leaves.copy()
        for group in self.groups:
            group.evaluate(values)
        return values

    def degrees(self, inputs: Indices) -> NDArray[np.int8]:
        """For each node whether it is CONSTANT, LINEAR or NONLINEAR in these leaves."""
        degrees = np.zeros(self.size, np.int8)
        degrees[inputs] = LINEAR
        for group in self.groups:
            theirs = degrees[group.operands]
            found = np.maximum.reduceat(theirs, group.starts)
            if group.name == "times":
                found = theirs[::2] + theirs[1::2]
            elif group.name == "div":
                found = theirs[::2] + NONLINEAR * theirs[1::2]
            elif group.name not in (SUM, "minus", "neg"):
                found = NONLINEAR * found
            degrees[group.nodes] = np.minimum(found, NONLINEAR)
        return degrees

    def needed_for(self, outputs: Indices) -> Mask:
        """Marks these nodes and all that they are computed from."""
        needed = np.zeros(self.size, bool)
        needed[outputs] = True
        for group in reversed(self.groups):
            needed[group.operands[needed[group.nodes].repeat(group.counts)]] = True
        return needed


def _ranges(firsts: Indices, counts: Indices) -> Indices:
    """The ranges that begin at `firsts` and have these lengths, one after another."""
    shifts = firsts - (counts.cumsum() - counts)
    return np.asarray(np.arange(counts.sum()) + shifts.repeat(counts))


def _levels(operands: Indices, counts: Indices) -> Indices:
    """0 for a leaf, and otherwise one more than any operand's, by Kahn's topological sort."""
    users = np.arange(counts.size).repeat(counts)[np.argsort(operands, kind="stable")]
    uses = np.bincount(operands, minlength=counts.size)
    first_uses = uses.cumsum() - uses
    waiting = counts.copy()
    levels = np.zeros(counts.size, np.intp)
    ready = np.flatnonzero(counts == 0)
    level = 0
    while ready.size:
        levels[ready] = level
        level += 1
        served, times = np.unique(
            users[_ranges(first_uses[ready], uses[ready])], return_counts=True
        )
        waiting[served] -= times
        ready = served[waiting[served] == 0]
    return levels
