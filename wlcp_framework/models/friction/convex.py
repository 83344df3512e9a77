"""Coulomb's law as a sequence of problems on cones, which any engine can solve."""

from collections.abc import Iterator

import attrs

from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.models.friction.problem import ContactMethod, ContactProblem


@attrs.frozen
class FrozenSlip(ContactMethod):
    """Holds De Saxce's term μ|u_T| fixed, solves the ConeLCP that is left, and updates the term."""

    method: Method | None = None
    """For each ConeLCP; by default, its own."""
    rounds: int = 100

    def steps_on(self, problem: ContactProblem, search: Search) -> Iterator[Step]:
        form = problem.form
        cones = problem.form.cones
        z = problem.unknowns(search.start if search.resumed else search.best)
        for _ in range(self.rounds):
            slack = form.slack(z)
            slip = form.paired(slack, 0.0) - slack
            convex = ConeLCP(
                form.matrix, form.q + slip, cones.listed, linear_solver=problem.linear_solver
            )
            z = search.solve(convex, method=self.method).x
            search.offer(point := problem.point_of(z))
            search.check_limits()
            yield point
