"""Read a complementarity model from AMPL's .nl format, after D. M. Gay's "Writing .nl Files"."""

import os
from collections import Counter
from math import inf, isnan
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.files.formats.nl_expressions import Expressions
from wlcp_framework.files.formats.nl_tokens import Header, Tokens, opened
from wlcp_framework.files.source import decode
from wlcp_framework.tape.model import Model, Relation, Scenario, listed
from wlcp_framework.tape.operations import SUM
from wlcp_framework.tape.recorder import Recorder, Tape
from wlcp_framework.values.arrays import Indices
from wlcp_framework.values.errors import InputError

# The bits of a pair's flag, which say that its variable's lower or upper bound is part of it.
_LOWER = 1
_UPPER = 2
# The bit of a suffix's kind which says that its values are real.
_REAL = 4


class NlModel(NamedTuple):
    """What an .nl file holds."""

    header: Header
    model: Model
    scenario: Scenario
    columns: Indices
    """The node of each of the file's variables, the eliminated ones too."""


def read_nl(content: bytes, path: PathLike) -> NlModel:
    """The model in a file's content, with the names in the .row and .col files beside `path`."""
    header, tokens = opened(content)
    stub = os.fspath(path).removesuffix(".gz").removesuffix(".nl")
    defaults = [f"_scon[{k + 1}]" for k in range(header.constraints)]
    defaults += [f"_sobj[{k + 1}]" for k in range(header.objectives)]
    rows = _names(f"{stub}.row", defaults)
    columns = _names(f"{stub}.col", [f"_svar[{k + 1}]" for k in range(header.variables)])
    segments = _Segments(header, tokens)
    segments.read_all()
    if discrete := [columns[k] for k in header.discrete if len(set(segments.bounds[k])) > 1]:
        raise InputError(f"variables must be continuous or fixed, unlike {listed(discrete)}")
    return _assembled(segments, rows, columns)


def _names(path: str, defaults: list[str]) -> list[str]:
    """A file with too few names is left over from another model."""
    names = decode(Path(path).read_bytes()).splitlines() if os.path.isfile(path) else []
    return names[: len(defaults)] if len(names) >= len(defaults) else defaults


class _Segments:
    """A file's parts. Its rows are the constraints, and then the objectives."""

    def __init__(self, header: Header, tokens: Tokens) -> None:
        self.header = header
        self.recorder = Recorder()
        self.nodes = {k: self.recorder.leaf() for k in range(header.variables)}
        """The node of each variable, and of each defined one."""
        self.expressions = Expressions(tokens, self.recorder, self.nodes)
        self.nonlinear: dict[int, int] = {}
        self.linear: dict[int, list[tuple[int, float]]] = {}
        self.ranges: list[tuple[float, float]] = []
        self.bounds: list[tuple[float, float]] = []
        self.partners: dict[int, tuple[int, int]] = {}
        """For each row of a pair, its flag and its variable."""
        self._tokens = tokens

    def read_all(self) -> None:
        header = self.header
        letter = ""
        try:
            while letter := self._tokens.letter():
                self._read_row(letter) if letter in "COJGV" else self._read_data(letter)
        except StopIteration:
            raise InputError(f"it is cut short in a segment {letter}") from None
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"it is damaged in a segment {letter!r}: {error!s:.80}") from None
        counts = {
            "expressions": (len(self.nonlinear), header.constraints + header.objectives),
            "ranges": (len(self.ranges), header.constraints),
            "bounds": (len(self.bounds), header.variables),
            "linear terms": (sum(map(len, self.linear.values())), header.entries),
        }
        for kind, (found, counted) in counts.items():
            if found != counted:
                raise InputError(f"it is cut short or damaged: it has {found} of {counted} {kind}")

    def _read_row(self, letter: str) -> None:
        header = self.header
        tokens = self._tokens
        if letter == "V":
            index = self._index(header.variables + header.defined, header.variables)
            count = tokens.integer()
            tokens.integer()
            terms = self._terms(count, header.variables + header.defined)
            parts = [self.term(self.expressions.variable(k), factor) for k, factor in terms]
            self.nodes[index] = self.recorder.apply(SUM, [*parts, self.expressions.read()])
            return
        if letter in "CJ":
            row = self._index(header.constraints)
        else:
            row = header.constraints + self._index(header.objectives)
        if letter in "JG":
            self.linear[row] = self._terms(tokens.integer(), header.variables)
            return
        if letter == "O":
            tokens.integer()
        self.nonlinear[row] = self.expressions.read()

    def _read_data(self, letter: str) -> None:
        header = self.header
        tokens = self._tokens
        if letter == "r":
            self.ranges = [self._interval(row) for row in range(header.constraints)]
        elif letter == "b":
            self.bounds = [self._interval(None) for _ in range(header.variables)]
        elif letter == "x":
            for index, value in self._terms(tokens.integer(), header.variables):
                self.recorder.values[self.nodes[index]] = value
        elif letter == "d":
            self._terms(tokens.integer(), header.constraints)
        elif letter == "k":
            for _ in range(tokens.integer()):
                tokens.integer()
        elif letter == "S":
            self._skip_suffix()
        else:
            self._refuse(letter)

    def _refuse(self, letter: str) -> NoReturn:
        tokens = self._tokens
        if letter == "F":
            name = (tokens.integer(), tokens.integer(), tokens.integer(), tokens.name())[-1]
            raise InputError(f"it imports the function {name}, which this solver cannot evaluate")
        if letter == "L":
            raise InputError("it has a logical constraint, which this solver cannot take")
        raise ValueError("the format has no such segment")

    def _skip_suffix(self) -> None:
        tokens = self._tokens
        kind = tokens.integer()
        count = tokens.integer()
        if tokens.name() in ("sos", "sosno"):
            raise InputError("it has a special ordered set, which this solver cannot take")
        for _ in range(count):
            tokens.integer()
            tokens.number("n" if kind & _REAL else "l")

    def _interval(self, row: int | None) -> tuple[float, float]:
        kind = self._tokens.letter()
        if kind == "5" and row is not None:
            flag = self._tokens.integer()
            self.partners[row] = flag, self._index(self.header.variables + 1, 1) - 1
            return -inf, inf
        if kind not in ("0", "1", "2", "3", "4"):
            raise ValueError(f"{kind!r} is no kind of bound") if kind else StopIteration
        lower = self._number() if kind in "024" else -inf
        upper = self._number() if kind in "01" else lower if kind == "4" else inf
        return lower, upper

    def _terms(self, count: int, end: int) -> list[tuple[int, float]]:
        return [(self._index(end), self._number()) for _ in range(count)]

    def _index(self, end: int, first: int = 0) -> int:
        if not first <= (index := self._tokens.integer()) < end:
            raise ValueError(f"the index {index} is out of range")
        return index

    def _number(self) -> float:
        if isnan(number := self._tokens.number()):
            raise ValueError("it holds NaN")
        return number

    def term(self, node: int, factor: float) -> int:
        """The node of factor·node."""
        recorder = self.recorder
        return node if factor == 1 else recorder.apply("times", (recorder.leaf(factor), node))

    def body(self, row: int, without: int | None = None) -> int:
        """The node of a row's linear and nonlinear parts together."""
        terms = self.linear.get(row, ())
        parts = [self.term(self.nodes[k], factor) for k, factor in terms if factor and k != without]
        return self.recorder.apply(SUM, [*parts, self.nonlinear[row]])

    def stand_ins(self) -> dict[int, tuple[int, float]]:
        """By row, a variable that Pyomo added for a pair and that this row defines, and its factor.

        It is free, and occurs only as the whole linear part of a pair and once in an equation.
        """
        uses = Counter(k for terms in self.linear.values() for k, _ in terms)
        taken = self.expressions.used | {k for _, k in self.partners.values()}
        bodies = (self.linear.get(row, []) for row in self.partners)
        alone = {terms[0][0] for terms in bodies if len(terms) == 1} - taken
        added = {k for k in alone if uses[k] == 2 and self.bounds[k] == (-inf, inf)}
        found = {}
        for row, (lower, upper) in enumerate(self.ranges):
            terms = [term for term in self.linear.get(row, ()) if term[0] in added]
            if lower == upper and len(terms) == 1 and terms[0][1]:
                found[row] = terms[0]
        return found


def _assembled(segments: _Segments, rows: list[str], columns: list[str]) -> NlModel:
    header = segments.header
    recorder = segments.recorder
    stand_ins = segments.stand_ins()
    for row, (k, factor) in stand_ins.items():
        rest = recorder.leaf(segments.ranges[row][0]), segments.body(row, without=k)
        segments.nodes[k] = segments.term(recorder.apply("minus", rest), 1 / factor)
    eliminated = {k for k, _ in stand_ins.values()}
    kept = [k for k in range(header.variables) if k not in eliminated]
    conditions = [row for row in range(header.constraints) if row not in stand_ins]
    relations = [_relations(segments, row) for row in conditions]
    objectives = {rows[row]: segments.body(row) for row in range(header.constraints, len(rows))}
    nodes = np.array([segments.nodes[k] for k in range(header.variables)], np.intp)
    model = Model(
        Tape(recorder),
        nodes[kept],
        relations,
        objectives,
        variable_name=[columns[k] for k in kept].__getitem__,
        condition_name=[rows[row] for row in conditions].__getitem__,
    )
    lower, upper = np.array(segments.bounds, np.float64).reshape(-1, 2)[kept].T
    scenario = Scenario(model.tape.leaves, lower, upper, np.zeros(len(kept), bool))
    return NlModel(header, model, scenario, nodes)


def _relations(segments: _Segments, row: int) -> tuple[Relation, ...]:
    leaf = segments.recorder.leaf
    body = segments.body(row)
    if row not in segments.partners:
        lower, upper = segments.ranges[row]
        return (Relation("range", (leaf(lower), body, leaf(upper))),)
    flag, k = segments.partners[row]
    lower, upper = segments.bounds[k]
    ends = leaf(lower if flag & _LOWER else -inf), leaf(upper if flag & _UPPER else inf)
    return Relation("range", (ends[0], segments.nodes[k], ends[1])), Relation("free", (body,))
