"""Tell an infeasible program from an unbounded one."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.models.quadratic.program import Program
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.proofs import suggests_infeasible
from wlcp_framework.values.result import Certificate

_SEEMS_INFEASIBLE = (
    "The constraints seem to contradict each other, but the proof of that holds only to rounding: "
    "a feasible point, if there is one, is too large for doubles to resolve."
)
_NOT_CONVEX = (
    "The program is not convex: P has a small negative eigenvalue, and no point could be shown to "
    "be optimal all the same. Repair P, such as by adding to its diagonal."
)


@attrs.frozen
class Feasibility(Wrapper):
    """Where a program's conditions have no solution, decides feasibility without the objective."""

    def steps(self, search: Search) -> Iterator[Step]:
        program = search.problem
        if not isinstance(program, Program):
            yield from search.run(self.method)
            return
        if search.compiled:
            program.use_kernels()
        y = np.zeros(program.form.size)
        for step in search.run(self.method):
            yield step
            if isinstance(step, Certificate) and suggests_infeasible(program.form, step.y):
                y = step.y
                break
        if search.finished:
            return
        nearest = search.solve(BoundedProblem(program.nearest_point_form), counted=False)
        if nearest.solved:
            yield Certificate(y, feasible=nearest.x)
        elif nearest.certificate is not None:
            yield Certificate(nearest.certificate)
            search.give_up(_SEEMS_INFEASIBLE)
        if not program.convex:
            search.give_up(_NOT_CONVEX)
