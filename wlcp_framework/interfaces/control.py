"""What a method needs only if it runs other methods, or takes many iterations at once."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Protocol, TypeAlias

from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate
from wlcp_framework.values.state import State

if TYPE_CHECKING:
    from wlcp_framework.interfaces.method import Search

Step: TypeAlias = Point | State | Certificate


class Translation(Protocol):
    """A problem in other terms, such as other units."""

    @property
    def problem(self) -> Problem:
        """The problem in those terms."""

    def inward(self, point: Point) -> Point:
        """A point of the original, in those terms."""

    def outward(self, step: Step) -> Step:
        """A step in those terms, as one of the original."""


class SearchControl(ABC):
    """The part of a `Search` that only combinators and compiled methods need."""

    __slots__ = ()

    compiled: bool
    """Whether the user would rather wait for a compilation than for a slower method."""

    @property
    @abstractmethod
    def resumed(self) -> bool:
        """Whether the hint is the point at which an earlier run of this method was cut short."""

    @property
    @abstractmethod
    def latest(self) -> Point | None:
        """The last point that any method yielded."""

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether there is an answer or a proof, so that nothing more will be asked for."""

    @property
    @abstractmethod
    def iterations_left(self) -> float:
        """The iterations until the limit, which may be infinite."""

    @property
    @abstractmethod
    def unwatched_iterations(self) -> float:
        """How many may pass, with `count`, before the limit or an observer needs to see one."""

    @abstractmethod
    def count(self, iterations: int) -> None:
        """Count iterations that were taken without yielding them."""

    def compile_check(self) -> None:  # noqa: B027
        """Ask for this run's points to be checked by compiled code. The verdicts are the same."""

    @abstractmethod
    def enter(self, stage: str) -> None:
        """Add a name to `Result.stages`."""

    @abstractmethod
    def give_up(self, message: str) -> None:
        """End the search as stalled, because no other method can help either."""

    @abstractmethod
    def starting_at(self, hint: Point | None) -> "Search":
        """This search with another hint."""

    @abstractmethod
    def through(self, translation: Translation) -> "Search":
        """This search in other terms. Pass its steps through `outward` before yielding them."""
