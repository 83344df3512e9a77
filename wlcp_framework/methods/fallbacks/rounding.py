"""End the search when only rounding keeps the best point from the tolerance."""

from collections.abc import Iterator

import attrs

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.problems.measures import whole_error
from wlcp_framework.values.arrays import largest, relative
from wlcp_framework.values.tolerances import QUICKLY_DECIDED, ROUNDING

# An error above this means that the point has diverged, however well its rows cancel.
_DIVERGED_ERROR = 1e-3


@attrs.frozen
class RoundingLimit(FormMethod):
    """Gives up, with the tolerance that holds, where no other start could do better."""

    stage = ""

    def suits(self, form: BoxForm, search: Search) -> bool:
        if search.error <= ROUNDING:
            return True
        if search.error > _DIVERGED_ERROR or form.size <= QUICKLY_DECIDED:
            return False
        # With such a matrix, if it is monotone, every solution has the same slack.
        return form.operator.dominant or form.operator.symmetric

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        z = matrix.unknowns(search.best)
        rounding = relative(ROUNDING * form.operator.magnitude * largest(z), form.scale)
        if max(search.error, whole_error(form, z, form.slack(z))) <= max(rounding, ROUNDING):
            search.give_up(
                "The residual is at the level of rounding, so doubles cannot meet this tolerance "
                f"with this M. Use the point as it is, or pass tol={10 * search.error:.0e}."
            )
        yield from ()
