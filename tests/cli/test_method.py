import dataclasses

import attrs
import pytest

from wlcp_framework import InputError, StepRule
from wlcp_framework.cli import method
from wlcp_framework.cli.method import build_engine
from wlcp_plugins import modified, predictor_corrector
from wlcp_plugins.kernels import LogarithmicKernel
from wlcp_plugins.steps import DampedStep
from wlcp_plugins.updates import ZetaUpdate


def build(parameters, preset=None, kernel=None, step=None, update=None):
    return build_engine(preset, kernel, None, step, update, parameters)


def test_parameters_reach_their_takers():
    assert build({}) == predictor_corrector()
    assert build({"rho": 0.5}) == modified(rho=0.5)
    assert build({"zeta": 0.3}) == modified(zeta=0.3)
    assert build({"theta": 0.2}, kernel="logarithmic") == modified(0.2, kernel=LogarithmicKernel())
    assert build({"rho": 0.5}, "theoretical", step="damped").step == DampedStep(0.5)
    assert build({"update.zeta": 0.3}, "modified", update="zeta") == attrs.evolve(
        modified(), update=ZetaUpdate(0.3)
    )


@pytest.mark.parametrize("names", [{"step": "barrier-search"}, {"preset": "large-update"}])
def test_a_strategy_with_a_kernel_gets_the_chosen_one(names):
    engine = build({"q": 4}, kernel="self-regular", **names)
    assert (engine.kernel.q, engine.step.kernel) == (4, engine.kernel)


@pytest.mark.parametrize(
    ("parameters", "names"),
    [
        ({"speed": 1}, {}),
        ({"rho": 0.5}, {"preset": "theoretical"}),
        ({"rho": 0.5}, {"preset": "modified", "step": "full"}),
        ({"theta": 0.5}, {"preset": "predictor-corrector"}),
        ({"theta": 0.5}, {"preset": "modified", "update": "mehrotra"}),
        ({"zeta": 0.5}, {"preset": "modified", "update": "theta"}),
        ({"kernel.rho": 0.5}, {}),
    ],
)
def test_a_parameter_that_would_have_no_effect_is_an_error(parameters, names):
    with pytest.raises(InputError, match="nothing in this method takes"):
        build(parameters, **names)


def test_a_presets_own_strategy_need_not_be_written_with_attrs(monkeypatch):
    @dataclasses.dataclass(frozen=True)
    class Fixed(StepRule):
        share: float = 0.9
        floor: float = 0.0

        def length(self, state, direction, t):
            return max(self.share, self.floor)

    preset = attrs.evolve(modified(), step=Fixed(floor=0.1))
    monkeypatch.setattr(method, "load_plugin", lambda group, name: preset)
    engine = build_engine("modified", None, None, None, None, {"share": 0.5})
    assert engine.step == Fixed(0.5, 0.1)
