"""Methods that answer a ConeLCP by solving another problem."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.cones.check import without_noise
from wlcp_framework.cones.form import ConeForm, ConeMethod, ConeProblem
from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.cones.smoothing import ConeNewton
from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.values.arrays import EPSILON, Vector, largest
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate

# Each round takes the last one's y as its target, which leaves less for the multiplier to do.
_ROUNDS = 3
_NEGLIGIBLE = 1e-10
_ALL = 1e-30
_NEWTON = ConeNewton(1.0, 1e-3, patience=20)
_POLISHES = tuple(ConeNewton(1e-6, pull, patience=20, leeway=1e3) for pull in (1.0, 1e-2))


@attrs.frozen
class HalfLines(ConeMethod):
    """Where every cone is a half-line, the problem is a WLCP, with all of its methods."""

    def applies(self, search: Search) -> bool:
        problem = search.problem
        return isinstance(problem, ConeLCP) and not problem.form.cones.tails.any()

    def steps_on(self, problem: ConeProblem, search: Search) -> Iterator[Step]:
        plain = WLCP(problem.M, problem.q, problem.weights, linear_solver=problem.linear_solver)
        result = search.solve(plain, start=search.hint)
        search.offer(problem.point_at(result.x))
        if result.certificate is not None:
            yield Certificate(result.certificate)


@attrs.frozen
class ConeFarkas(ConeMethod):
    """Projects −q on the y that have y and −M′y in the cone. What is left is a certificate.

    The projection is a monotone problem on cones, whatever M is. Where M is
    monotone too it converges slowly, but certificates then solve the problem with q = 0.
    """

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, ConeLCP)

    def steps_on(self, problem: ConeProblem, search: Search) -> Iterator[Step]:
        form = problem.form
        cones = problem.form.cones
        n = problem.q.size
        M: Any = sp.csr_array(form.matrix)
        matrix: Any = sp.block_array([[None, -M.T], [M, sp.eye_array(n)]])
        matrix = matrix.toarray() if isinstance(form.matrix, np.ndarray) else matrix
        y = -form.q
        for _ in range(_ROUNDS):
            projection = ConeLCP(matrix, np.append(0 * y, -y), np.tile(cones.sizes, 2))
            y = search.solve(projection, method=_NEWTON, tol=EPSILON, counted=False).x[n:]
            if not largest(y) > _NEGLIGIBLE:
                return
            yield from _certificates(form, y := y / largest(y))
            rays = ConeLCP(form.matrix, 0 * y, cones.sizes)
            for polish in _POLISHES:
                ray = search.solve(rays, method=polish, start=Point(y, y), tol=_ALL, counted=False)
                yield from _certificates(form, ray.x)


def _certificates(form: ConeForm, y: Vector) -> Iterator[Certificate]:
    cones = form.cones
    for tidy in (y, *without_noise(cones, y, largest(y))):
        candidate = tidy * form.units / largest(tidy * form.units)
        candidate[cones.heads] = np.maximum(candidate[cones.heads], cones.radius(candidate))
        yield Certificate(candidate)
