"""Bodies in contact under Coulomb's law of friction."""

from collections.abc import Hashable, Iterable
from typing import Self, Unpack

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from wlcp_framework.engine.loop import IterationEngine
from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method
from wlcp_framework.methods.compiled import CompiledEngine
from wlcp_framework.models.friction.convex import FrozenSlip
from wlcp_framework.models.friction.default import contact_method
from wlcp_framework.models.friction.delassus import Delassus, GlobalForm, LocalForm
from wlcp_framework.models.friction.dynamics import Dynamics
from wlcp_framework.models.friction.law import length
from wlcp_framework.models.friction.problem import ContactProblem
from wlcp_framework.solving.entry import RunOptions, solve
from wlcp_framework.values.arrays import (
    Matrix,
    MatrixLike,
    Vector,
    as_array,
    as_filled,
    as_matrix,
    as_vector,
    reject,
)
from wlcp_framework.values.data_frames import Frame
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.frames import Tabular
from wlcp_framework.values.labels import Layout, names_on
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import DEFAULT_TOL, Result

_STATES = np.array(["sticks", "slides", "opens"])
_LAYOUT = Layout(W="~row ~row", q="row", mu="contact")
_DYNAMICS = Layout(M="~freedom ~freedom", H="freedom row", f="freedom", w="row")


@attrs.frozen(eq=False)
class ContactSolution(Tabular):
    """Arrays have a row for each contact, normal first. They hold if `result.solved`."""

    forces: Vector
    velocities: Vector
    result: Result
    problem: "FrictionContact" = attrs.field(repr=False)

    @property
    def states(self) -> NDArray[np.str_]:
        """For each contact "sticks", "slides" or "opens". One that bears no load is open."""
        problem = self.problem
        r = self.forces
        u = self.velocities
        terms = problem.law.terms(r)
        noise = 100 * max(min(self.result.error, 1e-6), DEFAULT_TOL) * terms.sum(axis=1)
        opens = (r[:, 0] <= 0) | (u[:, 0] > noise)
        return _STATES[np.where(opens, 2, length(u) > noise)]

    @property
    def body_velocities(self) -> Vector | None:
        """The v of `from_dynamics`, or None for a problem that was given as W and q."""
        dynamics = self.problem.dynamics
        return None if dynamics is None else dynamics.velocities(self.result.x)

    def _frames(self) -> dict[str, Frame]:
        sides = ("normal", "tangent 1", "tangent 2")
        columns = {
            f"{side} {name}": column
            for name, rows in (("force", self.forces), ("velocity", self.velocities))
            for side, column in zip(sides, rows.T, strict=False)
        }
        labelled = Frame("contact", self.problem.contacts, {"state": self.states, **columns})
        return {"contacts": labelled}


class FrictionContact(EqualByData, ContactProblem):
    """Find forces r and velocities u = Wr + q that obey Signorini's and Coulomb's laws.

    Args:
        W, q: Three rows for each contact, or two in the plane, with the normal first.
        mu: The coefficients of friction, or one for all contacts. They may be 0.
        dimension: 2 or 3. By default it is read from the sizes, and is 3 where `mu` is one number.
        contacts: A key for each contact, by which a warm start finds it when the set has changed.
    """

    _DATA = ("M", "q", "mu")
    dynamics: Dynamics | None = None

    def __init__(
        self,
        W: "MatrixLike | Delassus",
        q: MatrixLike,
        mu: MatrixLike,
        *,
        dimension: int | None = None,
        contacts: Iterable[Hashable] | None = None,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        keys = None if contacts is None else _keys(contacts)
        (entries, q, mu), axes = _LAYOUT.aligned(
            (None if isinstance(W, Delassus) else W, q, mu),
            None if keys is None else {"contact": (keys,)},
        )
        delassus = W if isinstance(W, Delassus) else LocalForm(as_matrix("W", entries, square=True))
        given = as_array("mu", mu)
        size = delassus.row_sizes.size
        if dimension not in (None, 2, 3):
            raise InputError(f"dimension must be 2 or 3, not {dimension!r:.60}")
        dimension = int(dimension or (2 if size == 2 * given.size > 0 else 3))
        if size % dimension or (given.size != 1 and size != dimension * given.size):
            raise InputError(
                f"W has {size} rows and mu has {given.size} entries, but each contact needs one mu "
                "and 3 rows, or 2 rows with dimension=2"
            )
        friction = as_filled(
            "mu", given.reshape(()) if given.size == 1 else given, size // dimension
        )
        reject("mu", friction, friction < 0, "a coefficient of friction must not be negative")
        super().__init__(
            delassus, _flat("q", q, size, dimension), friction, dimension, linear_solver
        )
        if keys is not None and not len(keys) == len(set(keys)) == friction.size:
            found = f"{len(set(keys))} of {len(keys)}"
            raise InputError(f"contacts must be {friction.size} distinct keys, not {found}")
        named = names_on(axes, "contact") or ()
        self.contacts = named if keys is None and len(set(named)) == friction.size > 0 else keys

    @classmethod
    def from_dynamics(
        cls,
        M: MatrixLike,
        H: MatrixLike,
        f: MatrixLike,
        w: "MatrixLike | None",
        mu: MatrixLike,
        *,
        dimension: int | None = None,
        contacts: Iterable[Hashable] | None = None,
        linear_solver: LinearSolver | None = None,
    ) -> Self:
        """From Mv = Hr + f and u = H′v + w. W is formed only where it is sparse or small."""
        M, H, f, w = _DYNAMICS.aligned((M, H, f, w))[0]
        mass = as_matrix("M", M, square=True)
        jacobian = as_matrix("H", H)
        n, size = jacobian.shape
        if n != mass.shape[0]:
            raise InputError(f"H must have {mass.shape[0]} rows, as M has, but it has {n}")
        offset = as_filled("w", 0.0 if w is None else w, size)
        dynamics = Dynamics(mass, jacobian, as_vector("f", f, n), offset)
        problem = cls(
            GlobalForm(dynamics) if dynamics.would_fill() else dynamics.delassus_matrix(),
            dynamics.free_velocities(),
            mu,
            dimension=dimension,
            contacts=contacts,
            linear_solver=linear_solver,
        )
        problem.dynamics = dynamics
        return problem

    @property
    def W(self) -> Matrix:
        """The matrix from forces to velocities. The global form builds it only now."""
        return self.delassus.entries

    def solve(
        self,
        *,
        start: "ContactSolution | Result | Point | ArrayLike | None" = None,
        **options: Unpack[RunOptions],
    ) -> ContactSolution:
        """`start` may be an earlier solution, or forces. The options are those of `solve`."""
        if isinstance(start, ContactSolution):
            start = self._carried(start)
        if not (start is None or isinstance(start, Result | Point)):
            start = self.point_at(_flat("start", start, self.q.size, self.dimension))
        result = solve(self, start=start, **options)
        return ContactSolution(self.rows(result.x), self.rows(result.s), result, self)

    def default_method(self, engine: Method | None) -> Method:
        return contact_method(engine)

    def adapted(self, method: Method) -> Method:
        return (
            FrozenSlip(method) if isinstance(method, IterationEngine | CompiledEngine) else method
        )

    def _carried(self, earlier: ContactSolution) -> Result | Vector | None:
        """Forces go with their keys. Without keys, another number of contacts starts cold."""
        keys = earlier.problem.contacts
        forces = earlier.forces
        if not keys or self.contacts is None or keys == self.contacts:
            return earlier.result if forces.shape == (self.mu.size, self.dimension) else None
        places = {key: row for row, key in enumerate(keys)}
        rows = [places.get(key, -1) for key in self.contacts]
        return np.vstack([forces, np.zeros(forces.shape[1])])[rows]

    def __repr__(self) -> str:
        return f"FrictionContact({self.mu.size} contacts in {self.dimension} dimensions)"


def _flat(name: str, values: MatrixLike, size: int, dimension: int) -> Vector:
    array = as_array(name, values)
    return as_vector(name, array.ravel() if array.shape[1:] == (dimension,) else array, size)


def _keys(contacts: Iterable[Hashable]) -> tuple[Hashable, ...]:
    try:
        keys = tuple(contacts)
        hash(keys)
    except TypeError as error:
        raise InputTypeError(f"contacts must be keys, such as numbers or tuples: {error}") from None
    return keys
