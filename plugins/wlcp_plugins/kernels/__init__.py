"""Kernel functions."""

from wlcp_plugins.kernels.paper import ChiWangLesajaKernel, LogarithmicKernel

__all__ = ["ChiWangLesajaKernel", "LogarithmicKernel"]
