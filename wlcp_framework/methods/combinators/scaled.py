"""Run a method in balanced units."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.scaling import Scaling, power_of_two
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.on_form import scalable
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.rescaled import Rescaled
from wlcp_framework.values.arrays import times
from wlcp_framework.values.parameters import Interval

Units = Callable[[MatrixProblem, Search], Scaling | None]


def best_units(matrix: MatrixProblem, search: Search) -> Scaling:
    """Geometric scaling or Ruiz's, whichever suits q better."""
    return matrix.form.scalings[0]


def other_units(matrix: MatrixProblem, search: Search) -> Scaling | None:
    """The other of the two, where they differ."""
    return next(iter(matrix.form.scalings[1:]), None)


def units_of_best_point(matrix: MatrixProblem, search: Search) -> Scaling | None:
    """Each row in its terms at the best point, and each unknown in the size at which it matters."""
    form = matrix.form
    terms = form.terms(matrix.unknowns(search.best))
    if form.operator.entries is None or not 0 < terms.max(initial=0.0) < np.inf:
        return None
    rows = 1 / np.where(terms > 0, terms, terms[terms > 0].min())
    reach = times(form.operator.magnitudes.T, rows)
    return Scaling(power_of_two(rows), power_of_two(1 / np.where(reach > 0, reach, 1.0)))


@attrs.frozen
class Scaled(Wrapper):
    """Balances rows and columns, by geometric scaling and Ruiz's method.

    A problem with no matrix, or with Newton equations of its own, is passed on as it is.
    """

    regularization: float = attrs.field(default=1e-11, validator=Interval(0, ends="[)"))
    """What the Newton equations get on their diagonal, as a share of the balanced matrix."""
    units: Units = best_units

    def steps(self, search: Search) -> Iterator[Step]:
        if (matrix := scalable(search)) is None:
            yield from search.run(self.method)
        elif (scaling := self.units(matrix, search)) is not None:
            units = Rescaled(matrix, scaling, self.regularization)
            if not units.is_identity:
                search.enter("scale")
            for step in search.through(units).run(self.method):
                yield units.outward(step)


@attrs.frozen
class Rescaling(Scaled):
    """A further attempt, which is passed over where it could only repeat an earlier one."""

    def applies(self, search: Search) -> bool:
        return scalable(search) is not None
