"""A product of cones and of free variables, and its algebra on whole vectors."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from wlcp_framework.cones.cone import Cone, Spectrum
from wlcp_framework.cones.half_line import HalfLine
from wlcp_framework.cones.linearization import Blocks
from wlcp_framework.cones.second_order import SecondOrder
from wlcp_framework.cones.semidefinite import Semidefinite
from wlcp_framework.values.arrays import (
    EPSILON,
    Indices,
    Mask,
    Sparse,
    Vector,
)
from wlcp_framework.values.memory import require_matrix_memory
from wlcp_framework.values.parameters import as_count

# A divisor whose eigenvalues differ by more than this factor costs more digits than it saves.
_WORST_DIVISOR = EPSILON**-0.25


def _as_size(size: int) -> int:
    return as_count("the size of Free", size)


@attrs.frozen(repr=False)
class Free:
    """So many entries in which x is free and s = 0. In a ConicProgram they are equations."""

    size: int = attrs.field(converter=_as_size)

    def __repr__(self) -> str:
        return f"Free({self.size})"


class Group(NamedTuple):
    """The blocks of one cone, which are worked on together."""

    cone: Cone
    blocks: Indices
    """Their numbers among all blocks."""
    index: Indices  # type: ignore[assignment]
    """The places of their entries in a vector, with a row for each block."""
    central: bool
    """Whether their weights are multiples of the identity, which commute with everything."""


class Cones:
    """Each cone is a block, and so is each free entry.

    A vector has an entry for each unknown. A figure such as a norm has one for each block, and
    `figure[owner]` spreads it over the entries. In free entries e and every product are 0.
    """

    def __init__(self, listed: NDArray[Any], w: Vector | None = None) -> None:
        self.listed = listed
        cones, kinds = _kinds(listed)
        lengths = np.array([cone.size for cone in cones], np.intp)[kinds]
        is_free = np.array([isinstance(cone, Free) for cone in cones], bool)[kinds]
        self.position = np.repeat(np.arange(kinds.size), np.where(is_free, lengths, 1))
        """Each block's place in the user's list."""
        self.sizes = np.where(is_free, 1, lengths)[self.position]
        self.heads = np.cumsum(self.sizes) - self.sizes
        self.owner = np.repeat(np.arange(self.sizes.size), self.sizes)
        self.free: Mask = is_free[self.position][self.owner]
        self.groups: list[Group] = []
        for kind, cone in enumerate(cones):
            if isinstance(cone, Cone):
                self.groups += self._grouped(cone, np.flatnonzero(kinds[self.position] == kind), w)
        self.identity = self.joined(group.cone.identity for group in self.groups)

    def _grouped(self, cone: Cone, blocks: Indices, w: Vector | None) -> Iterator[Group]:
        index = self.heads[blocks, None] + np.arange(cone.size)
        central = (
            np.full(blocks.size, True) if w is None else cone.is_multiple_of_identity(w[index])
        )
        for chosen, is_central in ((central, True), (~central, False)):
            if chosen.any():
                yield Group(cone, blocks[chosen], index[chosen], is_central)

    def each(self, *vectors: Vector) -> Iterator[tuple[Any, ...]]:
        """For each group, its cone and its rows of these vectors."""
        for group in self.groups:
            yield group.cone, *(z[group.index] for z in vectors)

    def joined(self, parts: Iterable[Vector], free: Vector | None = None) -> Vector:
        """The vector with these rows for each group. Its free entries are another's, or 0."""
        z = np.zeros(self.owner.size) if free is None else np.array(free)
        for group, part in zip(self.groups, parts, strict=True):
            z[group.index] = part
        return z

    def sum(self, v: Vector) -> Vector:
        """The sum over each block."""
        return np.add.reduceat(v, self.heads)

    def largest(self, v: Vector) -> Vector:
        """The largest magnitude in each block."""
        return np.maximum.reduceat(np.abs(v), self.heads)

    def extremes(self, z: Vector) -> tuple[Vector, Vector]:
        """The least and the greatest eigenvalue of each block, which are 0 for a free entry."""
        low, high = np.zeros((2, self.sizes.size))
        for cone, blocks, index, _ in self.groups:
            values = cone.eigenvalues(z[index])
            low[blocks] = values.min(axis=1)
            high[blocks] = values.max(axis=1)
        return low, high

    def is_interior(self, z: Vector) -> bool:
        """Whether every eigenvalue is positive. NaN is not interior."""
        inside = (cone.is_interior(part) for cone, part in self.each(z))
        return bool(np.isfinite(z).all()) and all(inside)

    def product(self, x: Vector, s: Vector) -> Vector:
        """x∘s."""
        return self.joined(cone.product(a, b) for cone, a, b in self.each(x, s))

    def apply(self, function: Callable[[Vector], Vector], z: Vector) -> Vector:
        """A function of the eigenvalues."""
        return self.joined(cone.apply(function, part) for cone, part in self.each(z))

    def project(self, z: Vector) -> Vector:
        """The nearest point of the cone. Blocks inside it, and free entries, are not touched."""
        return self.joined((_projected(cone, part) for cone, part in self.each(z)), z)

    def root(self, z: Vector, w: Vector) -> Vector:
        """√(z∘z + 4w)."""
        return self.joined(cone.compose(*cone.root(a, b)) for cone, a, b in self.each(z, w))

    def residual(self, x: Vector, s: Vector, w: Vector) -> Vector:
        """(x + s − √((x − s)² + 4w))/2, which is 0 just if x and s are in the cone and x∘s = w.

        For w = 0 it is x less the projection of x − s. In a free entry it is s.
        """
        return self.joined((_residual(*parts) for parts in self.each(x, s, w)), s)

    def longest_step(self, z: Vector, dz: Vector) -> float:
        """The length at which z + length·dz, from inside, reaches the boundary; or infinity."""
        steepest = 0.0
        for cone, part, change in self.each(z, dz):
            relative = cone.quadratic(cone.apply(lambda values: values**-0.5, part), change)
            steepest = min(steepest, float(cone.eigenvalues(relative).min()))
        return -1 / steepest if steepest < 0 else np.inf

    def matrix(self, blocks: Iterable[Blocks], free: float = 0.0) -> Sparse:
        """The block diagonal matrix with these for each group, and this number in free entries."""
        needed = sum(group.index.size * group.cone.size for group in self.groups)
        require_matrix_memory("the cones' matrix", (self.owner.size,) * 2, needed)
        matrix: Any = sp.diags_array(free * self.free)
        for group, part in zip(self.groups, blocks, strict=True):
            rows, columns = np.broadcast_arrays(group.index[:, :, None], group.index[:, None, :])
            entries = part.dense().ravel(), (rows.ravel(), columns.ravel())
            matrix = matrix + sp.csr_array(entries, matrix.shape)
        return sp.csr_array(matrix)

    def name(self, block: int) -> str:
        """How a message refers to a block."""
        return f"cones[{self.position[block]}]"


def _kinds(listed: NDArray[Any]) -> tuple[list[Cone | Free], Indices]:
    """The distinct cones, and which of them each entry of the list is."""
    distinct: Any = []
    if listed.dtype == object:
        kinds = np.empty(listed.size, np.intp)
        for k, cone in enumerate(listed):
            if cone not in distinct:
                distinct.append(cone)
            kinds[k] = distinct.index(cone)
    else:
        distinct, kinds = np.unique(listed, return_inverse=True)
    return [_as_cone(entry) for entry in distinct], kinds


def _as_cone(entry: Any) -> Cone | Free:
    if entry in (1, Semidefinite(1)):
        return HalfLine()
    return entry if isinstance(entry, Cone | Free) else SecondOrder(int(entry))


def _projected(cone: Cone, z: Vector) -> Vector:
    values, frame = cone.spectrum(z)
    inside = (values >= 0).all(axis=1, keepdims=True)
    return z if inside.all() else np.where(inside, z, cone.compose(values.clip(0), frame))


def _residual(cone: Cone, x: Vector, s: Vector, w: Vector) -> Vector:
    root = cone.compose(*cone.root(x - s, w))
    # Multiplied out, as 2(x∘s − w)/(x + s + root), it keeps the digits of the smaller of x and s.
    values, frame = cone.spectrum(x + s + root)
    sound = _WORST_DIVISOR * values.min(axis=1, keepdims=True) > values.max(axis=1, keepdims=True)
    sound &= cone.mean(x + s) > 0
    divisor = Spectrum(np.where(sound, values, 1.0), frame)
    return np.where(sound, 2 * cone.divide(cone.product(x, s) - w, divisor), (x + s - root) / 2)
