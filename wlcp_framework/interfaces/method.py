"""Whatever proposes points, and what it may read and do meanwhile."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from wlcp_framework.interfaces.control import SearchControl
from wlcp_framework.interfaces.control import Step as Step
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result


class Method(ABC):
    """Proposes points, which the driver checks. Write it frozen, with its memory in `steps`."""

    __slots__ = ()

    stage: ClassVar[str | None] = None
    """Its name in `Result.stages`: by default the class's, and "" for none."""
    needs_interior_start: ClassVar[bool] = False
    """If so, its results keep its last iterate, so that it can go on from them."""

    on_eigenvalues: ClassVar[bool] = False
    """Whether, on cones, it is shown the orthant of the eigenvalues, as an engine is."""

    def applies(self, search: "Search") -> bool:
        """Whether it suits this problem. A chain passes over a method that does not."""
        return True

    @abstractmethod
    def steps(self, search: "Search") -> Iterator[Step]:
        """A generator. Each Point or State that it yields is one iteration, interior or not.

        It need not test for convergence or for limits, as the driver stops asking. It returns to
        give up. A Certificate that it yields is checked, and is no iteration.
        """

    def iteration_limit(self) -> int:
        """The iterations after which it gives up, where the user sets no limit for it."""
        return 100_000

    def diagnosis(self, problem: Problem, point: Point) -> str | None:
        """Why more iterations would not help, if it can tell. It replaces the usual advice."""
        return None


class Search(SearchControl):
    """What a method may read and do. Points are in the problem's own terms, as `start` gives."""

    __slots__ = ()

    problem: Problem
    tol: float

    @property
    @abstractmethod
    def hint(self) -> Point | None:
        """The start that was given, if any. It may be wrong, and need not be interior."""

    @property
    @abstractmethod
    def start(self) -> Point:
        """The hint, or else the problem's own start."""

    @property
    @abstractmethod
    def best(self) -> Point:
        """The best point so far; at first, the start."""

    @property
    @abstractmethod
    def error(self) -> float:
        """The best point's error; at first, infinity."""

    @property
    @abstractmethod
    def seconds_left(self) -> float:
        """The time until the limit, which may be infinite."""

    @abstractmethod
    def offer(self, step: Step) -> float:
        """Have a point or a certificate checked, without counting it. Returns the point's error."""

    @abstractmethod
    def report(self, **quantities: float) -> None:
        """Show the observers figures of the method's own, in the next state's `quantities`."""

    @abstractmethod
    def check_limits(self) -> None:
        """End the run now if a limit is reached. For long work between two yields."""

    @abstractmethod
    def run(self, *methods: Method) -> Iterator[Step]:
        """The steps of each method that applies, in turn. Yield them on."""

    @abstractmethod
    def solve(
        self,
        problem: Problem,
        *,
        method: Method | None = None,
        start: Point | Result | None = None,
        tol: float | None = None,
        counted: bool = True,
    ) -> Result:
        """Solve a subproblem under the same limits.

        Its iterations are counted, and shown to the observers, unless `counted` is False.
        """
