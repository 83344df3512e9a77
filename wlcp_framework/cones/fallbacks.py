"""Methods that answer a ConeLCP by solving another problem."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.base import ConePoint
from wlcp_framework.cones.conditions import ConeConditions
from wlcp_framework.cones.form import AffineProblem, ConeForm, ConeMethod
from wlcp_framework.cones.product import Cones
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.combinators.watched import attempt_of
from wlcp_framework.methods.fallbacks.continuation import LEAST_LEVEL, Level
from wlcp_framework.problems.data_sizes import group_maxima
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.values.arrays import Vector, largest, worst
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.tolerances import TINY

# The embedding is solved to each of these errors in turn. A certificate inside the cones shows at
# the first, and one on their boundary only at the last.
_EMBEDDING_ERRORS = (1e-4, 1e-7, 1e-10, 1e-14)
# A certificate that holds only to rounding ends the search for an exact one at this error.
_LAST_PROOF_ERROR = 1e-10
# Inverse iteration shifts the diagonal by this much, and takes at most so many steps.
_INVERSE_SHIFT = 1e-6
_MOST_INVERSE_STEPS = 10
# With more independent parts than this, those whose data agree within this factor go together.
_MOST_PARTS = 20
_ALIKE = 100.0


@attrs.frozen
class HalfLines(ConeMethod):
    """Where every cone is a half-line, the problem is a WLCP, with all of its methods."""

    def applies(self, search: Search) -> bool:
        problem = search.problem
        return isinstance(problem, ConeConditions) and bool((problem.algebra.listed == 1).all())

    def steps_on(self, problem: AffineProblem, search: Search) -> Iterator[Step]:
        plain = WLCP(problem.M, problem.q, problem.weights, linear_solver=problem.linear_solver)
        result = search.solve(plain, start=search.hint and Point(search.hint.x, search.hint.s))
        search.offer(problem.point_at(result.x))
        if result.certificate is not None:
            yield Certificate(result.certificate)


@attrs.frozen
class IndependentParts(Wrapper):
    """Solves each independent part by itself, in its own units, since a large one hides a small."""

    stage = "IndependentParts"

    def applies(self, search: Search) -> bool:
        problem = search.problem
        return isinstance(problem, ConeConditions) and bool(problem.parts.any())

    def steps(self, search: Search) -> Iterator[Step]:
        problem = search.problem
        assert isinstance(problem, ConeConditions)
        labels = problem.parts
        if labels.max() >= _MOST_PARTS:
            sizes = group_maxima(problem.algebra.largest(problem.form.q), labels)
            labels = np.floor(np.log(sizes + TINY) / np.log(_ALIKE)).astype(np.intp)
        x = np.zeros(problem.q.size)
        for label in np.unique(labels):
            chosen = (labels == label)[problem.owner]
            result = search.solve(problem.restricted(labels == label), method=self.method)
            x[chosen] = result.x
            if result.certificate is not None:
                y = np.zeros(x.size)
                y[chosen] = result.certificate
                yield Certificate(y)
        search.offer(problem.point_at(x))


@attrs.frozen
class ConeFarkas(Method):
    """Finds a certificate by Goldman and Tucker's embedding, which is monotone whatever M is.

    Its unknowns y, u and τ are complementary to Mu + τq, −M′y and κ = −q′y. An interior-point
    method ends with τ > 0 if the problem is feasible, and with κ > 0 if it has a certificate.
    """

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, ConeConditions)

    def steps(self, search: Search) -> Iterator[Step]:
        problem = search.problem
        assert isinstance(problem, ConeConditions)
        embedding = _Embedding(problem.form)
        alternative = problem.alternative
        suggested: list[Vector] = []
        point = embedding.start()
        for error in _EMBEDDING_ERRORS:
            attempt = attempt_of(None)
            point = search.solve(
                embedding, method=attempt, start=point, tol=error, counted=False
            ).point
            if not point.s[-1] > point.x[-1]:
                continue
            z = point.x[: problem.q.size]
            for y in (problem.form.units * ray for ray in _refined(problem.form, z)):
                if (exact := alternative.exact_beside(y)) is not None:
                    yield Certificate(exact)
                suggested += alternative.suggestions(y)
            if suggested and error <= _LAST_PROOF_ERROR:
                break
        yield from map(Certificate, suggested[-1:])


def _refined(form: ConeForm, z: Vector) -> Iterator[Vector]:
    """z, and then a solution beside it of the problem with q = 0 and w = 0.

    If M is monotone, every certificate solves that. It then lies on the boundary of the cones,
    where the embedding finds only half of its digits. A proximal Newton step on homogeneous
    equations is a step of inverse iteration.
    """
    yield z
    zeros = np.zeros(z.size)
    homogeneous = ConeForm(Cones(form.cones.listed), form.matrix, zeros, zeros, None)
    z = z / homogeneous.units
    with suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_INVERSE_STEPS):
            z = z / largest(z)
            level = Level(z, LEAST_LEVEL, _INVERSE_SHIFT)
            trial = homogeneous.at(z, level)
            if not trial.merit > 0:
                break
            z = z + homogeneous.direction(trial, level)
        yield homogeneous.units * z


class _Embedding(ConeConditions):
    """0 solves it, and says nothing. So an iterate is judged by its gap and its residual alone."""

    def __init__(self, form: ConeForm) -> None:
        M: Any = sp.csr_array(form.matrix)
        q: Any = sp.csr_array(form.q[:, None])
        matrix: Any = sp.block_array(
            [[None, M, q], [-M.T, None, None], [-q.T, None, None]], format="csr"
        )
        matrix = matrix.toarray() if isinstance(form.matrix, np.ndarray) else matrix
        zeros = np.zeros(matrix.shape[0])
        cones = Cones(np.append(np.tile(form.cones.listed, 2), 1))
        super().__init__(matrix, zeros, cones, zeros)

    def start(self) -> Point:
        return self.pair(Point(self.algebra.identity, self.algebra.identity))

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        return worst(float(point.x @ point.s) / point.x.size, largest(self.residual(point))), None

    def aligned(self, pair: ConePoint, gap: float, tol: float) -> None:
        return None
