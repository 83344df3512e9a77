"""How a run ended, and what it found."""

from collections.abc import Hashable, Mapping, Sequence
from enum import StrEnum
from functools import partial
from typing import Any

import attrs
import numpy as np

from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.data_frames import Frame, as_data_frame
from wlcp_framework.values.point import NO_ENTRIES, SAME_ENTRIES, Point, frozen_vector

DEFAULT_TOL = 1e-9
_MOST_ENTRIES_SHOWN = 8


class Status(StrEnum):
    """Every way that a run can end."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    """Only for a program: it is feasible and its objective has no lower bound."""
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    LEFT_INTERIOR = "left_interior"
    NUMERICAL_FAILURE = "numerical_failure"
    STOPPED = "stopped"


ADVICE = {
    Status.SOLVED: "The answer passed its check.",
    Status.INFEASIBLE: "No point meets the constraints. The nonzero entries of the certificate "
    "mark the rows that contradict each other: check their data.",
    Status.UNBOUNDED: "The objective falls without end along the certificate: "
    "check for a missing bound or a wrong sign.",
    Status.ITERATION_LIMIT: "The iteration limit was reached. "
    "Raise max_iter, or pass this result as the start.",
    Status.TIME_LIMIT: "The time limit was reached. "
    "Raise time_limit, or pass this result as the start.",
    Status.STALLED: "Progress stopped short of the tolerance. If the error is small, try a looser "
    "tol; otherwise the problem may have no solution, or may need another start or method.",
    Status.LEFT_INTERIOR: "A step left the interior x, s > 0. "
    "Try a damped step or a smaller change in t.",
    Status.NUMERICAL_FAILURE: "The arithmetic broke down. Try another start or method.",
    Status.STOPPED: "An observer asked to stop. Pass this result as the start to go on.",
}
SEEMS_INFEASIBLE = (
    "The problem seems infeasible, but the certificate holds only to rounding: a solution, if "
    "there is one, is too large for doubles to resolve. Check the rows that the certificate marks."
)


@attrs.frozen(eq=False)
class Certificate:
    """A proposed proof that there is no solution, such as y ≥ 0 with M′y ≤ 0 and q′y < 0."""

    y: Vector = attrs.field(converter=frozen_vector)
    feasible: Vector | None = None
    """A feasible point, for a proof that a program is unbounded."""


@attrs.frozen(eq=False)
class Proof:
    """A certificate that passed the problem's check, in the user's terms.

    One that holds only to rounding has the status `stalled`.
    """

    certificate: Vector
    status: Status = Status.INFEASIBLE
    message: str | None = None


@attrs.frozen(eq=False)
class Checkpoint:
    """Where a run was cut short: in which of the nested methods, and at which iterate."""

    method: str
    path: tuple[int, ...]
    spent: int
    """The iterations that the innermost of them has had."""
    point: Point
    error: float
    """The point's error, by which the problem is known again."""


@attrs.frozen
class Result:
    """A solution if `status` is "solved"; otherwise the best point that was found."""

    x: Vector = attrs.field(converter=frozen_vector, eq=SAME_ENTRIES)
    s: Vector = attrs.field(converter=frozen_vector, eq=SAME_ENTRIES)
    y: Vector = attrs.field(default=NO_ENTRIES, converter=frozen_vector, eq=SAME_ENTRIES)
    status: Status = attrs.field(kw_only=True, converter=Status)
    iterations: int = attrs.field(kw_only=True)
    error: float = attrs.field(kw_only=True)
    """The problem's own relative measure of this point, which `tol` bounds."""
    certificate: Vector | None = attrs.field(
        default=None,
        kw_only=True,
        converter=attrs.converters.optional(frozen_vector),
        eq=SAME_ENTRIES,
    )
    time: float = attrs.field(default=0.0, kw_only=True, eq=False)
    """Seconds taken. Results that differ only in this are equal."""
    message: str = attrs.field(default="", kw_only=True)
    stages: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """The stages of `solve` that ran, in order."""
    evaluations: Mapping[str, int] = attrs.field(factory=dict, kw_only=True, eq=False)
    """How often the user's functions were called: for a NonlinearMCP, "F" and "jacobian"."""
    checkpoint: Checkpoint | None = attrs.field(default=None, kw_only=True, eq=False, repr=False)
    """Lets a run that was cut short go on exactly where it was. It is not saved in files."""
    names: Sequence[Hashable] | None = attrs.field(default=None, kw_only=True, eq=False, repr=False)
    """What the problem calls the entries of x. They are not saved in files."""

    @property
    def solved(self) -> bool:
        """Whether the status is "solved"."""
        return self.status is Status.SOLVED

    @property
    def point(self) -> Point:
        """x, s and y as one value."""
        return Point(self.x, self.s, self.y)

    def to_frame(self) -> Any:
        """x, and s where it pairs with x, as a pandas DataFrame under the problem's names."""
        columns = {"x": self.x, "s": self.s} if self.s.shape == self.x.shape else {"x": self.x}
        names = self.names if self.names is not None and len(self.names) == self.x.size else None
        return as_data_frame(Frame("unknown", names, columns), self.status)

    def __str__(self) -> str:
        """A short summary. `repr` gives every field."""
        iterations = f"{self.iterations} iteration{'s' * (self.iterations != 1)}"
        lines = [f"{self.status} after {iterations} in {self.time:.2g} s, error {self.error:.1e}"]
        if self.message and self.message != ADVICE[Status.SOLVED]:
            lines.append(self.message)
        vectors = {"x": self.x, "s": self.s, "y": self.y, "certificate": self.certificate}
        for name, vector in vectors.items():
            if vector is not None and vector.size:
                entries = np.array2string(vector, 100, 6, threshold=_MOST_ENTRIES_SHOWN)
                lines.append(f"{name} = {entries}")
        return "\n".join(lines)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, which makes the arrays read-only again.
        return partial(type(self), **attrs.asdict(self, recurse=False)), ()
