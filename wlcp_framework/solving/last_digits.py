"""What to do when only rounding keeps the best point from the tolerance."""

from wlcp_framework.engine.guards import Halt
from wlcp_framework.linalg.exact import exact_affine
from wlcp_framework.problems.check import ROUNDING
from wlcp_framework.solving.active_set import guess_from, newton_step
from wlcp_framework.solving.search import Workspace
from wlcp_framework.values.arrays import largest, relative
from wlcp_framework.values.result import Status

# An error above this means that the point has diverged, however well its rows cancel.
_MEANINGFUL = 1e-3


def refine_last_digits(space: Workspace, final: bool) -> None:
    """One Newton step from a slack summed exactly. If that is not enough and `final`, give up."""
    search, form, entries = space.search, space.form, space.form.operator.entries
    z = space.inward(search.best)
    floor = relative(ROUNDING * form.operator.magnitude * largest(z), form.scale)
    if entries is None or not search.error <= min(floor, _MEANINGFUL):
        return
    guess = guess_from(form, z, exact_affine(entries, z, form.q))
    if (refined := newton_step(form, guess, exact_affine(entries, guess.z, form.q))) is not None:
        space.offer(refined.z, exact=True)
    if final:
        search.dead_end = Halt(
            Status.STALLED,
            "The answer is right up to rounding, but M is too ill-conditioned for this tolerance.",
            f"Use it as it is, or pass tol={10 * search.error:.0e}.",
        )
