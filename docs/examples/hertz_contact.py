"""A rigid ball pressed into a flat block of steel, beside Hertz's solution.

Run `python hertz_contact.py [FOLDER]` to write hertz_contact.png there.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from wlcp_framework import WLCP, solve

# mm
BALL_RADIUS = 10.0
DEPTH = 0.01
MODULUS = 210e3 / (1 - 0.3**2)  # E/(1 − ν²), in MPa
# the patch of surface that might touch, in mm
CELLS = 35
HALF_WIDTH = 0.4

grid, cell = np.linspace(-HALF_WIDTH, HALF_WIDTH, CELLS, retstep=True)
x, y = (values.ravel() for values in np.meshgrid(grid, grid))


def corner(u, v):
    """The integral of 1/distance over the rectangle from the origin to (u, v)."""
    return u * np.arcsinh(v / np.abs(u)) + v * np.arcsinh(u / np.abs(v))


# How far the surface sinks at one cell's centre under a unit pressure on another cell.
dx = x[:, None] - x
dy = y[:, None] - y
sides = (cell / 2, -cell / 2)
integrals = sum(np.sign(i * j) * corner(dx + i, dy + j) for i in sides for j in sides)
compliance = integrals / (np.pi * MODULUS)

# The unknown is the pressure, and s is the gap that is left: where one is positive the other is 0.
result = solve(WLCP(compliance, (x**2 + y**2) / (2 * BALL_RADIUS) - DEPTH))
pressure = result.x.reshape(CELLS, CELLS)
force = pressure.sum() * cell**2

hertz_radius = np.sqrt(BALL_RADIUS * DEPTH)
hertz_force = 4 / 3 * MODULUS * hertz_radius * DEPTH
hertz_peak = 3 * hertz_force / (2 * np.pi * hertz_radius**2)
print(f"{result.status}; force {force:.1f} N, and by Hertz {hertz_force:.1f} N")
print(f"peak pressure {pressure.max():.0f} MPa, and by Hertz {hertz_peak:.0f} MPa")
assert result.solved
assert np.allclose([force, pressure.max()], [hertz_force, hertz_peak], rtol=2e-3)

figure = Figure(figsize=(8.5, 3.4), layout="constrained")
section, plan = figure.subplots(1, 2, width_ratios=[5, 4])
r = np.linspace(-hertz_radius, hertz_radius, 201)
section.plot(r, hertz_peak * np.sqrt(1 - (r / hertz_radius) ** 2), "k", lw=1, label="Hertz")
section.plot(grid, pressure[CELLS // 2], "o", label="computed")
section.set(title="Section through the middle", xlabel="position (mm)", ylabel="pressure (MPa)")
section.legend()
figure.colorbar(plan.pcolormesh(grid, grid, pressure, cmap="Blues"))
plan.set(title="Pressure (MPa)", xlabel="position (mm)", aspect="equal")
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "hertz_contact.png", dpi=90)
