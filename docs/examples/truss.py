"""The lightest truss that carries a load at the middle of a span, chosen from all possible bars.

Run `python truss.py [FOLDER]` to write truss.png there.
"""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from wlcp_framework.models import QuadraticProgram

STEPS = 8  # grid steps in half the span; the half span, the load and the allowed stress are all 1
points = np.array([(i, j) for i in range(-STEPS, STEPS + 1) for j in range(STEPS + 1)])
nodes = points / STEPS
left, loaded, right = np.flatnonzero((points[:, 1] == 0) & (points[:, 0] % STEPS == 0))

# A bar may join any two nodes, unless it would pass through a third.
bars = np.column_stack(np.triu_indices(len(nodes), 1))
bars = bars[np.gcd(*(points[bars[:, 1]] - points[bars[:, 0]]).T) == 1]
spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
lengths = np.hypot(*spans.T)

# Rows 2k and 2k + 1 balance the horizontal and the vertical forces at node k.
rows = (2 * bars[:, :, None] + [0, 1]).ravel()
cosines = np.hstack([-spans, spans]) / lengths[:, None]
balance = sp.csr_array((cosines.ravel(), (rows, np.repeat(np.arange(len(bars)), 4))))
loads = np.zeros(nodes.size)
loads[2 * loaded + 1] = -1
free = np.setdiff1d(np.arange(nodes.size), [2 * left, 2 * left + 1, 2 * right + 1])  # pin, roller

# The unknowns are each bar's tension and its compression. Its area is their sum.
count = 2 * len(bars)
A = sp.vstack([sp.hstack([balance[free], -balance[free]]), sp.eye_array(count)])
lower = np.concatenate([loads[free], np.zeros(count)])
upper = np.concatenate([loads[free], np.full(count, np.inf)])
solution = QuadraticProgram(None, np.tile(lengths, 2), A, lower, upper).solve()
tension, compression = solution.x.reshape(2, -1)
forces = tension - compression

# With no grid the best is a half wheel: a rim of length π at force 1/2, and spokes of equal volume.
print(f"{solution.status}; volume {solution.objective:.4f} from {len(bars)} possible bars")
print(f"the half wheel, which no truss can beat, has volume {np.pi:.4f}")
assert solution.status == "solved" and np.pi <= solution.objective <= 1.02 * np.pi

figure = Figure(figsize=(6.5, 4), layout="constrained")
axes = figure.subplots()
axes.plot(*nodes.T, ".", color="0.8", markersize=3, zorder=0)
for sign, color, label in ((1, "tab:red", "tension"), (-1, "tab:blue", "compression")):
    used = sign * forces > 1e-4
    widths = 6 * np.sqrt(np.abs(forces[used]))
    axes.add_collection(LineCollection(nodes[bars[used]], linewidths=widths, color=color))
    axes.plot([], [], color=color, label=label)
axes.plot([-1, 1], [-0.04, -0.04], "k^", markersize=12)
axes.arrow(0, 0, 0, -0.12, width=0.008, color="k")
axes.set(title=f"Volume {solution.objective:.3f}; the limit is π", aspect="equal")
axes.set_axis_off()
axes.legend(loc="upper right")
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "truss.png", dpi=90)
