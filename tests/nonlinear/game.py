"""Players with bounded accelerations swap places without colliding, in a receding horizon."""

import casadi as ca
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from wlcp_framework.adapters.casadi import casadi_mcp

STEP = 0.2
DISTANCE = 1.0
MOST_ACCELERATION = 2.0


class Game:
    """Each player has states, controls and costates. The collisions' multipliers are shared."""

    def __init__(self, players, horizon):
        self.players = players
        self.horizon = horizon
        states = [ca.SX.sym("state", 4, horizon) for _ in range(players)]
        present = ca.SX.sym("present", 4, players)
        goals = ca.SX.sym("goal", 2, players)
        pairs = [(a, b) for k, a in enumerate(states) for b in states[:k]]
        apart = ca.vertcat(*(ca.sum1((a - b)[:2, :] ** 2).T - DISTANCE**2 for a, b in pairs))
        shared = ca.SX.sym("shared", apart.numel())
        unknowns = []
        rows = []
        for i, state in enumerate(states):
            control = ca.SX.sym("control", 2, horizon)
            costate = ca.SX.sym("costate", 4, horizon)
            before = ca.horzcat(present[:, i], state[:, :-1])
            change = ca.vertcat(before[2:, :] + STEP / 2 * control, control)
            motion = state - before - STEP * change
            cost = ca.sumsqr(state[:2, :] - goals[:, i]) + 0.3 * ca.sumsqr(state[2:, :])
            cost += 0.1 * ca.sumsqr(control)
            cost += 0.05 * (i + 1) * ca.sumsqr((state - states[(i + 1) % players])[2:, :])
            lagrangian = cost - ca.dot(costate, motion) - ca.dot(shared, apart)
            own = ca.veccat(state, control)
            unknowns += [own, costate]
            rows += [ca.gradient(lagrangian, own), motion]
        most = np.tile(np.repeat([np.inf, MOST_ACCELERATION, np.inf], [4, 2, 4]), players)
        most = most.repeat(horizon)
        self.lower = np.r_[-most, np.zeros(apart.numel())]
        self.upper = np.r_[most, np.full(apart.numel(), np.inf)]
        self.problem = casadi_mcp(
            ca.veccat(*rows, apart),
            ca.veccat(*unknowns, shared),
            ca.veccat(present, goals),
            np.zeros(self.lower.size),
            np.zeros(6 * players),
            lower=self.lower,
            upper=self.upper,
        )

    def scenario(self, seed):
        """The players' states, at rest on a circle, and their goals across it."""
        random = np.random.default_rng(seed)
        angles = np.linspace(0, 2 * np.pi, self.players, endpoint=False)
        angles += random.normal(0, 0.15, self.players)
        places = 3 * np.c_[np.cos(angles), np.sin(angles)]
        return np.c_[places, 0 * places], random.normal(0, 0.3, places.shape) - places

    def at_rest(self, states):
        """The start that knows nothing: everybody stays where they are."""
        z = np.zeros(self.lower.size)
        self._plans(z)[:, : 4 * self.horizon] = np.tile(states, self.horizon)
        return z

    def play(self, solver, seed, steps):
        """Yields each step's parameters, its start, and the start that knows nothing.

        `solver(parameters, start)` gives the plans. A start is the last answer, one step on.
        """
        states, goals = self.scenario(seed)
        z = self.at_rest(states)
        for _ in range(steps):
            z = solver(np.r_[states.ravel(), goals.ravel()], z)
            states = self._plans(z)[:, :4].copy()
            z = self._shifted(z)
            yield np.r_[states.ravel(), goals.ravel()], z, self.at_rest(states)

    def error(self, z, parameters):
        return np.abs(z - np.clip(z - self.problem.F(z, parameters), self.lower, self.upper)).max()

    def _plans(self, z):
        return z[: 10 * self.horizon * self.players].reshape(self.players, -1)

    def _shifted(self, z):
        widths = [4, 2, 4] * self.players + [1] * (self.players * (self.players - 1) // 2)
        parts = np.split(z, self.horizon * np.cumsum(widths[:-1]))
        moved = (np.r_[part[k:], part[-k:]] for part, k in zip(parts, widths, strict=True))
        return np.concatenate(list(moved))

    def plain_newton(self):
        """The peer: undamped semismooth Newton with SuperLU, for up to 15 steps."""
        problem = self.problem
        lower = self.lower
        upper = self.upper

        def run(parameters, z):
            for _ in range(15):
                projected = np.clip(z - problem.F(z, parameters), lower, upper)
                if np.abs(z - projected).max() < 1e-9:
                    break
                free = (lower < projected) & (projected < upper)
                J = problem.jacobian(z, parameters).tocsc()
                J.data *= free[J.indices]
                try:
                    z = z - splu((J + sp.diags_array(1.0 - free)).tocsc()).solve(z - projected)
                except RuntimeError:
                    break
            return z

        return run
