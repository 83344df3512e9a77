"""Tables for LaTeX that need no package."""

from wlcp_framework.files.spreadsheet import Rows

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
)


def latex_table(rows: Rows) -> str:
    """A tabular whose first row is its header and whose first column is names."""
    header, *body = (" & ".join(map(_cell, row)) + r" \\" for row in rows)
    begin = r"\begin{tabular}{l" + "r" * (len(rows[0]) - 1) + "}"
    return "\n".join([begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return "".join(c if c.isprintable() else " " for c in str(value)).translate(_ESCAPES)
    mantissa, _, exponent = f"{value:.6g}".partition("e")
    return rf"${mantissa} \cdot 10^{{{int(exponent)}}}$" if exponent else mantissa
