"""Pyomo's expressions as a tape that NumPy evaluates, a whole level of like operations at once."""

from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.core import expr, value

from wlcp_framework.values.arrays import Sparse, Vector
from wlcp_framework.values.errors import InputError

# Each operation, and its partial derivatives from its result v and its operands.
_RULES: dict[str, tuple[Callable[..., Any], Callable[..., tuple[Any, ...]]]] = {
    "neg": (np.negative, lambda v, a: (-1,)),
    "prod": (np.multiply, lambda v, a, b: (b, a)),
    "div": (np.divide, lambda v, a, b: (1 / b, -v / b)),
    "pow": (
        np.power,
        lambda v, a, b: (np.where(b, b * a ** (b - 1), 0), np.where(v, v * np.log(a), 0)),
    ),
    "abs": (np.abs, lambda v, a: (np.where(a < 0, -1, 1),)),
    "exp": (np.exp, lambda v, a: (v,)),
    "log": (np.log, lambda v, a: (1 / a,)),
    "log10": (np.log10, lambda v, a: (1 / (a * np.log(10)),)),
    "sqrt": (np.sqrt, lambda v, a: (0.5 / v,)),
    "sin": (np.sin, lambda v, a: (np.cos(a),)),
    "cos": (np.cos, lambda v, a: (-np.sin(a),)),
    "tan": (np.tan, lambda v, a: (1 + v * v,)),
    "sinh": (np.sinh, lambda v, a: (np.cosh(a),)),
    "cosh": (np.cosh, lambda v, a: (np.sinh(a),)),
    "tanh": (np.tanh, lambda v, a: (np.cosh(a) ** -2,)),
    "asin": (np.arcsin, lambda v, a: (1 / np.cos(v),)),
    "acos": (np.arccos, lambda v, a: (-1 / np.sin(v),)),
    "atan": (np.arctan, lambda v, a: (1 / (1 + a * a),)),
    "asinh": (np.arcsinh, lambda v, a: (1 / np.cosh(v),)),
    "acosh": (np.arccosh, lambda v, a: (1 / np.sinh(v),)),
    "atanh": (np.arctanh, lambda v, a: (1 / (1 - a * a),)),
    "ceil": (np.ceil, lambda v, a: (0,)),
    "floor": (np.floor, lambda v, a: (0,)),
    "max": (np.maximum, lambda v, a, b: (a >= b, a < b)),
    "min": (np.minimum, lambda v, a, b: (a <= b, a > b)),
    "<": (np.less, lambda v, a, b: (0, 0)),
    "<=": (np.less_equal, lambda v, a, b: (0, 0)),
    "==": (np.equal, lambda v, a, b: (0, 0)),
    "Expr_if": (np.where, lambda v, test, a, b: (0, test != 0, test == 0)),
}
_KINDS = {
    expr.SumExpression: "sum",
    expr.ProductExpression: "prod",
    expr.NegationExpression: "neg",
    expr.EqualityExpression: "==",
    expr.InequalityExpression: "range",
    expr.RangedExpression: "range",
}


class Recorder:
    """Numbers the nodes of expressions. A shared one is recorded once, and constants are folded."""

    def __init__(self) -> None:
        self.variables: dict[int, Any] = {}
        """Each unfixed variable that was met, by its node."""
        self.values: list[float] = []
        self.levels: list[int] = []
        """0 for a constant, 1 for a variable, and otherwise more than any operand's."""
        self.groups: dict[tuple[int, str], list[tuple[int, list[int]]]] = defaultdict(list)
        self.linear = True
        self._seen: dict[int, tuple[int, Any]] = {}  # Holding the object keeps its id its own.

    def leaf(self, number: float, level: int = 0) -> int:
        """A new node."""
        self.values.append(number)
        self.levels.append(level)
        return len(self.values) - 1

    def record(self, root: Any, owner: str) -> int:
        """The node of an expression. It keeps its own stack, as expressions can be deep."""
        seen = self._seen
        stack = [(root, False)]
        while stack:
            item, ready = stack.pop()
            if id(item) in seen:
                continue
            if ready:
                node = self._operation(item, [seen[id(a)][0] for a in item.args], owner)
            elif type(item) in expr.native_types or not item.is_expression_type():
                node = self._operand(item, owner)
            else:
                stack.append((item, True))
                stack.extend((argument, False) for argument in item.args)
                continue
            seen[id(item)] = node, item
        return seen[id(root)][0]

    def apply(self, name: str, *operands: int) -> int:
        """The node of an operation on nodes."""
        levels = [self.levels[operand] for operand in operands]
        if not any(levels):
            numbers = [self.values[operand] for operand in operands]
            return self.leaf(float(sum(numbers) if name == "sum" else _RULES[name][0](*numbers)))
        scaling = (name == "prod" and not all(levels)) or (name == "div" and not levels[1])
        self.linear &= scaling or name in ("sum", "neg")
        node = self.leaf(0.0, max(levels) + 1)
        self.groups[self.levels[node], name].append((node, list(operands)))
        return node

    def _operand(self, item: Any, owner: str) -> int:
        if type(item) not in expr.native_types and item.is_variable_type() and not item.fixed:
            self.variables[node := self.leaf(0.0, 1)] = item
            return node
        if (number := None if item is None else value(item, exception=False)) is None:
            raise InputError(f"{owner} uses {item}, which has no value")
        return self.leaf(float(number))

    def _operation(self, item: Any, operands: list[int], owner: str) -> int:
        if item.is_named_expression_type():
            return operands[0]
        name = next((_KINDS[kind] for kind in type(item).__mro__ if kind in _KINDS), None)
        if name == "range":
            stricts = zip(np.atleast_1d(item.strict), operands, operands[1:], strict=False)
            tests = (self.apply("<" if strict else "<=", a, b) for strict, a, b in stricts)
            return reduce(lambda a, b: self.apply("prod", a, b), tests)
        name = name or item.getname()
        if isinstance(item, expr.ExternalFunctionExpression) or name not in (*_RULES, "sum"):
            raise InputError(f"{owner} uses {name}, which this solver cannot evaluate")
        if name in ("max", "min"):
            return reduce(lambda a, b: self.apply(name, a, b), operands)
        return self.apply(name, *operands)


class Tape:
    """The values of some recorded nodes as a function of others, and its sparse Jacobian."""

    def __init__(self, recorder: Recorder, inputs: list[int], outputs: list[int]) -> None:
        self._constants = np.array(recorder.values)
        self._inputs = np.array(inputs, np.intp)
        self._outputs = np.array(outputs, np.intp)
        self._steps = []
        parents = [self._inputs[:0]]
        children = [self._inputs[:0]]
        for (_, name), members in sorted(recorder.groups.items()):
            nodes = np.array([node for node, _ in members])
            counts = np.array([len(operands) for _, operands in members])
            flat = np.array([operand for _, operands in members for operand in operands])
            self._steps.append((name, nodes, flat, counts.cumsum() - counts))
            parents.append(nodes.repeat(counts))
            children.append(flat)
        self._varying = np.array(recorder.levels)[np.concatenate(children)] > 0
        self._edges = tuple(np.concatenate(ends)[self._varying] for ends in (parents, children))

    def __call__(self, x: Vector) -> Vector:
        return self._values(x)[self._outputs]

    def jacobian(self, x: Vector) -> Sparse:
        """The derivatives of the outputs."""
        values = self._values(x)
        partials = [np.zeros(0)]
        for name, nodes, flat, _ in self._steps:
            if name == "sum":
                partials.append(np.ones(flat.size))
            else:
                found = _RULES[name][1](values[nodes], *values[flat].reshape(nodes.size, -1).T)
                partials.append(np.stack(np.broadcast_arrays(nodes, *found)[1:], 1).ravel())
        return self._chained(np.concatenate(partials)[self._varying])

    def pattern(self) -> Sparse:
        """Positive wherever the Jacobian can be nonzero."""
        return self._chained(np.ones(self._edges[0].size))

    def _values(self, x: Vector) -> Vector:
        values = self._constants.copy()
        values[self._inputs] = x
        for name, nodes, flat, starts in self._steps:
            if name == "sum":
                values[nodes] = np.add.reduceat(values[flat], starts)
            else:
                values[nodes] = _RULES[name][0](*values[flat].reshape(nodes.size, -1).T)
        return values

    def _chained(self, partials: Vector) -> Sparse:
        """The chain rule: the sum over all paths, of each length in turn, of their products."""
        size = self._constants.size
        local = sp.csr_array((partials, (self._edges[0], self._edges[1])), (size, size))
        local.eliminate_zeros()  # So a branch that is not taken may be undefined.
        total = paths = sp.eye_array(size, format="csr")[self._outputs]
        while (paths := paths @ local).nnz:
            total = total + paths
        return sp.csr_array(total[:, self._inputs])
