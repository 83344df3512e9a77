"""Users' names along an axis, however many and however long."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wlcp_framework.plots.canvas import plain

if TYPE_CHECKING:
    from matplotlib.axis import Axis

MOST_NAMES = 40
"""More names than this do not fit along an axis."""
_LONGEST = 26
_ENDING = 8


def name_ticks(axis: "Axis", names: Sequence[str], rotation: float = 0) -> None:
    """Put names at 0, 1, 2, …, or only at every so many where there are too many."""
    spacing = -(-len(names) // MOST_NAMES)
    labels = [plain(_shortened(name)) for name in names[::spacing]]
    axis.set_ticks(range(0, len(names), spacing), labels, rotation=rotation, fontsize="small")


def _shortened(name: str) -> str:
    """Long names often differ only at their ends, so the middle goes."""
    return name if len(name) <= _LONGEST else f"{name[: _LONGEST - _ENDING - 1]}…{name[-_ENDING:]}"
