"""The weighted linear complementarity problem on a product of cones."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wlcp_framework.cones.algebra import Cones
from wlcp_framework.cones.check import checked, proves_infeasible
from wlcp_framework.cones.engine import OnEigenvalues
from wlcp_framework.cones.form import ConeForm, ConePoint, ConeProblem
from wlcp_framework.cones.smoothing import ConeNewton
from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.restarts import Restarts, own_start
from wlcp_framework.methods.combinators.watched import attempt_of
from wlcp_framework.methods.compiled import CompiledEngine
from wlcp_framework.values.arrays import (
    Indices,
    MatrixLike,
    Vector,
    as_matrix,
    as_vector,
    largest,
    orthant,
    reject,
)
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.labels import Layout
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate, Proof
from wlcp_framework.values.tolerances import ROUNDING

_LAYOUT = Layout(M="~row ~row", q="row", w="row")
# An infeasible start should be larger than the solution, which in balanced units is often near 1.
_STARTS = (10.0, 1e4, 1e7)


class ConeLCP(EqualByData, ConeProblem):
    """Find x and s in a product of cones, with s = Mx + q and x∘s = w.

    `cones` lists their sizes: 1 is a half-line, and k > 1 is {z: z[0] ≥ |z[1:]|}. In each of them
    x∘s = (x′s, x₀s̄ + s₀x̄). M is dense or sparse, and w is in the cone, or zero by default.
    """

    _DATA = ("M", "q", "cones", "w")

    def __init__(
        self,
        M: MatrixLike,
        q: MatrixLike,
        cones: ArrayLike,
        w: "MatrixLike | None" = None,
        *,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        M, q, w = _LAYOUT.aligned((M, q, w))[0]
        matrix = as_matrix("M", M, square=True)
        size = matrix.shape[0]
        super().__init__(matrix, as_vector("q", q, size), linear_solver)
        self.cones = _sizes(cones, size)
        self.w = orthant(size)[0] if w is None else as_vector("w", w, size)
        self._algebra = Cones(self.cones)
        low, high, _ = self._algebra.spectrum(self.w)
        if (outside := low < -ROUNDING * high).any():
            k = int(outside.argmax())
            raise InputError(
                f"w must lie in the cone, but in cones[{k}], from w[{self._algebra.heads[k]}] on, "
                f"its first entry is {-low[k]:.3g} below the length of the others"
            )

    @property
    def weights(self) -> Vector:
        return self.w

    @cached_property
    def form(self) -> ConeForm:
        return ConeForm(self._algebra, self.M, self.q, self.w, self.linear_solver)

    def start(self) -> Point:
        """The paper's x = s = e where that is feasible, and otherwise multiples of e."""
        e = self._algebra.identity
        paper = ConePoint(e, e, cones=self._algebra)
        return paper if largest(self.residual(paper)) <= ROUNDING * e.size else self._at(_STARTS[0])

    def restarts(self) -> Iterable[Point]:
        return map(self._at, _STARTS[1:])

    def iterate(self, answer: Point) -> Point:
        point = super().iterate(answer)
        return ConePoint(point.x, point.s, cones=self._algebra)

    def point_at(self, x: Vector) -> Point:
        return ConePoint(x, super().point_at(x).s, cones=self._algebra)

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        error, x, s = checked(self, point.x, tol)
        return error, Point(x, s)

    def proves(self, certificate: Certificate) -> Proof | None:
        return Proof(certificate.y) if proves_infeasible(self, certificate.y) else None

    def adapted(self, method: Method) -> Method:
        engine = method.engine if isinstance(method, CompiledEngine) else method
        if isinstance(engine, IterationEngine) and type(engine).steps is IterationEngine.steps:
            return OnEigenvalues(engine)
        return method

    def default_method(self, engine: Method | None) -> Method:
        from wlcp_framework.cones.fallbacks import ConeFarkas, HalfLines  # They build ConeLCPs.

        attempt = attempt_of(engine)
        newton = ConeNewton()
        interior = Restarts(attempt, own_start), newton
        first = (HalfLines(), newton) if engine is None else interior
        return Chain(
            *first,
            ConeFarkas(),
            ConeNewton(1.0, 1e-4, warm=False),
            *(interior if engine is None else ()),
            ConeNewton(0.1, 10.0, warm=False),
            Restarts(attempt),
            newton,
        )

    def _at(self, level: float) -> Point:
        e = level * self._algebra.identity
        form = self.form
        return ConePoint(e * self.units, e * form.size / form.units, cones=self._algebra)

    def __repr__(self) -> str:
        return f"ConeLCP(n={self.q.size}, {self.cones.size} cones, weighted={self.w.any()})"


def _sizes(cones: ArrayLike, size: int) -> Indices:
    given = as_vector("cones", cones)
    reject("cones", given, (given < 1) | (given % 1 != 0), "a size is a whole number, at least 1")
    if given.sum() != size:
        raise InputError(f"the sizes in cones add up to {given.sum():.0f}, but M has {size} rows")
    sizes = given.astype(np.intp)
    sizes.setflags(write=False)
    return sizes
