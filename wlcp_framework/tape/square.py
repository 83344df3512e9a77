"""A model's rows as a square system: row i of F belongs to unknown i."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np
import scipy.sparse as sp

from wlcp_framework.linalg.scaling import row_maxima, scale_matrix
from wlcp_framework.nonlinear.structure import Structure
from wlcp_framework.nonlinear.units import orientation
from wlcp_framework.tape.derivative import TapeFunction
from wlcp_framework.tape.matching import best_match, structural_match
from wlcp_framework.tape.pairing import NONE, Pairing, Requirement, Row
from wlcp_framework.tape.recorder import NONLINEAR
from wlcp_framework.tape.terms import Terms
from wlcp_framework.values.arrays import Indices, Mask, Sparse, Vector, times
from wlcp_framework.values.errors import InputError

# An equation prefers a variable that it contains to one that it only reaches through a pair.
_INDIRECT = 1e-6


class Square:
    """F(z) = signs·(the rows' values − offsets) + links·z.

    The unknowns z are the variables that vary, then the slacks, and then one artificial unknown
    for each equation too many. Where such equations follow from the others, as by Walras's law,
    the artificial unknowns end at zero. Either way the equations are `required` at the answer.
    """

    def __init__(self, pairing: Pairing, earlier: "Square | None" = None) -> None:
        self.pairing = pairing
        self.model = pairing.model
        self.required = list(pairing.required)
        rows, self.variables = _counted(pairing)
        loose = self._loose_rows(rows)
        table = np.array(rows, np.float64).reshape(-1, len(Row._fields))
        conditions, nodes, slacks, unknowns = table[:, [0, 1, 4, 5]].T.astype(np.intp)
        self._key = nodes, slacks, unknowns, self.variables, loose, table[:, 3].copy()
        self._slack_nodes = np.array(pairing.slacks, np.intp)
        self.size = len(rows)
        self.floor, self.ceiling = self._own_bounds()
        self.x0 = self._start()
        if earlier is not None and all(map(np.array_equal, self._key, earlier._key)):
            self._function: TapeFunction = earlier._function
            self._order: Indices = earlier._order
            self._links: Sparse = earlier._links
            self._signs: Vector = earlier._signs
            self.structure: Structure = earlier.structure
        else:
            self._arrange(nodes, slacks, unknowns, loose, table)
        self._offsets, self.lower, self.upper = table[self._order][:, [2, 6, 7]].T
        self.conditions: Indices = conditions[self._order]
        self.linear: Mask = pairing.degrees[nodes[self._order]] < NONLINEAR
        self._last: tuple[Vector, Vector] | None = None
        self._merge_bounds()

    def value(self, z: Vector) -> Vector:
        """F."""
        rows = self.node_values(z)[self._function.outputs[self._order]]
        return np.asarray(self._signs * (rows - self._offsets) + times(self._links, z))

    def jacobian(self, z: Vector) -> Sparse:
        """The Jacobian of F."""
        J = self._function.jacobian(self.node_values(z))
        return sp.csr_array(_widened(J, self.size) + self._links) if self._links.nnz else J

    def node_values(self, z: Vector) -> Vector:
        """The values of the nodes that the rows need. The Jacobian finds those of F at hand."""
        last = self._last
        if last is None or not np.array_equal(last[0], z):
            x = z[: self.variables.size]
            last = self._last = z.copy(), self._function.values(self.pairing.values, x)
        return last[1]

    def all_values(self, z: Vector) -> Vector:
        """The value of every node."""
        leaves = self.pairing.values.copy()
        leaves[self._function.inputs] = z[: self.variables.size]
        return self.model.tape.evaluated(leaves)

    @property
    def has_domain(self) -> bool:
        """Whether some bound limits its unknown and excuses no row."""
        return bool((self.floor > self.lower).any() or (self.ceiling < self.upper).any())

    @cached_property
    def terms(self) -> Terms:
        """The terms of F."""
        function = self._function
        nodes = function.outputs[self._order]
        constants = -self._signs * self._offsets
        return Terms(self.pairing, function.inputs, nodes, self._signs, constants, self._links)

    @property
    def names(self) -> Sequence[str]:
        """The unknowns' names. A slack is called after its pair."""
        return _Names(self._unknown_name, self.size)

    @property
    def row_names(self) -> Sequence[str]:
        """The name of each row's condition."""
        return _Names(self._row_name, self.size)

    def _row_name(self, index: int) -> str:
        return self.model.condition_name(self.conditions[index])

    def _unknown_name(self, index: int) -> str:
        if index < self.variables.size:
            return self.model.variable_name(self.variables[index])
        if index >= self.variables.size + self._slack_nodes.size:
            return "the miss of the surplus equations"
        return f"the slack of {self.model.condition_name(self.conditions[index])}"

    def _loose_rows(self, rows: list[Row]) -> Indices:
        """Add the spare equations that some variable needs, and say which rows may be too many."""
        pairing = self.pairing
        spare = [row for row in pairing.spare if pairing.degrees[row.node]]
        lacking = self.variables.size + len(pairing.slacks) - len(rows)
        loose = []
        if 0 < lacking <= len(spare):
            loose = list(range(len(rows), len(rows) + len(spare))) if lacking < len(spare) else []
            rows += spare
        elif 0 < -lacking <= pairing.unpartnered:
            loose = [k for k, row in enumerate(rows) if row.unknown == row.slack == NONE]
        if lacking and not (loose or len(rows) == self.variables.size + len(pairing.slacks)):
            raise InputError(self._not_square(rows))
        for row in {*pairing.spare, *(rows[k] for k in loose)}:
            self.required.append(Requirement(row.condition, row.offset, row.node, row.offset))
        return np.array(loose, np.intp)

    def _not_square(self, rows: list[Row]) -> str:
        model = self.model
        equations = [row for row in rows if row.unknown == NONE]
        free = np.setdiff1d(self.variables, [row.unknown for row in rows])
        nodes = np.array([row.node for row in equations], np.intp)
        matched = structural_match(TapeFunction(model.tape, model.variables[free], nodes).pattern())
        lone = model.conditions_named(equations[k].condition for k in np.flatnonzero(matched < 0))
        unused = model.variables_named(np.delete(free, matched[matched >= 0]))
        return (
            f"the model is not square: beside its pairs it has {len(equations)} equations for "
            f"{free.size} variables. Conditions without a variable: {lone or 'none'}. "
            f"Variables without a condition: {unused or 'none'}."
        )

    def _own_bounds(self) -> tuple[Vector, Vector]:
        pairing = self.pairing
        if (empty := pairing.floor > pairing.ceiling).any():
            names = self.model.variables_named(np.flatnonzero(empty))
            raise InputError(f"the bounds of {names} contradict each other or their conditions")
        more = np.full(self.size - self.variables.size, np.inf)
        floor = np.concatenate([pairing.floor[self.variables], -more])
        return floor, np.concatenate([pairing.ceiling[self.variables], more])

    def _start(self) -> Vector:
        nodes = np.concatenate([self.model.variables[self.variables], self._slack_nodes])
        known = np.nan_to_num(self.pairing.values[nodes], posinf=0.0, neginf=0.0)
        return np.concatenate([known, np.zeros(self.size - known.size)])

    def _merge_bounds(self) -> None:
        """A variable's own bound replaces a looser one of its pair. Its others only limit it."""
        self.floor = np.maximum(self.floor, self.lower)
        self.ceiling = np.minimum(self.ceiling, self.upper)
        if (empty := self.floor > self.ceiling).any():
            names = self.model.conditions_named(self.conditions[empty])
            raise InputError(f"bounds contradict the conditions {names}")
        self.written = self.lower, self.upper
        """The bounds as the pairs have them."""
        pinned = self.floor == self.ceiling
        self.lower = np.where(np.isfinite(self.lower) | pinned, self.floor, -np.inf)
        self.upper = np.where(np.isfinite(self.upper) | pinned, self.ceiling, np.inf)
        self.x0 = np.clip(self.x0, self.floor, self.ceiling)

    def _arrange(
        self, nodes: Indices, slacks: Indices, unknowns: Indices, loose: Indices, table: Vector
    ) -> None:
        """Match the equations, and put each row in the place of its unknown."""
        size = self.size
        model = self.model
        count = self.variables.size + self._slack_nodes.size
        # From the pairing's number of an unknown to its place in z. The last entry is for NONE.
        place = np.full(model.variables.size + self._slack_nodes.size + 1, NONE)
        place[self.variables] = np.arange(self.variables.size)
        place[model.variables.size : -1] = np.arange(self.variables.size, count)
        columns = place[unknowns]
        function = TapeFunction(model.tape, model.variables[self.variables], nodes)
        lower, upper = table[:, 6:].T
        x = _off_bounds(self.x0, self.floor, self.ceiling, columns, lower, upper)
        J = function.jacobian(function.values(self.pairing.values, x[: self.variables.size]))
        J.data = np.nan_to_num(J.data, posinf=0.0, neginf=0.0)
        J = _widened(scale_matrix(J, table[:, 3], np.ones(size)), size)
        weights = scale_matrix(abs(J), np.ones(size), np.abs(x))
        defining = np.flatnonzero(slacks != NONE)
        links = sp.csr_array(
            (-np.ones(defining.size), (defining, place[slacks[defining]])), J.shape
        )
        shares = np.random.default_rng(0).uniform(0.5, 1.0, (loose.size, size - count))
        shares *= row_maxima(weights)[loose, None]
        places = loose.repeat(size - count), np.tile(np.arange(count, size), loose.size)
        links = links + sp.csr_array((shares.ravel(), places), J.shape)
        self._order = np.argsort(_matched(columns, sp.csr_array(weights + abs(links))))
        equations = (np.isinf(lower) & np.isinf(upper))[self._order]
        turned = orientation((J + links)[self._order], equations)
        self._function = function
        self._signs = turned * table[self._order, 3]
        self._links = sp.csr_array(scale_matrix(links[self._order], turned, np.ones(size)))
        function.combine(sp.csr_array((self._signs, self._order, np.arange(size + 1)), J.shape))
        pattern = _widened(function.pattern(), size) + abs(self._links)
        self.structure = Structure(sp.csr_array(pattern))


def _counted(pairing: Pairing) -> tuple[list[Row], Indices]:
    """The rows, and the variables that need one. An equation's partner may occur in none."""
    model = pairing.model
    checked = [requirement.node for requirement in pairing.required + pairing.dropped]
    nodes = np.array([row.node for row in pairing.rows + pairing.spare] + checked, np.intp)
    occurs = model.tape.needed_for(nodes)[model.variables] & ~pairing.held
    rows = []
    for row in pairing.rows:
        if 0 <= row.unknown < occurs.size and not occurs[row.unknown]:
            occurs[row.unknown] = row.lower > -np.inf or row.upper < np.inf
            row = row if occurs[row.unknown] else row._replace(unknown=NONE)
        rows.append(row)
    return rows, np.flatnonzero(occurs)


def _off_bounds(
    x0: Vector, floor: Vector, ceiling: Vector, columns: Indices, lower: Vector, upper: Vector
) -> Vector:
    """A point beside the start, at which no derivative vanishes or is infinite by accident."""
    paired = columns != NONE
    floor = floor.copy()
    ceiling = ceiling.copy()
    floor[columns[paired]] = np.maximum(floor[columns[paired]], lower[paired])
    ceiling[columns[paired]] = np.minimum(ceiling[columns[paired]], upper[paired])
    margin = np.minimum(0.1 * np.where(x0 == 0, 1.0, np.abs(x0)), (ceiling - floor) / 4)
    return np.clip(np.where(x0 == 0, margin, x0), floor + margin, ceiling - margin)


def _matched(columns: Indices, weights: Sparse) -> Indices:
    """Each row's unknown, where those that are NONE get the unknowns that are left."""
    equations = np.flatnonzero(columns == NONE)
    if not equations.size:
        return columns
    pairs = np.flatnonzero(columns != NONE)
    free = np.setdiff1d(np.arange(columns.size), columns)
    candidates: Any = weights[equations][:, free]
    if (structural_match(candidates) < 0).any():
        # A constraint does not contain its multiplier, but the rows of its variables do.
        through = weights[equations][:, columns[pairs]].sign() @ weights[pairs][:, free].sign()
        sizes = row_maxima(candidates)
        scales = _INDIRECT * np.where(sizes > 0, sizes, 1.0)
        candidates = candidates + scale_matrix(through.power(4), scales, np.ones(free.size))
    matched = columns.copy()
    matched[equations] = free[best_match(candidates)]
    return matched


def _widened(matrix: Any, width: int) -> Sparse:
    """With empty columns for the unknowns that are no variables."""
    return sp.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


class _Names(Sequence[str]):
    """Names that are made when they are read, as Pyomo's are slow to make."""

    def __init__(self, name: Callable[[int], str], size: int) -> None:
        self._name = name
        self._size = size

    def __len__(self) -> int:
        return self._size

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        chosen = range(self._size)[index]
        return self._name(chosen) if isinstance(chosen, int) else list(map(self._name, chosen))
