"""Methods that answer a ConeLCP by solving another problem."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.check import without_noise
from wlcp_framework.cones.conditions import ConeConditions
from wlcp_framework.cones.form import AffineProblem, ConeForm, ConeMethod
from wlcp_framework.cones.product import Cones
from wlcp_framework.cones.smoothing import ConeNewton
from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.values.arrays import EPSILON, Vector, largest
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate

# Each round takes the last one's y as its target, which leaves less for the multiplier to do.
_ROUNDS = 3
# A projection below this is rounding, and shows that there is no certificate.
_LEAST_PROJECTION = 1e-10
# No point meets this tolerance, so a method goes on for as long as it gains.
_UNREACHABLE = 1e-30
_NEWTON = ConeNewton(smoothing=1.0, pull=1e-3, patience=20)
_POLISHES = [ConeNewton(smoothing=1e-6, pull=pull, patience=20, leeway=1e3) for pull in (1.0, 1e-2)]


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
class ConeFarkas(ConeMethod):
    """Projects −q on the y that have y and −M′y in the cone. What is left is a certificate.

    The projection is a monotone problem on cones, whatever M is. Where M is monotone too it
    converges slowly, but certificates then solve the problem with q = 0, which is used to polish.
    """

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, ConeConditions)

    def steps_on(self, problem: AffineProblem, search: Search) -> Iterator[Step]:
        form = problem.form
        n = problem.q.size
        zeros = np.zeros(n)
        M: Any = sp.csr_array(form.matrix)
        matrix: Any = sp.block_array([[None, -M.T], [M, sp.eye_array(n)]], format="csr")
        matrix = matrix.toarray() if isinstance(form.matrix, np.ndarray) else matrix
        twice = Cones(np.tile(form.cones.listed, 2))
        rays = ConeConditions(form.matrix, zeros, Cones(form.cones.listed), zeros)
        y = -form.q
        for _ in range(_ROUNDS):
            projection = ConeConditions(matrix, np.append(zeros, -y), twice, np.zeros(2 * n))
            y = search.solve(projection, method=_NEWTON, tol=EPSILON, counted=False).x[n:]
            if not largest(y) > _LEAST_PROJECTION:
                return
            y = y / largest(y)
            yield from _certificates(form, y)
            for polish in _POLISHES:
                start = Point(y, y)
                ray = search.solve(
                    rays, method=polish, start=start, tol=_UNREACHABLE, counted=False
                )
                yield from _certificates(form, ray.x)


def _certificates(form: ConeForm, y: Vector) -> Iterator[Certificate]:
    """y in the user's units, with and without its small blocks, and lifted into the cone."""
    cones = form.cones
    for tidy in (y, *without_noise(cones, y, largest(y))):
        if 0 < (size := largest(tidy * form.units)) < np.inf:
            yield Certificate(cones.lifted(tidy * form.units / size))
