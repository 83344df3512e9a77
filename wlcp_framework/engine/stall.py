"""The one rule for when iterations have stopped paying."""

import math

from wlcp_framework.values.arrays import largest
from wlcp_framework.values.point import Point

# A short step is no stall: a step of 1e-88 can still move an entry tenfold. So a point stands
# still only if no entry changes by more than this share.
_LEAST_MOVE = 1e-13


class Patience:
    """Runs out when so many iterations pass without progress.

    Progress is that one of the figures given falls to `share` of what it was at the last progress;
    or, where no figures are given, that the point moves at all.
    """

    def __init__(self, iterations: int = 25, share: float = 0.5) -> None:
        self._allowed = iterations
        self._share = share
        self._since = 0
        self._marks = [math.inf] * 3
        self._landmark: Point | None = None

    def has_run_out(self, iteration: int, point: Point, *figures: float) -> bool:
        """Take note of an iterate, with up to three figures that should fall."""
        for k, figure in enumerate(figures):
            if figure < self._share * self._marks[k]:
                self._marks[k] = figure
                self._since = iteration
        if self._landmark is None:
            self._landmark = point
            self._since = iteration
        if iteration - self._since < self._allowed:
            return False
        if figures or _stands_still(self._landmark, point):
            return True
        self._landmark = point
        self._since = iteration
        return False


def _stands_still(before: Point, after: Point) -> bool:
    if (before.x.shape, before.y.shape) != (after.x.shape, after.y.shape):
        return False
    pairs = (before.x, after.x), (before.s, after.s)
    paired = all((abs(new - old) <= _LEAST_MOVE * abs(old)).all() for old, new in pairs)
    return paired and largest(after.y - before.y) <= _LEAST_MOVE * largest(before.y)
