"""Correct a nearly right active set of a dense semidefinite problem, on one factorisation.

Where M is singular, a full Newton step on a wrong set is huge. These stop at the first bound, so
each lowers z′Mz/2 + q′z, and costs only a few products.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.held import HeldCholesky
from wlcp_framework.methods.on_form import FormMethod, hinted
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import EPSILON, largest

# With this share of M on the diagonal, a step along a flat direction is long but finite.
_DIAGONAL_SHIFT = 1e-10
# The steps take at most about the time of a few factorisations.
_ORDER_PER_STEP = 12
# A slack below this share of the data is rounding, and so is one that a whole step fails to halve.
_SLACK_NOISE_SHARE = 64 * EPSILON


@attrs.frozen
class Descent(FormMethod):
    """The primal active-set method, from a hint that has few unknowns on their bounds."""

    stage = ""

    def suits(self, form: BoxForm, search: Search) -> bool:
        dense = isinstance(form.operator.matrix, np.ndarray)
        return dense and search.hint is not None and not form.weighted and form.operator.symmetric

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        z = hinted(search, matrix)
        assert z is not None
        search.check_limits()
        lower = form.lower
        upper = form.upper
        noise = _SLACK_NOISE_SHARE * form.scale
        factor = HeldCholesky(form.operator.matrix, _DIAGONAL_SHIFT * form.operator.magnitude)
        slack = form.slack(z)
        missed = np.inf
        revise = True
        for _ in range(form.size // _ORDER_PER_STEP + 8):
            if revise:
                held = ((z == lower) & (slack > -noise)) | ((z == upper) & (slack < noise))
                factor.hold_only(held.nonzero()[0])
            step = np.where(held, 0.0, factor.solve(np.where(held, 0.0, -slack)))
            bounds = np.where(step > 0, upper, lower)
            lengths = np.where(step != 0, (bounds - z) / step, np.inf)
            first = int(lengths.argmin())
            z = form.clip(z + min(lengths[first], 1.0) * step)
            revise = False
            if lengths[first] < 1:
                z[first] = bounds[first]
                held[first] = True
                missed = np.inf
                factor.hold(first)
                slack = form.slack(z)
                continue
            slack = form.slack(z)
            pressing = np.where(z == np.where(slack > 0, lower, upper), 0.0, slack)
            previous = missed
            missed = largest(pressing[~held])
            if revise := largest(pressing[held]) > max(noise, missed):
                missed = np.inf
            elif not noise < missed < previous / 2:
                yield matrix.point_at(z, slack)
                return
