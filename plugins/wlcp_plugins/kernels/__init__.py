"""Kernel functions."""

from wlcp_plugins.kernels.exponential import (
    ExponentialIntegralKernel,
    ExponentialKernel,
    ExponentialRatioKernel,
)
from wlcp_plugins.kernels.paper import ChiWangLesajaKernel, LogarithmicKernel
from wlcp_plugins.kernels.powers import (
    InverseSquareKernel,
    LinearGrowthKernel,
    PowerBarrierKernel,
    SelfRegularKernel,
    TwoPowersKernel,
)
from wlcp_plugins.kernels.trigonometric import (
    CotangentKernel,
    LogarithmTangentKernel,
    TangentKernel,
)

__all__ = [
    "ChiWangLesajaKernel",
    "CotangentKernel",
    "ExponentialIntegralKernel",
    "ExponentialKernel",
    "ExponentialRatioKernel",
    "InverseSquareKernel",
    "LinearGrowthKernel",
    "LogarithmTangentKernel",
    "LogarithmicKernel",
    "PowerBarrierKernel",
    "SelfRegularKernel",
    "TangentKernel",
    "TwoPowersKernel",
]
