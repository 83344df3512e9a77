"""Pyomo models of the kinds that PATH's users write, and a check of them by Pyomo alone."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import EqualityExpression, RangedExpression
from pyomo.mpec import Complementarity, complements


def residual(m):
    """The largest natural residual of the pairs."""
    worst = 0.0
    for pair in m.component_data_objects(Complementarity, active=True):
        first, second = pair._args
        if isinstance(first, EqualityExpression):
            miss = pyo.value(first.args[0] - first.args[1])
        elif isinstance(first, RangedExpression):
            lower, x, upper = map(pyo.value, first.args)
            miss = x - np.clip(x - pyo.value(second), lower, upper)
        else:
            miss = min(pyo.value(side.args[1] - side.args[0]) for side in (first, second))
        worst = np.maximum(worst, abs(miss))
    return worst


def add_pairs(m, name, variable, row):
    """variable ≥ 0 against row ≥ 0, for each of its indices."""

    def rule(m, *index):
        return complements(variable[index] >= 0, row(*index) >= 0)

    m.add_component(name, Complementarity(variable.index_set(), rule=rule))


def ces_cost(shares, prices, elasticity):
    power = 1 - elasticity
    total = sum(shares)
    return sum(a / total * p**power for a, p in zip(shares, prices, strict=True)) ** (1 / power)


def add_factor_markets(m, labour, capital):
    """Each good's cost of labour and capital, and each region's markets for them."""
    S, R = map(range, labour.shape)

    def factor_cost(m, j, r):
        return ces_cost([labour[j, r], capital[j, r]], [m.wage[r], m.rent[r]], 0.7)

    def employed(used, price, r):
        return sum(used[j, r] * m.made[j, r] * (m.factor_cost[j, r] / price[r]) ** 0.7 for j in S)

    m.factor_cost = pyo.Expression(S, R, rule=factor_cost)
    add_pairs(m, "labour", m.wage, lambda r: labour[:, r].sum() - employed(labour, m.wage, r))
    add_pairs(m, "capital", m.rent, lambda r: capital[:, r].sum() - employed(capital, m.rent, r))


def trade(regions, goods, seed=0, numeraire=True):
    """An Armington model with tariffs. With none, every price and activity is 1."""
    random = np.random.default_rng(seed)
    R, S = range(regions), range(goods)
    flows = random.uniform(0.2, 1, (goods, regions, regions)) / regions
    flows = flows + flows.transpose(0, 2, 1)
    flows[:, R, R] += 4 * flows.sum(2)
    output = flows.sum(2)
    inputs = np.einsum("ir,jr->ijr", output, output) / output.sum(0)
    inputs *= random.uniform(0.2, 0.6, inputs.shape)
    added = output - inputs.sum(0)
    labour = added * random.uniform(0.3, 0.8, added.shape)
    capital = added - labour
    final = output - inputs.sum(1)

    m = pyo.ConcreteModel()
    m.tariff = pyo.Param(R, initialize=0.0, mutable=True)
    for name in ("made", "blended", "price", "blend_price"):
        m.add_component(name, pyo.Var(S, R, initialize=1))
    m.wage, m.rent = pyo.Var(R, initialize=1), pyo.Var(R, initialize=1)
    m.income = pyo.Var(R, initialize=lambda m, r: final[:, r].sum())

    def landed(i, s, r):
        return m.price[i, s] * (1 + (m.tariff[r] if s != r else 0))

    def imported(i, s, r):
        return flows[i, s, r] * m.blended[i, r] * (m.blend_cost[i, r] / landed(i, s, r)) ** 4

    def blend_cost(m, i, r):
        return ces_cost(flows[i, :, r], [landed(i, s, r) for s in R], 4.0)

    def loss(j, r):
        bought = sum(inputs[i, j, r] * m.blend_price[i, r] for i in S)
        return bought + added[j, r] * m.factor_cost[j, r] - output[j, r] * m.price[j, r]

    def unsold(i, s):
        return output[i, s] * m.made[i, s] - sum(imported(i, s, r) for r in R)

    def unused(i, r):
        consumed = final[i, r] / final[:, r].sum() * m.income[r] / m.blend_price[i, r]
        used = sum(inputs[i, j, r] * m.made[j, r] for j in S)
        return output[i, r] * m.blended[i, r] - used - consumed

    def budget(m, r):
        duties = sum(m.price[i, s] * imported(i, s, r) for i in S for s in R if s != r)
        earned = m.wage[r] * labour[:, r].sum() + m.rent[r] * capital[:, r].sum()
        return complements(m.income[r] == earned + m.tariff[r] * duties, m.income[r])

    add_factor_markets(m, labour, capital)
    m.blend_cost = pyo.Expression(S, R, rule=blend_cost)
    add_pairs(m, "making", m.made, loss)
    add_pairs(m, "blending", m.blended, lambda i, r: m.blend_cost[i, r] - m.blend_price[i, r])
    add_pairs(m, "market", m.price, unsold)
    add_pairs(m, "blend_market", m.blend_price, unused)
    m.budget = Complementarity(R, rule=budget)
    if numeraire:
        m.wage[0].bounds = 1, 1
    return m


def gas(regions, firms, periods, seed=0):
    """Cournot firms on a ring of pipes with chords, under demand of constant elasticity."""
    random = np.random.default_rng(seed)
    R, F, T = range(regions), range(firms), range(periods)
    links = {(r, (r + 1) % regions) for r in R} | {(r, int(random.integers(regions))) for r in R}
    pipes = sorted({pipe for i, j in links if i != j for pipe in ((i, j), (j, i))})
    home = random.choice(regions, firms, replace=False)
    demand = random.uniform(20, 200, (regions, 1)) * (1 + 0.3 * np.cos(np.arange(periods) / 2))
    most = random.uniform(0.6, 1.6, firms) * demand.sum(0).mean() / firms
    cost = random.uniform(30, 90, firms)
    toll = dict(zip(pipes, random.uniform(3, 15, len(pipes)), strict=True))

    m = pyo.ConcreteModel()
    m.tax = pyo.Param(initialize=0.0, mutable=True)
    sizes = dict(zip(pipes, random.uniform(60, 400, len(pipes)), strict=True))
    m.capacity = pyo.Param(pipes, initialize=sizes, mutable=True)
    m.made, m.sold = pyo.Var(F, T, initialize=0), pyo.Var(F, R, T, initialize=1)
    m.flow, m.congestion = pyo.Var(F, pipes, T, initialize=0), pyo.Var(pipes, T, initialize=0)
    m.worth, m.price = pyo.Var(F, R, T, initialize=100), pyo.Var(R, T, initialize=250)
    m.stored, m.storage_rent = pyo.Var(F, T, initialize=0), pyo.Var(F, T, initialize=0)

    def wanted(r, t):
        return demand[r, t] * (m.price[r, t] / 250) ** -1.3

    def making(m, f, t):
        marginal = cost[f] + m.tax - 15 * pyo.log(1.0001 - m.made[f, t] / most[f])
        bounded = pyo.inequality(0, m.made[f, t], most[f])
        return complements(bounded, marginal - m.worth[f, home[f], t])

    def selling(f, r, t):
        markup = m.price[r, t] / (1.3 * wanted(r, t)) * m.sold[f, r, t]
        return m.worth[f, r, t] - m.price[r, t] + markup

    def shipping(f, i, j, t):
        return toll[i, j] + m.congestion[i, j, t] + m.worth[f, i, t] - m.worth[f, j, t]

    def storing(f, t):
        gain = m.worth[f, home[f], (t + 1) % periods] - m.worth[f, home[f], t]
        return 1 + m.storage_rent[f, t] - gain

    def balance(m, f, r, t):
        net = sum(m.flow[f, i, j, t] * (1 if j == r else -1) for i, j in pipes if r in (i, j))
        if r == home[f]:
            net += m.made[f, t] + m.stored[f, (t - 1) % periods] - m.stored[f, t]
        return complements(net - m.sold[f, r, t] == 0, m.worth[f, r, t])

    def spare(i, j, t):
        return m.capacity[i, j] - sum(m.flow[f, i, j, t] for f in F)

    m.making = Complementarity(F, T, rule=making)
    m.balance = Complementarity(F, R, T, rule=balance)
    add_pairs(m, "selling", m.sold, selling)
    add_pairs(m, "shipping", m.flow, shipping)
    add_pairs(m, "storing", m.stored, storing)
    add_pairs(m, "storage", m.storage_rent, lambda f, t: 50 - m.stored[f, t])
    add_pairs(m, "pipe", m.congestion, spare)
    add_pairs(m, "market", m.price, lambda r, t: sum(m.sold[f, r, t] for f in F) - wanted(r, t))
    return m
