"""The header of an .nl file, and the letters and numbers after it, in text or in binary."""

import re
import struct
from typing import NamedTuple, Protocol

from wlcp_framework.values.errors import InputError

NL_OPENING = re.compile(rb"[gb]\d*[ \t\d.eE+-]*(#[^\n]*)?\r?\n *\d+[ \t]+\d+[ \t]+\d+[ \t]+\d+")
_COMMENT = re.compile(r"#.*")
_HEADER_LINES = 10
# The fewest numbers on each line after the first. Later versions of the format added more.
_FEWEST_NUMBERS = (3, 2, 2, 2, 2, 2, 2, 2, 3)
_BIG_ENDIAN = 2


class Header(NamedTuple):
    """The counts that a reader needs."""

    options: tuple[str, ...]
    """The words of the first line, which a .sol file repeats."""
    variables: int
    constraints: int
    objectives: int
    defined: int
    """The number of defined variables, which are numbered after the others."""
    entries: int
    """The terms of all J and G segments together."""
    discrete: list[int]
    """The integer variables."""


class Tokens(Protocol):
    """Each call takes the next item, and raises StopIteration or ValueError if there is none."""

    def letter(self) -> str:
        """The character that opens a segment, a node or a bound; "" at the end of the file."""

    def integer(self) -> int:
        """A whole number."""

    def number(self, letter: str = "n") -> float:
        """A real number, or after the letter "s" or "l" a short or a long one."""

    def name(self) -> str:
        """The name of a suffix or of a function."""


def opened(content: bytes) -> tuple[Header, Tokens]:
    """The header, and what follows it."""
    if not NL_OPENING.match(content):
        raise InputError("it is not an .nl file: that begins with g or b, and then its counts")
    *lines, body = content.split(b"\n", _HEADER_LINES)
    if len(lines) < _HEADER_LINES:
        raise InputError("it is cut short in its header")
    first, *others = (_COMMENT.sub("", line.decode("latin-1")).split() for line in lines)
    counts = []
    for number, (words, fewest) in enumerate(zip(others, _FEWEST_NUMBERS, strict=True), 2):
        if len(words) < fewest or not all(word.isdecimal() for word in words):
            raise InputError(f"it is damaged in line {number} of its header")
        counts.append([*map(int, words), 0, 0, 0, 0])
    sizes, _, _, nonlinear, machine, discrete, entries, _, defined = counts
    # Each of these takes at least a byte, so a false count cannot claim all memory.
    if max(*sizes[:3], *discrete, sum(defined)) > len(body):
        raise InputError("it is cut short: its header counts more than it holds")
    header = Header(
        options=(first[0][1:] or "0", *first[1:]),
        variables=sizes[0],
        constraints=sizes[1],
        objectives=sizes[2],
        defined=sum(defined),
        entries=sum(entries),
        discrete=_discrete(sizes[0], nonlinear, discrete),
    )
    if first[0].startswith("b"):
        return header, _Binary(body, ">" if machine[2] == _BIG_ENDIAN else "<")
    if body[-1:] not in (b"", b"\n"):
        raise InputError("it is cut short: its last line is not ended")
    return header, _Text(body)


def _discrete(variables: int, nonlinear: list[int], discrete: list[int]) -> list[int]:
    """The integer variables come last in each of the format's classes of variables."""
    in_constraints, in_objectives, in_both = nonlinear[:3]
    ends = variables, in_both, in_constraints, max(in_constraints, in_objectives)
    counts = discrete[0] + discrete[1], *discrete[2:5]
    ranges = (range(end - count, end) for end, count in zip(ends, counts, strict=True))
    return sorted(k for indices in ranges for k in indices if 0 <= k < variables)


class _Text:
    def __init__(self, body: bytes) -> None:
        self._words = iter(_COMMENT.sub("", body.decode("latin-1")).split())
        self._rest = ""

    def letter(self) -> str:
        if self._rest:
            raise ValueError(f"{self._rest:.20} is out of place")
        word = next(self._words, "")
        self._rest = word[1:]
        return word[:1]

    def integer(self) -> int:
        return int(self.name())

    def number(self, letter: str = "n") -> float:
        return float(self.name())

    def name(self) -> str:
        word = self._rest or next(self._words)
        self._rest = ""
        return word


class _Binary:
    def __init__(self, body: bytes, order: str) -> None:
        self._body = body
        self._place = 0
        codes = {"n": "d", "s": "h", "l": "i"}
        self._formats = {letter: struct.Struct(order + code) for letter, code in codes.items()}

    def letter(self) -> str:
        return self._take(1).decode("latin-1") if self._place < len(self._body) else ""

    def integer(self) -> int:
        return int(self.number("l"))

    def number(self, letter: str = "n") -> float:
        layout = self._formats[letter]
        return float(layout.unpack(self._take(layout.size))[0])

    def name(self) -> str:
        return self._take(self.integer()).decode("latin-1")

    def _take(self, size: int) -> bytes:
        taken = self._body[self._place : self._place + size]
        if len(taken) != size:
            raise StopIteration
        self._place += size
        return taken
