"""Tables for LaTeX that need no package."""

import itertools
import unicodedata
from collections.abc import Sequence

from wlcp_framework.files.spreadsheet import Rows

_GREEK = "αβγδεζηθικλμνξπρστυφχψω"
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row these two would be read as arguments of the \\ before them.
        "[": "{[}",
        "*": "{*}",
    }
    # pdfLaTeX stops at a Greek letter. Unicode spells lambda without its b.
    | {c: f"$\\{unicodedata.name(c).split()[-1].lower().replace('md', 'mbd')}$" for c in _GREEK}
    | {
        c: f"$\\{unicodedata.name(c).split()[-1].title().replace('md', 'mbd')}$"
        for c in "ΓΔΘΛΞΠΣΦΨΩ"
    }
)
# LaTeX's article class has lines of 345 points. At 10 points a character takes about 5, and each
# column 12 more.
_LINE_POINTS = 345
_CHARACTER_POINTS = 5
_COLUMN_POINTS = 12


def latex_tables(rows: Rows, groups: Sequence[str]) -> str:
    """As `latex_table`, in as many tabulars as it takes for each to fit a line.

    The first columns, whose group has no name, are repeated in each.
    """
    runs = [list(run) for _, run in itertools.groupby(range(len(groups)), groups.__getitem__)]

    def points(columns: list[int]) -> int:
        widths = (max(len(_shown(row[k])) for row in rows) for k in columns)
        body = sum(_CHARACTER_POINTS * width + _COLUMN_POINTS for width in widths)
        name = max(map(len, groups[columns[0]].split()), default=0)
        return max(body, _CHARACTER_POINTS * name + _COLUMN_POINTS)

    parts: list[list[list[int]]] = [[]]
    for run in runs[1:]:
        if parts[-1] and sum(map(points, [runs[0], *parts[-1], run])) > _LINE_POINTS:
            parts.append([])
        parts[-1].append(run)
    chosen = (list(itertools.chain(runs[0], *part)) for part in parts)
    return "\\par\\medskip\n".join(
        latex_table([[row[k] for k in columns] for row in rows], [groups[k] for k in columns])
        for columns in chosen
    )


def latex_table(rows: Rows, groups: Sequence[str] = ()) -> str:
    """A tabular whose first row is its header and whose first column is names.

    `groups` has a name for each column. A run of one name is written once, above the header.
    """
    header, *body = (" & ".join(map(_cell, row)) + r" \\" for row in rows)
    if groups:
        runs = ((name, len(list(run))) for name, run in itertools.groupby(groups))
        spans = (
            rf"\multicolumn{{{n}}}{{{'|c' if name else 'c'}}}{{{_stacked(name)}}}"
            for name, n in runs
        )
        header = " & ".join(spans) + " \\\\\n" + header
    columns = "".join("r" if a == b else "|r" for a, b in itertools.pairwise(groups))
    begin = r"\begin{tabular}{l" + (columns or "r" * (len(rows[0]) - 1)) + "}"
    return "\n".join([begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def _stacked(name: str) -> str:
    """A word to a line, as a method's name has one for each of its parameters."""
    words = [_cell(word) for word in name.split()]
    return r"\shortstack{" + r"\\".join(words) + "}" if len(words) > 1 else "".join(words)


def _shown(value: object) -> str:
    """Text that is about as wide as the cell."""
    return f"{value:.6g}".replace("e", "·10") if isinstance(value, float) else str(value)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return "".join(c if c.isprintable() else " " for c in str(value)).translate(_ESCAPES)
    mantissa, _, exponent = f"{value:.6g}".partition("e")
    return rf"${mantissa} \cdot 10^{{{int(exponent)}}}$" if exponent else mantissa
