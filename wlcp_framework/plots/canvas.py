"""Figures that need no display and leave matplotlib's global state as it was."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wlcp_framework.files.atomic import PathLike, replacing
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 130


def new_figure(**options: Any) -> "Figure":
    """A figure with constrained layout. The options are those of matplotlib's Figure."""
    module = require("matplotlib.figure", "plot", "drawing")
    figure: Figure = module.Figure(**{"layout": "constrained", "dpi": _DOTS_PER_INCH, **options})
    return figure


def picture_suffix(format: str) -> str:
    """ ".pdf" for "pdf". It refuses an unknown format, so call it before any long work."""
    if (suffix := f".{format}".lower()) not in PICTURE_SUFFIXES:
        raise InputError(f"format must be png, svg or pdf, but it is {format!r}")
    return suffix


def plain(text: object) -> str:
    """A user's text as matplotlib must be given it, so that `$a$` is not typeset as a formula."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a PNG, SVG or PDF, whole or not at all."""
    suffix = Path(path).suffix.lower()
    if suffix not in PICTURE_SUFFIXES:
        raise InputError(f"cannot draw {path}: it must end in {', '.join(PICTURE_SUFFIXES)}")
    # Publishers refuse matplotlib's default, the fonts of Type 3.
    fonts = require("matplotlib", "plot", "drawing").rc_context({"pdf.fonttype": 42})
    with replacing(path) as temporary, warnings.catch_warnings(), fonts:
        # A letter that the font lacks is drawn as a box, which says as much as a warning each.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        picture = io.BytesIO()  # The PDF writer hides a full disk behind an error of its own.
        figure.savefig(picture, format=suffix[1:])
        temporary.write_bytes(picture.getvalue())
