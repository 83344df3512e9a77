"""The answer to a risk budget."""

import attrs

from wlcp_framework.models.risk.limits import Limit
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.data_frames import Frame
from wlcp_framework.values.frames import Tabular
from wlcp_framework.values.labels import Labels
from wlcp_framework.values.result import Result, Status


@attrs.frozen(eq=False)
class RiskPortfolio(Tabular):
    """The portfolio if `status` is "solved"; otherwise the nearest to it that was found."""

    weights: Vector
    """The part of the capital in each asset. They sum to 1."""
    contributions: Vector
    """Each asset's part of the volatility."""
    shares: Vector
    """The contributions as shares, which sum to 1. They are 0 if there is no risk to share."""
    volatility: float
    result: Result = attrs.field(repr=False)
    binding: tuple[Limit, ...] = attrs.field(default=(), kw_only=True)
    """The limits that the portfolio reaches, each with its `kind`, `name`, `side` and `value`."""
    _labels: Labels | None = attrs.field(default=None, kw_only=True, repr=False)

    @property
    def status(self) -> Status:
        """How the run ended."""
        return self.result.status

    def _frames(self) -> dict[str, Frame]:
        columns = {"weight": self.weights, "share": self.shares, "contribution": self.contributions}
        limits = {name: [getattr(limit, name) for limit in self.binding] for name in Limit._fields}
        return {
            "assets": Frame("asset", self._labels, columns),
            "binding": Frame("binding", None, limits),
        }
