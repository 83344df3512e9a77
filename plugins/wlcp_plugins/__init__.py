"""The strategies and presets that ship with wlcp-framework, written as a third party would.

The strategy classes are in `kernels`, `directions`, `steps` and `updates`.
"""

from wlcp_plugins.kernel_method import large_update
from wlcp_plugins.presets import modified, predictor_corrector, theoretical
from wlcp_plugins.theory import theta_min

__all__ = ["large_update", "modified", "predictor_corrector", "theoretical", "theta_min"]
