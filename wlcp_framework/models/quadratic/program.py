"""A program's optimality conditions, and the checks of its answers in its own terms."""

import copy

import numpy as np
import scipy.sparse as sp

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.linalg.storage import as_sparse
from wlcp_framework.models.quadratic.conditions import Conditions
from wlcp_framework.models.quadratic.constraints import Constraints
from wlcp_framework.models.quadratic.convexity import is_global_minimum
from wlcp_framework.native.loading import kernels
from wlcp_framework.problems.bounded import BoundedProblem
from wlcp_framework.problems.form import BoxForm
from wlcp_framework.problems.form_check import Checked, checked
from wlcp_framework.problems.proofs import proves_infeasible, suggests_infeasible
from wlcp_framework.values.arrays import (
    Matrix,
    Vector,
    as_vector,
    largest,
    relative,
    times,
    worst,
)
from wlcp_framework.values.parameters import check_instance
from wlcp_framework.values.point import Point, frozen_vector
from wlcp_framework.values.result import DEFAULT_TOL, Certificate, Proof, Status
from wlcp_framework.values.tolerances import ROUNDING

# Each row's violation and the duality gap are held to this many times tol.
_TOLERANCE_FACTOR = 10.0
# An objective that cancels to less than this share of its terms is judged against that share.
_LEAST_OBJECTIVE_SHARE = 1e-4
SEEMS_UNBOUNDED = (
    "The objective seems to fall without end along the certificate, but that holds only to "
    "rounding: a minimum, if there is one, is too far away for doubles to resolve. Check for a "
    "missing bound or a wrong sign."
)


class Program(BoundedProblem):
    """Checked data. The form's unknowns are x and the multipliers of the rows."""

    convex: bool

    def __init__(
        self,
        hessian: "Matrix | None",
        c: Vector,
        constant: float,
        rows: tuple[Matrix, Vector, Vector, Vector, Vector | None],
        linear_solver: LinearSolver | None,
    ) -> None:
        if linear_solver is not None:
            check_instance("linear_solver", linear_solver, LinearSolver)
        self._hessian = hessian
        self._costs = c
        self._constant = constant
        self._solver = linear_solver
        self._conditions = Conditions(hessian, c, rows, linear_solver)

    @property
    def form(self) -> BoxForm:
        """The optimality conditions."""
        return self._conditions.form

    @form.setter
    def form(self, form: BoxForm) -> None:
        self._conditions = copy.copy(self._conditions)
        self._conditions.form = form
        self._solver = form.operator.solver

    @property
    def linear_solver(self) -> LinearSolver | None:
        """The solver that the user gave. Asking for it does not make the form."""
        return self._solver

    @property
    def nearest_point_form(self) -> BoxForm:
        """The conditions for the feasible point that is nearest to zero."""
        return self._conditions.nearest_point_form

    @property
    def _constraints(self) -> Constraints:
        return self._conditions.constraints

    def use_kernels(self) -> None:
        """Have compiled code make the form, if that is still to do. It is the same form."""
        self._conditions.make(compiled=True)

    def _curvature(self, x: Vector) -> Vector:
        return 0.0 * x if self._hessian is None else times(self._hessian, x)

    def answer_at(self, z: Vector, settled: Vector | None = None) -> Point:
        x = z[: self._costs.size]
        reduced = self.form.slack(z) if settled is None else settled
        y = self._constraints.multipliers(z, reduced[: x.size])
        return Point(x, times(self._constraints.A, x), y)

    def unknowns_of(self, answer: Point) -> Vector:
        m = self._constraints.lower.size
        y = as_vector("start.y", answer.y, m) if answer.y.size else np.zeros(m)
        return self._constraints.unknowns(as_vector("start.x", answer.x, self._costs.size), y)

    def check_unknowns(self, z: Vector, tol: float, compiled: bool = False) -> Checked:
        """The conditions must pass the check, and the program must hold in its own terms too."""
        found = checked(self.form, z, tol, compiled)
        if found.terms is None:
            return found
        own = np.inf
        if compiled and not self.form.weighted:
            own = self._compiled_bound(found, found.terms)
        if not own <= _TOLERANCE_FACTOR * tol:
            own = self._violation(found, found.terms)
            if not self.form.weighted:
                own = worst(own, self._optimality(found, found.terms))
        error = worst(found.error, own / _TOLERANCE_FACTOR)
        if error <= tol and not (self.convex or self._is_optimal_anyway(found)):
            error = 1.0
        return found._replace(error=error)

    def _compiled_bound(self, found: Checked, terms: Vector) -> float:
        """A bound from above on `_violation` and `_optimality`."""
        form = self.form
        vectors = map(frozen_vector, (found.z, found.slack, terms))
        bound: float = kernels("program").own_error(
            form.operator.compressed,
            *(form.q, form.lower, form.upper, *vectors),
            *(self._costs.size, self._constant, _LEAST_OBJECTIVE_SHARE),
        )
        return bound

    def proves(self, certificate: Certificate) -> Proof | None:
        """Infeasible by the rows' part of y; or, with a feasible point, unbounded along x's."""
        n = self._costs.size
        y = certificate.y
        ray = y[:n]
        farkas = np.concatenate([np.zeros(n), y[n:]])
        if y.shape == self.form.q.shape and proves_infeasible(self.nearest_point_form, farkas):
            farkas /= largest(farkas)
            return Proof(
                self._constraints.multipliers(farkas, self._constraints.reduced_costs(farkas))
            )
        z = certificate.feasible
        if z is None or not checked(self.nearest_point_form, z, DEFAULT_TOL).error <= DEFAULT_TOL:
            return None
        if not (self._costs @ ray < 0 and suggests_infeasible(self.form, y)):
            return None
        alone = np.concatenate([ray, np.zeros(y.size - n)])
        if proves_infeasible(self.form, alone) or proves_infeasible(self.form, y):
            return Proof(ray / largest(ray), Status.UNBOUNDED)
        return Proof(ray / largest(ray), Status.STALLED, SEEMS_UNBOUNDED)

    def _violation(self, found: Checked, terms: Vector) -> float:
        """The worst row's violation, beyond rounding, against the larger of its bound and 1."""
        n = self._costs.size
        levels = self._constraints.sorted.levels
        slack = found.slack[n:]
        missed = np.where(self.form.lower[n:] == 0, -slack, np.abs(slack)) - ROUNDING * terms[n:]
        return float((missed / np.maximum(np.abs(levels), 1.0)).max(initial=0.0))

    def _optimality(self, found: Checked, forces: Vector) -> float:
        """The duality gap against the objective, and the dual residual against the gradient."""
        form = self.form
        z = found.z
        slack = found.slack
        x = found.z[: self._costs.size]
        curvature = self._curvature(x)
        sizes = np.abs(z)
        scale = form.working_scale
        room = np.abs(z - np.where(slack > 0, form.lower, form.upper))
        # A bound far away counts as none, or it would magnify the rounding in the slack.
        unopposed = room > sizes + scale / form.operator.magnitude
        gap = float(np.abs(slack) @ np.where(unopposed, sizes, room))
        rounding = ROUNDING * float(forces @ sizes)
        quadratic = float(x @ curvature)
        terms = abs(quadratic) + float(np.abs(self._costs) @ sizes[: x.size])
        floor = _LEAST_OBJECTIVE_SHARE * min(
            1.0, _LEAST_OBJECTIVE_SHARE * scale * scale / form.operator.magnitude
        )
        size = max(
            abs(quadratic / 2 + float(self._costs @ x) + self._constant),
            _LEAST_OBJECTIVE_SHARE * terms,
            floor,
        )
        strongest = max(largest(curvature), largest(self._costs), floor) or 1.0
        missed = np.where(unopposed, np.maximum(np.abs(slack) - ROUNDING * forces, 0.0), 0.0)
        dual = largest(missed[: x.size]) / strongest
        return worst(relative(max(gap - rounding, 0.0), size), dual)

    def _is_optimal_anyway(self, found: Checked) -> bool:
        rows = self._constraints
        n = self._costs.size
        A = as_sparse(rows.A)
        ranges = (self.form.upper - self.form.lower)[:n]
        widths = np.minimum(rows.upper - rows.lower, times(abs(A), ranges))
        # The bounds on x count as rows of their own, whichever way they were given.
        y = rows.multipliers(found.z, np.zeros(n)) * (rows.w == 0)
        pressures = found.slack[:n] if found.settled is None else found.settled[:n]
        every = sp.csr_array(sp.vstack([A, sp.eye_array(n)]))
        figures = np.concatenate([widths, ranges]), np.concatenate([y, pressures])
        return self._hessian is None or is_global_minimum(self._hessian, every, *figures)
