import numpy as np
import pytest
import scipy.sparse as sp

from tests.models.markets import UTILITIES, equilibrium_error, random_market
from wlcp_framework import InputError, InputTypeError, Point, TooLargeError
from wlcp_framework.models import FisherMarket
from wlcp_plugins import predictor_corrector


def solved(utilities, budgets=None, supplies=None, **options):
    market = FisherMarket(utilities, budgets, supplies)
    answer = market.solve(**options)
    assert answer.status == "solved"
    data = market.utilities, market.budgets, market.supplies
    assert equilibrium_error(*data, answer.prices, answer.allocation) < 1e-8
    return answer


def test_a_market_small_enough_to_work_out():
    # The second buyer takes all of the second good and is indifferent: 3/p₂ = 1/p₁, 2p₁ + p₂ = 10.
    answer = solved([[2, 1], [1, 3]], [1, 9], [2, 1])
    np.testing.assert_allclose(answer.prices, [2, 6], rtol=1e-12)
    np.testing.assert_allclose(answer.allocation, [[0.5, 0], [1.5, 1]], rtol=1e-12)
    np.testing.assert_allclose(answer.spending, [[1, 0], [3, 6]], rtol=1e-12)
    np.testing.assert_allclose(answer.utilities, [1, 4.5], rtol=1e-12)
    result = answer.result
    np.testing.assert_allclose(result.x * result.s, [0, 0, 0, 0, 1, 9], atol=1e-12)


@pytest.mark.parametrize("family", UTILITIES)
def test_seeded_families(family):
    for seed in range(18, 30):
        solved(*random_market(family, seed))


@pytest.mark.parametrize(("name", "offset"), [("courses", 0), ("jester", 10)])
def test_public_markets(data, name, offset):
    utilities = np.loadtxt(data / "markets" / f"{name}.csv", delimiter=",") + offset
    solved(utilities)
    solved(utilities, np.geomspace(1, 1e6, len(utilities)))


def test_degenerate_ties_with_budgets_decades_apart():
    solved(*random_market("triangular", 17))


@pytest.mark.parametrize("difference", [1e-2, 1e-4, 1e-6])
def test_near_ties_with_money_decades_apart_take_few_iterations(difference, monkeypatch):
    monkeypatch.setattr("wlcp_framework.models.market.equations.worth_screening", lambda _: False)
    rng = np.random.default_rng(0)
    utilities = np.outer(*rng.uniform(0.1, 1, (2, 120))) * (1 + difference * rng.random((120, 120)))
    budgets, supplies = 10 ** rng.uniform(0, [[6], [8]], (2, 120))
    solved(utilities, budgets, supplies, max_iter=36)


def test_identical_buyers_pay_in_proportion_to_utility():
    answer = solved(np.tile([1.0, 2.0, 5.0, 0.0], (6, 1)), np.arange(1, 7))
    np.testing.assert_allclose(answer.prices, np.array([1, 2, 5, 0]) * 21 / 8, rtol=1e-12)
    assert not answer.allocation[:, 3].any()


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_units_do_not_matter(unit):
    utilities, budgets, supplies = random_market("uniform", 1, sizes=(9,))
    plain = solved(utilities, budgets, supplies)
    other = solved(utilities / unit, budgets / unit, supplies * unit)
    np.testing.assert_allclose(other.prices * unit * unit, plain.prices, rtol=1e-9)


def test_a_good_worth_next_to_nothing_has_the_right_price():
    answer = solved([[1, 1e-30, 0], [1, 3e-30, 1e-60]])
    np.testing.assert_allclose(answer.prices, [2, 6e-30, 2e-60], rtol=1e-9)


def test_no_money_and_no_supply():
    answer = FisherMarket([[1, 4, 0], [1, 1, 1], [2, 2, 0]], [1, 0, 3], [2, 0, 1]).solve()
    assert answer.status == "solved"
    np.testing.assert_allclose(answer.prices, [2, 8, 0])
    np.testing.assert_allclose(answer.allocation, [[0.5, 0, 0], [0, 0, 0], [1.5, 0, 0]])
    np.testing.assert_allclose(answer.utilities, [0.5, 0, 3])


@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array])
def test_sparse_utilities_give_a_sparse_answer(form):
    utilities, budgets, supplies = random_market("sparse", 0, sizes=(30,))
    dense, sparse = solved(utilities, budgets, supplies), solved(form(utilities), budgets, supplies)
    np.testing.assert_array_equal(sparse.allocation.toarray(), dense.allocation)
    np.testing.assert_array_equal(sparse.spending.toarray(), dense.spending)


def test_screening_and_polish_agree_with_the_plain_engine():
    utilities, budgets, supplies = random_market("uniform", 3, sizes=(120,))
    fast = solved(utilities, budgets, supplies)
    plain = solved(utilities, budgets, supplies, engine=predictor_corrector())
    assert {"screening", "polish"} <= set(fast.result.stages)
    assert plain.result.stages == ("engine",)
    np.testing.assert_allclose(fast.prices, plain.prices, rtol=1e-6)
    assert np.count_nonzero(fast.allocation) < 240


def test_a_screening_that_drops_the_wrong_pairs_is_mended(monkeypatch):
    def diagonal(economy):
        return np.flatnonzero(economy.pairs.buyer == economy.pairs.good)

    monkeypatch.setattr("wlcp_framework.models.market.equations.likely_pairs", diagonal)
    assert "screening" in solved(*random_market("uniform", 0, sizes=(90,))).result.stages


def test_a_start_from_a_nearby_market_needs_no_iteration():
    utilities, budgets, supplies = random_market("uniform", 1, sizes=(20,))
    earlier = solved(utilities, budgets, supplies)
    budgets = budgets * np.linspace(1, 1 + 1e-5, 20)
    assert solved(utilities, budgets, supplies, start=earlier).result.iterations == 0


def test_a_start_from_a_market_with_other_pairs_does_no_harm():
    assert solved([[1, 2], [3, 1]], start=solved([[1, 0], [0, 1]])).status == "solved"


def test_the_check_fails_wrong_prices_and_wrong_allocations():
    market = FisherMarket([[2, 1], [1, 3]], [1, 9])
    right = market.iterate(market.solve().result.point)
    assert market.error(right) < 1e-12
    for factor in (1.001, -1, np.nan):
        assert market.error(Point(right.x, right.s, right.y * [factor, 1])) > 1e-4
        assert market.error(Point(right.x * factor, right.s, right.y)) > 1e-4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2], [0, 0]],), "buyer 'Bo' wants nothing"),
        (([[1, 2], [1, -3]],), "buyer 'Bo' has utility -3 for good 'jam'"),
        ((sp.csr_array([[1, 2], [-1, 0]]),), "buyer 'Bo' has utility -1 for good 'tea'"),
        (([[1, 2], [1, np.nan]],), r"utilities\[1, 1\] is nan"),
        ((np.eye(2), [1, -1]), "for buyer 'Bo', but budgets must not be negative"),
        ((np.eye(2), [0, 0]), "budgets are all zero"),
        ((np.eye(2), [1, 2, 3]), "budgets must have 2 entries"),
        ((np.eye(2), [1, 1e-200]), "buyer 'Bo' has a budget below"),
        (([[1, 1e-200], [1, 0]],), "good 'jam' has for every buyer a utility below"),
        ((np.eye(2), None, [-1, 1]), "for good 'tea', but supplies must not be negative"),
        ((np.eye(2), None, [1, 0]), "buyer 'Bo' wants only goods with no supply"),
        ((np.eye(2), 1e300, 1e-300), "good 'tea' would have a price out of range"),
        ((np.eye(3),), "buyers must have 3 names"),
        ((np.empty((0, 2)),), "needs a buyer and a good"),
        (([1, 2],), "must be a matrix"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        FisherMarket(*arguments, buyers=["Al", "Bo"], goods=["tea", "jam"])


def test_without_names_a_buyer_is_known_by_row():
    with pytest.raises(InputError, match="buyer 0 wants nothing"):
        FisherMarket(np.zeros((2, 2)))
    with pytest.raises(InputTypeError, match="list of names"):
        FisherMarket(np.eye(2), buyers="ab")


def test_a_market_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("wlcp_framework.values.memory.available_memory", lambda: 10**6)
    with pytest.raises(TooLargeError, match="10,000 pairs"):
        FisherMarket(np.ones((100, 100)))


def test_a_stall_does_not_put_the_equilibrium_in_doubt():
    answer = FisherMarket(np.random.default_rng(0).random((8, 8))).solve(tol=1e-30)
    assert answer.status != "solved"
    assert "has an equilibrium" in answer.result.message
