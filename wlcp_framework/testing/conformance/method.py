"""The checks for methods and stopping rules."""

import math
import numbers
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Problem, first_state
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.solving.entry import solve
from wlcp_framework.testing.conformance.verdicts import checking_strategy, require
from wlcp_framework.testing.families import known_problem
from wlcp_framework.values.point import Point

# Within reach of a method that converges only linearly.
_TOL = 1e-6
_MOST_ITERATIONS = 20_000


@attrs.define
class _Interview(Method):
    """Asks a method whether it applies, which takes a search."""

    method: Method
    applies_here: bool = False

    def steps(self, search: Search) -> Iterator[Step]:
        reply = self.method.applies(search)
        require(isinstance(reply, bool | np.bool_), f"applies returned {reply!r:.60}, not a bool")
        self.applies_here = reply
        if reply:
            steps = self.method.steps(search)
            require(isinstance(steps, Iterator), f"steps returned {steps!r:.60}; it must yield")
        return iter(())


def check_method(method: Method, problems: Iterable[Problem] | None = None) -> None:
    """Check that it solves each problem that it applies to, and in the same way a second time.

    The default problems are small, monotone and weighted, and x = s = e is feasible in them.
    """
    if problems is None:
        problems = [known_problem("monotone", n).problem for n in (4, 9)]
    with checking_strategy(method, Method):
        limit = method.iteration_limit()
        tried = False
        require(
            isinstance(limit, numbers.Integral) and limit > 0,
            f"iteration_limit returned {limit!r}, not a positive integer",
        )
        for problem in problems:
            solve(problem, method=(interview := _Interview(method)))
            if interview.applies_here:
                first = solve(problem, method=method, tol=_TOL, max_iter=_MOST_ITERATIONS)
                tried = True
                require(first.solved, f"it ended {first.status} on {problem!r}: {first.message}")
                again = solve(problem, method=method, tol=_TOL, max_iter=_MOST_ITERATIONS)
                require(again == first, "two runs differ; keep its memory and seeds inside steps")
        require(tried, "it applies to none of the problems; pass some that it is meant for")


def check_stopping(rule: StoppingRule) -> None:
    """Check that the rule is met at a solution, and neither at a far start nor at NaN."""
    with checking_strategy(rule, StoppingRule):
        tol = rule.tol
        require(
            isinstance(tol, numbers.Real) and 0 < tol < math.inf,
            f"tol is {tol!r}, not a positive number",
        )
        for family in ("monotone", "degenerate"):
            known = known_problem(family, 6)
            problem = known.problem
            lost = np.full(6, np.nan)
            far = first_state(problem, problem.start())
            end = attrs.evolve(far, point=known.solution, residual=np.zeros(6), t=0.0, iteration=50)
            states = far, end, attrs.evolve(far, point=Point(lost, lost), residual=lost)
            at_start, at_end, at_nan = figures = [rule.measure(problem, state) for state in states]
            for figure in figures:
                require(isinstance(figure, numbers.Real), f"it gave {figure!r:.60}, not one number")
            require(at_start > tol, f"it gives {at_start:.3g} far from the solution, within tol")
            require(at_end <= tol, f"it gives {at_end:.3g} at the solution, so no run would end")
            require(not at_nan <= tol, "it is met at a point that is NaN; max() drops NaN")
            require(rule.measure(problem, far) == at_start, "it gave two values for one state")
