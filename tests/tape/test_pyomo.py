import numpy as np
import pytest

from tests.nonlinear.collection import cournot, kojima_shindo, obstacle
from wlcp_framework import solve

pyo = pytest.importorskip("pyomo.environ")
from pyomo.core.expr import MaxExpression  # noqa: E402
from pyomo.mpec import Complementarity, ComplementarityList, complements  # noqa: E402

import wlcp_framework.adapters.pyomo  # noqa: E402, F401
from wlcp_framework.adapters.pyomo.expressions import Expressions  # noqa: E402
from wlcp_framework.tape.derivative import TapeFunction  # noqa: E402
from wlcp_framework.tape.recorder import Tape  # noqa: E402

INF = np.inf


def model(*pairs, **declared):
    """Variables x and y, and a condition c0, c1, ... from each function of them."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(**declared), pyo.Var(initialize=1)
    for k, pair in enumerate(pairs):
        made = pair(m.x, m.y)
        kind = Complementarity if isinstance(made, tuple) else pyo.Constraint
        m.add_component(f"c{k}", kind(expr=made))
    return m


def solved(m, **options):
    results = pyo.SolverFactory("wlcp").solve(m, **options)
    assert pyo.check_optimal_termination(results), results.solver.message
    return m


@pytest.mark.parametrize("power", [1, 3])
@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(
    ("pair", "answer"),
    [
        (lambda x, f: (x >= 0, f >= 0), 2),
        (lambda x, f: (x >= 3, f >= 0), 3),
        (lambda x, f: (x >= 3, -f <= 0), 3),
        (lambda x, f: (x <= 1, f <= 0), 1),
        (lambda x, f: (x <= 1, -f + 5 >= 5), 1),
        (lambda x, f: (x <= 5, f <= 0), 2),
        (lambda x, f: (pyo.inequality(0, x, 1), f), 1),
        (lambda x, f: (pyo.inequality(3, x, 4), f), 3),
        (lambda x, f: (pyo.inequality(0, x, 4), f), 2),
        (lambda x, f: (pyo.inequality(0, 2 * x + 1, 4), f), 1.5),
        (lambda x, f: (pyo.inequality(3, x, np.inf), f), 3),
        (lambda x, f: (x, f == 0), 2),
        (lambda x, f: (x + 1, f + x == x), 2),
        (lambda x, f: (x + 7, x == 4), 4),
        (lambda x, f: (2 * x >= x + 3, f + x >= x), 3),
        (lambda x, f: (2 * x - 1 >= 0, f >= 0), 2),
    ],
)
def test_every_form_of_a_pair(pair, answer, swapped, power):
    m = model(lambda x, y: pair(x, (x**3 - 8) if power == 3 else x - 2)[:: -1 if swapped else 1])
    assert solved(m).x.value == pytest.approx(answer)


def test_blocks_parameters_named_expressions_and_fixed_variables():
    m = pyo.ConcreteModel()
    m.q, m.scale = pyo.Var(range(10), within=pyo.NonNegativeReals, initialize=1), pyo.Var()
    m.size, m.total = pyo.Param(initialize=4000, mutable=True), pyo.Var(initialize=1)
    m.scale.fix(10)
    m.price = pyo.Expression(expr=(m.size / m.total) ** (1 / 1.2))
    m.adding = pyo.Constraint(expr=sum(m.q.values()) == m.total)
    c, beta = [5, 3, 8, 5, 1, 3, 7, 4, 6, 3], [1.2, 1, 0.9, 0.6, 1.5, 1, 0.7, 1.1, 0.95, 0.75]
    m.firm = pyo.Block(range(11))
    for i, q in m.q.items():
        cost = c[i] + (m.scale * q) ** (1 / beta[i])
        m.firm[i].c = Complementarity(
            expr=complements(q >= 0, cost >= m.price * (1 - q / (1.2 * m.total)))
        )
    m.firm[10].c, m.firm[10].goal = pyo.Constraint(expr=m.total == 0), pyo.Objective(expr=m.total)
    m.firm[10].deactivate()
    smaller, m.size = solved(m).total.value, 5000
    x = np.array([q.value for q in solved(m).q.values()])
    assert np.abs(cournot(x)).max() < 1e-7
    assert smaller < m.total.value == pytest.approx(x.sum())


def test_kojima_shindo_from_no_values_and_its_log(capsys):
    m = pyo.ConcreteModel()
    m.x, m.c = pyo.Var(range(4)), ComplementarityList()
    for x, f in zip(m.x.values(), kojima_shindo(list(m.x.values())), strict=True):
        m.c.add(complements(x >= 0, f >= 0))
    x = np.array([v.value for v in solved(m, tee=True).x.values()])
    assert np.abs(np.minimum(x, kojima_shindo(x))).max() < 1e-7
    assert "\n        2 " in capsys.readouterr().out


def test_a_fixed_variable_takes_its_pair_away():
    m = model(lambda x, y: (x >= 0, x * x >= y), lambda x, y: (y >= 0, x + y >= 0))
    m.y.fix(9)
    with pytest.warns(UserWarning, match="do not hold: c1"):
        assert solved(m).x.value == pytest.approx(3)
    m = model(lambda x, y: (x >= 0, x * x >= y), lambda x, y: (y >= 0, 3 * x >= y))
    m.y.fix(9)
    assert "hold" not in pyo.SolverFactory("wlcp").solve(m).solver.message
    m = model(lambda x, y: (y >= 0, x + y >= 1))
    m.y.fix(9)
    with pytest.raises(ValueError, match="without a condition: x"):
        solved(m)


def test_a_bound_that_keeps_a_price_positive_replaces_the_pairs():
    m = model(lambda x, y: (x >= 0, 1 + pyo.sqrt(x) >= 0), bounds=(1e-6, None))
    with pytest.warns(UserWarning, match="bounds of x bind"):
        assert solved(m).x.value == 1e-6


def test_a_variables_own_bounds_choose_a_root_but_excuse_no_equation():
    m = model(lambda x, y: x * x == 4, bounds=(None, -0.5))
    assert solved(m).x.value == pytest.approx(-2)
    m = model(lambda x, y: x * x - 3 * x == 4, bounds=(0, None), initialize=1)
    assert solved(m).x.value == pytest.approx(4)
    results = pyo.SolverFactory("wlcp").solve(model(lambda x, y: x**3 == 8, bounds=(0, 1)))
    assert not pyo.check_optimal_termination(results)
    assert "bounds of x keep c0" in results.solver.message


def test_a_linear_model_gets_its_certificate_by_name():
    m = model(lambda x, y: (x >= 0, x - y >= 1), lambda x, y: (y >= 0, y - x >= 1))
    m.z = pyo.Var()
    m.fine = Complementarity(expr=complements(m.z >= 0, m.z >= 1))
    results = pyo.SolverFactory("wlcp").solve(m)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "c0, c1 within" in results.solver.message
    assert "fine" not in results.solver.message


def test_limits_options_and_loading_later():
    m, solver = model(lambda x, y: (x >= 0, pyo.exp(x) >= 50)), pyo.SolverFactory("wlcp")
    results = solver.solve(m, options={"major_iteration_limit": 1})
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    results = solver.solve(m, options_string="major_iteration_limit=1 convergence_tolerance=1e-8")
    assert results.solver.iterations == 1
    before = m.x.value
    with pytest.warns(UserWarning, match="crash_method"):
        results = solver.solve(m, load_solutions=False, options={"crash_method": "none"})
    assert m.x.value == before
    m.solutions.load_from(results)
    assert m.x.value == pytest.approx(np.log(50))
    results = solver.solve(model(lambda x, y: x * x == -1), max_iter=20)
    assert not pyo.check_optimal_termination(results)
    assert "F['c0']" in results.solver.message


def with_objective():
    m = model(lambda x, y: x == 1)
    m.cost = pyo.Objective(expr=m.x)
    return m


@pytest.mark.parametrize(
    ("m", "message"),
    [
        (with_objective(), "deactivate cost"),
        (model(lambda x, y: (x >= 0, x >= 1), within=pyo.Integers), "continuous.* x"),
        (model(lambda x, y: (x >= 0, x >= y)), "not square.*without a condition: y"),
        (model(lambda x, y: x == 1, lambda x, y: x * x == 1), "without a variable: c1"),
        (model(lambda x, y: x >= 1), "c0 is an inequality"),
        (model(lambda x, y: (x >= 0, x * x)), "c0 must have exactly two"),
        (model(lambda x, y: (pyo.inequality(y, x, 2), x)), "must be fixed.*c0"),
        (model(lambda x, y: (x >= 2, x >= 0), bounds=(0, 1)), "contradict.*c0"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_by_name(m, message):
    with pytest.raises(ValueError, match=message):
        pyo.SolverFactory("wlcp").solve(m)


def obstacle_model(side):
    given, m = obstacle(side), pyo.ConcreteModel()
    m.u = pyo.Var(range(side), range(side))

    def rule(m, i, j):
        around = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
        bending = 4 * m.u[i, j] - sum(m.u[k] for k in around if k in m.u)
        force = (side + 1) ** 2 * bending + m.u[i, j] ** 3 + 8
        return complements(m.u[i, j] >= float(given.lower[i * side + j]), force >= 0)

    m.c = Complementarity(range(side), range(side), rule=rule)
    return m


def test_a_grid_gets_the_same_answer_as_without_pyomo():
    heights = [u.value for u in solved(obstacle_model(30)).u.values()]
    assert heights == pytest.approx(solve(obstacle(30).problem()[0]).x, abs=1e-7)


@pytest.mark.parametrize("power", [1, 3])
@pytest.mark.parametrize(
    ("pairs", "declared"),
    [
        ([lambda x, y, p: y**p == 4 * x], {"bounds": (2, 2)}),
        ([lambda x, y, p: (y >= 0, y**p == 8)], {}),
        ([lambda x, y, p: (y >= 0, y**p >= 8), lambda x, y, p: (x >= 0, y <= INF)], {}),
        ([lambda x, y, p: (y >= 0, y**p >= 8), lambda x, y, p: (x >= 0, INF - y >= 0)], {}),
        ([lambda x, y, p: (y >= -INF, y**p >= 8)], {}),
        # Equal bounds free a row, though it is false.
        ([lambda x, y, p: y**p == 8, lambda x, y, p: (x + y == 0, x)], {"bounds": (1, 1)}),
        ([lambda x, y, p: y**p == 8, lambda x, y, p: (x >= 0, y <= 0)], {"bounds": (1, 1)}),
    ],
)
def test_what_gams_exports(pairs, declared, power):
    m = model(*(lambda x, y, pair=pair: pair(x, y, power) for pair in pairs), **declared)
    m.nothing = pyo.Objective(expr=0)
    assert solved(m).y.value == pytest.approx(8 ** (1 / power))
    assert m.x.value in (None, 0, *declared.get("bounds", ()))


def test_an_equation_whose_partner_was_fixed_must_hold():
    m = model(lambda x, y: (x + y == 5, x), lambda x, y: (y >= 0, y >= 1))
    m.x.fix(1)
    ended = pyo.SolverFactory("wlcp").solve(m).solver
    assert ended.termination_condition == "noSolution"
    assert "c0 by 3" in ended.message
    m.x.fix(4)
    assert solved(m).y.value == pytest.approx(1)
    m.c1.deactivate()  # Now the equation determines y.
    m.x.fix(2)
    assert solved(m).y.value == pytest.approx(3)


def test_a_bound_beside_an_equation_must_hold():
    for side in (lambda x: x >= 0, lambda x: x + 1 >= x / 2):
        m = model(lambda x, y, side=side: (side(x), x == -5))
        assert not pyo.check_optimal_termination(pyo.SolverFactory("wlcp").solve(m))


def test_a_singular_linear_system_keeps_to_its_variables_bounds():
    m = model(lambda x, y: x + y == 1, lambda x, y: 2 * x + 2 * y == 2, bounds=(3, 4))
    assert 3 <= solved(m).x.value <= 4
    assert m.x.value + m.y.value == pytest.approx(1)


def test_a_limit_is_reported_as_that_limit_though_a_bound_is_in_the_way():
    m = model(lambda x, y: x**3 == 8, bounds=(0, 1))
    ended = pyo.SolverFactory("wlcp").solve(m, options={"major_iteration_limit": 10}).solver
    assert (ended.termination_condition, ended.iterations) == ("maxIterations", 10)


def test_a_model_that_mpec_nl_has_transformed():
    m = model(lambda x, y: (x >= 0, x**3 >= 8 * y), lambda x, y: (y + x >= 0, y * y >= 1))
    pyo.TransformationFactory("mpec.nl").apply_to(m)
    assert solved(m).x.value == pytest.approx(2)
    for constraint in m.component_data_objects(pyo.Constraint, active=True):
        assert constraint.slack() > -1e-8


def test_pyomo_kernel_is_refused_by_name():
    import pyomo.kernel

    with pytest.raises(ValueError, match=r"pyomo\.kernel"):
        pyo.SolverFactory("wlcp").solve(pyomo.kernel.block())


@pytest.mark.skipif(
    "core.kkt" not in pyo.TransformationFactory, reason="this Pyomo has no core.kkt"
)
@pytest.mark.parametrize("power", [2, 1.5])
def test_the_conditions_that_core_kkt_writes(power):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 5), initialize=1)
    m.cost = pyo.Objective(expr=sum(x**power for x in m.x.values()) + 9 * m.x[0] - 30 * m.x[2])
    m.total = pyo.Constraint(expr=sum(m.x.values()) == 6)
    m.gap = pyo.Constraint(expr=pyo.inequality(-1, m.x[2] - m.x[1], 2))
    pyo.TransformationFactory("core.kkt").apply_to(m)
    assert [x.value for x in solved(m).x.values()] == pytest.approx([0, 2, 4], abs=1e-7)
    m.extra = pyo.Constraint(expr=m.x[1] <= 100)
    with pytest.raises(ValueError, match="extra is an inequality"):
        solved(m)


def test_every_operation_agrees_with_pyomo_and_with_differences():
    m = model()
    x, y = m.x, m.y
    names = "exp log log10 sqrt sin cos tan sinh cosh tanh asin acos atan asinh atanh ceil floor"
    shared = x * y
    rows = [getattr(pyo, name)(shared) for name in names.split()]
    rows += [pyo.acosh(1 + x), abs(x - y), x**y, 2**x, -x / y, x * x, MaxExpression((x, y, 0.1))]
    rows += [
        pyo.Expr_if(x <= y, x * y, pyo.sqrt(0.3 - x)),
        pyo.Expr_if(pyo.inequality(1, x, 2), x, y),
    ]
    rows += [x, shared, shared, 3.0, rows[0] * rows[0]]
    deep = x
    for _ in range(2000):
        deep = pyo.sin(deep) + y / 100
    expressions = Expressions()
    inputs, outputs = (
        np.array([expressions.node(e, m) for e in es]) for es in ((x, y), [*rows, deep])
    )
    tape = Tape(expressions.recorder)
    function = TapeFunction(tape, inputs, outputs)
    x.value, y.value = z = np.array([0.3, 0.8])
    with np.errstate(all="ignore"):
        held = tape.evaluated(tape.leaves + 0.5 * np.isin(np.arange(tape.size), inputs))
        values, *moved = (function.values(held, z + h) for h in (0, *1e-6 * np.eye(2)))
        slopes = function.jacobian(values).toarray()
    assert values[outputs[:-1]] == pytest.approx([pyo.value(row) for row in rows])
    assert slopes == pytest.approx((np.array(moved) - values)[:, outputs].T / 1e-6, abs=1e-4)
