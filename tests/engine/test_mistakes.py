"""A researcher's first mistakes get one line that says what to do."""

import math

import pytest

from wlcp_framework import InputTypeError, KernelFunction, PluginError, solve
from wlcp_framework.testing import csizmadia_problem
from wlcp_plugins import modified
from wlcp_plugins.kernels import TangentKernel


def test_a_name_or_a_class_in_place_of_a_strategy():
    with pytest.raises(InputTypeError, match=r"^kernel must be .* not 'tangent'$"):
        modified(kernel="tangent")
    with pytest.raises(InputTypeError, match="call the class"):
        modified(kernel=TangentKernel)


@pytest.mark.parametrize("slope", [lambda v: math.log(v), lambda v: v if v > 1 else -v])
def test_a_kernel_written_for_one_number(slope):
    class Scalar(KernelFunction):
        def value(self, v):
            return v

        def derivative(self, v):
            return slope(v)

    with pytest.raises(PluginError, match=r"Scalar raised .*v is an array"):
        solve(csizmadia_problem(4), engine=modified(kernel=Scalar()))
