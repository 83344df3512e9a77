"""Morning traffic into the centre of a town that a river cuts in two.

Run `python traffic.py [FOLDER]` to write traffic.png there.
"""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.sparse.csgraph import dijkstra

from wlcp_framework import NonlinearMCP, solve

WIDTH = 11
HEIGHT = 7
RIVER = 4.5
BRIDGES = (1, 5)
CENTRE = (8, 4)
places = np.array([(i, j) for i in range(WIDTH) for j in range(HEIGHT)])
tails, heads = np.nonzero(np.abs(places[:, None] - places).sum(axis=2) == 1)
middles = (places[tails] + places[heads]) / 2
built = (middles[:, 0] != RIVER) | np.isin(middles[:, 1], BRIDGES)
tails = tails[built]
heads = heads[built]
homes = (places != CENTRE).any(axis=1)

# N has a row for each home and a column for each road: 1 where it leaves, −1 where it arrives.
unit = sp.eye_array(len(places), format="csc")[homes]
N = unit[:, tails] - unit[:, heads]
roads = tails.size
trips = 100.0
capacity = 1000.0


def minutes(flow):
    return 2 * (1 + 0.15 * (flow / capacity) ** 4)


def F(x):
    """A road is used only if it is on a quickest route, and every trip leaves home."""
    flow = x[:roads]
    time = x[roads:]
    return np.concatenate([minutes(flow) - N.T @ time, N @ flow - trips])


pattern = sp.block_array([[sp.eye_array(roads), N.T], [N, None]])
result = solve(NonlinearMCP(F, np.zeros(pattern.shape[0]), sparsity=pattern))
flow = result.x[:roads]
time = result.x[roads:]

# At an equilibrium the time spent on the roads is that of everyone's quickest route.
quickest = dijkstra(sp.csr_array((minutes(flow), (heads, tails))), indices=homes.argmin())
gap = flow @ minutes(flow) / (trips * quickest.sum()) - 1
print(f"{result.status}; the longest trip takes {time.max():.1f} minutes; the gap is {gap:.0e}")
assert result.solved and np.allclose(time, quickest[homes])

figure = Figure(figsize=(7.5, 4.2), layout="constrained")
axes = figure.subplots()
axes.axvspan(RIVER - 0.25, RIVER + 0.25, color="lightblue")
ends = np.stack([places[tails], places[heads]], axis=1)
axes.add_collection(LineCollection(ends, colors="0.85", linewidths=0.6))
axes.add_collection(LineCollection(ends, colors="0.25", linewidths=5 * flow / capacity))
dots = axes.scatter(*places[homes].T, c=time, s=70, zorder=3)
axes.plot(*CENTRE, "*", color="crimson", markersize=22, zorder=4)
figure.colorbar(dots, label="minutes to the centre")
axes.set(title="Each road is as wide as its traffic", aspect="equal")
axes.set_axis_off()
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "traffic.png", dpi=90)
