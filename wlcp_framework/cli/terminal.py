"""Print for people, on whatever terminal they have."""

import logging
import sys
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from wlcp_framework.files.source import LOG

# Control and format characters can move the cursor, recolour or reorder a line.
_UNSAFE_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_JOINERS = "\u200c\u200d"  # Format characters, but part of Persian words and of emoji.


def safe(text: str, stream: TextIO | None = None) -> str:
    """One line in which control characters, and those that the stream lacks, are escaped."""
    if not text.isprintable():
        text = "".join(
            ascii(c)[1:-1]
            if unicodedata.category(c) in _UNSAFE_CATEGORIES and c not in _JOINERS
            else c
            for c in text
        )
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def tell(message: str) -> None:
    """One line on standard error, if there is one: `print` would fall back on standard output."""
    if sys.stderr is not None:
        print(safe(f"wlcp: {message}", sys.stderr), file=sys.stderr)


class _Teller(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.used: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == LOG.name and record.levelno == logging.INFO:
            self.used.append(record.getMessage())
        else:
            tell(("note: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def logging_to_stderr(verbose: bool) -> Iterator[list[str]]:
    """Show the library's warnings, or its whole log. Yields a list of what is used of tables."""
    logger = logging.getLogger("wlcp_framework")
    handler = _Teller()
    levels = {logger: logger.level, LOG: LOG.level}
    LOG.setLevel(logging.INFO)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO if verbose else logging.WARNING)
    try:
        with warnings.catch_warnings():
            # The parsers warn of styles and extensions, which no reader here looks at.
            warnings.filterwarnings("ignore", module=r"openpyxl|scipy\.io")
            yield handler.used
    finally:
        logger.removeHandler(handler)
        for changed, level in levels.items():
            changed.setLevel(level)


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Aligned columns: numbers to the right, to seven digits, and text to the left."""
    texts = [[f"{v:.7g}" if isinstance(v, float) else safe(str(v)) for v in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*texts, strict=True)]
    numeric = [
        any(isinstance(v, int | float) for v in column) for column in zip(*rows, strict=True)
    ]
    for row in texts:
        cells = []
        for text, width, right in zip(row, widths, numeric, strict=True):
            padding = " " * (width - _width(text))
            cells.append(padding + text if right else text + padding)
        print("  ".join(cells).rstrip())


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
