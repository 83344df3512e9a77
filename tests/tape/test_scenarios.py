"""Pyomo models that are solved again, and models that fail."""

import gc
import pickle
import weakref

import numpy as np
import pytest

pyo = pytest.importorskip("pyomo.environ")
from pyomo.mpec import Complementarity, complements  # noqa: E402

import wlcp_framework.adapters.pyomo  # noqa: E402, F401
from tests.tape.economies import gas, residual, trade  # noqa: E402
from wlcp_framework.adapters.pyomo import translation  # noqa: E402


def ended(m, **options):
    return pyo.SolverFactory("wlcp").solve(m, **options).solver


@pytest.fixture
def translations(monkeypatch):
    """Grows by one for each model that is recorded."""
    made, tape = [], translation.Tape
    monkeypatch.setattr(translation, "Tape", lambda recorder: made.append(1) or tape(recorder))
    return made


def small(power):
    """z = 2x, where x is the larger of `least` and that root of a + y."""
    m = pyo.ConcreteModel()
    m.a = pyo.Param(initialize=1.0, mutable=True)
    m.least = pyo.Param(initialize=0.0, mutable=True)
    m.x, m.y, m.z = pyo.Var(initialize=1), pyo.Var(), pyo.Var()
    m.y.fix(0)
    m.wanted = pyo.Expression(expr=m.a + m.y)
    m.part = pyo.Block()
    m.part.pair = Complementarity(expr=complements(m.x >= m.least, m.x**power >= m.wanted))
    m.twice = pyo.Constraint(expr=m.z == 2 * m.x)
    return m if power > 1 else linear(m)


def linear(m):
    m.part.pair.set_value(complements(m.x >= m.least, m.x >= m.wanted))
    return m


def unfix(m):
    m.y.unfix()
    m.more = pyo.Constraint(expr=m.y == 7)


def replace_pair(m):
    m.part.deactivate()
    m.other = Complementarity(expr=complements(m.x >= 0, 2 * m.x >= 12))


@pytest.mark.parametrize("power", [1, 3])
@pytest.mark.parametrize(
    ("change", "z", "recorded"),
    [
        (lambda m: m.a.set_value(8), lambda p: 2 * 8 ** (1 / p), 1),
        (lambda m: m.y.fix(26), lambda p: 2 * 27 ** (1 / p), 1),
        (lambda m: m.least.set_value(5), lambda p: 10, 1),
        (lambda m: setattr(m.x, "bounds", (4, 4)), lambda p: 8, 1),
        (lambda m: (m.z.fix(16), m.y.unfix(), m.least.set_value(-9)), lambda p: 16, 1),
        (lambda m: m.wanted.set_value(8 * m.a), lambda p: 2 * 8 ** (1 / p), 2),
        (lambda m: m.twice.set_value(m.z == 3 * m.x), lambda p: 3, 2),
        (lambda m: m.part.pair.set_value((m.x >= 0, m.x >= 9)), lambda p: 18, 2),
        (unfix, lambda p: 2 * 8 ** (1 / p), 2),
        (replace_pair, lambda p: 12, 2),
    ],
)
def test_every_change_is_noticed_and_data_needs_no_new_tape(
    change, z, recorded, power, translations
):
    m = small(power)
    assert ended(m).termination_condition == "optimal"
    change(m)
    assert ended(m).termination_condition == "optimal"
    assert m.z.value == pytest.approx(z(power))
    assert len(translations) == recorded


def test_a_variable_that_becomes_integer_is_noticed():
    m = small(3)
    ended(m)
    m.x.domain = pyo.Integers
    with pytest.raises(ValueError, match="continuous"):
        ended(m)


def test_a_copy_of_a_solved_model_is_its_own_and_a_model_can_be_freed():
    m = small(3)
    ended(m)
    for other in (m.clone(), pickle.loads(pickle.dumps(m))):
        other.a = 8
        ended(other)
        assert (m.x.value, other.x.value) == pytest.approx((1, 2))
    alive = weakref.ref(m)
    del m
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("load", [True, False])
def test_a_scenario_starts_from_the_last_answer(load):
    m = trade(3, 3)
    m.tariff[1] = 1.0
    first = ended(m, load_solutions=load)
    m.tariff[1] = 1.001
    assert ended(m).iterations <= 2 < first.iterations
    assert residual(m) < 1e-8


def test_a_gas_market_and_its_next_scenario():
    m = gas(6, 3, 4)
    for m.tax in (0, 10):
        assert ended(m).termination_condition == "optimal"
        assert residual(m) < 1e-6


def test_a_negative_capacity_is_named_before_any_iteration():
    m = gas(6, 3, 4)
    m.capacity[0, 1] = -5
    found = ended(m)
    assert (found.termination_condition, found.iterations) == ("infeasible", 0)
    assert found.message.startswith("No point meets all of pipe[0,1,0], pipe[0,1,1], ")
    assert "market" not in found.message


def test_linear_rows_that_contradict_each_other_are_named_among_nonlinear_ones():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), initialize=1)
    m.low = Complementarity(expr=complements(m.x[0] >= 0, m.x[1] - m.x[2] >= 1))
    m.high = Complementarity(expr=complements(m.x[1] >= 0, m.x[2] - m.x[1] >= 0))
    m.curved = Complementarity(expr=complements(m.x[2] >= 0, pyo.exp(m.x[2]) >= m.x[0]))
    m.fine = Complementarity(expr=complements(m.x[3] >= 0, m.x[3] >= 2))
    found = ended(m)
    assert (found.termination_condition, found.iterations) == ("infeasible", 0)
    assert "all of low, high within" in found.message


def test_an_economy_with_no_numeraire_names_the_prices_that_can_move():
    m = trade(2, 2, numeraire=False)
    m.tariff[1] = 0.3
    found = ended(m)
    assert found.termination_condition == "optimal"
    assert "not isolated" in found.message
    assert "price[0,0]" in found.message
    assert "made[" not in found.message
    m.wage[0].fix(1)
    assert "isolated" not in ended(m).message


def test_a_linear_model_with_a_line_of_answers_says_so():
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(), pyo.Var()
    m.a = Complementarity(expr=complements(m.x >= 0, m.x + m.y >= 2))
    m.b = Complementarity(expr=complements(m.y >= 0, m.x + m.y >= 2))
    m.c = Complementarity(expr=complements(m.z >= 0, m.z >= 2))
    message = ended(m).message
    assert "not isolated: 'x', 'y' can move" in message


def test_a_failure_and_the_log_report_the_jacobian_by_name(capsys):
    m = pyo.ConcreteModel()
    m.x, m.y, m.idle = pyo.Var(initialize=1), pyo.Var(initialize=1), pyo.Var()
    m.steep = Complementarity(expr=complements(m.x >= 0, 1e6 * m.x >= 1e6))
    m.hopeless = Complementarity(expr=complements(m.y >= 0, -2 - pyo.sin(1e-3 * m.y) >= 0))
    m.flat = Complementarity(expr=complements(m.idle >= 0, pyo.floor(m.x) >= -1))
    message = ended(m, tee=True, max_iter=20).message
    for text in (message, capsys.readouterr().out):
        assert "worst rows: F['hopeless']" in text
        assert "Empty rows of the Jacobian: 'flat'" in text
        assert "Empty columns of the Jacobian: 'idle'" in text
        assert "largest derivative is 1e+06, of F['steep'] in x['x']" in text
        assert "of F['hopeless'] in x['y']" in text


def test_one_time_limit_covers_the_translation(translations):
    m = trade(2, 2)
    assert ended(m, time_limit=0).termination_condition == "maxTimeLimit"
    assert not translations
    assert ended(m).termination_condition == "optimal"
    m.tariff[0] = 0.5
    assert ended(m, timelimit=0).termination_condition == "maxTimeLimit"


@pytest.mark.parametrize("seed", range(3))
def test_a_trade_model_from_a_scattered_start(seed):
    m, random = trade(3, 3, seed), np.random.default_rng(seed)
    m.tariff[1] = 0.5
    for variable in m.component_data_objects(pyo.Var):
        variable.set_value(variable.value * 20 ** random.uniform(-1, 1), skip_validation=True)
    assert ended(m).termination_condition == "optimal"
    assert residual(m) < 1e-7


def test_a_large_economy_with_no_numeraire_is_not_isolated_either():
    """Its sparse factors take their pivots on the diagonal, and need refinement to show it."""
    assert "not isolated" in ended(trade(13, 13, numeraire=False)).message


@pytest.mark.parametrize("origin", [1, 1e8, 1.7e9])
@pytest.mark.parametrize("gap", [0, 1])
@pytest.mark.parametrize("surplus", [False, True])
def test_an_equation_with_no_unknown_must_hold_at_any_origin(origin, gap, surplus):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=origin)
    m.y = pyo.Var(initialize=1)
    if surplus:
        m.x.bounds = origin, origin
        m.a = pyo.Constraint(expr=m.x - m.y == gap)
        m.b = pyo.Constraint(expr=m.y == origin)
    else:
        m.a = Complementarity(expr=complements(m.x - m.y == gap, m.x))
        m.b = Complementarity(expr=complements(m.y >= 0, m.y >= origin))
        m.x.fix()
    assert (ended(m).termination_condition == "optimal") == (gap == 0)
