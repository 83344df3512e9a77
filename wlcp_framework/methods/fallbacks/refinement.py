"""What to do when only rounding keeps the best point from the tolerance."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Search, Step
from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.methods.guess import guess_from, newton_step
from wlcp_framework.methods.on_form import FormMethod
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.matrix_problem import MatrixProblem
from wlcp_framework.values.arrays import largest, relative
from wlcp_framework.values.tolerances import QUICKLY_DECIDED, ROUNDING

# An error above this means that the point has diverged, however well its rows cancel.
_DIVERGED_ERROR = 1e-3
# Each step gains the digits that the condition number leaves.
_MOST_STEPS = 8
# A matrix that needs refinement is nearly singular, and more than this would move its solution.
_REGULARIZATION = 1e-16


@attrs.frozen
class IterativeRefinement(FormMethod):
    """Newton steps from a slack that is summed exactly, which end at the nearest doubles."""

    stage = ""

    def suits(self, form: BoxForm, search: Search) -> bool:
        return form.operator.entries is not None and search.error <= _DIVERGED_ERROR

    def steps_on(self, matrix: MatrixProblem, search: Search) -> Iterator[Step]:
        form = matrix.form
        z = matrix.unknowns(search.best)
        entries = form.operator.matrix
        if search.error > relative(ROUNDING * form.operator.magnitude * largest(z), form.scale):
            return
        guess = guess_from(form, z, exact_affine(entries, z, form.q))
        for _ in range(_MOST_STEPS):
            refined = newton_step(
                form, guess, exact_affine(entries, guess.z, form.q), _REGULARIZATION
            )
            if refined is None or search.finished or np.array_equal(refined.z, guess.z):
                break
            guess = refined
            search.offer(matrix.point_at(guess.z))
        # With such a matrix every solution has the same slack, so no other start can do better.
        settled = form.operator.dominant or form.operator.symmetric
        if search.error <= ROUNDING or (settled and form.size > QUICKLY_DECIDED):
            search.give_up(
                "The residual is at the level of rounding, but M is too ill-conditioned for this "
                f"tolerance. Use the point as it is, or pass tol={10 * search.error:.0e}."
            )
        yield from ()
