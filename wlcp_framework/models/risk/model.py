"""Risk budgeting, in the user's own terms."""

from collections.abc import Iterable
from typing import Unpack

import attrs
import numpy as np

from wlcp_framework.models.names import as_names
from wlcp_framework.models.risk.covariance import as_covariance
from wlcp_framework.models.risk.equations import RiskEquations
from wlcp_framework.models.risk.riskless import riskless_portfolio
from wlcp_framework.solving.assistance import Diagnosis
from wlcp_framework.solving.entry import RunOptions, solve
from wlcp_framework.values.arrays import MatrixLike, Vector, as_vector, read_only
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result, Status

_NAMES_SHOWN = 5


@attrs.frozen(eq=False)
class RiskPortfolio:
    """The portfolio if `status` is "solved"; otherwise the nearest to it that was found."""

    weights: Vector
    """The part of the capital in each asset. They sum to 1."""
    contributions: Vector
    """Each asset's part of the volatility."""
    shares: Vector
    """The contributions as shares, which sum to 1. They are 0 if there is no risk to share."""
    volatility: float
    result: Result = attrs.field(repr=False)

    @property
    def status(self) -> Status:
        """How the run ended."""
        return self.result.status


class RiskBudget(EqualByData, RiskEquations):
    """The long-only portfolio in which each asset carries a given share of the risk.

    Args:
        covariance: Symmetric and positive semidefinite up to rounding, which is checked.
        budgets: The shares, in any scale; equal by default. An asset with none is not held.
        assets: Names, for messages.

    There is no such portfolio if some long-only portfolio has no variance. The status is then
    "infeasible", and `result.certificate` holds that portfolio's weights.
    """

    _DATA = ("covariance", "budgets", "assets")

    def __init__(
        self,
        covariance: MatrixLike,
        budgets: "MatrixLike | None" = None,
        *,
        assets: Iterable[object] | None = None,
    ) -> None:
        with np.errstate(all="ignore"):
            whole = as_covariance(covariance)
            names = as_names("asset", assets, whole.variances.size)
            self.assets, self.budgets = names.given, names.amounts("budgets", budgets)
            names.reject(whole.variances < 0, "has a negative variance")
            names.reject(
                (whole.variances == 0) & (self.budgets > 0),
                "has no variance, so it cannot carry a share of the risk: leave it out",
            )
            self._whole = whole = whole.symmetrized(names)
            self.covariance = whole.matrix
            shares = self.budgets / self.budgets.max()
            self._held = held = np.flatnonzero(shares)
            self._names = names.only(held)
            super().__init__(whole.only(held), read_only(shares[held] / shares.sum()))
            self._covariance.require_semidefinite(self._names)

    def solve(
        self,
        *,
        start: RiskPortfolio | Result | Point | None = None,
        **options: Unpack[RunOptions],
    ) -> RiskPortfolio:
        """Find the portfolio. The options are those of `wlcp_framework.solve`."""
        hint = start.result if isinstance(start, RiskPortfolio) else start
        result = solve(self, start=hint, **options)
        held = result.x[self._held]
        weights, marginal = self._spread(held / held.sum()), self._marginal(held)
        parts = weights * self._spread(marginal)
        variance = float(parts.sum())
        shares = parts / variance if variance > 0 else np.zeros_like(parts)
        volatility = max(variance, 0.0) ** 0.5
        return RiskPortfolio(weights, shares * volatility, shares, volatility, result)

    def answer(self, point: Point) -> Point:
        x = self._spread(point.x)
        if x.size > point.x.size:
            return Point(x, self._whole.times(x))
        return Point(x, self._times(x))

    def iterate(self, answer: Point) -> Point:
        x = as_vector("start.x", answer.x, self.budgets.size)
        s = as_vector("start.s", answer.s, self.budgets.size)
        return Point(x[self._held], s[self._held])

    def _diagnosis(self) -> Diagnosis | None:
        if (found := riskless_portfolio(self._covariance)) is None:
            return None
        weights, proven = found
        order = np.argsort(-weights)[: np.count_nonzero(weights)]
        shown = ", ".join(self._names[int(index)] for index in order[:_NAMES_SHOWN])
        more = f" and {order.size - _NAMES_SHOWN} more" if order.size > _NAMES_SHOWN else ""
        finding = (
            "has zero variance, so no portfolio has these shares of risk; "
            "the certificate holds its weights"
            if proven
            else "has almost no variance, so there may be no portfolio with these shares of risk"
        )
        return Diagnosis(
            f"A long-only portfolio of {shown}{more} {finding}. Leave out one of these assets, "
            "or estimate the covariance from more periods or with shrinkage.",
            self._spread(weights) if proven else None,
        )

    def _spread(self, values: Vector) -> Vector:
        spread = np.zeros(self.budgets.size)
        spread[self._held] = values
        return spread

    def __repr__(self) -> str:
        return f"RiskBudget({self.budgets.size} assets)"
