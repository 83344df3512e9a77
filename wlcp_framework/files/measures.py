"""Keep one measure of each asset, where a table has several: open, close, volume and so on."""

import re
from collections.abc import Sequence

import attrs

from wlcp_framework.files.source import LOG
from wlcp_framework.files.tables.labels import CROSS, key
from wlcp_framework.files.tables.rows import listed
from wlcp_framework.files.tables.table import Table
from wlcp_framework.values.errors import InputError

_RETURN = r"(?:daily.|monthly.|total.)?ret(?:urns?)?"
_CLOSING_PRICE = (
    r"(?:px.)?(?:clos(?:e|ing)|last|settle|schluss(?:kurs)?|cl[oô]ture|dernier|cierre|[uú]ltimo|"
    r"chiusura|fechamento|zamkni[eę]cie|收盘价?|終値)(?:.?(?:price|last))?"
)
_ADJUSTED = rf"adj(?:usted)?\W?.?{_CLOSING_PRICE}|{_CLOSING_PRICE}.?adj(?:usted)?|adjusted"
# In order of preference. Only the measure that is wanted needs a word: the others may have any.
_PRICES = (_ADJUSTED, _CLOSING_PRICE, r"price|prc|kurs|prix|precio")
EACH_AN_ASSET = "If each column is an asset of its own, give --field none"


def one_measure(table: Table, field: str | None, prices: bool) -> Table:
    """The columns of `field`, or else of returns or closing prices, under their assets' names."""
    names = table.columns or ()
    crossed = bool(names) and all(CROSS in name for name in names)
    if field == "" or (len(names) < 2 and field is None):
        return table
    for word in [re.escape(field)] if field else _PRICES if prices else (_RETURN, *_PRICES):
        found = _assets(names, word, crossed)
        if field and not crossed and not re.fullmatch(_ADJUSTED, field, re.IGNORECASE):
            adjusted = _assets(names, _ADJUSTED, False)
            found = {j: asset for j, asset in found.items() if j not in adjusted}
        rest = [j for j in range(len(names)) if j not in found]
        if found and not (field or crossed):
            rest = _other_measures(names, found, rest, word != _RETURN)
        if found and (rest or field or crossed):
            left = listed([names[j] for j in rest]) or "nothing"
            LOG.warning("one measure is used, as in %r. Left out: %s", names[min(found)], left)
            renamed = tuple(found.get(j) or name for j, name in enumerate(names))
            return attrs.evolve(table, columns=renamed).without(columns=rest)
    if field or crossed:
        cause = f"no column holds {field!r}" if field else "each asset has several columns"
        raise InputError(
            f"{cause}: {listed(names)}. Name one measure with --field. {EACH_AN_ASSET}"
        )
    return table


def _assets(names: Sequence[str], word: str, crossed: bool) -> dict[int, str]:
    """What is left of each name that begins or ends with the word, by its index."""
    gap = re.escape(CROSS) if crossed else r"[\W_]+"
    pattern = re.compile(
        rf"\W*(?:{word})\**(?:{gap}(.*)|\W*)|(.*?){gap}(?:{word})\W*", re.IGNORECASE
    )
    matches = {j: pattern.fullmatch(name) for j, name in enumerate(names)}
    return {j: (m[1] or m[2] or "").strip("()'\" ") for j, m in matches.items() if m}


def _other_measures(
    names: Sequence[str], found: dict[int, str], rest: Sequence[int], price: bool
) -> list[int]:
    """The columns that say something else of the assets found, and say it of each of them."""
    others = [names[j] for j in rest]
    each = [_assets(others, re.escape(asset), False) for asset in found.values() if asset]
    if price and rest and (len(each) < len(found) or (len(found) == 1 and each[0])):
        raise InputError(
            f"the columns {listed(names)} are measures of one asset, and not several assets; "
            f"a portfolio needs one column for each asset. {EACH_AN_ASSET}"
        )
    shared = set.intersection(*({*map(key, e.values())} for e in each)) if len(each) > 1 else ()
    return sorted({rest[k] for measures in each for k, m in measures.items() if key(m) in shared})
