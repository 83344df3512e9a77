"""How the checks fail. They raise by themselves, because `python -O` removes `assert`."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from wlcp_framework.values.arrays import Vector


def require(holds: object, fault: str) -> None:
    """Fail with `fault` unless the condition holds."""
    if not holds:
        raise AssertionError(fault)


def require_close(
    found: Vector, expected: Vector, allowed: Vector | float, fault: Callable[[int], str]
) -> None:
    """Fail at the first entry that is further off than `allowed`. NaN is always too far."""
    wrong = ~(np.abs(found - expected) <= allowed)
    if wrong.any():
        i = int(wrong.argmax())
        raise AssertionError(f"{fault(i)}: found {found[i]:.9g}, expected {expected[i]:.9g}")


def require_vector(what: str, values: Vector, shape: tuple[int, ...]) -> Vector:
    """Return the values if they are a finite real array of this shape."""
    require(isinstance(values, np.ndarray), f"{what} is a {type(values).__name__}, not an array")
    require(values.shape == shape, f"{what} has shape {values.shape}, not {shape}")
    require(values.dtype.kind in "fiu", f"{what} has entries of type {values.dtype}")
    require(np.isfinite(values).all(), f"{what} is not finite")
    return values


@contextmanager
def checking(subject: object, base: type) -> Iterator[None]:
    """Name the subject in every failure, and make a failure of any error that it raises."""
    given = f"the class {subject.__name__}" if isinstance(subject, type) else type(subject).__name__
    require(isinstance(subject, base), f"expected an instance of {base.__name__}, not {given}")
    try:
        with np.errstate(all="ignore"):
            yield
    except AssertionError as failure:
        raise AssertionError(f"{given}: {failure}") from None
    except Exception as error:
        raise AssertionError(f"{given} raised {type(error).__name__}: {error}") from error


@contextmanager
def checking_strategy(strategy: object, base: type) -> Iterator[None]:
    """Like `checking`, and the strategy must have the same state afterwards as before."""
    with checking(strategy, base):
        before = _state_of(strategy)
        yield
        require(
            _state_of(strategy) == before,
            "it changed while it ran; a strategy keeps no state, so that threads can share it",
        )


def _state_of(strategy: object) -> bytes:
    # The state alone is pickled, so that a class defined inside a test can be checked.
    state = strategy.__getstate__() or {}
    if isinstance(state, dict):
        state = {
            name: value
            for name, value in state.items()
            if not isinstance(getattr(type(strategy), name, None), cached_property)
        }
    try:
        return pickle.dumps(state)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise AssertionError(f"its fields must pickle, to reach other processes: {error}") from None
