"""Real jobs in their own terms. Each is a Problem on the same engine."""

from wlcp_framework.models.conic.model import ConicProgram, ConicSolution
from wlcp_framework.models.friction.model import ContactSolution, FrictionContact
from wlcp_framework.models.market.model import FisherMarket, MarketEquilibrium
from wlcp_framework.models.quadratic.model import QuadraticProgram, QuadraticSolution
from wlcp_framework.models.risk.model import RiskBudget
from wlcp_framework.models.risk.portfolio import RiskPortfolio

__all__ = [
    "ConicProgram",
    "ConicSolution",
    "ContactSolution",
    "FisherMarket",
    "FrictionContact",
    "MarketEquilibrium",
    "QuadraticProgram",
    "QuadraticSolution",
    "RiskBudget",
    "RiskPortfolio",
]
