"""Which kind of problem a file's fields describe, and what each kind saves."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wlcp_framework.cones.problem import ConeLCP
from wlcp_framework.files.cone_lists import cone_fields, cones_in
from wlcp_framework.files.constraint_blocks import with_stacked_rows
from wlcp_framework.files.fields import array_in, number_in, opened, texts_in
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.models.conic.model import ConicProgram
from wlcp_framework.models.friction.model import FrictionContact
from wlcp_framework.models.market.model import FisherMarket
from wlcp_framework.models.quadratic.model import QuadraticProgram
from wlcp_framework.models.risk.model import RiskBudget
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.problems.general import GeneralWLCP
from wlcp_framework.problems.wlcp import WLCP
from wlcp_framework.values.errors import InputError, InputTypeError

# A kind's fields are its constructor's arguments, which it keeps as attributes.
_KINDS: dict[str, type[Problem]] = {
    kind.__name__: kind
    for kind in (WLCP, BoxLCP, GeneralWLCP, QuadraticProgram, FisherMarket, RiskBudget)
} | {"ConeLCP": ConeLCP, "ConicProgram": ConicProgram, "FrictionContact": FrictionContact}
_UNSAVED = ("linear_solver", "contacts")
_SPELLINGS = {
    "w": ("weights", "weight"),
    "lower": ("l", "lb", "lo"),
    "upper": ("u", "ub", "hi"),
    "c": ("q",),
    "constant": ("r",),
    "budgets": ("budget",),
    "supplies": ("supply",),
}
_OPTIONAL = {
    GeneralWLCP: {"R"},
    QuadraticProgram: {"P"},
    ConicProgram: {"P"},
    FrictionContact: {"w"},
}
_NAME_LISTS = ("buyers", "goods", "assets", "variables", "constraints", "group_names")
_NO_BOUND = {"lower": -np.inf, "upper": np.inf}
_NO_BOUND |= {f"group_{side}": none for side, none in _NO_BOUND.items()}


def fields_of(problem: Problem) -> tuple[str, dict[str, Any]]:
    """A problem's kind and the fields that rebuild it."""
    if isinstance(problem, FrictionContact) and (bodies := problem.dynamics) is not None:
        fields = {"M": bodies.M, "H": bodies.H, "f": bodies.f, "w": bodies.w, "mu": problem.mu}
        return "FrictionContact", fields | {"dimension": problem.dimension}
    for name, kind in _KINDS.items():
        if isinstance(problem, kind):
            fields = {field: getattr(problem, field) for field in _arguments(kind)}
            return name, fields | (cone_fields(fields["cones"]) if "cones" in fields else {})
    raise InputTypeError(f"a {type(problem).__name__} cannot be saved, only {', '.join(_KINDS)}")


def with_structs(content: Any) -> Any:
    """A file's fields, with a struct's only where that has a matrix or a vector that they lack."""
    matrices = opened(content, "m", "p", "a", "utilities", "covariance")
    return opened(matrices, "q", "c", "a", "utilities", "covariance")


def problem_from(fields: Mapping[str, Any]) -> Problem:
    """The problem in a file's fields. Those that no kind of problem has are passed over."""
    kind = _kind_of(fields)
    build: Callable[..., Problem] = kind
    if kind is FrictionContact and "mu_r" in fields:
        raise InputError("it has mu_r, so it is a problem of rolling friction, which is not read")
    if kind is FrictionContact and "W" not in fields:
        build = FrictionContact.from_dynamics
    if kind is QuadraticProgram:
        fields = with_stacked_rows(fields)
    arguments = {}
    for name, argument in _arguments(build).items():
        found = spelling_of(name, fields)
        if found is not None:
            arguments[name] = _converted(name, fields[found])
        elif name in _OPTIONAL.get(kind, ()) or (name in _NO_BOUND and name in fields):
            arguments[name] = None
        elif argument.default is argument.empty:
            raise InputError(f"{name} is missing, which a {kind.__name__} needs; {_found(fields)}")
    if "cones" in arguments:
        arguments["cones"] = cones_in(arguments["cones"], fields)
    return build(**arguments)


def model_fields(fields: Mapping[str, Any], kind: type[Problem]) -> dict[str, Any]:
    """The checked arguments of a model that a file must hold."""
    model = problem_from(with_structs(fields))
    if not isinstance(model, kind):
        raise InputError(
            f"it holds a {type(model).__name__}, not a {kind.__name__}; use wlcp solve"
        )
    return fields_of(model)[1]


def spelling_of(name: str, fields: Mapping[str, Any]) -> str | None:
    """The key under which a file gives a field, if it does."""
    if fields.get(name) is not None:
        return name
    spellings = (name.lower(), *_SPELLINGS.get(name, ()))
    # Capitals tell a from A, q from Q and r from R, and a QP's file holds its size as m.
    cased = name.lower() in "aqrpc" and not (name == "q" and "M" in map(str.upper, fields))
    found = [
        key
        for key, value in fields.items()
        if value is not None and (key if cased else key.strip().lower()) in spellings
        if not (cased and key == name.lower())
    ]
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} both stand for {name}; keep one")
    return found[0] if found else None


def _arguments(kind: Callable[..., Problem]) -> Mapping[str, inspect.Parameter]:
    """The data among a kind's arguments."""
    parameters = inspect.signature(kind).parameters
    return {name: parameters[name] for name in parameters if name not in _UNSAVED}


def _converted(name: str, value: Any) -> Any:
    if name in _NAME_LISTS:
        return texts_in(name, value)
    if name in ("constant", "dimension", "maximize"):
        return number_in(name, value)
    if name == "quasi_linear":
        return bool(number_in(name, value))
    array = array_in(name, value, _NO_BOUND.get(name))
    if name in ("w", *_NO_BOUND) and isinstance(array, np.ndarray) and array.shape == (1, 1):
        return array[0, 0]  # MATLAB's way to store one number for all entries.
    return None if name == "w" and 0 in array.shape else array


def _kind_of(fields: Mapping[str, Any]) -> type[Problem]:
    if "format_version" in fields and "type" in fields:
        declared = str(fields["type"])
        if declared not in _KINDS:
            raise InputError(f"it holds a {declared:.40}, not a problem")
        kind = _KINDS[declared]
    else:
        kind = _guess(fields)
    if kind is QuadraticProgram:
        return kind
    bounded = spelling_of("lower", fields) or spelling_of("upper", fields)
    if kind in (ConeLCP, ConicProgram) and bounded:
        raise InputError(f"it has both cones and the bound {bounded}; keep one")
    if kind in (WLCP, BoxLCP, GeneralWLCP) and bounded:
        weights = spelling_of("w", fields)
        if kind is GeneralWLCP or (weights and abs(array_in("w", fields[weights])).sum() != 0):
            raise InputError(f"it has the bound {bounded}, which only M and q with no w can take")
        return BoxLCP
    return kind


def _guess(fields: Mapping[str, Any]) -> type[Problem]:
    if fields.keys() >= {"M", "H", "f", "mu"} and "q" not in fields:
        return FrictionContact
    if "M" in fields:
        return ConeLCP if "cones" in fields else WLCP
    if fields.keys() >= {"A", "cones"}:
        return ConicProgram
    if "W" in fields and "mu" in fields and "P" not in fields:
        return FrictionContact
    if fields.keys() >= {"P", "Q"}:
        return GeneralWLCP
    sides = fields.keys() & {"lower", "upper", "l", "u", "c", "b", "h"}
    if "P" in fields or (sides and fields.keys() & {"A", "G", "C"}):
        return QuadraticProgram
    for name, kind in (("M", WLCP), ("utilities", FisherMarket), ("covariance", RiskBudget)):
        if spelling_of(name, fields):
            return kind
    raise InputError(
        "it holds no problem: that needs M and q; or P, Q, R and a; or P, c, A, lower and upper. "
        f"Instead, {_found(fields)}"
    )


def _found(fields: Mapping[str, Any]) -> str:
    return f"the file has {', '.join(fields) or 'nothing'}"[:200]
