"""Three robots cross a square, each with its own cost. Then one's hidden cost is recovered.

Run `python crossing.py [FOLDER]` to write crossing.png there.
"""

import sys
from pathlib import Path

import casadi as ca
import numpy as np
from matplotlib.figure import Figure

from wlcp_framework import solve
from wlcp_framework.adapters.casadi import casadi_mcp
from wlcp_framework.analysis import sensitivity

PLAYERS = 3
HORIZON = 10
STEP = 0.25
DISTANCE = 1.0
TOP_SPEED = 2.0

# The parameters: for each player, its place, its goal, and the weight of effort in its cost.
theta = ca.SX.sym("theta", PLAYERS, 5)
velocities = [ca.SX.sym("v", 2, HORIZON) for _ in range(PLAYERS)]
paths = [theta[i, :2].T + STEP * ca.cumsum(v, 1) for i, v in enumerate(velocities)]
pairs = [(a, b) for k, a in enumerate(paths) for b in paths[:k]]
apart = ca.veccat(*(ca.sum1((a - b) ** 2) - DISTANCE**2 for a, b in pairs))
multipliers = ca.SX.sym("multiplier", apart.numel())

rows = []
for i, v in enumerate(velocities):
    cost = ca.sumsqr(paths[i] - theta[i, 2:4].T) + theta[i, 4] * ca.sumsqr(v)
    rows.append(ca.gradient(cost - ca.dot(multipliers, apart), v))

controls = 2 * HORIZON * PLAYERS
is_multiplier = np.arange(controls + apart.numel()) >= controls
truth = np.array([[-1.2, -0.3, 1.2, -0.2, 1], [1.2, 0.3, -1.2, 0.2, 2], [0.3, -2.5, 0, 1.2, 3]])
straight = np.tile(truth[:, 2:4] - truth[:, :2], HORIZON).ravel() / 4
game = casadi_mcp(
    ca.veccat(*rows, apart),
    ca.veccat(*velocities, multipliers),
    theta,
    np.r_[straight, np.zeros(apart.numel())],
    truth,
    lower=np.where(is_multiplier, 0, -TOP_SPEED),
    upper=np.where(is_multiplier, np.inf, TOP_SPEED),
)


def planned(x):
    """The velocities, by player and time."""
    return x[:controls].reshape(PLAYERS, HORIZON, 2)


# Receding horizon: everybody takes the first step of their plan, and all plan again.
now = truth.copy()
result = None
played = [now[:, :2].copy()]
for _ in range(30):
    result = solve(game.with_data(parameters=now), start=result)
    assert result.solved
    now[:, :2] += STEP * planned(result.x)[:, 0]
    played.append(now[:, :2].copy())
played = np.array(played)
closest = min(np.hypot(*(played[:, i] - played[:, i - 1]).T).min() for i in range(PLAYERS))
print(f"The robots came no closer than {closest:.6f}")
assert closest > DISTANCE - 1e-6


def places(x):
    """The paths, by player and time."""
    return truth[:, None, :2] + STEP * planned(x).cumsum(axis=1)


# The inverse game: we see noisy paths, and do not know player 0's goal or weight.
result = solve(game)
observed = places(result.x) + np.random.default_rng(0).normal(0, 0.01, (PLAYERS, HORIZON, 2))
guess = truth.copy()
guess[0, 2:] = 1.0, -1.0, 1.5
momentum = np.zeros(3)
losses = []
for w in np.geomspace(1e-1, 1e-6, 200):
    smoothed = game.with_data(parameters=guess, w=w * is_multiplier)
    result = solve(smoothed, start=result)
    misfit = places(result.x) - observed
    losses.append((misfit**2).sum() / 2)
    in_x = np.zeros(result.x.size)
    in_x[:controls] = STEP * misfit[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()
    momentum = 0.9 * momentum + sensitivity(smoothed, result).vjp(in_x).dparameters[0, 2:]
    guess[0, 2:] -= 0.02 * momentum
print(f"Goal and weight: {guess[0, 2:].round(2)}, and in truth {truth[0, 2:]}")

figure = Figure(figsize=(8.5, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)
for i in range(PLAYERS):
    left.plot(*played[:, i].T, ".-", color=f"C{i}", label=f"player {i}")
    left.plot(*truth[i, 2:4], "*", color=f"C{i}", markersize=15)
left.set(title="The paths played, and the goals", aspect="equal")
left.legend(loc="lower left", fontsize=8, frameon=False)
right.semilogy(losses)
right.set(title="Recovering player 0's cost", xlabel="gradient step, as w falls", ylabel="misfit")
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "crossing.png", dpi=90)
