"""The program, in the user's own terms, and its default method."""

from functools import cache
from typing import Any, Unpack

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.inputs import ConeList, as_cone_weights, as_cones
from wlcp_framework.cones.product import Cones
from wlcp_framework.engine.registry import default_engine, load_plugin
from wlcp_framework.interfaces.method import Method
from wlcp_framework.linalg.storage import as_sparse
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.finishing import GiveUp, Refined
from wlcp_framework.methods.combinators.restarts import Restarts, own_start
from wlcp_framework.methods.combinators.watched import Watched, attempt_of
from wlcp_framework.models.conic.conditions import ConicConditions
from wlcp_framework.models.conic.data import Data
from wlcp_framework.models.conic.methods import Aligned, Polyhedral, Rays, other_starts
from wlcp_framework.models.quadratic.convexity import as_hessian
from wlcp_framework.solving.entry import SolveOptions, solve
from wlcp_framework.values.arrays import Matrix, MatrixLike, Vector, as_matrix, as_vector, times
from wlcp_framework.values.data_frames import Frame
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.frames import Tabular
from wlcp_framework.values.labels import Layout
from wlcp_framework.values.point import SAME_ENTRIES
from wlcp_framework.values.result import Result, Status

_LAYOUT = Layout(P="~variable ~variable", c="variable", A="~row variable", b="row", w="row")


@attrs.frozen
class ConicSolution(Tabular):
    """The answer to a conic program. It is optimal only if `status` is "solved"."""

    x: Vector = attrs.field(eq=SAME_ENTRIES)
    multipliers: Vector = attrs.field(eq=SAME_ENTRIES)
    """z in the cones, with Px + c + A′z = 0."""
    objective: float
    result: Result

    @property
    def status(self) -> Status:
        """How the solve ended."""
        return self.result.status

    def _frames(self) -> dict[str, Frame]:
        rows = {"slack": self.result.s, "multiplier": self.multipliers}
        return {
            "variables": Frame("variable", None, {"value": self.x}),
            "constraints": Frame("constraint", None, rows),
        }


class ConicProgram(EqualByData, ConicConditions):
    """Minimise x′Px/2 + c′x subject to b − Ax lying in a product of cones.

    P is positive semidefinite, or None. `cones` is as for a ConeLCP, but Free(k) is k equations.
    Weights w ask for z∘s = w in place of 0, where s = b − Ax and z holds the multipliers. In a
    result, s is b − Ax and y is z.
    """

    _DATA = ("P", "c", "A", "b", "cones", "w")

    def __init__(
        self,
        P: "MatrixLike | None",
        c: MatrixLike,
        A: MatrixLike,
        b: MatrixLike,
        cones: ConeList,
        w: "MatrixLike | None" = None,
    ) -> None:
        P, c, A, b, w = _LAYOUT.aligned((P, c, A, b, w))[0]
        self.c = as_vector("c", c)
        self.A = as_matrix("A", A)
        m, n = self.A.shape
        if n != self.c.size:
            raise InputError(f"A must have c's {self.c.size} columns, but its shape is {(m, n)}")
        self.b = as_vector("b", b, m)
        self.cones = as_cones(cones, m, "A")
        unweighted = Cones(self.cones)
        self.w = as_cone_weights(w, unweighted)
        self.P: Matrix | None = None
        if P is not None:
            self.P, convex = as_hessian(P, n, "P")
            if not convex:
                raise InputError(
                    "P must be positive semidefinite, but it has a negative eigenvalue"
                )
        hessian: Any = sp.csr_array((n, n)) if self.P is None else as_sparse(self.P)
        algebra = Cones(self.cones, self.w) if self.w.any() else unweighted
        super().__init__(Data(hessian, self.c, as_sparse(self.A), self.b, algebra, self.w))

    def objective(self, x: Vector) -> float:
        """x′Px/2 + c′x, without the barrier terms."""
        with np.errstate(all="ignore"):
            return float(x @ times(self.data.P, x) / 2 + self.c @ x)

    def default_method(self, engine: Method | None) -> Method:
        return (
            _default() if engine is None else Chain(*_from_each_start(attempt_of(engine)), GiveUp())
        )

    def solve(self, **options: Unpack[SolveOptions]) -> ConicSolution:
        """Solve the program, with the options of `wlcp_framework.solve`."""
        start = options.get("start")
        if isinstance(start, ConicSolution):
            options["start"] = start.result
        result = solve(self, **options)
        return ConicSolution(result.x, result.y, self.objective(result.x), result)

    def __repr__(self) -> str:
        return f"ConicProgram(n={self.c.size}, m={self.b.size}, cones={self.cones.size})"


def _from_each_start(attempt: Method) -> list[Method]:
    finished = Aligned(Rays(attempt))
    return [Refined(Restarts(finished, own_start)), Restarts(finished, other_starts)]


@cache
def _default() -> Method:
    """Mehrotra's plain direction is the quickest. The default engine's has safeguards."""
    plain = attrs.evolve(default_engine(), direction=load_plugin("directions", "mehrotra"))
    shortcuts = [Polyhedral()]
    attempts = _from_each_start(Watched(plain))
    fallbacks = _from_each_start(attempt_of(None))
    return Chain(*shortcuts, *attempts, *fallbacks, GiveUp())
