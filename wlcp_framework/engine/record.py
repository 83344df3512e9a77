"""What is known of one problem so far. Only here is a point called solved, or a proof accepted."""

import math
import numbers
import time
from contextlib import suppress

import attrs
import numpy as np

from wlcp_framework.engine.blame import asked, name_of, raise_with_blame
from wlcp_framework.engine.run import Run
from wlcp_framework.engine.stopping import DistanceToWeights, measures_as
from wlcp_framework.interfaces.method import Method, Step
from wlcp_framework.interfaces.problem import Problem, first_state
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.values.arrays import Vector
from wlcp_framework.values.errors import PluginError
from wlcp_framework.values.halt import Halt
from wlcp_framework.values.point import Point, frozen_vector
from wlcp_framework.values.result import ADVICE, Certificate, Checkpoint, Proof, Result, Status
from wlcp_framework.values.state import State

_STILL = "The iterates no longer move."
_PASSED = ADVICE[Status.SOLVED]


class Record:
    """The best point, by the problem's check or else by the stopping `rule`, and how it ended."""

    best: Point | None = None
    figure = math.inf
    """The best point's error, or its measure by the rule."""
    answer: Point | None = None
    proof: Proof | None = None
    ending: Halt | None = None
    """How the latest method ended, or why the search was given up."""
    finished = False
    latest: Point | None = None
    path: tuple[int, ...] = ()
    """Which of the nested methods is running; it began at iteration `entered`."""
    entered = 0
    admitted = object()
    """The last step whose shapes were checked, which the methods around its own pass on."""
    place: tuple[tuple[int, ...], int] | None = None
    """The path that yielded `latest`, and the iterations that it has had."""
    quantities: dict[str, float] | None = None
    _first: State | None = None
    _still: tuple[int, ...] | None = None

    def __init__(
        self,
        run: Run,
        problem: Problem,
        hint: Point | None,
        tol: float,
        rule: StoppingRule | None,
        outermost: bool,
    ) -> None:
        self.run = run
        self.problem = problem
        self.hint = hint
        self.tol = tol
        self.rule = rule
        self.compiled_check = run.compiled
        self.announced = not (outermost and run.observers)
        """Whether the observers need not be told of the start."""

    def offer(self, step: Step) -> float:
        """Check a point or a certificate, and keep it if it is the best."""
        problem = self.problem
        answer = None
        if self.finished:
            return self.figure
        if isinstance(step, Certificate):
            self.proof = asked(problem, problem.proves, step)
            self.finished = self.proof is not None
            return math.inf
        point = step.point if isinstance(step, State) else step
        if not self.announced:
            self.announce(step if isinstance(step, State) and not step.iteration else None)
        if self.rule is None:
            figure, answer = asked(problem, problem.judge, point, self.tol, self.compiled_check)
            figure = _one_number(problem, figure)
            enough = self.tol
        else:
            figure = asked(self.rule, self.rule.measure, problem, self.state_of(step))
            figure = _one_number(self.rule, figure)
            enough = self.rule.tol
        if figure <= self.figure and (figure < math.inf or math.isfinite(point.x.sum())):
            self.best = point
            self.figure = figure
            self.answer = answer
            self.finished = figure <= enough
        return figure

    def begin(self, method: Method, path: tuple[int, ...], spent: int) -> int:
        """Note that a method runs, which has had some iterations before. Returns `entered`."""
        if stage := name_of(method) if method.stage is None else method.stage:
            self.run.stages[stage] = None
        self.path = path
        self.entered = self.run.iterations - spent
        self.ending = self._still = None
        return self.entered

    def stand_still(self) -> None:
        """End the method whose points no longer move, so that a chain can go on to its next."""
        if self._still is not None or not self.path:
            raise Halt(Status.STALLED, _STILL)
        self._still = self.path

    def hold_to_limits(self, method: Method, path: tuple[int, ...], began: int) -> None:
        """Halt an inner method that has stood still, or has had its iterations."""
        if self._still == path:
            self._still = None
            raise Halt(Status.STALLED, _STILL)
        if self.run.iterations - began >= (limit := method.iteration_limit()):
            raise Halt(Status.STALLED, f"{name_of(method)} allows {limit} iterations.")

    def break_down(self, method: Method, error: Exception) -> None:
        """Note what ends a method or the whole run. Any other error is raised, with its source."""
        if isinstance(error, np.linalg.LinAlgError):
            error = Halt(Status.NUMERICAL_FAILURE, f"The Newton system failed: {error}.")
        if not isinstance(error, Halt):
            raise_with_blame(error, method)
        if self.run.is_over(error):
            self.run.interruption = error
        elif not self.finished:
            self.ending = error.with_traceback(None)

    def announce(self, state: State | None = None) -> None:
        """Tell the observers of the start, once. An engine's first state is that start."""
        self._first = state or self._first_state()
        self.announced = True
        self.run.tell("on_start", self.problem, self._first)

    def state_of(self, step: Point | State) -> State:
        """A step as a rule or an observer sees it, numbered through the whole run."""
        iteration = self.run.iterations
        quantities = self.quantities or {}
        if isinstance(step, Point):
            residual = asked(self.problem, self.problem.residual, step)
            path = self._first_state().path
            return State(path, step, residual, 0.0, 1.0, iteration, quantities=quantities)
        if step.iteration == iteration and not quantities:
            return step
        return attrs.evolve(step, iteration=iteration, quantities={**step.quantities, **quantities})

    def start(self) -> Point:
        """The user's start, or else the problem's."""
        return self.hint or asked(self.problem, self.problem.start)

    def result(self, method: Method) -> Result:
        """Success is tested before the limits."""
        run = self.run
        problem = self.problem
        if not self.finished and self.rule is None:
            self.offer(self.start())  # No result is worse than its start.
        best = self.best or self.start()
        error = self.figure
        answer = self.answer
        if self.rule is not None or self.best is None:
            error, answer = self._judged(best)
        solved = self.proof is None and self._passes(error)
        checkpoint = None
        # An engine's unsolved result is its iterate, which it can take as a start.
        if answer is None or (not solved and method.needs_interior_start):
            answer = asked(problem, problem.answer, best)
        status, message, certificate = (
            self._success(answer) if solved else self._failure(method, best, answer)
        )
        if not self.finished and self.place and run.interruption:
            point = self.latest or best
            checkpoint = Checkpoint(name_of(method), *self.place, point, problem.error(point))
        elif solved and method.needs_interior_start and answer is self.answer:
            # The answer may have exact zeros, so the iterate is kept for an engine to start from.
            checkpoint = Checkpoint(name_of(method), (), 0, best, math.nan)
        return Result(
            x=answer.x,
            s=answer.s,
            y=answer.y,
            status=status,
            iterations=run.iterations,
            error=error,
            certificate=certificate,
            time=time.perf_counter() - run.began,
            message=message,
            stages=tuple(run.stages),
            checkpoint=checkpoint,
            evaluations=run.ledger.evaluations.copy(),
            names=problem.unknown_names(),
        )

    def _judged(self, point: Point) -> tuple[float, Point | None]:
        problem = self.problem
        if measures_as(self.rule, DistanceToWeights):  # The paper's results are its iterates.
            return _one_number(problem, asked(problem, problem.error, point)), None
        error, answer = asked(problem, problem.judge, point, self.tol)
        return _one_number(problem, error), answer

    def _passes(self, error: float) -> bool:
        if self.rule is not None and measures_as(self.rule, DistanceToWeights):
            return self.figure <= self.rule.tol
        return error <= self.tol

    def _success(self, answer: Point) -> tuple[Status, str, None]:
        return Status.SOLVED, self._with_diagnosis(_PASSED, answer, Status.SOLVED), None

    def _with_diagnosis(self, message: str, answer: Point, status: Status) -> str:
        try:
            remark = self.problem.diagnosis(answer, status)
        except Exception:  # A diagnosis that fails must not cost the result.
            return message
        return f"{message} {remark}".rstrip() if remark else message

    def _failure(
        self, method: Method, best: Point, answer: Point
    ) -> tuple[Status, str, Vector | None]:
        if (proof := self.proof) is not None:
            certificate = frozen_vector(proof.certificate)
            return Status(proof.status), proof.message or ADVICE[proof.status], certificate
        ending = self.run.interruption or self.ending or Halt(Status.STALLED)
        if self.rule is not None and self.figure <= self.rule.tol:
            cause = f"{name_of(self.rule)} ended the run, but the error is above {self.tol:g}."
            ending = Halt(Status.STOPPED, cause, "Tighten the rule, or pass a looser tol.")
        status = ending.status
        message = ending.message
        if status in (Status.ITERATION_LIMIT, Status.STALLED):
            with suppress(Exception):
                message = method.diagnosis(self.problem, best) or message
        return status, self._with_diagnosis(message, answer, status), None

    def _first_state(self) -> State:
        self._first = self._first or asked(self.problem, first_state, self.problem, self.start())
        return self._first


def _one_number(part: object, figure: float) -> float:
    """NaN counts as infinite, so that it fails every tolerance."""
    if type(figure) is not float and not isinstance(figure, numbers.Real):
        raise PluginError(f"{name_of(part)} returned {figure!r:.60}, not one number")
    return float(figure) if figure == figure else math.inf
