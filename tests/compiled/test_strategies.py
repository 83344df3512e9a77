"""Shipped strategies and a user's own, compiled from their own code."""

import enum
import math
from dataclasses import dataclass

import attrs
import numpy as np
import pytest

from wlcp_framework import (
    Direction,
    DirectionSolver,
    KernelFunction,
    ParameterUpdate,
    PluginError,
    StepRule,
    load_plugin,
    plugin_names,
    solve,
)
from wlcp_framework.testing import csizmadia_problem
from wlcp_plugins import large_update, modified
from wlcp_plugins.kernels import ExponentialIntegralKernel, LogarithmicKernel
from wlcp_plugins.steps import DampedStep

pytest.importorskip("numba")

PROBLEM = csizmadia_problem(4, [0.004, 0.006, 0.005, 0.002])
ENGINE = modified(0.2)
CLASSIC = LogarithmicKernel()
NODES = np.array([0.25, 0.75])


@attrs.frozen
class Blend(KernelFunction):
    """The mean of two kernels, so that one program tries many."""

    first: KernelFunction
    second: KernelFunction

    def value(self, v):
        return (self.first.value(v) + self.second.value(v)) / 2

    def derivative(self, v):
        return (self.first.derivative(v) + self.second.derivative(v)) / 2

    def centering(self, products, target):
        return (
            self.first.centering(products, target) + self.second.centering(products, target)
        ) / 2


def test_every_shipped_kernel(agree):
    kernel = CLASSIC
    for name in plugin_names("kernels"):
        kernel = Blend(kernel, load_plugin("kernels", name)) if name != "logarithmic" else kernel
    assert agree(PROBLEM, engine=modified(0.2, kernel=kernel)).solved


@attrs.frozen
class InTurn(DirectionSolver):
    first: DirectionSolver
    second: DirectionSolver
    period: int

    def direction(self, state, newton, kernel, t):
        if state.iteration % self.period == 1:
            return self.second.direction(state, newton, kernel, t)
        return self.first.direction(state, newton, kernel, t)


def test_every_shipped_direction(agree):
    direction = ENGINE.direction
    for period, name in enumerate(plugin_names("directions"), 3):
        direction = InTurn(direction, load_plugin("directions", name), period)
    assert agree(PROBLEM, engine=attrs.evolve(ENGINE, direction=direction)).solved


def test_the_barrier_search_with_a_special_function(agree):
    assert agree(PROBLEM, engine=large_update(kernel=ExponentialIntegralKernel())).solved


def inverse_power(v, power=2.0):
    return v**-power


class PlainKernel(KernelFunction):
    """No attrs, the inherited centering, a helper of each kind, and a field that is no number."""

    HALF = 0.5

    def __init__(self, power):
        self._power, self.notes = power, {"unused": object()}

    @staticmethod
    def _growth(v):
        return v

    def _barrier(self, v, *, scale=1.0):
        return scale * inverse_power(v, power=self._power)

    def value(self, v):
        raise NotImplementedError(f"{self.notes} is never needed, so never compiled")

    def derivative(self, v):
        own = self._growth(v) - self._barrier(v, scale=NODES.sum())
        return self.HALF * (own + CLASSIC.derivative(v))


@attrs.frozen
class Cautious(DampedStep):
    def length(self, state, direction, t):
        x, dx = state.point.x, direction.dx
        reach = (-x[dx < 0] / dx[dx < 0]).min(initial=np.inf)
        return min(
            super().length(state, direction, t), DampedStep.length(self, state, direction, t), reach
        )


@attrs.frozen
class Halving(ParameterUpdate):
    def next_t(self, state, newton):
        t = state.t
        for _ in range(3):
            if np.linalg.norm(state.v(t) - 1) < math.sqrt(2) and np.all(state.point.x > 0):
                t *= 0.9
        return t


@attrs.frozen
class Averaged(DirectionSolver):
    def direction(self, state, newton, kernel, t):
        right = kernel.centering(state.point.products, state.path.target(t))
        a, b = newton.solve(right, correction=0.0), newton.solve(right)
        return Direction(ds=(a.ds + b.ds) / 2, dx=(a.dx + b.dx) / 2)


def test_a_method_of_ones_own(agree):
    own = {"direction": Averaged(), "step": Cautious(), "update": Halving()}
    assert agree(PROBLEM, engine=attrs.evolve(ENGINE, kernel=PlainKernel(3), **own)).solved


class Converting(LogarithmicKernel):
    def centering(self, products, target):
        return super(Converting, self).centering(np.asarray(products, dtype=float), target)  # noqa: UP008


@dataclass(frozen=True)
class Capped(StepRule):
    cap: float | None = None

    def length(self, state, direction, t):
        x, dx = state.point.x, direction.dx
        reach = np.min(-x[dx < 0].astype(float) / dx[dx < 0], initial=1.0)
        length = 0.9 * min(reach, state.point.longest_step(direction))
        return length if self.cap is None else min(length, self.cap)


def whole_powers(self, state, newton):
    share = self.k
    share **= -3
    return state.t * (1 - self.k**-2 - pow(10, -self.k) - 3 ** (1 - self.k) - share)


def test_common_idioms_and_negative_powers_of_integers(agree):
    update = type("Made", (ParameterUpdate,), {"k": 3, "next_t": whole_powers})()
    own = {"kernel": Converting(), "step": Capped(), "update": update}
    assert agree(PROBLEM, engine=attrs.evolve(ENGINE, **own)).solved


@attrs.frozen
class InPlace(LogarithmicKernel):
    def centering(self, products, target):
        right = alias = target.copy()
        alias -= products
        right[0] = alias[0]
        return right


def test_code_that_needs_real_arrays(agree):
    assert agree(PROBLEM, engine=modified(0.2, kernel=InPlace())).solved


class Counting(ParameterUpdate):
    def next_t(self, state, newton):
        x = state.point.x
        return state.t * (1 - 1 / (np.full_like(x, 1.0).sum() + np.zeros_like(x, dtype=float).size))


def test_a_short_vector_is_never_taken_for_one_number(agree):
    assert agree(PROBLEM, engine=attrs.evolve(ENGINE, update=Counting())).solved


@attrs.frozen
class Faulty(StepRule):
    """Sound for a while, and then it raises, indexes too far, or returns NaN."""

    fault: int

    def length(self, state, direction, t):
        if state.iteration < 40:
            return 0.9 * min(1.0, state.point.longest_step(direction))
        if self.fault == 0:
            raise ValueError("out of ideas")
        return state.point.x[state.iteration] if self.fault == 1 else math.nan


@pytest.mark.parametrize(("fault", "text"), [(0, "ValueError: out of ideas"), (1, "IndexError")])
def test_an_exception_is_the_interpreted_one(fault, text):
    with pytest.raises(PluginError, match=f"Faulty raised {text}"):
        solve(PROBLEM, engine=attrs.evolve(ENGINE, step=Faulty(fault)), compiled=True)


def test_nan_is_a_status_that_names_the_strategy():
    result = solve(PROBLEM, engine=attrs.evolve(ENGINE, step=Faulty(2)), compiled=True)
    assert (result.status, result.iterations) == ("numerical_failure", 40)
    assert "Faulty returned nan" in result.message


class Talkative(DampedStep):
    def length(self, state, direction, t):
        if state.iteration % 20 == 3:
            print("at", state.iteration, state.point.x)
        return super().length(state, direction, t)


def test_print_gives_the_interpreters_output(capsys):
    printed = []
    for compiled in (False, True):
        assert solve(
            PROBLEM, engine=attrs.evolve(ENGINE, step=Talkative()), compiled=compiled
        ).solved
        printed.append([line.split()[:2] for line in capsys.readouterr().out.splitlines()])
    assert printed[0] == printed[1] == [["at", f"{k}"] for k in (3, 23, 43, 63)]


class Stateful(DampedStep):
    def length(self, state, direction, t):
        self.calls = 1
        return 0.5


class Foreign(LogarithmicKernel):
    def centering(self, products, target):
        return np.vectorize(float)(target - products)


Mode = enum.Enum("Mode", "SHORT LONG")


class Identity(StepRule):
    mode = Mode.SHORT

    def length(self, state, direction, t):
        return 0.5 if self.mode is Mode.SHORT else 0.9


class Reflective(StepRule):
    rho = 0.5

    def length(self, state, direction, t):
        return getattr(self, "rho", 0.9)


class Keywords(LogarithmicKernel):
    def centering(self, products, target):
        return np.subtract(target, products, where=True, out=None)


class Noted(PlainKernel):
    def derivative(self, v):
        return v - len(self.notes) / v


@pytest.mark.parametrize(
    ("parts", "name"),
    [
        ({"step": Stateful()}, "Stateful.length: "),
        ({"kernel": Foreign()}, "Foreign.centering: "),
        ({"step": Identity()}, "Identity.length: `is` can compare only"),
        ({"step": Reflective()}, "Reflective.length: getattr"),
        ({"kernel": Keywords()}, "Keywords.centering: "),
        ({"kernel": Noted(2)}, "Noted.derivative: Noted.notes .* such as a dict"),
    ],
)
def test_what_cannot_compile_is_named(parts, name):
    with pytest.raises(PluginError, match=rf"cannot compile {name}.*test_strategies.py, line"):
        solve(PROBLEM, engine=attrs.evolve(ENGINE, **parts), compiled=True)
