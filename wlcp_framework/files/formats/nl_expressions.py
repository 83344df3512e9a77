"""The expressions of an .nl file, which are in prefix notation."""

from wlcp_framework.files.formats.nl_tokens import Tokens
from wlcp_framework.tape.operations import SUM
from wlcp_framework.tape.recorder import Recorder
from wlcp_framework.values.errors import InputError

_UNARY = {13: "floor", 14: "ceil", 15: "abs", 16: "neg", 34: "not", 37: "tanh", 38: "tan"}
_UNARY |= {39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh"}
_UNARY |= {46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos"}
_BINARY = {0: SUM, 1: "minus", 2: "times", 3: "div", 4: "rem", 5: "pow", 6: "less", 20: "or"}
_BINARY |= {21: "and", 22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!=", 48: "atan2"}
_BINARY |= {55: "quotient", 57: "round", 58: "trunc"}
_TERNARY = {35: "if", 72: "if"}
# These are followed by a count.
_LISTS = {11: "min", 12: "max", 54: SUM, 64: "piecewise", 70: "and", 71: "or"}
_OPERATORS = {
    code: (name, count)
    for count, names in enumerate((_LISTS, _UNARY, _BINARY, _TERNARY))
    for code, name in names.items()
}


class Expressions:
    """Records expressions, in which the letter v refers to the nodes in `variables`."""

    def __init__(self, tokens: Tokens, recorder: Recorder, variables: dict[int, int]) -> None:
        self._tokens = tokens
        self._recorder = recorder
        self._variables = variables
        self.used: set[int] = set()
        """The variables that some expression has named."""

    def read(self) -> int:
        """The node of the next expression. It keeps its own stack, as expressions can be deep."""
        tokens = self._tokens
        unfinished: list[tuple[str, int, list[int]]] = []
        while True:
            letter = tokens.letter()
            if letter == "o":
                unfinished.append(self._operator(tokens.integer()))
                continue
            if letter == "v":
                node = self.variable(tokens.integer())
            elif letter in ("n", "s", "l"):
                node = self._recorder.leaf(tokens.number(letter))
            else:
                raise ValueError(f"{letter!r} begins no expression") if letter else StopIteration
            while unfinished:
                name, count, operands = unfinished[-1]
                operands.append(node)
                if len(operands) < count:
                    break
                unfinished.pop()
                node = self._applied(name, operands)
            else:
                return node

    def variable(self, index: int) -> int:
        """The node of a variable, or of a defined one."""
        if index not in self._variables:
            raise ValueError(f"there is no variable {index}")
        self.used.add(index)
        return self._variables[index]

    def _operator(self, code: int) -> tuple[str, int, list[int]]:
        if code not in _OPERATORS:
            raise InputError(f"it uses the operator o{code}, which this solver cannot evaluate")
        name, count = _OPERATORS[code]
        if (count := count or self._tokens.integer()) < 1:
            raise ValueError(f"a list has {count} entries")
        return name, 2 * count if name == "piecewise" else count, []

    def _applied(self, name: str, operands: list[int]) -> int:
        if name == "less":
            return self._excess(*operands)
        if name == "piecewise":
            return self._piecewise(operands[:-1:2], operands[1:-1:2], operands[-1])
        if name in ("min", "max", "and", "or"):
            return self._recorder.fold(name, operands)
        return self._recorder.apply(name, operands)

    def _excess(self, a: int, b: int) -> int:
        """max(a − b, 0)."""
        recorder = self._recorder
        return recorder.apply("max", (recorder.apply("minus", (a, b)), recorder.leaf(0.0)))

    def _piecewise(self, slopes: list[int], breakpoints: list[int], x: int) -> int:
        """The piecewise linear function of x that has these slopes and is 0 at 0."""
        apply = self._recorder.apply
        zero = self._recorder.leaf(0.0)
        terms = [apply("times", (slopes[0], x))]
        for before, after, point in zip(slopes, slopes[1:], breakpoints, strict=False):
            beyond = apply("minus", (self._excess(x, point), self._excess(zero, point)))
            terms.append(apply("times", (apply("minus", (after, before)), beyond)))
        return apply(SUM, terms)
