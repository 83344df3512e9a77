"""Each model's conditions as a linear complementarity problem, and how its data enters them."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from wlcp_framework.analysis.named import Conditions, Part, places, scatter
from wlcp_framework.models import FisherMarket, QuadraticProgram, RiskBudget
from wlcp_framework.problems.general import GeneralWLCP
from wlcp_framework.values.arrays import Vector, as_vector, largest, reject
from wlcp_framework.values.result import Result

# A buyer and a good are left out if they do not trade and p − βU exceeds this share of the price.
_LEAST_INACTIVE_SLACK = 1e-3
# A limit on a weight or on a group's sum is active within this distance.
_ACTIVE_DISTANCE = 1e-8


def general_conditions(problem: GeneralWLCP, result: Result) -> Conditions:
    """z = (x, s, y). The slack of x is s, and the equations are the rows of the free s and y."""
    n = problem.w.size
    matrices = {"P": problem.P, "Q": problem.Q, "R": problem.R}
    x = as_vector("result.x", result.x, n)
    s = as_vector("result.s", result.s, n)
    z = np.concatenate([x, s, as_vector("result.y", result.y, problem.R.shape[1])])
    size = z.size
    data = {}
    answers = {}
    parts = np.split(np.arange(size), [n, 2 * n])
    for (name, matrix), unknown, part in zip(matrices.items(), "xsy", parts, strict=True):
        rows, columns = places(matrix)
        data[name] = Part(matrix, scatter(size, n + rows, z[part][columns]))
        answers[unknown] = Part(part, scatter(size, part))
    data["a"] = Part(problem.a, scatter(size, np.arange(n, size), -1.0))
    data["w"] = Part(x, scatter(size, parts[0], 0.0), scatter(size, parts[0]))
    M = sp.vstack([sp.eye_array(n, size, k=n), sp.hstack([*map(sp.csr_array, matrices.values())])])
    q = np.append(np.zeros(n), -problem.a)
    w = np.append(problem.w, np.zeros(size - n))
    lower = np.where(np.arange(size) < n, 0.0, -np.inf)
    return Conditions(M, q, w, lower, np.full(size, np.inf), z, data, answers)


def program_conditions(program: QuadraticProgram, result: Result) -> Conditions:
    """z = (x, λ), with a λ for each finite side of the rows of A and of the bounds on x."""
    m, n = program.A.shape
    sense = -1.0 if program.maximize else 1.0
    x = as_vector("result.x", result.x, n)
    y = as_vector("result.y", result.y, m)
    P: Any = sp.csr_array((n, n)) if program.P is None else program.P
    lb, ub = np.full((2, n), [[-np.inf], [np.inf]]) if program.bounds is None else program.bounds
    low = np.append(program.lower, lb)
    high = np.append(program.upper, ub)
    every = np.append(y, -sense * (P @ x + program.c) - program.A.T @ y)
    # The objective is scaled so that λ is of the size of x, and either can be told from zero.
    unit = (largest(x) or 1.0) / (largest(P @ x) + largest(program.c) or 1.0)
    sense = unit * sense
    every = unit * every
    # An equality has one free λ, on the side that is active.
    equal = low == high
    below = np.flatnonzero(np.isfinite(low) & ~(equal & (every > 0)))
    above = np.flatnonzero(np.isfinite(high) & ~(equal & (every <= 0)))
    sides = np.append(below, above)
    signs = np.repeat([1.0, -1.0], [below.size, above.size])
    signed = scatter(m + n, sides, signs)
    levels = np.append(low[below], -high[above])
    G = signed.T @ sp.vstack([sp.csr_array(program.A), sp.eye_array(n)])
    w = unit * np.append(program.w, np.zeros(n))[sides]
    pressures = np.maximum(-signs * every[sides], 0.0)
    z = np.append(x, np.where(w > 0, w / (G @ x - levels), pressures))

    size = z.size
    own = scatter(size, np.arange(n, size))
    to_sides, at_lower, at_upper = (own @ part.T for part in (signed, signed > 0, signed < 0))
    rows, columns = places(program.A)
    on_A = scatter(size, columns, every[rows]) + to_sides @ scatter(m + n, rows, x[columns])
    data = {
        "P": Part(P, sense * _symmetric(size, P, x)),
        "c": Part(x, scatter(size, np.arange(n), sense)),
        "A": Part(program.A, on_A),
        "lower": Part(y, -at_lower[:, :m]),
        "upper": Part(y, at_upper[:, :m]),
        "lb": Part(x, -at_lower[:, m:]),
        "ub": Part(x, at_upper[:, m:]),
        "w": Part(y, sp.csr_array((size, m)), unit * abs(to_sides[:, :m])),
    }
    answers = {
        "x": Part(x, scatter(size, np.arange(n))),
        "multipliers": Part(y, -to_sides[:, :m] / unit),
    }
    M = sp.block_array([[sp.csr_array(sense * P), -G.T], [G, None]])
    q = np.append(sense * program.c, -levels)
    w = np.append(np.zeros(n), w)
    lower = np.append(np.full(n, -np.inf), np.where(equal[sides], -np.inf, 0.0))
    return Conditions(M, q, w, lower, np.full(size, np.inf), z, data, answers)


def risk_conditions(model: RiskBudget, result: Result) -> Conditions:
    """z = (x, μ): x(Cx + G′μ) = budgets and μ ⟂ hΣx − Gx, for the limits Gp ≤ h that are reached.

    The weights are p = x/Σx. An asset with no budget is held at 0.
    """
    C = model.covariance
    budgets = model.budgets
    n = model.budgets.size
    x = as_vector("result.x", result.x, n)
    held = budgets > 0
    G, h, equal = model.reached_limits(result)
    x = x * np.sqrt(budgets.sum() / (1.0 if h.size else x @ C @ x))
    mu = np.linalg.lstsq((G * x).T, budgets - x * (C @ x))[0]
    # Where equalities fix the sum, their rows in x repeat each other, and h′μ = 0 holds besides.
    fixing = np.column_stack([G[:, held], h])[equal].T
    ones = np.ones(len(fixing))
    fixed = largest(fixing @ np.linalg.lstsq(fixing, ones)[0] - ones) <= _ACTIVE_DISTANCE
    M = np.block([[C, G.T], [h[:, None] - G, fixed * np.outer(h * equal, h)]])
    size = len(M)
    assets = scatter(size, np.arange(n))
    data = {
        "covariance": Part(C, _symmetric(size, C, x)),
        "budgets": Part(x, 0 * assets, assets, undefined=~held),
    }
    answers = {"weights": Part(x, assets @ (np.eye(n) - x / x.sum()) / x.sum())}
    lower = np.append(np.zeros(n), np.where(equal, -np.inf, 0.0))
    upper = np.append(np.where(held, np.inf, 0.0), np.full(h.size, np.inf))
    z = np.append(x, mu).clip(min=lower)
    return Conditions(M, np.zeros(size), assets @ budgets, lower, upper, z, data, answers)


def market_conditions(market: FisherMarket, result: Result) -> Conditions:
    """z = (X, β, p): X ⟂ p − βU, β·ΣUX = budgets, and p ⟂ supplies − ΣX.

    β is the money that a buyer pays for a unit of utility. Money that may be kept is one more
    good, whose utility and price are 1.
    """
    for name in ("budgets", "supplies"):
        amounts = getattr(market, name)
        reject(name, amounts, amounts == 0, "sensitivity needs all to be positive: leave it out")
    buyers, goods = market.utilities.shape
    money = int(market.quasi_linear)
    blocks: list[Any] = [sp.csr_array(market.utilities), np.ones((buyers, money))]
    U: Any = sp.hstack(blocks).tocsr().tocoo()
    X = as_vector("result.x", result.x, U.nnz + buyers)[: U.nnz]
    prices = np.append(as_vector("result.y", result.y, goods), np.ones(money))
    costs = prices[U.col] / U.data
    rates = np.full(buyers, np.inf)
    np.minimum.at(rates, U.row, costs)
    near = (X > 0) | (costs <= (1 + _LEAST_INACTIVE_SLACK) * rates[U.row])
    buyer = U.row[near]
    good = U.col[near]
    pairs = np.arange(near.sum())
    z = np.concatenate([X[near], rates, prices])
    size = z.size
    first_price = pairs.size + buyers

    of_pair = scatter(size, pairs)
    of_buyer = scatter(size, pairs.size + buyer)
    half = (of_buyer * U.data[near] - scatter(size, first_price + good)) @ of_pair.T
    rows, columns = places(market.utilities)
    numbers = sp.csr_array((pairs + 1, (buyer, good)), shape=U.shape)[rows, columns]
    chosen = scatter(pairs.size + 1, numbers)[1:]  # Each entry's pair, if it has one.
    per_buyer = scatter(size, np.arange(pairs.size, first_price))
    per_good = scatter(size, first_price + np.arange(goods))
    data = {
        "utilities": Part(market.utilities, (of_buyer * X[near] - of_pair * rates[buyer]) @ chosen),
        "budgets": Part(market.budgets, 0 * per_buyer, per_buyer),
        "supplies": Part(market.supplies, per_good),
    }
    answers = {
        "prices": Part(market.supplies, per_good),
        "allocation": Part(market.utilities, of_pair @ chosen),
    }
    lower = np.zeros(size)
    upper = np.full(size, np.inf)
    lower[size - money :] = upper[size - money :] = 1.0
    q = per_good @ market.supplies
    w = per_buyer @ market.budgets
    return Conditions(half - half.T, q, w, lower, upper, z, data, answers)


def _symmetric(size: int, matrix: Any, x: Vector) -> Any:
    """How the entries of a matrix move its symmetric part times x."""
    rows, columns = places(matrix)
    return scatter(size, rows, x[columns] / 2) + scatter(size, columns, x[rows] / 2)
