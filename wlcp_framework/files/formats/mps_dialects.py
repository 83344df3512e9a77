"""Legal ways to write an MPS file that HiGHS misreads or refuses, put in the way that it reads.

No field is moved, since in the fixed format a name may hold spaces.
"""

import re
from typing import NamedTuple

from wlcp_framework.values.errors import InputError

_NAMED_HEADINGS = {"QSECTION", "QCMATRIX", "CSECTION"}
# HiGHS takes these for the start of a section even on an indented line.
_ALWAYS_HEADINGS = {"NAME", "OBJSENSE", *_NAMED_HEADINGS}
_HEADINGS = {"ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA"}
_CODE = re.compile(r"^\s*\w\w?\s")
# After a value, a dollar sign begins a comment.
_REMARK = re.compile(r"(?<=[\d.])\s+\$\s.*")


class Plain(NamedTuple):
    """A file's text for HiGHS, and what it says that HiGHS is not told."""

    text: str
    maximize: bool
    floored: set[str]
    """The variables that are given a lower bound."""


def plain(text: str) -> Plain:
    """The text without its comments, its sense, and whatever follows ENDATA."""
    sections = _sections(text)
    # PuLP states the sense in a comment alone.
    comment = re.match(r"\*SENSE:(\w+)", text)
    sense = " ".join(sections.pop("OBJSENSE", [comment[1] if comment else "MIN"])).strip()
    if not sense.upper().startswith(("MAX", "MIN")):
        raise InputError(f"its OBJSENSE must be MAX or MIN, but it is {sense!r:.60}")
    for name in {"ROWS", "BOUNDS"} & sections.keys():
        sections[name] = [_CODE.sub(lambda code: code[0].upper(), line) for line in sections[name]]
    if objective := " ".join(sections.pop("OBJNAME", [])).split():  # HiGHS takes the first N row.
        sections.get("ROWS", []).sort(key=lambda line: line.split() != ["N", *objective])
    rows = {line.split(None, 1)[-1].strip() for line in sections.get("ROWS", [])}
    for k, line in enumerate(ranges := sections.get("RANGES", [])):
        if len(words := line.split()) in (2, 4) and rows.issuperset(words[::2]):  # No set is named.
            ranges[k] = f"    RANGE{line[9:]}" if line[:12].isspace() else f" RANGE {line}"
    for first, *others in map(str.split, sections.get("COLUMNS", [])):
        if first.upper() in _ALWAYS_HEADINGS and len(others) > 1:
            raise InputError(f"HiGHS cannot read a variable that is called {first}: rename it")
    floors = [line for line in sections.get("BOUNDS", []) if line.split()[0] == "LO"]
    lines = [line for heading, body in sections.items() for line in (heading, *body)]
    floored = {name for line in floors for name in (*line.split()[-2:-1], line[14:22].strip())}
    return Plain("\n".join([*lines, ""]), sense.upper().startswith("MAX"), floored)


def _sections(text: str) -> dict[str, list[str]]:
    """Each section's lines by its heading. A value on the heading's line is the first of them."""
    sections: dict[str, list[str]] = {"NAME": []}
    body = sections["NAME"]
    for line in text.splitlines():
        if line.startswith("*") or not (words := line.split()):
            continue
        word = words[0].upper()
        if word in ("OBJSENSE", "OBJNAME") and "COLUMNS" not in sections:
            body = sections[word] = words[1:]
        elif word in _HEADINGS and len(words) == 1:
            body = sections.setdefault(word, [])
            if word == "ENDATA":
                return sections
        elif word in _NAMED_HEADINGS and len(words) == 2:
            body = sections.setdefault(f"{word} {words[1]}", [])
        elif word != "NAME" or "ROWS" in sections:
            body.append(_REMARK.sub("", line))
    raise InputError("it has no ENDATA line, so it is cut short or is no MPS file")
