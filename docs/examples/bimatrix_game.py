"""A Nash equilibrium of a game of hide and seek, which is not zero-sum.

Run `python bimatrix_game.py [FOLDER]` to write bimatrix_game.png there.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from wlcp_framework import WLCP, solve


def equilibrium(A, B):
    """Mixed strategies for the row and the column player, whose payoffs are A and B."""
    rows, columns = A.shape
    # Payoffs become positive losses, which changes no best reply.
    row_loss = A.max() + 1 - A
    column_loss = B.max() + 1 - B
    M = np.block(
        [[np.zeros((rows, rows)), row_loss], [column_loss.T, np.zeros((columns, columns))]]
    )
    result = solve(WLCP(M, -np.ones(rows + columns)))
    assert result.solved, result.message
    x, y = np.split(result.x, [rows])
    return x / x.sum(), y / y.sum()


# If both choose the same place, the seeker wins its reward and the hider pays its penalty.
places = ["attic", "barn", "cellar", "garden", "shed"]
rewards = np.array([1, 2, 3, 4, 5])
penalties = np.array([6, 2, 4, 1, 3])
seeker, hider = equilibrium(np.diag(rewards), -np.diag(penalties))

# The only equilibrium leaves each player indifferent among the places.
exact_seeker, exact_hider = (1 / stakes / np.sum(1 / stakes) for stakes in (penalties, rewards))
print("seeker", seeker.round(4), "closed form", exact_seeker.round(4))
print("hider ", hider.round(4), "closed form", exact_hider.round(4))
assert np.allclose([seeker, hider], [exact_seeker, exact_hider], rtol=1e-8, atol=0)

figure = Figure(figsize=(8.5, 3), layout="constrained")
players = (("Seeker", seeker, exact_seeker), ("Hider", hider, exact_hider))
for axes, (name, mix, exact) in zip(figure.subplots(1, 2, sharey=True), players, strict=True):
    axes.bar(places, mix, label="computed")
    axes.plot(places, exact, "ko", label="closed form")
    axes.set(title=name, ylabel="probability")
axes.legend()
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "bimatrix_game.png", dpi=90)
