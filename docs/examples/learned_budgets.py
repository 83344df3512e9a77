"""Learn a manager's risk budgets from the portfolios that they held, with the JAX layer.

Run `python learned_budgets.py [FOLDER]` to write learned_budgets.png there.
"""

import sys
from pathlib import Path

import jax
import numpy as np
from matplotlib.figure import Figure

from wlcp_framework.adapters.jax import wlcp_layer
from wlcp_framework.models import RiskBudget

# The data: each month's covariance, and the weights held, which are reported with 2% of noise.
random = np.random.default_rng(0)
assets = ["stocks", "bonds", "credit", "gold", "oil"]
hidden = np.array([0.35, 0.25, 0.2, 0.15, 0.05])
returns = random.normal(size=(48, 21, 5)) + 0.5 * random.normal(size=(48, 21, 1))
returns *= [0.010, 0.004, 0.006, 0.009, 0.020]
covariances = returns.mT @ returns / 21
held = np.array([RiskBudget(covariance, hidden).solve().weights for covariance in covariances])
held *= 1 + 0.02 * random.normal(size=held.shape)


def loss(logits):
    """A risk budget is the weighted problem x(Cx) = budgets. The layer solves all 48 at once."""
    x = wlcp_layer(covariances, np.zeros(5), jax.nn.softmax(logits))
    weights = x / x.sum(axis=1, keepdims=True)
    return ((weights / held - 1) ** 2).mean()


step = jax.jit(jax.value_and_grad(loss))
logits = np.zeros(5)
losses = []
for _ in range(60):
    value, gradient = step(logits)
    logits = logits - 2.0 * gradient
    losses.append(float(value))

learned = np.asarray(jax.nn.softmax(logits))
print("learned", learned.round(3), "hidden", hidden)
assert np.abs(learned - hidden).max() < 0.005

figure = Figure(figsize=(8.5, 3), layout="constrained")
left, right = figure.subplots(1, 2)
left.semilogy(losses)
left.set(xlabel="step", ylabel="mean squared relative miss")
right.bar(assets, learned, label="learned")
right.plot(assets, hidden, "ko", label="hidden")
right.set(ylabel="share of risk")
right.legend()
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "learned_budgets.png", dpi=90)
