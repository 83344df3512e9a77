"""A square model as a problem that `solve` takes."""

from collections.abc import Iterator

import attrs
import numpy as np

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.finishing import GiveUp
from wlcp_framework.methods.combinators.restarts import Restarts
from wlcp_framework.nonlinear import default
from wlcp_framework.nonlinear.fischer import FischerBurmeister
from wlcp_framework.nonlinear.method import is_small, system_of
from wlcp_framework.nonlinear.problem import NonlinearMCP
from wlcp_framework.nonlinear.starts import beside_start
from wlcp_framework.nonlinear.wrappers import Where
from wlcp_framework.problems.box import BoxLCP
from wlcp_framework.tape.feasibility import LinearFeasibility, LinearRows
from wlcp_framework.tape.model import Model, Scenario, listed
from wlcp_framework.tape.pairing import Pairing
from wlcp_framework.tape.ratios import InRatios
from wlcp_framework.tape.square import Square
from wlcp_framework.values.arrays import Vector, largest
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Certificate, Proof, Status

# A row is named if its entry in a certificate is above this share of the largest.
_LEAST_NAMED_ENTRY = 1e-8
# In ratios, a step may change an unknown by a factor of e to this power; in the restarts, to that.
_RADIUS = 2.0
_WIDER_RADIUS = 3.0


def stages(square: Square, engine: Method | None) -> dict[str, Method]:
    """The nonlinear default, with the stages that only a model's expressions allow."""
    feasibility = {"feasibility of the linear rows": LinearFeasibility(square)}
    *quickest, barrier, damped = default.shortcuts().items()
    interior_point, *others = default.attempts(engine).items()
    in_ratios = Where(is_small, InRatios(square, FischerBurmeister(_RADIUS)))
    restarted = Restarts(InRatios(square, FischerBurmeister(_WIDER_RADIUS)), beside_start)
    shortcuts = [
        ("the linear default, for a linear model", WholeLinearModel(square)),
        *feasibility.items(),
        *quickest,
        ("Fischer–Burmeister in ratios, for a small model", in_ratios),
        damped,
        barrier,
    ]
    attempts = [interior_point, ("Fischer–Burmeister in ratios, restarted", restarted), *others]
    first = dict(shortcuts) if engine is None else feasibility
    return first | dict(attempts) | default.fallbacks()


class ModelMCP(NonlinearMCP):
    """It knows the model's names, its linear rows and its terms."""

    def __init__(self, square: Square) -> None:
        self.square = square
        super().__init__(
            square.value,
            square.x0,
            jacobian=square.jacobian,
            lower=square.lower,
            upper=square.upper,
            domain=(square.floor, square.ceiling) if square.has_domain else None,
        )
        self.names = square.names
        self.function = attrs.evolve(
            self.function, structure=square.structure, names=self.names, row_names=square.row_names
        )

    def default_method(self, engine: Method | None) -> Method:
        return Chain(*stages(self.square, engine).values(), GiveUp())

    def diagnosis(self, answer: Point, status: Status) -> str | None:
        text = super().diagnosis(answer, status)
        z = answer.x
        below = (z == self.floor) & (z > self.lower)
        blocked = (below | ((z == self.ceiling) & (z < self.upper))) & (answer.s != 0)
        if status is not Status.STALLED or not blocked.any():
            return text
        square = self.square
        variables = listed(square.names[i] for i in np.flatnonzero(blocked).tolist())
        conditions = square.model.conditions_named(square.conditions[blocked])
        return (
            f"The bounds of {variables} keep {conditions} from holding. "
            f"A bound that may bind belongs in the complementarity condition. {text}"
        )

    def proves(self, certificate: Certificate) -> Proof | None:
        square = self.square
        y = certificate.y
        same = np.array_equal((self.lower, self.upper), (square.lower, square.upper))
        if not same or y.shape != self.lower.shape:
            return None
        linear = LinearRows(square)
        if np.count_nonzero(y) > np.count_nonzero(y[linear.rows]):
            return None
        padded = np.concatenate([np.zeros(y.size), y[linear.rows]])
        if (proof := linear.problem.proves(Certificate(padded))) is None:
            return None
        return Proof(y / largest(y), proof.status, contradiction(square, y, proof.status))


@attrs.frozen
class WholeLinearModel(Method):
    """Solves a model whose rows are all linear as a BoxLCP."""

    stage = ""

    square: Square

    def applies(self, search: Search) -> bool:
        return bool(self.square.linear.all())

    def steps(self, search: Search) -> Iterator[Step]:
        system = system_of(search)
        start = None if search.hint is None else Point(*[system.unknowns(search.hint)] * 2)
        found = search.solve(linear_problem(self.square), start=start)
        search.offer(system.point_at(system.clip(found.x)))
        search.check_limits()
        yield from ()


@np.errstate(all="ignore")
def problem_of(model: Model, scenario: Scenario) -> ModelMCP:
    """The problem whose solutions are the model's."""
    square = Square(Pairing(model, scenario))
    if square.size > square.variables.size + len(square.pairing.slacks):
        raise InputError("it has more equations than unknowns, which only wlcp-ampl takes")
    problem = ModelMCP(square)
    problem.names = tuple(square.names)
    return problem


def linear_problem(square: Square) -> BoxLCP:
    """A model whose rows are all linear, without the bounds that excuse no row."""
    q = square.value(np.zeros(square.size))
    M = square.jacobian(square.x0)
    if (wrong := ~np.isfinite(q + abs(M).sum(axis=1))).any():
        names = square.model.conditions_named(square.conditions[wrong])
        raise InputError(f"a number is not finite in {names}")
    return BoxLCP(M, q, square.lower, square.upper)


def contradiction(square: Square, certificate: Vector, status: Status) -> str:
    """The message that names a certificate's rows."""
    named = np.abs(certificate) > _LEAST_NAMED_ENTRY * largest(certificate)
    names = square.model.conditions_named(square.conditions[named])
    if status is Status.INFEASIBLE:
        return f"No point meets all of {names} within the bounds."
    return f"It seems that no point meets all of {names}, but that holds only to rounding."
