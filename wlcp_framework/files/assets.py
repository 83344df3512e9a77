"""Refuse the columns of a series that may be no assets. Their numbers never decide that."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from wlcp_framework.files.measures import EACH_AN_ASSET
from wlcp_framework.files.tables.labels import Word, doubt, is_kept
from wlcp_framework.files.tables.rows import TableOptions
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import InputError

_IN_PERCENT = re.compile(r".*([(\[](in )?%[)\]]| %)")
# Fewer periods than this show any pattern by chance.
_FEWEST_PERIODS = 6
# A risky asset does not go so many periods without a loss, or gain so many deviations on average.
_LONGEST_RUN = 16
_HIGHEST_SHARPE = 3
# A return that is usually above this is a price.
_HIGHEST_RETURN = 0.5
# Among returns, even in percent, a column this many times their spread is something else.
_WIDEST_SPREAD = 20
# A volume changes by more than this share in most periods, and a price by less.
_LARGEST_MOVE = 0.15
# A mix of other columns leaves less than this share of its variance to rounding.
_LEAST_OWN_VARIANCE = 2e-4
# The range of a period's prices is at most so many of their usual moves.
_WIDEST_RANGE = 12


def doubt_returns(returns: Vector, names: Sequence[str], options: TableOptions) -> None:
    """Refuse what bears no risk, such as a rate, cash or a count, and what mixes the others."""
    doubt([*filter(Word.NO_ASSET, names)], "may be a risk-free rate or a portfolio", options)
    gains = (returns > 0).sum(axis=0)
    losses = (returns < 0).sum(axis=0)
    periods = np.isfinite(returns).sum(axis=0)
    mean = np.nansum(returns, axis=0) / periods
    spread = np.sqrt(np.nansum((returns - mean) ** 2, axis=0) / periods)
    steady = (periods >= _FEWEST_PERIODS) & (abs(mean) > _HIGHEST_SHARPE * spread)
    one_way = (periods >= _LONGEST_RUN) & ((gains == 0) != (losses == 0))
    cause = "moves only one way, as a risk-free rate, cash, a count or a time does"
    doubt([*compress(names, steady | one_way)], cause, options)
    _doubt_mix(returns[np.isfinite(returns).all(axis=1)], names, options)


def _doubt_mix(changes: Vector, names: Sequence[str], options: TableOptions) -> None:
    if len(changes) >= _FEWEST_PERIODS:
        asked = changes.any(axis=0) & ~np.array([is_kept(name, options) for name in names])
        if asked.sum() > 1 and (j := _mix(changes[:, asked])) is not None:
            cause = "is a mix or a copy of other columns, as a portfolio is"
            doubt([[*compress(names, asked)][j]], cause, options)


def _mix(returns: Vector) -> int | None:
    """A column that is the mean of the others or, given enough periods, any long mix of them."""
    periods, count = returns.shape
    centred = returns - returns.mean(axis=0)
    spread = centred.std(axis=0)
    own = (centred - centred.mean(axis=1, keepdims=True)).var(axis=0)
    for j in np.flatnonzero(own < _LEAST_OWN_VARIANCE * spread**2)[::-1].tolist():
        return int(j)
    if periods < count + _FEWEST_PERIODS or not np.isfinite(1 / spread + spread).all():
        return None
    values, vectors = np.linalg.eigh((centred / spread).T @ (centred / spread) / periods)
    # Sampling alone lowers the least eigenvalue by this factor (Marchenko and Pastur).
    if values[0] > _LEAST_OWN_VARIANCE * (1 - np.sqrt(count / periods)) ** 2:
        return None
    # The mix stands alone on its side. Weights of one sign are a hedge, which the model proves.
    signs = np.sign(vectors[:, 0]) * (abs(vectors[:, 0]) > _LEAST_OWN_VARIANCE**0.5)
    side = min(np.flatnonzero(signs > 0), np.flatnonzero(signs < 0), key=len)
    return int(max(side, key=lambda j: abs(vectors[j, 0]))) if side.size else None


def doubt_prices(prices: Vector, names: Sequence[str], options: TableOptions) -> None:
    """Whatever they are called, a volume leaps about, and a high and a low enclose a close."""
    if len(prices) < _FEWEST_PERIODS:
        return
    logs = np.log(prices)
    moves = np.median(abs(np.diff(logs, axis=0)), axis=0)
    whole = (prices % 1 == 0).all(axis=0)
    steps = np.diff(prices, axis=0)
    ticking = 3 * (steps == np.median(steps, axis=0)).sum(axis=0) > 2 * len(steps)
    counts = whole & (ticking | (moves > _LARGEST_MOVE))
    doubt([*compress(names, counts)], "may be a volume or a part of the date", options)
    _doubt_mix(steps, names, options)
    high = np.flatnonzero((logs.max(axis=1) == logs.T).all(axis=1))
    low = np.flatnonzero((logs.min(axis=1) == logs.T).all(axis=1))
    span = np.ptp(logs, axis=1)
    # One period's range is drawn afresh, while the distance between assets wanders.
    near = np.median(span) < _WIDEST_RANGE * moves.max() and np.diff(span).std() > span.std()
    if len(names) > 2 and high.size and low.size and near:
        raise InputError(
            f"{names[high[0]]!r} and {names[low[0]]!r} enclose the other columns in every period, "
            f"as the high and the low of one asset do. {EACH_AN_ASSET}"
        )


def refuse_other_scales(series: Vector, names: Sequence[str]) -> None:
    """Refuse numbers that are not declared to be returns, and may be prices or in mixed units."""
    positive = ~(series <= 0).any(axis=0)
    level = np.nanmedian(series, axis=0)
    high = positive & (level > _HIGHEST_RETURN)
    if positive.all() and (high.any() or len(series) >= _LONGEST_RUN):
        raise InputError(
            "every number is positive, so these look like prices and not returns; "
            "give --kind prices or --kind returns"
        )
    spreads = np.nanstd(series, axis=0)
    for name in compress(
        names, high & (level > _WIDEST_SPREAD * spreads[~positive].max(initial=0))
    ):
        raise InputError(
            f"the column {name!r} looks like prices or dates, not returns; leave it out with "
            "--ignore, give --names if it is the first, or give --kind returns"
        )
    marked = np.array([_IN_PERCENT.fullmatch(name) is not None for name in names], dtype=bool)
    if spreads[marked].max(initial=0) / _WIDEST_SPREAD > spreads[~marked].max(initial=0) > 0:
        raise InputError(
            f"{names[int(marked.argmax())]!r:.60} is in percent and "
            f"{names[int(marked.argmin())]!r:.60} seems not to be; "
            "put them in one unit, or give --kind returns"
        )
