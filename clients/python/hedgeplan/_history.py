"""Reading demand history from a table with one row per product and period."""

import datetime
import itertools
import math
import os
from dataclasses import dataclass
from pathlib import Path

from hedgeplan._calendar import period_of, periods_between, shift
from hedgeplan._errors import quoted
from hedgeplan._table import (
    PRODUCT_NAMES,
    LineError,
    amount,
    check_points,
    date,
    errors_in,
    records,
)
from hedgeplan._text_file import read_text
from hedgeplan.v1.forecast_pb2 import HistorySeries, Period, SalesForecast

_COLUMNS = {
    "product": PRODUCT_NAMES,
    "date": ("date", "day", "week", "month", "quarter", "period"),
    "demand": ("demand", "quantity", "qty", "sales", "units"),
    "sales_forecast": ("sales_forecast",),
}


@dataclass(frozen=True)
class History:
    """What a history file holds. Each attribute fills the request field of the same name."""

    period: Period.ValueType
    series: list[HistorySeries]
    sales_forecasts: list[SalesForecast]


@dataclass(frozen=True)
class _Row:
    line: int
    date: datetime.date
    demand: float | None
    sales_forecast: float | None


def read_history(path: str | os.PathLike[str], *, product: str = "demand") -> History:
    """Read a CSV or TSV file with `date`, `demand` and optional `product` and `sales_forecast`.

    `product` names the series when the file has no product column.
    """
    path = Path(path)
    with errors_in(path):
        products = _rows_by_product(read_text(path), product)
        period = _find_period(products)
        history = History(Period.Value(f"PERIOD_{period.upper()}"), [], [])
        for name, rows in products.items():
            _add_product(history, name, rows, period)
    return history


def _rows_by_product(text: str, default_product: str) -> dict[str, list[_Row]]:
    products: dict[str, list[_Row]] = {}
    rows = list(records(text, _COLUMNS, ("date", "demand")))
    check_points(rows, ("demand", "sales_forecast"))
    for line, cells in rows:
        name = cells.get("product", default_product)
        amounts = (amount(cells.get(key, ""), line) for key in ("demand", "sales_forecast"))
        products.setdefault(name, []).append(_Row(line, date(cells["date"], line), *amounts))
    if not products:
        raise LineError(1, "there are no rows below the header")
    return {name: sorted(rows, key=lambda row: row.date) for name, rows in products.items()}


def _find_period(products: dict[str, list[_Row]]) -> str:
    """The period that each product's rows are spaced by."""
    pairs = [pair for rows in products.values() for pair in itertools.pairwise(rows)]
    for earlier, later in pairs:
        if earlier.date == later.date:
            raise LineError(later.line, f"{later.date} is also on line {earlier.line}")
    if not pairs:
        raise LineError(1, "one date does not tell how long a period is; give at least two")
    return period_of([(earlier.date, later.date) for earlier, later in pairs])


def _add_product(history: History, name: str, rows: list[_Row], period: str) -> None:
    for earlier, later in itertools.pairwise(rows):
        if periods_between(earlier.date, later.date, period) != 1:
            missing = f"the {period} of {shift(earlier.date, period, 1)}"
            raise LineError(later.line, f"{quoted(name)} has no row for {missing}; add one")
    # The last rows lie ahead if they hold only a sales forecast. Other empty demand is a gap.
    known = len(rows)
    while known and rows[known - 1].demand is None and rows[known - 1].sales_forecast is not None:
        known -= 1
    past, future = rows[:known], rows[known:]
    values = [math.nan if row.demand is None else row.demand for row in past]
    history.series.append(HistorySeries(product=name, values=values, start=str(rows[0].date)))

    forecast = list(itertools.dropwhile(lambda row: row.sales_forecast is None, past))
    if gaps := [row for row in forecast if row.sales_forecast is None]:
        raise LineError(gaps[0].line, "the sales forecast is empty, after earlier rows had one")
    if forecast or future:
        history.sales_forecasts.append(
            SalesForecast(
                product=name,
                past_values=[row.sales_forecast or 0.0 for row in forecast],
                values=[row.sales_forecast or 0.0 for row in future],
            )
        )
