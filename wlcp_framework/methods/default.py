"""The method that `solve` runs where the user names none.

It is three lists, tried from top to bottom. A stage runs only if it applies to the problem, and
the first point or certificate that passes the check ends the run. docs/method.md describes
each stage.
"""

from collections.abc import Iterator
from functools import cache

import attrs

from wlcp_framework.interfaces.method import Method, Search, Step
from wlcp_framework.interfaces.problem import Problem
from wlcp_framework.methods.combinators.chain import Chain
from wlcp_framework.methods.combinators.polished import Polished
from wlcp_framework.methods.combinators.restarts import (
    Restarts,
    Starts,
    beside_hint,
    further_out,
    other_starts,
    own_start,
)
from wlcp_framework.methods.combinators.scaled import Scaled
from wlcp_framework.methods.combinators.watched import attempt_of
from wlcp_framework.methods.fallbacks.enumeration import Enumeration
from wlcp_framework.methods.fallbacks.explicit import Explicit
from wlcp_framework.methods.fallbacks.farkas import Farkas
from wlcp_framework.methods.fallbacks.pivoting import Pivoting
from wlcp_framework.methods.fallbacks.rounding import RoundingLimit
from wlcp_framework.methods.fallbacks.smoothing import Smoothing
from wlcp_framework.methods.on_form import uses_our_linear_algebra
from wlcp_framework.methods.shortcuts.active_set import ActiveSet, WarmStart
from wlcp_framework.methods.shortcuts.blocks import Blocks
from wlcp_framework.methods.shortcuts.dense_guess import DenseGuess
from wlcp_framework.methods.shortcuts.descent import Descent
from wlcp_framework.methods.shortcuts.first_order import FirstOrder
from wlcp_framework.methods.shortcuts.games import LemkeHowson
from wlcp_framework.methods.shortcuts.native import DenseKernels
from wlcp_framework.methods.shortcuts.origin import Origin
from wlcp_framework.methods.shortcuts.sparse_active_set import SparseActiveSet
from wlcp_framework.methods.shortcuts.sparse_kernels import SparseKernels
from wlcp_framework.methods.shortcuts.sweeps import Sweeps
from wlcp_framework.methods.shortcuts.tridiagonal import TridiagonalSteps
from wlcp_framework.methods.shortcuts.working_set import WorkingSet
from wlcp_framework.problems.rescaled import PLAIN_REGULARIZATION
from wlcp_framework.values.parameters import check_instance

# A solution far larger than the data means that M is nearly singular, and then only a light
# regularisation leaves the solution in place.
_LIGHT_REGULARIZATION = 1e-15
_LEAST_REGULARIZATION = 1e-26


def shortcuts() -> dict[str, Method]:
    """Quick ways for problems of some structure."""
    on_working_set = Chain(Descent(), ActiveSet(), interior_point(None, own_start))
    return {
        "Lemke–Howson, for a bimatrix game": LemkeHowson(),
        "compiled active set, for a tridiagonal matrix": TridiagonalSteps(),
        "compiled SOR, for a grid": Sweeps(spread=2.0, least_order=64),
        "compiled pivoting, for a small matrix": DenseKernels(),
        "the origin, for q ≥ 0": Origin(),
        "compiled interior point, for a sparse matrix": SparseKernels(),
        "working set, for a large symmetric dense matrix": Scaled(WorkingSet(on_working_set)),
        "extragradient, for a large dense matrix": Scaled(DenseGuess()),
        "active set, for a dense or banded matrix": ActiveSet(),
        "active set, for a large sparse matrix": SparseActiveSet(),
        "first order, where factors would fill": FirstOrder(),
        "active set from the user's start": Scaled(WarmStart()),
        "block by block, for a block-triangular matrix": Blocks(),
        "compiled interior point, for heavy factors": SparseKernels(heavy=True),
    }


def attempts(engine: Method | None) -> dict[str, Method]:
    """The interior-point method, which settles nearly every monotone problem."""
    preconditioned = {
        "active set with the user's preconditioner": SparseActiveSet(users_solver=True)
    }
    return (preconditioned if engine is None else {}) | {
        "engine from the user's start": interior_point(engine, beside_hint),
        "engine from its own start": interior_point(engine, own_start, impatient=True),
        "a LinearOperator through its entries": Explicit(Default(engine)),
        "Farkas certificate, for a sparse LP": Scaled(Farkas(early=True)),
        "engine from further out": _from_further_out(engine, _LIGHT_REGULARIZATION),
        "stop at the limit of rounding": RoundingLimit(),
        "engine from further out again": _from_further_out(engine, _LEAST_REGULARIZATION),
        # A given regularisation replaces the proximal terms with which an LP is first tried.
        "engine from its second start": interior_point(
            engine, other_starts, regularization=PLAIN_REGULARIZATION
        ),
    }


def fallbacks(engine: Method | None) -> dict[str, Method]:
    """For problems that are infeasible, ill-conditioned or not monotone."""
    return {
        "Farkas certificate, by a linear program": Scaled(Farkas()),
        "Lemke": Scaled(Pivoting()),
        "every active set": Scaled(Enumeration()),
        "smoothing Newton": Scaled(Smoothing()),
    }


def interior_point(
    engine: Method | None,
    starts: Starts,
    impatient: bool = False,
    regularization: float | None = None,
) -> Method:
    """An engine in balanced units, until it stalls, with a polish on the active set."""
    return Scaled(Restarts(Polished(attempt_of(engine, impatient)), starts), regularization)


def _from_further_out(engine: Method | None, regularization: float) -> Method:
    return interior_point(engine, further_out, impatient=True, regularization=regularization)


def general_method(problem: Problem, engine: Method | None) -> Method:
    """The three lists. No shortcut answers in place of a user's engine or linear algebra."""
    if engine is not None:
        return _without_shortcuts(engine)
    return with_default_engine(quick=uses_our_linear_algebra(problem))


@cache
def with_default_engine(quick: bool) -> Method:
    """The three lists as one chain, or without `quick` the last two."""
    if not quick:
        return _without_shortcuts(None)
    return Chain(*shortcuts().values(), *attempts(None).values(), *fallbacks(None).values())


def _without_shortcuts(engine: Method | None) -> Method:
    return Chain(Origin(), *attempts(engine).values(), *fallbacks(engine).values())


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
        return problem.default_method(self.engine) or general_method(problem, self.engine)

    def steps(self, search: Search) -> Iterator[Step]:
        return search.run(self.for_problem(search.problem))
