"""A program's optimality conditions, made when they are first needed.

By then it is known whether compiled code may make them, which is most of a small program's time.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.models.quadratic.constraints import Constraints
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.values.arrays import Matrix, Vector


class Conditions:
    """`rows` are the arguments of `Constraints`."""

    def __init__(
        self,
        hessian: "Matrix | None",
        c: Vector,
        rows: tuple[Matrix, Vector, Vector, Vector, Vector | None],
        solver: LinearSolver | None,
    ) -> None:
        self._hessian = hessian
        self._costs = c
        self._rows = rows
        self._solver = solver
        self._made: tuple[Constraints, BoxForm] | None = None
        self._earlier: Operator | None = None

    def inherit(self, earlier: "Conditions") -> None:
        """Share what has been found out about an earlier program's pattern."""
        self._earlier = earlier._earlier if earlier._made is None else earlier.form.operator

    def make(self, compiled: bool = False) -> tuple[Constraints, BoxForm]:
        """The sorted constraints and the form, which are made only once."""
        if self._made is None:
            constraints = Constraints(*self._rows, compiled=compiled)
            form = constraints.form(self._hessian, self._costs, self._solver, compiled=compiled)
            if self._earlier is not None:
                form.operator.inherit(self._earlier)
            self._made = constraints, form
            self._earlier = None
        return self._made

    @cached_property
    def constraints(self) -> Constraints:
        """The rows, sorted into bounds and rows that have a multiplier."""
        return self.make()[0]

    @cached_property
    def form(self) -> BoxForm:
        """The optimality conditions."""
        return self.make()[1]

    @cached_property
    def nearest_point_form(self) -> BoxForm:
        """The conditions for the feasible point that is nearest to zero."""
        n = self._costs.size
        return self.constraints.form(sp.eye_array(n).tocsr(), np.zeros(n), weighted=False)
