"""A steel block in finite elements, pressed onto a rigid ball, beside Hertz's solution.

Run `python elastic_block.py [FOLDER]` to write elastic_block.png there.
"""

import sys
from functools import reduce
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

from wlcp_framework import BoxLCP, solve

YOUNG = 210e3  # MPa
POISSON = 0.3
# mm
BALL_RADIUS = 10.0
DEPTH = 0.01
SIDE = 4.0

# By symmetry a quarter of the block is enough. Its elements are smallest where the ball touches.
line = np.concatenate([np.linspace(0, 0.4, 13), np.geomspace(0.4, SIDE, 11)[1:]])
x, y, z = (values.ravel() for values in np.meshgrid(line, line, line, indexing="ij"))

# Along one axis, integrals[i][j] holds ∫φφ, with a derivative on the first if i, the second if j.
lengths = sp.diags_array(np.diff(line))
rise = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(line.size - 1, line.size))
mean = abs(rise) / 2
slope = lengths.power(-1) @ rise
mass = mean.T @ lengths @ mean + rise.T @ lengths @ rise / 12
integrals = [[mass, mean.T @ rise], [rise.T @ mean, slope.T @ rise]]

# D[i][j] holds ∫∂ᵢφ∂ⱼφ for trilinear elements, and K is the stiffness matrix of Hooke's law.
axes = range(3)
D = [[reduce(sp.kron, [integrals[k == i][k == j] for k in axes]) for j in axes] for i in axes]
lame = YOUNG * POISSON / (1 + POISSON) / (1 - 2 * POISSON)
shear = YOUNG / 2 / (1 + POISSON)
laplace = D[0][0] + D[1][1] + D[2][2]
K = sp.block_array(
    [[lame * D[i][j] + shear * (D[j][i] + (i == j) * laplace) for j in axes] for i in axes]
).tocsr()

# The unknowns are the displacements along x, y and z. Equal bounds prescribe one.
lower = np.full((3, x.size), -np.inf)
upper = np.full((3, x.size), np.inf)
lower[0, x == 0] = upper[0, x == 0] = 0.0
lower[1, y == 0] = upper[1, y == 0] = 0.0
lower[2, z == SIDE] = upper[2, z == SIDE] = -DEPTH
lower[2, z == 0] = -(x**2 + y**2)[z == 0] / (2 * BALL_RADIUS)

result = solve(BoxLCP(K, np.zeros(3 * x.size), lower.ravel(), upper.ravel()))
forces = result.s.reshape(3, -1)[2, z == 0]
widths = mass.sum(axis=1)
pressure = forces / np.outer(widths, widths).ravel()
force = 4 * forces.sum()

# Hertz's solution for a half-space under the same force.
hertz_radius = (3 * force * BALL_RADIUS * (1 - POISSON**2) / (4 * YOUNG)) ** (1 / 3)
hertz_peak = 3 * force / (2 * np.pi * hertz_radius**2)
print(f"{result.status}: {result.x.size} unknowns, by {', '.join(result.stages)}")
print(f"force {force:.0f} N; peak pressure {pressure.max():.0f} MPa, and by Hertz {hertz_peak:.0f}")
assert result.solved
assert abs(pressure.max() / hertz_peak - 1) < 0.02

figure = Figure(figsize=(8.5, 3.4), layout="constrained")
section, cut = figure.subplots(1, 2, width_ratios=[5, 4])
r = np.linspace(0, hertz_radius, 201)
section.plot(np.hypot(x, y)[z == 0], pressure, "o", ms=4, label="nodes of the face")
section.plot(r, hertz_peak * np.sqrt(1 - (r / hertz_radius) ** 2), "k", lw=1, label="Hertz")
section.set(title="Contact pressure", xlabel="distance from the axis (mm)", xlim=(0, 0.45))
section.set_ylabel("pressure (MPa)")
section.legend()
dent = 1e3 * (result.x.reshape(3, -1)[2, y == 0] + DEPTH).reshape(line.size, -1).T
figure.colorbar(cut.pcolormesh(line, line, dent, cmap="Blues", shading="gouraud"))
cut.set(title="Displacement along z (µm)", xlabel="x (mm)", ylabel="z (mm)", aspect="equal")
cut.set(xlim=(0, 1.5), ylim=(0, 1.5))
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "elastic_block.png", dpi=90)
