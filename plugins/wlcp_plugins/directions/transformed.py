"""Directions from an algebraically equivalent transformation (AET) of xs = w(t).

Newton's method on φ(xs/w(t)) = φ(e) has the right-hand side w(t)·v·d, where φ decides d. These
directions correct the residual as system 6 does, and do not use the engine's kernel.
"""

import attrs
import numpy as np

from wlcp_framework import Direction, DirectionSolver, KernelFunction, NewtonSystem, State


@attrs.frozen
class IdentityDirection(DirectionSolver):
    """AET with φ(u) = u, so d = 1/v − v: the classical Newton direction."""

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        return newton.solve(state.path.target(t) - state.point.products, 1.0)


@attrs.frozen
class SquareRootDirection(DirectionSolver):
    """AET with φ(u) = √u, so d = 2(1 − v)."""

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        products = state.point.products
        r = np.sqrt(state.path.target(t) / products)
        return newton.solve(2.0 * products * (r - 1.0), 1.0)


@attrs.frozen
class RootDifferenceDirection(DirectionSolver):
    """AET with φ(u) = u − √u, so d = 2(v − v²)/(2v − 1).

    φ increases only for v > 1/2. An entry outside that range takes the classical d = 1/v − v.
    """

    def direction(
        self, state: State, newton: NewtonSystem, kernel: KernelFunction, t: float
    ) -> Direction:
        products = state.point.products
        target = state.path.target(t)
        r = np.sqrt(target / products)
        transformed = 2.0 * products * (r - 1.0) / (2.0 - r)
        return newton.solve(np.where(r < 2.0, transformed, target - products), 1.0)
