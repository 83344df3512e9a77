"""The one driver: it pulls steps from a method, has them checked, counts, and applies limits."""

import math
import time
from collections.abc import Iterator

from wlcp_framework.engine.blame import asked, name_of
from wlcp_framework.engine.guards import checked_step
from wlcp_framework.engine.record import Record
from wlcp_framework.engine.rules import is_met, rule_and_tolerance, rule_of
from wlcp_framework.engine.run import Run
from wlcp_framework.engine.stall import Patience
from wlcp_framework.interfaces.control import Translation
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.interfaces.stopping import StoppingRule
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.halt import Halt, require_time
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate, Checkpoint, Result, Status
from wlcp_framework.values.state import State


def drive(
    run: Run,
    problem: Problem,
    method: Method,
    start: Point | Result | None,
    tol: float | None,
    stopping: StoppingRule | None = None,
    outermost: bool = False,
) -> Result:
    """Run a method on a problem until it is settled, the method ends, or a limit is reached."""
    hint, checkpoint = (None, None) if start is None else _opening(problem, method, start)
    rule, tol = rule_and_tolerance(stopping or rule_of(method), tol)
    record = Record(run, problem, hint, tol, rule, outermost)
    record.latest = checkpoint.point if checkpoint else None
    search = _Search(record, problem, hint, (), checkpoint)
    if not asked(method, method.applies, search):
        raise InputError(f"{name_of(method)} does not apply to this {name_of(problem)}")
    try:
        _pull(record, method, search)
    except Exception as error:
        record.break_down(method, error)
    if not record.announced:
        record.announce()
    return record.result(method)


def _pull(record: Record, method: Method, search: Search) -> None:
    run = record.run
    problem = record.problem
    patience = None
    record.begin(method, (), 0)
    # The method's own limit gives way to the user's.
    allowed = math.inf if run.max_iter < math.inf else method.iteration_limit()
    last = run.iterations + allowed
    # A method may look at its start, or presolve, even where no iteration is allowed.
    limit = run.limit_reached()
    for step in problem.adapted(method).steps(search):
        step = step if step is record.admitted else checked_step(method, problem, step)
        if isinstance(step, Certificate):
            record.offer(step)
        elif limit is not None or run.iterations >= run.max_iter:
            raise limit or Halt(Status.ITERATION_LIMIT)
        else:
            run.iterations += 1
            record.latest = point = step.point if isinstance(step, State) else step
            record.place = record.path, run.iterations - record.entered
            record.offer(step)
            if run.observers and (askers := run.tell("on_iteration", record.state_of(step))):
                raise Halt(Status.STOPPED, f"Stopped by {name_of(askers[0])}.")
            record.quantities = None
            if record.finished:
                return
            if (reached := run.limit_reached()) is not None:
                raise reached
            if (patience := patience or Patience()).has_run_out(run.iterations, point):
                record.stand_still()
                patience = None
        if record.finished:
            return
        if run.iterations >= last:
            raise Halt(Status.ITERATION_LIMIT, f"{name_of(method)} allows {allowed} iterations.")


def _opening(
    problem: Problem, method: Method, start: Point | Result
) -> tuple[Point | None, Checkpoint | None]:
    """A start as a hint, and the checkpoint from which its run goes on."""
    if isinstance(start, Point):
        return asked(problem, problem.iterate, start), None
    checkpoint = _checkpoint(problem, method, start)
    hint = asked(problem, problem.iterate, start.point)
    if start.checkpoint and method.needs_interior_start:
        iterate = start.checkpoint.point
        hint = iterate if not hint.is_interior and iterate.x.shape == hint.x.shape else hint
    return hint, checkpoint


def _checkpoint(problem: Problem, method: Method, start: Result) -> Checkpoint | None:
    """The result's checkpoint, if it is of this method on this problem."""
    checkpoint = start.checkpoint
    if checkpoint is None or checkpoint.method != name_of(method):
        return None
    own = problem.iterate(start.point)
    point = checkpoint.point
    fits = own.x.shape == point.x.shape and own.y.shape == point.y.shape
    return checkpoint if fits and problem.error(point) == checkpoint.error else None


class _Search(Search):
    """One method's view of a record: in its own terms, and at its place among nested methods."""

    __slots__ = ("_hint", "_path", "_record", "_resume", "_terms", "compiled", "problem", "tol")

    def __init__(
        self,
        record: Record,
        problem: Problem,
        hint: Point | None,
        path: tuple[int, ...],
        resume: Checkpoint | None,
        terms: tuple[Translation, ...] = (),
    ) -> None:
        self.problem = problem
        self.tol = record.tol
        self.compiled = record.run.compiled
        self._record = record
        self._hint = hint
        self._path = path
        self._resume = resume
        self._terms = terms

    @property
    def hint(self) -> Point | None:
        return self._inward(self._resume.point) if self._resume else self._hint

    @property
    def start(self) -> Point:
        return self.hint or self.problem.start()

    @property
    def resumed(self) -> bool:
        return self._resume is not None

    @property
    def best(self) -> Point:
        return self._inward(self._record.best) or self.start

    @property
    def error(self) -> float:
        return self._record.figure

    @property
    def latest(self) -> Point | None:
        return self._inward(self._record.latest)

    @property
    def finished(self) -> bool:
        return self._record.finished

    @property
    def seconds_left(self) -> float:
        return self._record.run.deadline - time.perf_counter()

    @property
    def iterations_left(self) -> float:
        return self._record.run.max_iter - self._record.run.iterations

    @property
    def unwatched_iterations(self) -> float:
        return self._record.run.unwatched_iterations

    def offer(self, step: Step) -> float:
        step = checked_step(Search.offer, self.problem, step)
        for translation in reversed(self._terms):
            step = translation.outward(step)
        return self._record.offer(step)

    def count(self, iterations: int) -> None:
        self._record.run.iterations += iterations

    def report(self, **quantities: float) -> None:
        self._record.quantities = (self._record.quantities or {}) | quantities

    def compile_check(self) -> None:
        self._record.compiled_check = True

    def enter(self, stage: str) -> None:
        self._record.run.stages[stage] = None

    def check_limits(self) -> None:
        if (limit := self._record.run.limit_reached()) is not None:
            raise limit

    def give_up(self, message: str) -> None:
        if not self.finished:
            self._record.ending = Halt(Status.STALLED, message, "")
            self._record.finished = True

    def starting_at(self, hint: Point | None) -> Search:
        return _Search(self._record, self.problem, hint, self._path, None, self._terms)

    def through(self, translation: Translation) -> Search:
        hint = self._hint and translation.inward(self._hint)
        terms = (*self._terms, translation)
        return _Search(self._record, translation.problem, hint, self._path, self._resume, terms)

    def run(self, *methods: Method) -> Iterator[Step]:
        record = self._record
        problem = self.problem
        resume = self._resume
        path = self._path
        run = record.run
        entered = record.entered
        first = resume.path[len(path)] if resume and len(path) < len(resume.path) else 0
        for index in range(first, len(methods)):
            method = methods[index]
            applies = asked(method, method.applies, self)
            resume = self._resume
            self._resume = None
            if not applies or (resume and resume.spent >= method.iteration_limit()):
                continue
            began = record.begin(method, (*path, index), resume.spent if resume else 0)
            inner = _Search(record, problem, self._hint, record.path, resume, self._terms)
            try:  # A method's own limit, its own rule and its breakdown end only itself.
                for step in problem.adapted(method).steps(inner):
                    if step is not record.admitted:
                        record.admitted = step = checked_step(method, problem, step)
                    yield step
                    record.hold_to_limits(method, inner._path, began)
                    if (rule := rule_of(method)) is not None and is_met(rule, problem, step):
                        break
            except Exception as error:
                record.break_down(method, error)
            if record.finished:
                return
            if run.interruption is not None:
                raise run.interruption
            require_time()
        record.path = path
        record.entered = entered
        self._resume = None

    def solve(
        self,
        problem: Problem,
        *,
        method: Method | None = None,
        start: Point | Result | None = None,
        tol: float | None = None,
        counted: bool = True,
    ) -> Result:
        record = self._record
        run = self._record.run
        if run.interruption is not None:
            raise run.interruption
        if not record.announced:
            record.announce()
        inner = run if counted else run.uncounted()
        result = drive(inner, problem, method or run.default, start, tol or self.tol)
        run.interruption = inner.interruption
        if run.interruption is not None and counted:
            # A subproblem is no place to go on from, so the next method takes over.
            record.place = (*self._path[:-1], self._path[-1] + 1) if self._path else (), 0
        return result

    def _inward(self, point: Point | None) -> Point | None:
        for translation in self._terms:
            point = point and translation.inward(point)
        return point
