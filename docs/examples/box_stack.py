"""A stack of ten boxes that slides on a rough floor, with the top two faster than the rest."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from wlcp_framework.models import FrictionContact

BOXES = 10
WIDTH = 2.0
HEIGHT = 0.3
MU = 0.4
STEP = 0.005
GRAVITY = 9.81
# Each box has unit mass. Its velocities are along x, y and z, and then about them.
inertia = np.array([WIDTH**2 + HEIGHT**2, WIDTH**2 + HEIGHT**2, 2 * WIDTH**2]) / 12
M = np.diag(np.tile([1, 1, 1, *inertia], BOXES))
weight = np.tile([0, 0, -GRAVITY, 0, 0, 0], BOXES)
FRAME = np.eye(3)[[2, 0, 1]]  # The normal, and two tangents.


def jacobian(centres):
    """H for the four corners of the overlap of each box with what is below it."""
    H = np.zeros((BOXES, 6, BOXES, 4, 3))
    for k in range(BOXES):
        bodies = [k, k - 1] if k else [k]
        low = centres[bodies].max(axis=0) - WIDTH / 2
        high = centres[bodies].min(axis=0) + WIDTH / 2
        corners = [(x, y, k * HEIGHT) for x in (low[0], high[0]) for y in (low[1], high[1])]
        for body, sign in zip(bodies, (1, -1), strict=False):
            turning = np.cross((corners - centres[body])[:, None], FRAME)
            H[body, :3, k] = sign * FRAME.T[:, None]
            H[body, 3:, k] = sign * turning.transpose(2, 0, 1)
    return H.reshape(6 * BOXES, -1)


def simulate(steps, **options):
    """The centres of the boxes and the contacts' solution, step after step."""
    centres = np.outer(np.arange(BOXES) + 0.5, [0, 0, HEIGHT])
    v = np.zeros((BOXES, 6))
    found = None
    v[:, 0] = 1.6  # The floor has just stopped under a moving stack.
    v[-2:, 0] = 2.4
    for _ in range(steps):
        f = M @ v.ravel() + STEP * weight
        problem = FrictionContact.from_dynamics(M, jacobian(centres), f, None, MU)
        found = problem.solve(start=found, **options)
        assert found.result.solved
        v = found.body_velocities.reshape(BOXES, 6)
        centres = centres + STEP * v[:, :3]
        yield centres, found


if __name__ == "__main__":
    history = list(simulate(130))
    # Coulomb's law stops a body that slides at speed v within v²/2μg.
    travelled = history[-1][0][-1, 0]
    expected = 2.4**2 / (2 * MU * GRAVITY)
    print(f"the top box slid {travelled:.3f}; in continuous time it slides {expected:.3f}")

    figure = Figure(figsize=(8, 3.7), layout="constrained")
    for axes, step in zip(figure.subplots(1, 3, sharey=True), (30, 100, 130), strict=True):
        centres, found = history[step - 1]
        slides = (found.states == "slides").reshape(BOXES, 4).any(axis=1)
        colours = np.where(slides, "tab:orange", "0.8")
        axes.barh(centres[:, 2], WIDTH, HEIGHT, centres[:, 0] - WIDTH / 2, color=colours, ec="k")
        axes.set(title=f"t = {step * STEP:.2f} s", xlim=(-1.2, 2), aspect="equal", xlabel="x")
    figure.suptitle("Orange boxes slide on what is below them; grey ones stick")
    figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "box_stack.png", dpi=90)
