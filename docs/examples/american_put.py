"""An American put by finite differences: one LCP for each step in time, each started from the last.

Run `python american_put.py [FOLDER]` to write american_put.png there.
"""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

from wlcp_framework import WLCP, solve

NODES = 1000
STEPS = 200


def american_put(strike, rate, volatility, years):
    """Share prices, the put's value at each, and the exercise boundary at each time to expiry."""
    index = np.arange(NODES)
    prices = index * 2.5 * strike / NODES
    payoff = np.maximum(strike - prices, 0)
    diffusion = (volatility * index) ** 2 / 2
    drift = rate * index / 2
    bands = [(diffusion - drift)[1:], -2 * diffusion - rate, (diffusion + drift)[:-1]]
    half_step = sp.diags_array(bands, offsets=[-1, 0, 1]) * (years / STEPS / 2)

    # x is the value above the payoff. Where x > 0 the Black–Scholes equation holds, so s = 0.
    M = sp.eye_array(NODES) - half_step
    problem = WLCP(M, np.zeros(NODES))
    result = None
    value = payoff
    boundary = []
    for step in range(STEPS + 1):
        # Crank–Nicolson, after two implicit half steps that smooth the payoff's kink.
        known = value if step < 2 else value + half_step @ value
        result = solve(problem.with_data(q=M @ payoff - known), start=result)
        assert result.solved, result.message
        value = payoff + result.x
        boundary.append(prices[(result.x < result.s) & (payoff > 0)].max())
    return prices, value, boundary[1:]


for spot, strike, rate, reference in ((36, 40, 0.06, 4.4867), (100, 100, 0.05, 6.0904)):
    prices, value, boundary = american_put(strike, rate, volatility=0.2, years=1.0)
    price = np.interp(spot, prices, value)
    print(f"S = {spot}, K = {strike}, r = {rate}: {price:.4f}; the reference is {reference}")
    assert abs(price - reference) < 1e-3

figure = Figure(figsize=(8.5, 3.4), layout="constrained")
today, ahead = figure.subplots(1, 2)
today.plot(prices, value, label="value")
today.plot(prices, np.maximum(strike - prices, 0), "k--", lw=1, label="payoff")
today.set(title="A year from expiry", xlabel="share price", xlim=(60, 140), ylim=(-1, 40))
today.legend()
years = np.arange(1, STEPS + 1) / STEPS
ahead.fill_between(years, boundary, alpha=0.3, label="exercise")
ahead.set(title="When to exercise", xlabel="years to expiry", ylabel="share price")
ahead.set(xlim=(0, 1), ylim=(70, 100))
ahead.legend()
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "american_put.png", dpi=90)
