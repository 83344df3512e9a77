"""What the paper's analysis of Algorithm 1 assumes, and the θ that it proves safe."""

import attrs
import numpy as np

from wlcp_framework import (
    ConeProblem,
    InputError,
    InputTypeError,
    Interval,
    Point,
    Problem,
    Result,
    State,
    Vector,
)
from wlcp_plugins.kernels import ChiWangLesajaKernel

# A start that was computed as s = Mx + q is feasible up to rounding, well inside this share.
_FEASIBLE = 1e-10


def is_feasible(point: Point, residual: Vector) -> bool:
    """Whether a residual is rounding beside the point's own size."""
    size = max(_largest(point.x), _largest(point.s))
    return bool(_largest(residual) <= _FEASIBLE * size)


def _largest(v: Vector) -> float:
    return float(np.abs(v).max()) if v.size else 0.0


def paper_start(problem: Problem) -> Point:
    """x = s = e, as in the paper, where that is feasible; otherwise the problem's own start."""
    own = problem.start()
    if isinstance(problem, ConeProblem):  # Its own start follows this rule, with the cones' e.
        return own
    ones = Point(own.x**0, own.s**0, own.y)  # In the problem's own kind of numbers.
    return ones if is_feasible(ones, problem.residual(ones)) else own


@attrs.frozen
class FullStepAssumptions:
    """Algorithm 1 needs a strictly feasible start with x⁰s⁰ ≥ w and δ ≤ τ."""

    tau: float = attrs.field(default=1.0, validator=Interval(0))

    def __call__(self, state: State) -> None:
        if not is_feasible(state.point, state.residual):
            i = int(np.abs(state.residual).argmax())
            raise InputError(
                "Algorithm 1 needs a strictly feasible start, with s = Mx + q, but "
                f"residual[{i}] is {state.residual[i]:.3g}; pass such a start, or use modified()"
            )
        products = state.point.products
        w = state.path.w
        if (products < w).any():
            i = int((products < w).argmax())
            raise InputError(
                f"Algorithm 1 needs a start with x0*s0 >= w, but entry {i} has "
                f"x0*s0 = {products[i]:.6g} below w = {w[i]:.6g}"
            )
        delta = ChiWangLesajaKernel().proximity(state.v(state.t))
        if not delta <= self.tau:
            raise InputError(
                f"Algorithm 1 needs a start with proximity delta <= tau = {self.tau:g}, "
                f"but delta is {delta:.3g}"
            )


def theta_min(problem: Problem, start: Point | Result, kappa: float = 0.0) -> float:
    """The θ for which the paper proves Algorithm 1, given that M is P*(κ).

    θ = γ / (3γ + (18κ̄ + 10)β), with γ = min w, β = ‖x⁰s⁰ − w‖₂ and
    κ̄ = (1 + 4κ)·max(x⁰s⁰) / (4γ) − 1/4.
    """
    if not (isinstance(problem, Problem) and isinstance(start, Point | Result)):
        given = f"{type(problem).__name__} and {type(start).__name__}"
        raise InputTypeError(f"theta_min takes a Problem and a Point(x, s), not {given}")
    if isinstance(problem, ConeProblem):
        raise InputTypeError("theta_min is proved on the orthant, not on cones")
    kappa = Interval(0, ends="[)").check("kappa", kappa)
    w = problem.weights
    point = problem.iterate(Point(start.x, start.s, start.y))
    if not (w.size and w.min() > 0):
        raise InputError("theta_min needs w > 0 in every entry: it is proportional to min w")
    if not point.is_interior:
        raise InputError("theta_min needs a start with x > 0 and s > 0")
    gamma = w.min()
    beta = np.linalg.norm(point.products - w)
    kappa_bar = (1 + 4 * kappa) * point.products.max() / (4 * gamma) - 0.25
    return float(gamma / (3 * gamma + (18 * kappa_bar + 10) * beta))
