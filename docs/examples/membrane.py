"""A membrane clamped to a square frame and pushed up by a hemisphere.

Run `python membrane.py [FOLDER]` to write membrane.png there.
"""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure
from scipy.optimize import brentq

from wlcp_framework import WLCP, solve

NODES = 99  # inside the frame, along each side of [−2, 2]²
grid, spacing = np.linspace(-2, 2, NODES + 2, retstep=True)
radius = np.hypot(*np.meshgrid(grid, grid))
obstacle = np.where(radius < 1, np.sqrt(np.maximum(1 - radius**2, 0)), -1.0)

# The closed form follows the hemisphere out to r = a, and is a multiple of ln(2/r) beyond.
a = brentq(lambda r: r**2 * (1 + np.log(2 / r)) - 1, 0.1, 0.9)
outside = a**2 / np.sqrt(1 - a**2) * np.log(2 / np.maximum(radius, a))
exact = np.where(radius < a, obstacle, outside)

# The frame holds the membrane at the closed form's height.
height = exact.copy()
height[1:-1, 1:-1] = 0
pull = height[:-2, 1:-1] + height[2:, 1:-1] + height[1:-1, :-2] + height[1:-1, 2:]

# x is the gap above the obstacle and s the contact force: where one is positive the other is 0.
line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(NODES, NODES))
stiffness = sp.kronsum(line, line)
floor = obstacle[1:-1, 1:-1].ravel()
result = solve(WLCP(stiffness, stiffness @ floor - pull.ravel()))
height[1:-1, 1:-1] = (floor + result.x).reshape(NODES, NODES)

error = np.abs(height - exact).max()
contact_radius = spacing * np.sqrt(np.sum(result.x < result.s) / np.pi)
print(f"{result.status}; the largest difference from the closed form is {error:.1e}")
print(f"contact radius {contact_radius:.3f}; closed form {a:.3f}")
assert result.solved and error < spacing**2 and abs(contact_radius - a) < spacing

figure = Figure(figsize=(8.5, 3.4), layout="constrained")
section, plan = figure.subplots(1, 2, width_ratios=[3, 2])
middle = NODES // 2 + 1
angles = np.linspace(0, np.pi)
section.fill(np.cos(angles), np.sin(angles), color="0.85", label="obstacle")
section.plot(grid, height[middle], label="membrane")
section.plot(grid[::5], exact[middle, ::5], "k.", label="closed form")
section.set(title="Section through the middle", xlabel="position", ylabel="height")
section.legend()
pressure = result.s.reshape(NODES, NODES) / spacing**2
figure.colorbar(plan.pcolormesh(grid[1:-1], grid[1:-1], pressure, cmap="Blues"))
plan.set(title="Contact pressure", aspect="equal")
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "membrane.png", dpi=90)
