"""From the user's market to an Economy, and back."""

import attrs
import numpy as np
import scipy.sparse as sp

from wlcp_framework.models.market.economy import Economy
from wlcp_framework.models.market.pairs import Pairs
from wlcp_framework.models.names import Names
from wlcp_framework.values.arrays import Indices, Mask, Matrix, Vector
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.memory import BYTES_PER_UNKNOWN, require_memory

# Ratios beyond this, among budgets or among the goods' worth, would overflow in the iterations.
_WIDEST_RANGE = 1e-100
# An answer in units beyond this, or beyond its inverse, could overflow.
_SMALLEST_UNIT = 1e-280


@attrs.frozen(eq=False)
class Units:
    """Where an Economy's buyers and goods are in the user's market, and the size of its units."""

    buyers: Indices
    goods: Indices
    money: float
    utility: Vector
    """The unit of each buyer's utility."""
    supply: Vector


def natural_form(
    utilities: Matrix, budgets: Vector, supplies: Vector, buyers: Names, goods: Names, cash: bool
) -> tuple[Economy, Units]:
    """Leave out buyers with no money, and goods that are out of stock or that no buyer wants.

    With `cash`, money that is kept is one more good, of which a unit is worth 1 to every buyer.
    """
    if cash:
        ones = np.ones((buyers.count, 1))
        utilities = sp.csr_array(sp.hstack([sp.csr_array(utilities), sp.csr_array(ones)]))
        supplies = np.append(supplies, budgets.max())
        goods = Names("good", goods.count + 1, goods.given and (*goods.given, "money"))
    buyer, good, utility = entries(utilities)
    require_memory(BYTES_PER_UNKNOWN * utility.size, f"a market with {utility.size:,} pairs")
    if utility.min(initial=0.0) < 0:
        k = int(np.argmax(utility < 0))
        raise InputError(
            f"{buyers[int(buyer[k])]} has utility {utility[k]:g} for {goods[int(good[k])]}, "
            "but utilities must not be negative"
        )
    buyers.reject(~_present(buyer, buyers), "wants nothing: every utility is zero")
    if not (budgets.all() and supplies.all()):
        live = (budgets[buyer] > 0) & (supplies[good] > 0)
        buyer = buyer[live]
        good = good[live]
        utility = utility[live]
        buyers.reject(~_present(buyer, buyers) & (budgets > 0), "wants only goods with no supply")
    has_money = budgets > 0
    is_wanted = _present(good, goods)
    rows = np.flatnonzero(has_money)
    columns = np.flatnonzero(is_wanted)
    pairs = Pairs(_ranks(buyer, has_money), _ranks(good, is_wanted), (rows.size, columns.size))

    supply = supplies[columns]
    money = float(budgets.max())
    worth = utility / pairs.of_buyer(unit := pairs.buyer_maxima(utility))
    if (supply != 1).any():
        worth *= pairs.of_good(supply)
        worth /= pairs.of_buyer(best := pairs.buyer_maxima(worth))
        unit = unit * best
    limit = f"below {_WIDEST_RANGE:g} of the largest, which is out of range"
    buyers.reject(has_money & (budgets / money < _WIDEST_RANGE), f"has a budget {limit}")
    wanted = goods.only(columns)
    wanted.reject(
        ~(pairs.good_maxima(worth) >= _WIDEST_RANGE), f"has for every buyer a utility {limit}"
    )
    wanted.reject(_extreme(money / supply), "would have a price out of range: change its unit")
    buyers.only(rows).reject(
        _extreme(unit) | _extreme(money / unit), "has utilities out of range: change their unit"
    )
    economy = Economy(pairs, worth, budgets[rows] / money, cash)
    return economy, Units(rows, columns, money, unit, supply)


def entries(matrix: Matrix) -> tuple[Indices, Indices, Vector]:
    """The rows, columns and values of the nonzero entries, in order of rows."""
    rows, columns = (np.arange(length) for length in matrix.shape)
    if isinstance(matrix, np.ndarray) and matrix.all():
        return np.repeat(rows, columns.size), np.tile(columns, rows.size), matrix.ravel()
    stored = sp.csr_array(matrix)
    return np.repeat(rows, np.diff(stored.indptr)), stored.indices.astype(np.intp), stored.data


def _extreme(units: Vector) -> Mask:
    return ~((units > _SMALLEST_UNIT) & (units < 1 / _SMALLEST_UNIT))


def _present(indices: Indices, names: Names) -> Mask:
    present = np.zeros(names.count, dtype=bool)
    present[indices] = True
    return present


def _ranks(indices: Indices, kept: Mask) -> Indices:
    return indices if kept.all() else (np.cumsum(kept) - 1)[indices]
