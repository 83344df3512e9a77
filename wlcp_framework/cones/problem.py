"""The weighted linear complementarity problem on a product of cones, and its default method."""

from functools import cache

from wlcp_framework.cones.conditions import ConeConditions
from wlcp_framework.cones.equations import written_entries
from wlcp_framework.cones.fallbacks import ConeFarkas, HalfLines, IndependentParts
from wlcp_framework.cones.inputs import ConeList, as_cone_weights, as_cones
from wlcp_framework.cones.product import Cones
from wlcp_framework.cones.smoothing import ConeNewton
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.restarts import Restarts, own_start
from wlcp_framework.methods.combinators.watched import attempt_of
from wlcp_framework.values.arrays import MatrixLike, as_matrix, as_vector
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.labels import Layout
from wlcp_framework.values.memory import require_memory

_LAYOUT = Layout(M="~row ~row", q="row", w="row")
# Building and factorising a cone's block of the Newton matrix holds about this many copies of it.
_BYTES_PER_BLOCK_ENTRY = 8 * 10
# Before the fallbacks, Newton's method gives up when so many steps have not halved its error.
_SHORT_PATIENCE = 15


class ConeLCP(EqualByData, ConeConditions):
    """Find x and s in a product of cones, with s = Mx + q and x∘s = w.

    `cones` lists them: 1 is a half-line, k > 1 the second-order cone {z: z[0] ≥ |z[1:]|},
    Semidefinite(k) holds svec(X), and in Free(k) x is free and s = 0. Any other Cone may be listed
    too. M is dense or sparse. w is in the cone: 0 by default, and μe for one number μ.
    """

    _DATA = ("M", "q", "cones", "w")

    def __init__(
        self,
        M: MatrixLike,
        q: MatrixLike,
        cones: ConeList,
        w: "MatrixLike | None" = None,
        *,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        M, q, w = _LAYOUT.aligned((M, q, w))[0]
        matrix = as_matrix("M", M, square=True)
        size = matrix.shape[0]
        self.cones = as_cones(cones, size, "M")
        unweighted = Cones(self.cones)
        needed = _BYTES_PER_BLOCK_ENTRY * written_entries(unweighted)
        require_memory(needed, "the Newton matrix, with a dense block for each cone,")
        weights = as_cone_weights(w, unweighted)
        algebra = Cones(self.cones, weights) if weights.any() else unweighted
        super().__init__(matrix, as_vector("q", q, size), algebra, weights, linear_solver)

    def default_method(self, engine: Method | None) -> Method:
        return _default() if engine is None else _chain(attempts(engine), fallbacks(engine))

    def __repr__(self) -> str:
        return f"ConeLCP(n={self.q.size}, {self.cones.size} cones, weighted={self.w.any()})"


def shortcuts() -> list[Method]:
    """What may answer in place of the engine. A user's engine runs without these."""
    return [HalfLines(), ConeNewton(patience=_SHORT_PATIENCE)]


def attempts(engine: Method | None) -> list[Method]:
    """The engine, and Newton's method from its best point, for the last digits."""
    return [Restarts(attempt_of(engine), own_start), ConeNewton(patience=_SHORT_PATIENCE)]


def fallbacks(engine: Method | None) -> list[Method]:
    """For problems that are infeasible, ill-conditioned or not monotone."""
    return [
        ConeFarkas(),
        ConeNewton(smoothing=1.0, pull=1e-4, warm=False),
        ConeNewton(smoothing=0.1, pull=10.0, warm=False),
        Restarts(attempt_of(engine)),
        ConeNewton(),
    ]


def _chain(first: list[Method], last: list[Method]) -> Method:
    return Chain(*first, IndependentParts(Chain(*first, *last)), *last)


@cache
def _default() -> Method:
    return _chain([*shortcuts(), *attempts(None)], fallbacks(None))
