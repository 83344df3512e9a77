import attrs
import numpy as np
import pytest

from wlcp_framework import Cone, Semidefinite
from wlcp_framework.cones.half_line import HalfLine
from wlcp_framework.cones.second_order import SecondOrder
from wlcp_framework.testing import check_cone


@attrs.frozen
class Orthant(Cone):
    size = 3
    identity = np.ones(3)

    def product(self, x, s):
        return x * s

    def spectrum(self, z):
        return z, None

    def compose(self, values, frame):
        return values


@pytest.mark.parametrize(
    "cone",
    [HalfLine(), SecondOrder(2), SecondOrder(5), Semidefinite(1), Semidefinite(4), Orthant()],
)
def test_sound_cones_pass(cone):
    assert check_cone(cone) is None


@pytest.mark.parametrize(
    ("member", "wrong", "fault"),
    [
        ("identity", 2 * np.ones(3), "identity must be z"),
        ("product", lambda self, x, s: x * s[..., ::-1], "must commute"),
        ("product", lambda self, x, s: x * s * np.nan, "product"),
        ("spectrum", lambda self, z: (np.sort(z), None), "must be z"),
        ("eigenvalues", lambda self, z: np.abs(z), "eigenvalues must match"),
        ("is_interior", lambda self, z: True, "is_interior"),
        ("quadratic", lambda self, a, z: a * z, "quadratic"),
    ],
)
def test_each_fault_is_named(member, wrong, fault):
    with pytest.raises(AssertionError, match=fault):
        check_cone(type("Wrong", (Orthant,), {member: wrong})())
