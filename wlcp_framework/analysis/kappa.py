"""The handicap of a matrix: the least κ for which it is P*(κ)."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.analysis.descent import descended, least_monotone
from wlcp_framework.analysis.explicit import with_matrix
from wlcp_framework.analysis.horizontal import standard_form
from wlcp_framework.analysis.pairs import pair_vector, pivoted_vectors
from wlcp_framework.analysis.proofs import proven_bound, proves_monotone
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.linalg.scaling import power_of_two, row_maxima, scale_matrix
from wlcp_framework.problems.general import GeneralWLCP
from wlcp_framework.values.arrays import Matrix, MatrixLike, Vector, as_matrix, read_only
from wlcp_framework.values.memory import require_memory
from wlcp_framework.values.parameters import as_count
from wlcp_framework.values.tolerances import ROUNDING

# Up to this order a sparse matrix is treated as dense, which has more proofs of monotonicity.
_DENSE_ORDER = 300
# The search through pivots costs the fourth power of the order, so it gets a block of this order.
_BLOCK_ORDER = 40
# Local descent runs from so many random vectors.
_RANDOM_STARTS = 4
# The sweeps of the symmetric scaling that comes before the search.
_BALANCING_SWEEPS = 8
# The search through pairs holds about this many doubles for each entry of M.
_BYTES_PER_ENTRY = 8 * 50


@attrs.frozen(eq=False)
class Handicap:
    """What is proved about a matrix's handicap."""

    lower: float
    """The handicap is at least this. It is infinite where M is not sufficient."""
    vector: Vector = attrs.field(converter=read_only)
    """An x that breaks the P*(κ) inequality for every κ in [0, lower)."""
    exact: bool
    """Whether `lower` is proved to be the handicap itself."""
    transposed: bool = False
    """Whether `vector` belongs to M′, which can be so only for a witness."""

    @property
    def witness(self) -> Vector | None:
        """Where M was found not sufficient, an x whose products xᵢ(Mx)ᵢ are ≤ 0 and not all 0."""
        return self.vector if self.lower == math.inf else None


def handicap(M: "MatrixLike | Problem", *, seed: int = 0) -> Handicap:
    """A lower bound on the handicap of a matrix, or of a problem's, with the vector that proves it.

    The handicap is NP-hard to compute, so this is a seeded search. What it finds is checked in
    exact arithmetic. A matrix that is monotone to within rounding gets 0. For a GeneralWLCP the
    vector is u and v end to end, with Pu + Qv in the range of R, and the products are uᵢvᵢ.
    """
    if isinstance(M, GeneralWLCP):
        return _of_general_form(M, seed)
    matrix = with_matrix(M, "handicap").M if isinstance(M, Problem) else M
    given = as_matrix("M", matrix, square=True)
    rng = np.random.default_rng(as_count("seed", seed))
    size = given.shape[0]
    if not isinstance(given, np.ndarray) and size <= _DENSE_ORDER:
        given = given.toarray()
    best = Handicap(0.0, np.zeros(size), exact=False)
    with np.errstate(all="ignore"):
        if size == 0:
            return attrs.evolve(best, exact=True)
        units, balanced = _balanced(given)
        lost: Any = scale_matrix(balanced, 1 / units, 1 / units) != given  # By underflow.
        if proves_monotone(given if lost.sum() else balanced):
            return attrs.evolve(best, exact=True)
        lead = least_monotone(balanced, rng)
        if _is_rounding(balanced, lead):
            return best
        require_memory(_BYTES_PER_ENTRY * given.size, "the search for the handicap of M")
        # M is sufficient only if M′ is too, but a finite bound for M′ is not one for M.
        for transposed in (False, True):
            exact = sp.csr_array(given.T if transposed else given)
            searched = _transpose(balanced) if transposed else balanced
            for x in (units * found for found in _candidates(searched, lead, rng)):
                bound = proven_bound(exact, x) if np.isfinite(x).all() else 0.0
                if bound == math.inf:
                    return Handicap(bound, x, exact=True, transposed=transposed)
                if bound > best.lower and not transposed:
                    best = Handicap(bound, x, exact=False)
    return best


def _of_general_form(problem: GeneralWLCP, seed: int) -> Handicap:
    """M is found with rounding, so a bound is lowered until it holds for all that M could be."""
    standard = standard_form(problem)
    found = handicap(standard.M, seed=seed)
    if found.transposed:
        standard = standard._replace(M=standard.M.T, error=standard.error.T)
    lower = min(found.lower, standard.bound(found.vector))
    if lower == math.inf or (lower > 0 and not found.transposed):
        return Handicap(lower, standard.pair(found.vector), lower == math.inf, found.transposed)
    return Handicap(0.0, np.zeros(2 * problem.w.size), exact=False)


def _transpose(M: Matrix) -> Matrix:
    return M.T if isinstance(M, np.ndarray) else sp.csr_array(M.T)


def _sizes(M: Any) -> Any:
    """(|M| + |M′|)/2."""
    return abs(M) / 2 + abs(M.T) / 2


def _balanced(M: Matrix) -> tuple[Vector, Matrix]:
    """Powers of two D, and DMD with entries of like size. It has the handicap of M."""
    units = np.ones(M.shape[0])
    sizes = _sizes(M)
    for _ in range(_BALANCING_SWEEPS):
        maxima = row_maxima(scale_matrix(sizes, units, units))
        units = units / np.sqrt(np.where(maxima > 0, maxima, 1.0))
    units = power_of_two(units)
    return units, scale_matrix(M, units, units)


def _is_rounding(M: Matrix, lead: Vector) -> bool:
    """Whether even the least x′Mx is not clearly negative."""
    least = lead @ (M @ lead)
    if not isinstance(M, np.ndarray):  # The estimate can miss a small block that is indefinite.
        diagonal = M.diagonal()
        entries = sp.coo_array(sp.triu(M + M.T, 1))
        a = diagonal[entries.row]
        d = diagonal[entries.col]
        of_pairs = (a + d - np.hypot(a - d, entries.data)) / 2
        least = min(least, diagonal.min(), of_pairs.min(initial=0.0))
    return bool(least >= -2 * ROUNDING * _sizes(M).sum(axis=1).max())


def _candidates(M: Matrix, lead: Vector, rng: np.random.Generator) -> Iterator[Vector]:
    """Vectors to try, the cheapest first."""
    size = lead.size
    yield (np.arange(size) == M.diagonal().argmin()).astype(np.float64)
    yield (pair := pair_vector(M)[1])
    yield lead
    # A bound for a principal block holds for M. This one is where M is least monotone.
    chosen = np.sort(np.argsort(-np.where(pair != 0, np.inf, np.abs(lead)))[:_BLOCK_ORDER])
    block = sp.csr_array(M[chosen][:, chosen]).toarray()

    def padded(part: Vector) -> Vector:
        x = np.zeros(size)
        x[chosen] = part
        return x

    yield from map(padded, pivoted_vectors(block))
    yield descended(M, lead)
    for start in rng.standard_normal((_RANDOM_STARTS, chosen.size)):
        yield padded(descended(block, start))
