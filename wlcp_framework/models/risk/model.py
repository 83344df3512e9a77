"""Risk budgeting, in the user's own terms."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, Self, TypeAlias, Unpack

import attrs
import numpy as np

from wlcp_framework.interfaces.linear_solver import LinearSolver
from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Factorization, Problem
from wlcp_framework.linalg.operator import Operator
from wlcp_framework.methods.combinators.chain import Chain, Wrapper
from wlcp_framework.methods.combinators.finishing import Refined, patient_attempt
from wlcp_framework.methods.combinators.restarts import Restarts, beside_hint, own_start
from wlcp_framework.models.names import as_names, given_axes
from wlcp_framework.models.risk.covariance import Covariance, as_covariance
from wlcp_framework.models.risk.descent import descend
from wlcp_framework.models.risk.equations import RiskEquations
from wlcp_framework.models.risk.fallbacks import within_limits
from wlcp_framework.models.risk.groups import FIELDS, as_limits
from wlcp_framework.models.risk.limited import LimitedEquations
from wlcp_framework.models.risk.limits import Limit, Rows
from wlcp_framework.models.risk.portfolio import RiskPortfolio
from wlcp_framework.models.risk.riskless import is_riskless, riskless_portfolio
from wlcp_framework.models.risk.sample import Gaps, Shrinkage, as_returns, sample_covariance
from wlcp_framework.native.loading import kernels
from wlcp_framework.solving.entry import RunOptions, solve
from wlcp_framework.values.arrays import Mask, MatrixLike, Vector, as_vector, largest
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.labels import Axes, Labels, Layout, listed
from wlcp_framework.values.point import Point, frozen_vector
from wlcp_framework.values.result import Certificate, Proof, Result

Amounts: TypeAlias = "MatrixLike | Mapping[Any, float] | None"

_LAYOUT = Layout(covariance="~asset ~asset", budgets="asset")
_RETURNS = Layout(returns="period ~asset")
# A limit counts as reached within this, or within ten times the answer's error.
_REACHED_SLACK = 1e-12


class RiskBudget(EqualByData, Problem):
    """The long-only portfolio in which each asset carries a given share of the risk.

    Args:
        covariance: Symmetric and positive semidefinite up to rounding, which is checked.
        budgets: The shares, in any scale; equal by default. An asset with none is not held.
        lower, upper: Limits on the weights: one for all, one for each, or a dict of some.
        groups: A dict of each group's assets, or of their coefficients; a series or a dict of each
            asset's group; or a matrix of groups by assets, with `group_names`.
        group_lower, group_upper: Limits on the groups' sums, in the forms of `lower`.
        assets: Names; by default the labels of the data, which are matched.

    The status is "infeasible" if the limits conflict, or if there are none and some long-only
    portfolio has no variance. `result.certificate` then holds that portfolio's weights.
    """

    _DATA = ("covariance", "budgets", "assets", *FIELDS)
    lower: Vector | None = None
    upper: Vector | None = None
    groups: Vector | None = None
    group_lower: Vector | None = None
    group_upper: Vector | None = None
    group_names: tuple[str, ...] | None = None

    def __init__(
        self,
        covariance: MatrixLike,
        budgets: Amounts = None,
        *,
        lower: Amounts = None,
        upper: Amounts = None,
        groups: "MatrixLike | Mapping[Any, Any] | None" = None,
        group_lower: Amounts = None,
        group_upper: Amounts = None,
        group_names: Iterable[object] | None = None,
        assets: Iterable[object] | None = None,
        linear_solver: LinearSolver | None = None,
    ) -> None:
        self.linear_solver = linear_solver
        given = given_axes(asset=assets)
        (matrix, shares), axes = _LAYOUT.aligned((covariance, budgets), given)
        limits = lower, upper, groups, group_lower, group_upper, group_names
        with np.errstate(all="ignore"):
            self._load(as_covariance(matrix), shares, axes, limits)

    @classmethod
    def from_returns(
        cls,
        returns: MatrixLike,
        budgets: Amounts = None,
        *,
        gaps: Gaps = "pairwise",
        shrinkage: Shrinkage = 0.0,
        **options: Any,
    ) -> Self:
        """From the sample covariance of periods by assets. The options are the constructor's.

        Args:
            gaps: NaN is a gap. "pairwise" uses every return, and "drop" only the complete periods.
            shrinkage: The share, from 0 to 1, that is taken off every correlation; or "auto".
        """
        given = given_axes(asset=options.pop("assets", None))
        (values,), axes = _RETURNS.aligned((returns,), given)
        (_, shares), axes = _LAYOUT.aligned((None, budgets), axes)
        series = as_returns(values)
        names = as_names("asset", axes, series.shape[1])
        with np.errstate(all="ignore"):
            covariance = sample_covariance(series, names, gaps, shrinkage)
        model = cls(covariance, shares, assets=names.given, **options)
        model._axes = axes
        model._labels = names.labels
        return model

    def with_data(
        self,
        covariance: "MatrixLike | None" = None,
        budgets: Amounts = None,
        *,
        lower: Amounts = None,
        upper: Amounts = None,
        group_lower: Amounts = None,
        group_upper: Amounts = None,
    ) -> Self:
        """The same assets with other data. A covariance that stays is not checked again."""
        other = copy.copy(self)
        size = self.budgets.size
        (matrix, shares), axes = _LAYOUT.aligned((covariance, budgets), self._axes, new=False)
        changes = zip(FIELDS, (lower, upper, None, group_lower, group_upper, None), strict=True)
        limits = tuple(getattr(self, name) if value is None else value for name, value in changes)
        with np.errstate(all="ignore"):
            whole = self._whole if matrix is None else as_covariance(matrix)
            if whole.variances.size != size:
                shape = whole.matrix.shape
                raise InputError(f"covariance must be of {size} assets, but its shape is {shape}")
            other._load(whole, self.budgets if shares is None else shares, axes, limits)
        return other

    def _load(
        self, whole: Covariance, budgets: Any, axes: Axes | None, limits: tuple[Any, ...]
    ) -> None:
        names = as_names("asset", axes, whole.variances.size)
        solver = self.linear_solver
        self.assets = names.given
        self.budgets = names.amounts("budgets", budgets)
        self._axes = axes
        self._labels = names.labels
        if not whole.least > 0:
            names.reject(whole.variances < 0, "has a negative variance")
            names.reject(
                (whole.variances == 0) & (self.budgets > 0),
                "has no variance, so it cannot carry a share of the risk: leave it out",
            )
        self._whole = whole = whole.symmetrized(names)
        self.covariance = whole.matrix
        shares = self.budgets / largest(self.budgets)
        self._held = held = shares.nonzero()[0]
        self._names = names
        self._covariance = whole
        if held.size < shares.size:
            self._names = names.only(held)
            self._covariance = whole.only(held)
            shares = shares[held]
        self._covariance.require_semidefinite(self._names)
        shares = frozen_vector(shares / np.add.reduce(shares))
        self._equations: RiskEquations | LimitedEquations = RiskEquations(
            self._covariance, shares, solver
        )
        if any(limit is not None for limit in limits):
            checked = as_limits(dict(zip(FIELDS, limits, strict=True)), names, axes)
            (_, self.lower, self.upper), self.groups, on_groups = checked
            self.group_names = on_groups.names.given
            self.group_lower, self.group_upper = on_groups[1:]
            if (rows := Rows(checked, held)).limits:
                operator = None if solver is None else Operator(self._covariance.matrix, solver)
                self._equations = LimitedEquations(self._covariance, shares, rows, operator)

    def solve(
        self,
        *,
        start: "RiskPortfolio | Result | Point | MatrixLike | None" = None,
        **options: Unpack[RunOptions],
    ) -> RiskPortfolio:
        """Find the portfolio. The options are those of `wlcp_framework.solve`."""
        hint = start.result if isinstance(start, RiskPortfolio) else start
        result = solve(self, start=hint, **options)
        total = float(np.add.reduce(result.x))
        variance = float(result.x.dot(result.s))
        weights = result.x / total
        shares = result.x * result.s / variance if variance > 0 else np.zeros_like(weights)
        volatility = max(variance, 0.0) ** 0.5 / total
        binding: tuple[Limit, ...] = ()
        if result.solved and type(equations := self._equations) is LimitedEquations:
            rows = equations.rows
            reached = self._reached(rows, result)
            binding = tuple(rows.limits[k] for k in np.flatnonzero(reached))
            for k in np.flatnonzero(reached[: rows.bounds]):
                weights[rows.owners[k]] = rows.limits[k].value
        parts = weights, shares * volatility, shares, volatility, result
        return RiskPortfolio(*parts, binding=binding, labels=self._labels)

    def reached_limits(self, result: Result) -> tuple[Vector, Vector, Mask]:
        """The limits Gp ≤ h that the weights p reach, and which are equalities, each taken once."""
        if not isinstance(self._equations, LimitedEquations):
            return np.empty((0, self.budgets.size)), np.empty(0), np.empty(0, np.bool_)
        rows = self._equations.rows
        kept = np.flatnonzero(self._reached(rows, result) & ~rows.repeated)
        G = np.zeros((kept.size, self.budgets.size))
        G[:, self._held] = rows.G[kept].toarray()
        return G, rows.h[kept], rows.equal[kept]

    def _reached(self, rows: Rows, result: Result) -> Mask:
        weights = result.x[self._held] / result.x.sum()
        return rows.slacks(weights) <= max(_REACHED_SLACK, 10 * result.error)

    @property
    def weights(self) -> Vector:
        return self._equations.weights

    def residual(self, point: Point) -> Vector:
        return self._equations.residual(point)

    def factorize(self, point: Point) -> Factorization:
        return self._equations.factorize(point)

    def start(self) -> Point:
        return self._equations.start()

    def unknown_names(self) -> Labels | None:
        return self._labels

    def restarts(self) -> Iterator[Point]:
        return self._equations.restarts()

    def error(self, point: Point) -> float:
        return self._equations.error(point)

    def answer(self, point: Point) -> Point:
        """x is a multiple of the weights, s is Cx, and y holds the multipliers of any limits."""
        x = self._spread(point.x[: self._held.size])
        equations = self._equations
        if x.size == point.x.size == self._held.size and isinstance(equations, RiskEquations):
            return Point(x, equations.times(x))
        return Point(x, self._whole.times(x), point.x[self._held.size :])

    def iterate(self, answer: Point) -> Point:
        x = as_vector("start.x", answer.x, self.budgets.size)[self._held]
        s = as_vector("start.s", answer.s, self.budgets.size)[self._held]
        if isinstance(equations := self._equations, RiskEquations):
            return Point(x, s)
        return equations.resumed(x, as_vector("start.y", answer.y))

    def default_method(self, engine: Method | None) -> Method:
        if not isinstance(equations := self._equations, RiskEquations):
            return within_limits(equations, engine)
        return _ours() if engine is None and self.linear_solver is None else _attempts(engine)

    def judge(self, point: Point, tol: float, compiled: bool = False) -> tuple[float, Point | None]:
        plain = type(self) is RiskBudget and type(self._equations) is RiskEquations
        if compiled and plain and point.x.shape == self._held.shape:
            x = point.x.copy()
            s = np.empty(point.x.size)
            error = kernels("risk").share_error(self._covariance.matrix, self.weights, x, s)
            if error <= tol:
                return error, Point(x, s) if x.size == self.budgets.size else None
        return self.error(point), None

    def proves(self, certificate: Certificate) -> Proof | None:
        y = certificate.y
        if isinstance(equations := self._equations, LimitedEquations):
            if (crowded := equations.rows.refutes(y)) is None:
                return None
            return Proof(
                y / y.max(), message=self._conflict(equations.rows.told(y), crowded.tolist())
            )
        if y.shape != self._held.shape or not is_riskless(self._covariance, y):
            return None
        finding = (
            "has zero variance, so no portfolio has these shares of risk; "
            "the certificate holds its weights"
        )
        return Proof(self._spread(y / y.sum()), message=self._about(y, finding))

    def _conflict(self, limits: str, crowded: list[int]) -> str:
        if len(crowded) < self._held.size:
            assets = listed([self._names[k] for k in crowded], quoted=False)
            advice = "Loosen one, or give a budget of 0."
            return f"These limits leave no room for {assets}: {limits}. {advice}"
        unheld = " An asset with a budget of 0 is not held." * (self._held.size < self.budgets.size)
        return (
            f"No long-only weights that sum to 1 meet these limits: {limits}.{unheld} Loosen one."
        )

    @property
    def _riskless(self) -> Vector | None:
        return riskless_portfolio(self._covariance)

    def _about(self, weights: Vector, finding: str) -> str:
        order = np.argsort(-weights)[: np.count_nonzero(weights)].tolist()
        assets = listed([self._names[k] for k in order], quoted=False)
        return (
            f"A long-only portfolio of {assets} {finding}. Leave out one of these assets, "
            "or estimate the covariance from more periods or with shrinkage."
        )

    def _spread(self, values: Vector) -> Vector:
        spread = np.zeros(self.budgets.size)
        spread[self._held] = values
        return spread

    def __repr__(self) -> str:
        return f"RiskBudget({self.budgets.size} assets)"


def _attempts(engine: Method | None) -> Method:
    attempt = patient_attempt(engine)
    first = Restarts(attempt, beside_hint), Restarts(attempt, own_start)
    return _Finished(Chain(*first, Riskless(), Restarts(attempt), Riskless(final=True)))


@cache
def _ours() -> Method:
    return Chain(CoordinateDescent(), _attempts(None))


@attrs.frozen
class _Finished(Wrapper):
    """With the model's own last Newton step."""

    def steps(self, search: Search) -> Iterator[Step]:
        model = search.problem
        if isinstance(model, RiskBudget) and isinstance(model._equations, RiskEquations):
            yield from search.run(Refined(self.method, model._equations.polished))


@attrs.frozen
class CoordinateDescent(Method):
    """Compiled sweeps over the assets of a risk budget that has no limits."""

    stage = "coordinate descent"

    def applies(self, search: Search) -> bool:
        return search.compiled

    def steps(self, search: Search) -> Iterator[Step]:
        model = search.problem
        if isinstance(model, RiskBudget) and isinstance(model._equations, RiskEquations):
            yield from descend(model._covariance, search)


@attrs.frozen
class Riskless(Method):
    """Looks for a long-only portfolio of no variance, which proves a risk budget infeasible."""

    stage = "certificate"

    final: bool = False
    """Where one has hardly any variance, end the search by saying so."""

    def steps(self, search: Search) -> Iterator[Step]:
        if isinstance(model := search.problem, RiskBudget) and (y := model._riskless) is not None:
            yield Certificate(y)
            if self.final:
                finding = (
                    "has almost no variance, so there may be no portfolio with these shares of risk"
                )
                search.give_up(model._about(y, finding))
