"""The method that `solve` runs where the user names none."""

from collections.abc import Iterator
from functools import cache

import attrs

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.methods.combinators.chain import Chain, Shortcuts
from wlcp_framework.methods.combinators.polished import Polished
from wlcp_framework.methods.combinators.restarts import (
    Restarts,
    at_outliers,
    beside_hint,
    further_out,
    own_start,
)
from wlcp_framework.methods.combinators.scaled import (
    Rescaling,
    Scaled,
    other_units,
    units_of_best_point,
)
from wlcp_framework.methods.combinators.watched import attempt_of
from wlcp_framework.methods.fallbacks.enumeration import Enumeration
from wlcp_framework.methods.fallbacks.explicit import Explicit
from wlcp_framework.methods.fallbacks.farkas import Farkas
from wlcp_framework.methods.fallbacks.last_digits import LastDigits
from wlcp_framework.methods.fallbacks.pivoting import Pivoting
from wlcp_framework.methods.fallbacks.rational import RationalPivoting
from wlcp_framework.methods.fallbacks.smoothing import Smoothing
from wlcp_framework.methods.shortcuts.active_set import ActiveSet, WarmStart
from wlcp_framework.methods.shortcuts.blocks import Blocks
from wlcp_framework.methods.shortcuts.dense_guess import DenseGuess
from wlcp_framework.methods.shortcuts.descent import Descent
from wlcp_framework.methods.shortcuts.first_order import FirstOrder
from wlcp_framework.methods.shortcuts.games import LemkeHowson
from wlcp_framework.methods.shortcuts.grid_guess import GridGuess
from wlcp_framework.methods.shortcuts.native import DenseKernels
from wlcp_framework.methods.shortcuts.origin import Origin
from wlcp_framework.methods.shortcuts.sparse_kernels import SparseKernels
from wlcp_framework.methods.shortcuts.sweeps import Sweeps
from wlcp_framework.methods.shortcuts.tridiagonal import TridiagonalSteps
from wlcp_framework.methods.shortcuts.working_set import WorkingSet
from wlcp_framework.values.parameters import check_instance

# A solution far larger than the data means that the matrix is nearly singular, and then only a
# light regularisation leaves the solution in place.
_SLIGHT = 1e-26
_LIGHT = 1e-15
_HEAVY = 1e-8
# Sweeps beat factors from this order on, if no row's other entries sum to this times its diagonal.
_GRID = 64
_NEARLY_DOMINANT = 2.0
# Below this order, pivoting on a dense copy of a sparse matrix beats analysing its pattern.
_FEW = 320


def default_method(engine: Method | None = None) -> Method:
    """Scaling, presolve, polish, certificates and fallbacks around an engine, by default ours.

    A user's engine always runs: the shortcuts that would answer in its place are left out.
    """
    if engine is not None:
        check_instance("engine", engine, Method)
    return Default(engine)


@attrs.frozen
class Default(Method):
    """The problem's own default method, or else the general one."""

    stage = ""

    engine: Method | None = None

    def for_problem(self, problem: Problem) -> Method:
        """What it runs."""
        return problem.default_method(self.engine) or general_method(self.engine)

    def steps(self, search: Search) -> Iterator[Step]:
        return search.run(self.for_problem(search.problem))


def general_method(engine: Method | None) -> Method:
    """For any problem. Where it has no matrix form, only the engine and its restarts apply."""
    return _ours() if engine is None else Chain(Origin(), *_attempts(engine), *_fallbacks(engine))


@cache
def _ours() -> Method:
    quick = *_kernels(), _shortcuts(), SparseKernels(heavy=True)
    return Chain(*quick, Origin(), *_attempts(None), *_fallbacks(None))


def _kernels() -> tuple[Method, ...]:
    return (
        LemkeHowson(),
        DenseKernels("dense"),
        TridiagonalSteps(),
        Sweeps(_NEARLY_DOMINANT, _GRID),
        DenseKernels("sparse", most_order=_FEW - 1),
        SparseKernels(),
        DenseKernels("sparse", least_order=_FEW),
    )


def _shortcuts() -> Method:
    quickly = Chain(Descent(), ActiveSet(), Scaled(Restarts(Polished(attempt_of(None)), own_start)))
    return Shortcuts(
        Origin(),
        Scaled(WorkingSet(quickly)),
        Scaled(DenseGuess()),
        ActiveSet(),
        FirstOrder(),
        Explicit(unsymmetric_only=True),
        Scaled(WarmStart()),
        Blocks(few=True),
        GridGuess(),
    )


def _attempts(engine: Method | None) -> tuple[Method, ...]:
    """What settles nearly every problem that has a solution or a certificate."""
    attempt = Polished(attempt_of(engine))
    first = Polished(attempt_of(engine, impatient=True))
    further = Scaled(Restarts(first, further_out), _LIGHT)
    refined = Scaled(LastDigits())
    return (
        Scaled(Restarts(attempt, beside_hint)),
        Scaled(Restarts(first, own_start)),
        refined,
        Explicit(Default(engine)),
        further,
        refined,
        Scaled(Restarts(attempt)),
        Scaled(Farkas()),
        further,
        refined,
    )


def _fallbacks(engine: Method | None) -> tuple[Method, ...]:
    """For problems that are ill-conditioned, or not monotone."""
    attempt = Polished(attempt_of(engine))
    again = Restarts(attempt, own_start)
    return (
        Scaled(RationalPivoting()),
        *(Rescaling(again, units=units) for units in (units_of_best_point, other_units)),
        *(Rescaling(again, regularization) for regularization in (_SLIGHT, _LIGHT, _HEAVY)),
        Scaled(Restarts(attempt, at_outliers)),
        Blocks(Default(engine), few=False if engine is None else None),
        Scaled(Pivoting()),
        Scaled(LastDigits(final=True)),
        Scaled(Enumeration()),
        Scaled(Smoothing()),
    )
