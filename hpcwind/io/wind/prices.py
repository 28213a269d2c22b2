"""The column of prices that a wind series may have."""

import math
import re

import numpy as np

from hpcwind.base.arrays import Floats
from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.tables.numbers import decimal_mark, parse_number
from hpcwind.io.tables.table import Table

_PRICE = (
    r".*(price|preis|prijs|precio|prix).*"
    r"|(spot|dayahead|lmp)?(eur|usd|gbp|dkk|sek|nok|ct)?(per)?[mk]wh|spot|dayahead"
)
_NO_PRICE = re.compile(r"(?i)|-+|–|n/?a|nan|null|none")
_CURRENCY_SIGNS = re.compile(r"[€$£]")
_CENTS = re.compile(r"(?i)(?<![a-z])(c|ct|cents?|p|pence|øre|öre)\s*(/|per|_)\s*kwh|¢")
_PER_KWH = {"per kWh": 1.0, "in cents per kWh": 0.01, "per MWh": 0.001}
_USUAL_RATIO = 4  # between the series' mean price and the case's, at most


def read_prices(file: InputFile, table: Table, price_per_kwh: float) -> Floats | None:
    """[record]: its price over `price_per_kwh`, and never below 0; None if the series has no prices.

    A record without a price has NaN. Raises `InputError`.
    """
    columns = table.further_columns
    chosen = file.columns.get("price")
    likely = [columns.called(chosen)] if chosen else columns.matching(_PRICE)
    if not likely:
        return None
    if len(likely) > 1:
        names = " and ".join(f"'{columns.headers[index]:.40}'" for index in likely)
        raise InputError(
            f"{table.path}: {names} could each be the price. Choose with `columns: {{price: …}}`."
        )
    (index,) = likely
    header = columns.headers[index]
    prices = _numbers(table, index)
    if np.isnan(prices).all():
        warn(f"{table.path}: '{header:.40}' is empty, so all the energy sells at economics.price_per_kwh")
        return None
    if not price_per_kwh:
        raise InputError(
            f"{table.path}: has prices, but economics.price_per_kwh is 0. Give their usual level."
        )
    stated = f"{file.units.get('price', '')} {header} {columns.units[index] if columns.units else ''}"
    mean_price = float(np.nanmean(prices.clip(min=0)))
    unit = _unit(table, header, file.units.get("price") or stated, mean_price, price_per_kwh)
    table.notes.append(f"the prices from '{header:.40}', {unit}, with a mean of {mean_price:.4g}")
    if missing := int(np.isnan(prices).sum()):
        warn(
            f"{table.path}: {missing:,} record(s) have no price, and get that of the others in the same wind"
        )
    return prices.clip(min=0) * _PER_KWH[unit] / price_per_kwh


def _numbers(table: Table, index: int) -> Floats:
    table.mark_used(index)
    # The table's own cells are of the records that were kept.
    cells = [_CURRENCY_SIGNS.sub("", cell).strip() for cell in table.cells(index)]
    mark = decimal_mark(cells, table.separator)
    numbers: dict[str, float] = {}
    for row, cell in enumerate(cells):
        if cell not in numbers:
            try:
                numbers[cell] = math.nan if _NO_PRICE.fullmatch(cell) else parse_number(cell, mark)
            except ValueError as error:
                raise InputError(f"{table.path}, line {table.lines[row]}, column price: {error}.") from None
    return np.array([numbers[cell] for cell in cells])


def _unit(table: Table, header: str, stated: str, mean_price: float, price_per_kwh: float) -> str:
    """One of `_PER_KWH`. Where the file states none, it is the one that fits the case's own price."""
    distances = {
        unit: abs(math.log((mean_price * factor + 1e-300) / price_per_kwh))
        for unit, factor in _PER_KWH.items()
    }
    if "mwh" in stated.lower():
        unit = "per MWh"
    elif "kwh" in stated.lower():
        unit = "in cents per kWh" if _CENTS.search(stated) else "per kWh"
    else:
        unit = min(distances, key=distances.__getitem__)
        warn(
            f"{table.path}: '{header:.40}' has no unit, and is taken to be {unit}; "
            f"say so with `units: {{price: …}}`"
        )
    if distances[unit] > math.log(_USUAL_RATIO):
        warn(
            f"{table.path}: the mean price is {mean_price * _PER_KWH[unit]:.3g} a kWh, but "
            f"economics.price_per_kwh is {price_per_kwh:g}; check their units and currencies"
        )
    return unit
