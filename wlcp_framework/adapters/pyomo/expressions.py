"""Record Pyomo's expressions on a tape."""

from functools import cache
from typing import Any

import numpy as np
from pyomo.core import expr

from wlcp_framework.tape.model import Relation
from wlcp_framework.tape.operations import OPERATIONS, SUM
from wlcp_framework.tape.recorder import Recorder
from wlcp_framework.values.errors import InputError

_PLAIN = {
    expr.SumExpression: SUM,
    expr.ProductExpression: "times",
    expr.NegationExpression: "neg",
    expr.DivisionExpression: "div",
    expr.PowExpression: "pow",
    expr.EqualityExpression: "==",
    expr.Expr_ifExpression: "if",
}


class Expressions:
    """Each variable and each mutable parameter is a leaf, so its value may change afterwards."""

    def __init__(self) -> None:
        self.recorder = Recorder()
        self.variables: dict[int, Any] = {}
        """By their nodes."""
        self.parameters: dict[int, Any] = {}
        self.named: list[tuple[Any, Any]] = []
        """Each named expression, and what it stood for. It is the only kind that can change."""
        self._nodes: dict[int, int] = {}
        self._numbers: dict[float, int] = {}

    def relation(self, item: Any, owner: Any) -> Relation:
        """A constraint's expression, or one argument of `complements`."""
        if isinstance(item, bool | np.bool_):
            raise InputError(f"a side of {owner.name} is just {item}: it has no variable")
        if isinstance(item, tuple | list):
            raise InputError(
                f"a side of {owner.name} is a tuple: write inequality(low, body, high)"
            )
        if isinstance(item, expr.RangedExpression):
            ends = zip(item.args, (-np.inf, None, np.inf), strict=True)
            nodes = (self.node(end if part is None else part, owner) for part, end in ends)
            return Relation("range", tuple(nodes))
        if not isinstance(item, expr.EqualityExpression | expr.InequalityExpression):
            return Relation("free", (self.node(item, owner),))
        sides = [self.node(side, owner) for side in item.args]
        both = (*sides, self.recorder.apply("minus", sides))
        return Relation("==" if isinstance(item, expr.EqualityExpression) else "<=", both)

    def node(self, root: Any, owner: Any) -> int:
        """The node of an expression. It keeps its own stack, as expressions can be deep."""
        nodes = self._nodes
        apply = self.recorder.apply
        unfinished = []
        parent: Any = None
        arguments = iter((root,))
        operands: list[int] = []
        while True:
            for item in arguments:
                if (node := nodes.get(id(item))) is not None:
                    operands.append(node)
                elif type(item) in expr.native_types:
                    operands.append(self._number(item, owner))
                elif item.is_expression_type():
                    unfinished.append((parent, arguments, operands))
                    parent = item
                    arguments = iter(item.args)
                    operands = []
                    break
                else:
                    operands.append(self._symbol(item))
            else:
                if parent is None:
                    return operands[0]
                name = _plain_name(parent.__class__)
                node = apply(name, operands) if name else self._special(parent, operands, owner)
                nodes[id(parent)] = node
                parent, arguments, operands = unfinished.pop()
                operands.append(node)

    def _number(self, number: Any, owner: Any) -> int:
        if (node := self._numbers.get(number)) is None:
            if number is None or isinstance(number, str | bytes):
                raise InputError(f"{owner.name} uses {number!r}, which is not a number")
            node = self._numbers[number] = self.recorder.leaf(float(number))
        return node

    def _symbol(self, item: Any) -> int:
        node = self._nodes[id(item)] = self.recorder.leaf()
        (self.variables if item.is_variable_type() else self.parameters)[node] = item
        return node

    def _special(self, item: Any, operands: list[int], owner: Any) -> int:
        recorder = self.recorder
        if item.is_named_expression_type():
            self.named.append((item, item.arg(0)))
            return operands[0]
        if isinstance(item, expr.InequalityExpression | expr.RangedExpression):
            steps = zip(np.atleast_1d(item.strict), operands, operands[1:], strict=False)
            tests = [recorder.apply("<" if strict else "<=", ends) for strict, *ends in steps]
            return recorder.fold("and", tests)
        name = item.getname()
        if isinstance(item, expr.ExternalFunctionExpression) or name not in OPERATIONS:
            raise InputError(f"{owner.name} uses {name}, which this solver cannot evaluate")
        if name in ("max", "min"):
            return recorder.fold(name, operands)
        return recorder.apply(name, operands)


@cache
def _plain_name(kind: type) -> str | None:
    """The operation of a class whose arguments are its operands."""
    return next((_PLAIN[base] for base in kind.__mro__ if base in _PLAIN), None)
