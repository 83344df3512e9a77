"""Linear and quadratic programs in MPS and QPS files. Each line is understood or refused."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.files.source import LOG
from wlcp_framework.values.errors import InputError

_HEADING = re.compile(
    r"(ROWS|COLUMNS|RHS|RANGES|BOUNDS|QUADOBJ|QMATRIX|ENDATA)|(OBJSENSE?|OBJNAME|QSECTION)( \S+)?"
)
_OTHER_SECTIONS = ("QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ")
_SENSE = re.compile(r"(MAX|MIN)(IMI[SZ]E)?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
# The fixed format has its six fields in the columns 2-3, 5-12, 15-22, 25-36, 40-47 and 50-61.
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FIXED_WIDTH = 72
_INFINITE_FROM = 1e20
_ONLY_CONTINUOUS = "must be integer or semicontinuous, but only continuous variables are solved for"

_Entries = dict[tuple[int, int], float]


def read_mps(text: str) -> dict[str, Any]:
    """The fields of a QuadraticProgram, from the free format or else from the fixed one."""
    failures = []
    for split in (str.split, _fixed_fields):
        reader = _Reader(split)
        try:
            reader.read(text)
        except InputError as error:
            failures.append((reader.line, str(error)))
        else:
            return reader.fields()
    line, cause = max(failures, key=lambda failure: failure[0])
    raise InputError(f"line {line}: {cause}")


def _fixed_fields(line: str) -> list[str]:
    """The fields that are not empty. In this format a name may hold spaces."""
    found = _FIXED_FIELDS.fullmatch(line.partition(" $")[0][:_FIXED_WIDTH].ljust(_FIXED_WIDTH))
    if found is None:
        raise InputError("names hold spaces, but this line is not in the fixed format's columns")
    return [field.strip() for field in found.groups() if not field.isspace()]


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        raise InputError(f"{word!r:.40} is not a number")
    return float(word.lower().replace("d", "e"))


def _index(names: Mapping[str, int], name: str, section: str) -> int:
    if name not in names:
        raise InputError(f"{name!r:.60} is not declared under {section}")
    return names[name]


def _pairs(words: list[str], names: Mapping[str, int], section: str) -> Iterator[tuple[int, float]]:
    if len(words) not in (2, 4):
        raise InputError("it must end in one or two pairs of a name and a number")
    for name, value in zip(words[::2], words[1::2], strict=True):
        yield _index(names, name, section), _number(value)


def _store(entries: dict[Any, Any], place: object, value: object) -> None:
    if place in entries:
        raise InputError("it gives a value that an earlier line gave")
    entries[place] = value


def _matrix(entries: _Entries, shape: tuple[int, int]) -> Any:
    rows, columns = np.array([*entries], dtype=np.intp).reshape(-1, 2).T
    return sp.csr_array(([*entries.values()], (rows, columns)), shape=shape, dtype=float)


class _Reader:
    """What the lines read so far have said. Rows and columns are numbered as they are declared."""

    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.split = split
        self.line = 0
        self.section = ""
        self.settings: dict[str, str] = {}
        self.rows: dict[str, int] = {}
        self.row_types: list[str] = []
        self.columns: dict[str, int] = {}
        self.column = ""
        self.integer = False
        self.entries: _Entries = {}
        self.hessian: _Entries = {}
        self.unmirrored: dict[tuple[int, int], int] = {}
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.bounds: dict[tuple[str, int], float] = {}
        self.sets: dict[str, list[str]] = {}

    def read(self, text: str) -> None:
        for line in text.rstrip().split("\n"):
            self.line += 1
            if line.strip() and not line.startswith(("*", "$ ")) and not self._is_heading(line):
                self._read_data(line)
        if self.section != "ENDATA":
            raise InputError("no ENDATA line follows, so the file is cut short")
        if self.unmirrored:
            self.line = min(self.unmirrored.values())
            raise InputError("QMATRIX holds both triangles, but this entry has no mirror image")
        # PuLP states the sense in a comment alone.
        if comment := re.match(r"\*SENSE:(\w+)", text):
            self.settings.setdefault("OBJSENSE", comment[1])

    def _is_heading(self, line: str) -> bool:
        first, *rest = line.partition(" $")[0].split() or [""]
        word = first.upper()
        if word == "NAME" and self.section in ("", "ENDATA", "OBJSENSE", "OBJNAME"):
            return True
        if len(rest) < 2 and _HEADING.fullmatch(" ".join([word, *rest])):
            self.section = "OBJSENSE" if word == "OBJSENS" else word
            if word == "ROWS" and self.columns:
                raise InputError("a second problem begins here")
            if word == "QSECTION" and rest and self.rows.get(rest[0], -1) != self._objective():
                raise InputError(f"{rest[0]!r:.60} is quadratic, which only the objective may be")
            if word != "QSECTION" and rest:
                self._read_setting(rest[0])
            return True
        setting = self.section.startswith("OBJ") and self.section not in self.settings
        if not line[0].isspace() and not setting and (not rest or word in _OTHER_SECTIONS):
            raise InputError(
                f"the section {first!r:.40} is no part of a linear or quadratic program"
            )
        return False

    def _read_data(self, line: str) -> None:
        if self.section.startswith("OBJ"):
            self._read_setting(line.partition(" $")[0].strip())
            return
        words = self.split(line)
        if "$" in line:
            words = self._uncommented(words)
        if not words:
            return
        if self.section == "COLUMNS":
            self._read_column(words)
        elif self.section == "ROWS":
            self._read_row(words)
        elif self.section in self.sides:
            self._read_side(words)
        elif self.section == "BOUNDS":
            self._read_bound(words[0].upper(), words[1:])
        elif self.section.startswith("Q"):
            self._read_quadratic(words)
        else:
            raise InputError(f"{line.strip()!r:.60} is in no section of an MPS file")

    def _uncommented(self, words: list[str]) -> list[str]:
        """After the fields that give a new name, $ begins a comment unless it begins a name."""
        naming = 2 if self.section in ("ROWS", "BOUNDS") else 1
        for k, word in enumerate(words):
            declared = k < naming or word in self.rows or word in self.columns
            if word == "$" or (word.startswith("$") and not declared):
                return words[:k]
        return words

    def _read_setting(self, value: str) -> None:
        if self.section == "OBJSENSE" and not _SENSE.fullmatch(value):
            raise InputError(f"OBJSENSE must be MAX or MIN, but it is {value!r:.60}")
        _store(self.settings, self.section, value)

    def _read_row(self, words: list[str]) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
            raise InputError("a row must be one of N, L, G and E, and a name")
        if words[1] in self.rows:
            raise InputError(f"the row {words[1]!r:.60} is declared twice")
        self.rows[words[1]] = len(self.rows)
        self.row_types.append(words[0].upper())

    def _read_column(self, words: list[str]) -> None:
        if words[-1] in ("'INTORG'", "'INTEND'"):
            self.integer = words[-1] == "'INTORG'"
            return
        # The fixed format may leave out a name that is the same as in the line above.
        if len(words) % 2 or self.split is str.split or not self.column:
            self.column, *words = words
        if self.integer:
            raise InputError(f"{self.column:.60} {_ONLY_CONTINUOUS}")
        j = self.columns.setdefault(self.column, len(self.columns))
        for i, value in _pairs(words, self.rows, "ROWS"):
            _store(self.entries, (i, j), value)

    def _in_first_set(self, name: list[str]) -> bool:
        """Whether a line belongs to its section's first set. With no name, it continues a set."""
        sets = self.sets.setdefault(self.section, name or [""])
        if name and name[0] != sets[-1]:
            sets.append(name[0])
        return sets[-1] == sets[0]

    def _read_side(self, words: list[str]) -> None:
        named = len(words) % 2
        first = self._in_first_set(words[:named])
        for i, value in _pairs(words[named:], self.rows, "ROWS"):
            if first:
                _store(self.sides[self.section], i, value)

    def _read_bound(self, code: str, words: list[str]) -> None:
        valued = code in ("LO", "UP", "FX", "LI", "UI")
        if not valued and (len(words) == 1 or (len(words) == 2 and words[1] in self.columns)):
            words = [*words, "0"]
        if len(words) not in (2, 3):
            raise InputError("a bound must be a type, a set, a column and a number")
        j = _index(self.columns, words[-2], "COLUMNS")
        value = _number(words[-1])
        if code in ("BV", "LI", "UI", "SC", "SI"):
            raise InputError(f"{words[-2]:.60} {_ONLY_CONTINUOUS}")
        if code not in ("LO", "UP", "FX", "FR", "MI", "PL"):
            raise InputError(f"{code!r:.20} is no type of bound")
        if self._in_first_set(words[:-2]):
            _store(self.bounds, (code, j), value)

    def _read_quadratic(self, words: list[str]) -> None:
        i = _index(self.columns, words[0], "COLUMNS")
        for j, value in _pairs(words[1:], self.columns, "COLUMNS"):
            if self.section == "QMATRIX" and self.unmirrored.pop((j, i), 0):
                if self.hessian[i, j] != value:
                    raise InputError("this entry differs from its mirror image")
                continue
            if (i, j) in self.hessian:
                raise InputError(
                    "this entry or its mirror image came earlier; "
                    "a section with both triangles must be called QMATRIX"
                )
            self.hessian[i, j] = self.hessian[j, i] = value
            if self.section == "QMATRIX" and i != j:
                self.unmirrored[i, j] = self.line

    def _objective(self) -> int | None:
        if (name := self.settings.get("OBJNAME")) is None:
            return self.row_types.index("N") if "N" in self.row_types else None
        if name not in self.rows or self.row_types[self.rows[name]] != "N":
            raise InputError(f"OBJNAME is {name!r:.60}, but no row of type N is called that")
        return self.rows[name]

    def fields(self) -> dict[str, Any]:
        """The program. Rows of type N, other than the objective, constrain nothing."""
        if not self.columns:
            raise InputError("it declares no columns")
        for section, (first, *others) in self.sets.items():
            if others:
                LOG.warning("of the sets under %s, the first is used: %r", section, first)
        size = len(self.columns)
        matrix = _matrix(self.entries, (len(self.rows), size))
        objective = self._objective()
        kept = [i for i, code in enumerate(self.row_types) if code != "N"]
        lower, upper = _widened(np.array([*map(self._row_sides, kept)]).reshape(-1, 2).T)
        return {
            "P": _matrix(self.hessian, (size, size)) if self.hessian else None,
            "c": np.zeros(size) if objective is None else matrix[[objective]].toarray()[0],
            "A": matrix[kept],
            "lower": lower,
            "upper": upper,
            "bounds": self._column_bounds(),
            "constant": 0.0 if objective is None else 0.0 - self.sides["RHS"].get(objective, 0.0),
            "maximize": self.settings.get("OBJSENSE", "").upper().startswith("MAX"),
            "variables": [*self.columns],
            "constraints": [name for name, i in self.rows.items() if self.row_types[i] != "N"],
        }

    def _row_sides(self, i: int) -> tuple[float, float]:
        code = self.row_types[i]
        side = self.sides["RHS"].get(i, 0.0)
        reach = self.sides["RANGES"].get(i, 0.0 if code == "E" else np.inf)
        if code == "L" or (code == "E" and reach < 0):
            return -np.inf if abs(reach) == np.inf else side - abs(reach), side
        return side, np.inf if abs(reach) == np.inf else side + abs(reach)

    def _column_bounds(self) -> Any:
        lower, upper = bounds = np.repeat([[np.nan], [np.inf]], len(self.columns), axis=1)
        for (code, j), value in self.bounds.items():
            if code in ("LO", "FX", "FR", "MI"):
                lower[j] = value if code in ("LO", "FX") else -np.inf
            if code in ("UP", "FX", "FR", "PL"):
                upper[j] = value if code in ("UP", "FX") else np.inf
        # By custom, a negative upper bound removes the lower one of 0 that goes unsaid.
        lower[:] = np.where(np.isnan(lower), np.where(upper < 0, -np.inf, 0.0), lower)
        for j in np.flatnonzero(lower > upper).tolist():
            name = [*self.columns][j]
            raise InputError(f"{name} has the bounds {lower[j]:g} and {upper[j]:g}, which cross")
        return _widened(bounds)


def _widened(sides: Any) -> Any:
    return np.where(abs(sides) < _INFINITE_FROM, sides, np.copysign(np.inf, sides))
