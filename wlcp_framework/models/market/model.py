"""The Fisher market, in the user's own terms."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.models.market.equations import MarketEquations
from wlcp_framework.models.market.pairs import totals
from wlcp_framework.models.market.units import entries, natural_form
from wlcp_framework.models.names import as_names, given_axes
from wlcp_framework.solving.entry import RunOptions, solve
from wlcp_framework.values.arrays import Matrix, MatrixLike, Vector, as_matrix, as_vector
from wlcp_framework.values.data_frames import Frame
from wlcp_framework.values.equality import EqualByData
from wlcp_framework.values.errors import InputError, InputTypeError
from wlcp_framework.values.frames import Tabular
from wlcp_framework.values.labels import Labels, Layout
from wlcp_framework.values.point import Point
from wlcp_framework.values.result import Result, Status

_LAYOUT = Layout(utilities="~buyer ~good", budgets="buyer", supplies="good")


@attrs.frozen(eq=False)
class MarketEquilibrium(Tabular):
    """An equilibrium if `status` is "solved"; otherwise the nearest to one that was found."""

    prices: Vector
    """The price of one unit of each good."""
    allocation: Any
    """Units of each good for each buyer: an array, or a CSR array if the utilities were sparse."""
    spending: Any
    """The money that each buyer spends on each good, in the same form."""
    utilities: Vector
    """The utility that each buyer gets from the goods."""
    result: Result = attrs.field(repr=False)
    unspent: Vector = attrs.field(
        default=attrs.Factory(lambda self: np.zeros(len(self.utilities)), takes_self=True),
        kw_only=True,
    )
    """The money that each buyer keeps, which is 0 unless the market is quasi-linear."""
    _labels: tuple[Labels | None, ...] = attrs.field(default=(None, None), kw_only=True, repr=False)

    @property
    def status(self) -> Status:
        """How the run ended."""
        return self.result.status

    def _frames(self) -> dict[str, Frame]:
        buyers, goods = self._labels
        trades = sp.coo_array(self.allocation)
        by_good = {"price": self.prices, "sold": self.allocation.sum(axis=0)}
        spent = self.spending.sum(axis=1)
        by_buyer = {"utility": self.utilities, "spent": spent, "unspent": self.unspent}
        by_trade = {
            "buyer": [buyers[i] for i in trades.row] if buyers else trades.row,
            "good": [goods[j] for j in trades.col] if goods else trades.col,
            "amount": trades.data,
            "spending": trades.data * self.prices[trades.col],
        }
        return {
            "goods": Frame("good", goods, by_good),
            "buyers": Frame("buyer", buyers, by_buyer),
            "trades": Frame("trade", None, by_trade),
        }


class FisherMarket(EqualByData, MarketEquations):
    """Prices at which every wanted good sells out when each buyer spends a budget to best effect.

    Args:
        utilities: Buyers by goods, dense or sparse: the utility of one unit.
        budgets: One each by default. A buyer with no money gets nothing.
        supplies: One unit of each good by default. A good with no supply is given the lowest
            price at which no buyer prefers it. A good that nobody wants is free, and unsold.
        buyers, goods: Names; by default the labels of the data, which are matched.
        quasi_linear: Utilities are amounts of money, and a buyer keeps what is not worth spending.

    In a Result, y holds the prices, and x the allocation on the pairs with positive utility, in
    order of buyers, followed by the buyers' utilities. Money that may be kept counts in x as the
    last good.
    """

    _DATA = ("utilities", "budgets", "supplies", "buyers", "goods", "quasi_linear")

    def __init__(
        self,
        utilities: MatrixLike,
        budgets: "MatrixLike | Mapping[Any, float] | None" = None,
        supplies: "MatrixLike | Mapping[Any, float] | None" = None,
        *,
        buyers: Iterable[object] | None = None,
        goods: Iterable[object] | None = None,
        quasi_linear: bool = False,
    ) -> None:
        if not isinstance(quasi_linear, bool | np.bool_):
            raise InputTypeError(f"quasi_linear must be True or False, not {quasi_linear!r:.60}")
        self.quasi_linear = bool(quasi_linear)
        given = given_axes(buyer=buyers, good=goods)
        (values, money, stock), axes = _LAYOUT.aligned((utilities, budgets, supplies), given)
        self.utilities: Matrix = as_matrix("utilities", values)
        shape = self.utilities.shape
        if 0 in shape:
            raise InputError(f"a market needs a buyer and a good, but utilities has shape {shape}")
        names = as_names("buyer", axes, shape[0]), as_names("good", axes, shape[1])
        self.buyers = names[0].given
        self.goods = names[1].given
        self._labels = names[0].labels, names[1].labels
        self.budgets = names[0].amounts("budgets", money)
        self.supplies = names[1].amounts("supplies", stock)
        with np.errstate(all="ignore"):
            economy, self._units = natural_form(
                self.utilities, self.budgets, self.supplies, *names, self.quasi_linear
            )
        super().__init__(economy)

    def solve(
        self,
        *,
        start: MarketEquilibrium | Result | Point | None = None,
        **options: Unpack[RunOptions],
    ) -> MarketEquilibrium:
        """Find the equilibrium. The options are those of `wlcp_framework.solve`."""
        hint = start.result if isinstance(start, MarketEquilibrium) else start
        result = solve(self, start=hint, **options)
        pairs = self.economy.pairs
        units = self._units
        amounts, gained = self.economy.split(result.x)
        traded = np.flatnonzero(amounts)
        buyer = units.buyers[pairs.buyer[traded]]
        good = units.goods[pairs.good[traded]]
        amounts = amounts[traded]
        bought = good < self.supplies.size
        count = self.budgets.size
        unspent = totals(buyer[~bought], amounts[~bought], count)
        amounts = amounts[bought]
        places = (buyer[bought], good[bought])
        sparse: list[Any] = [
            sp.csr_array((values, places), shape=self.utilities.shape)
            for values in (amounts, amounts * result.y[places[1]])
        ]
        utilities = np.zeros(count)
        utilities[units.buyers] = gained
        if self.quasi_linear:  # Taking the money off the total would lose a rich buyer's digits.
            utilities = np.asarray(sparse[0].multiply(self.utilities).sum(axis=1))
        dense = isinstance(self.utilities, np.ndarray)
        allocation, spending = (matrix.toarray() if dense else matrix for matrix in sparse)
        return MarketEquilibrium(
            result.y, allocation, spending, utilities, result, unspent=unspent, labels=self._labels
        )

    def answer(self, point: Point) -> Point:
        units = self._units
        size = self._size_of_x()
        s = point.s * (units.money / size)
        prices = np.zeros(self.supplies.size + self.quasi_linear)
        prices[units.goods] = point.y * (units.money / units.supply)
        if not self.supplies.all():
            rates = np.zeros(self.budgets.size)
            rates[units.buyers] = self.economy.split(s)[1]
            buyer, good, utility = entries(self.utilities)
            absent = self.supplies[good] == 0
            np.maximum.at(prices, good[absent], (rates[buyer] * utility)[absent])
        return Point(point.x * size, s, prices[: self.supplies.size])

    def iterate(self, answer: Point) -> Point:
        units = self._units
        size = self._size_of_x()
        x = as_vector("start.x", answer.x)
        s = as_vector("start.s", answer.s, answer.x.size)
        if answer.y.size == 0:
            x = as_vector("start.x", x, size.size)
            prices = self.start().y
        else:
            given = np.append(as_vector("start.y", answer.y, self.supplies.size), 1.0)
            prices = given[units.goods] * (units.supply / units.money)
        if x.size != size.size:  # An answer to a market of the same goods with other pairs.
            return self.start()
        return Point(x / size, s * (size / units.money), prices)

    def _size_of_x(self) -> Vector:
        units = self._units
        return np.concatenate([self.economy.pairs.of_good(units.supply), units.utility])

    def __repr__(self) -> str:
        buyers, goods = self.utilities.shape
        return f"FisherMarket({buyers} buyers, {goods} goods)"
