"""Run a method in balanced units."""

from collections.abc import Iterator

import attrs

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.combinators.chain import Wrapper
from wlcp_framework.methods.on_form import scalable
from wlcp_framework.problems.rescaled import Rescaled
from wlcp_framework.values.parameters import Interval


@attrs.frozen
class Scaled(Wrapper):
    """Balances rows and columns, by geometric scaling and Ruiz's method.

    A problem with no matrix, or with Newton equations of its own, is passed on as it is.
    """

    regularization: float | None = attrs.field(
        default=None, validator=attrs.validators.optional(Interval(0, ends="[)"))
    )
    """What the Newton equations get on their diagonal, as a share of the balanced matrix.

    None is 1e-11, or for a sparse LP or QP a proximal term that follows the iterate.
    """

    def steps(self, search: Search) -> Iterator[Step]:
        if (matrix := scalable(search)) is None:
            yield from search.run(self.method)
            return
        units = Rescaled(matrix, matrix.form.scalings[0], self.regularization)
        if not units.is_identity:
            search.enter("scale")
        for step in search.through(units).run(self.method):
            yield units.outward(step)
