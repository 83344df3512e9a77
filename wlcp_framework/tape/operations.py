"""The operations that a tape can hold, with their derivatives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    """A function of arrays, and its partial derivatives from its result v and its operands."""

    value: Callable[..., Any]
    partials: Callable[..., tuple[Any, ...]]


def _power_partials(v: Any, a: Any, b: Any) -> tuple[Any, Any]:
    return np.where(b, b * a ** (b - 1), 0), np.where(v, v * np.log(a), 0)


def _flat(function: Callable[..., Any]) -> Operation:
    """An operation that is constant in pieces."""
    return Operation(function, lambda v, *operands: (0,) * len(operands))


def _rounded(a: Any, digits: Any) -> Any:
    return np.sign(a) * np.floor(np.abs(a) * 10.0**digits + 0.5) / 10.0**digits


SUM = "sum"
"""The one operation that takes any number of operands."""

OPERATIONS = {
    "neg": Operation(np.negative, lambda v, a: (-1,)),
    "minus": Operation(np.subtract, lambda v, a, b: (1, -1)),
    "times": Operation(np.multiply, lambda v, a, b: (b, a)),
    "div": Operation(np.divide, lambda v, a, b: (1 / b, -v / b)),
    "pow": Operation(np.power, _power_partials),
    "rem": Operation(np.fmod, lambda v, a, b: (1, -np.trunc(a / b))),
    "abs": Operation(np.abs, lambda v, a: (np.where(a < 0, -1, 1),)),
    "exp": Operation(np.exp, lambda v, a: (v,)),
    "log": Operation(np.log, lambda v, a: (1 / a,)),
    "log10": Operation(np.log10, lambda v, a: (1 / (a * np.log(10)),)),
    "sqrt": Operation(np.sqrt, lambda v, a: (0.5 / v,)),
    "sin": Operation(np.sin, lambda v, a: (np.cos(a),)),
    "cos": Operation(np.cos, lambda v, a: (-np.sin(a),)),
    "tan": Operation(np.tan, lambda v, a: (1 + v * v,)),
    "sinh": Operation(np.sinh, lambda v, a: (np.cosh(a),)),
    "cosh": Operation(np.cosh, lambda v, a: (np.sinh(a),)),
    "tanh": Operation(np.tanh, lambda v, a: (np.cosh(a) ** -2,)),
    "asin": Operation(np.arcsin, lambda v, a: (1 / np.cos(v),)),
    "acos": Operation(np.arccos, lambda v, a: (-1 / np.sin(v),)),
    "atan": Operation(np.arctan, lambda v, a: (1 / (1 + a * a),)),
    "atan2": Operation(np.arctan2, lambda v, a, b: (b / (a * a + b * b), -a / (a * a + b * b))),
    "asinh": Operation(np.arcsinh, lambda v, a: (1 / np.cosh(v),)),
    "acosh": Operation(np.arccosh, lambda v, a: (1 / np.sinh(v),)),
    "atanh": Operation(np.arctanh, lambda v, a: (1 / (1 - a * a),)),
    "max": Operation(np.maximum, lambda v, a, b: (a >= b, a < b)),
    "min": Operation(np.minimum, lambda v, a, b: (a <= b, a > b)),
    "if": Operation(np.where, lambda v, test, a, b: (0, test != 0, test == 0)),
    "ceil": _flat(np.ceil),
    "floor": _flat(np.floor),
    "round": _flat(_rounded),
    "trunc": _flat(lambda a, digits: np.trunc(a * 10.0**digits) / 10.0**digits),
    "quotient": _flat(lambda a, b: np.trunc(a / b)),
    "<": _flat(np.less),
    "<=": _flat(np.less_equal),
    "==": _flat(np.equal),
    "!=": _flat(np.not_equal),
    ">=": _flat(np.greater_equal),
    ">": _flat(np.greater),
    "and": _flat(np.logical_and),
    "or": _flat(np.logical_or),
    "not": _flat(np.logical_not),
}
