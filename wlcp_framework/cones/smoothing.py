"""The smoothing Newton method, on cones and on Coulomb's law."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.cones.form import AffineProblem, ConeMethod
from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.fallbacks.continuation import Continuation, natural_error


@attrs.frozen
class ConeNewton(Continuation, ConeMethod):
    """Solves x∘s = w + ε²e with s = Mx + q + δ(x − centre), for falling ε and δ.

    In balanced units ε = smoothing·level and δ = pull·level, and the first level is at most 1.
    """

    warm: bool = True
    """Whether it begins at the best point so far, if that is nearer than the origin."""

    def steps_on(self, problem: AffineProblem, search: Search) -> Iterator[Step]:
        form = problem.form
        if search.hint is not None and search.offer(search.hint) <= search.tol:
            return
        if not problem.q.size:  # As in a step of free flight.
            search.offer(search.start)
            return
        start = problem.unknowns(search.start if search.resumed else search.best)
        height = natural_error(form, start)
        if not (search.resumed or (self.warm and height < 1)):
            start = np.zeros(start.size)
            height = 1.0
        for z, level in self.follow(form, start, min(height, 1.0)):
            search.report(level=level)
            yield problem.point_of(z)
