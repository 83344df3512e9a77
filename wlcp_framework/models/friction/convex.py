"""Coulomb's law as a sequence of problems on cones, which any engine can solve."""

from collections.abc import Iterator

import attrs

from wlcp_framework.cones.form import ConeMethod, ConeProblem
from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.interfaces.method import Method, Search, Step


@attrs.frozen
class FrozenSlip(ConeMethod):
    """Holds De Saxce's term μ|u_T| fixed, solves the ConeLCP that is left, and updates the term."""

    method: Method | None = None
    """For each ConeLCP; by default, its own."""
    rounds: int = 100

    def applies(self, search: Search) -> bool:
        return isinstance(search.problem, ConeProblem) and search.problem.form.coulomb

    def steps_on(self, problem: ConeProblem, search: Search) -> Iterator[Step]:
        form = problem.form
        cones = problem.form.cones
        z = problem.unknowns(search.start if search.resumed else search.best)
        for _ in range(self.rounds):
            slip = cones.radius(form.slack(z))[cones.owner] * cones.identity
            convex = ConeLCP(
                form.matrix, form.q + slip, cones.sizes, linear_solver=problem.linear_solver
            )
            z = search.solve(convex, method=self.method).x
            search.offer(point := problem.point_at(problem.units * z))
            search.check_limits()
            yield point
