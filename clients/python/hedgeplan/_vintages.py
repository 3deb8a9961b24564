"""Reading past forecasts from a table with one row per forecast made."""

import datetime
import itertools
import os
from dataclasses import dataclass
from pathlib import Path

from hedgeplan._calendar import period_of, periods_between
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
from hedgeplan.v1.evolution_pb2 import Vintage, VintageSeries

MAX_CELLS = 2_000_000  # Products x periods.

_COLUMNS = {
    "product": PRODUCT_NAMES,
    "issued": ("issued", "vintage", "made_on", "origin"),
    "target": ("target", "date", "period"),
    "forecast": ("forecast",),
    "actual": ("actual", "actual_proxy", "demand"),
}


@dataclass(frozen=True)
class _Row:
    line: int
    product: str
    issued: datetime.date
    target: datetime.date
    forecast: float | None
    actual: float | None


def read_vintages(path: str | os.PathLike[str], *, product: str = "demand") -> list[VintageSeries]:
    """Read a CSV or TSV file with `issued`, `target`, `forecast`, `actual` and optional `product`.

    The result is the `series` of a FitEvolution request. `product` names it when the file has no
    product column.
    """
    path = Path(path)
    with errors_in(path):
        cells = list(records(read_text(path), _COLUMNS, ("issued", "target", "forecast", "actual")))
        check_points(cells, ("forecast", "actual"))
        return _series([_row(line, row, product) for line, row in cells])


def _row(line: int, cells: dict[str, str], product: str) -> _Row:
    product = cells.get("product", product)
    issued, target = (date(cells[name], line) for name in ("issued", "target"))
    return _Row(
        line, product, issued, target, *(amount(cells[n], line) for n in ("forecast", "actual"))
    )


def _series(rows: list[_Row]) -> list[VintageSeries]:
    targets = sorted({row.target for row in rows})
    if len(targets) < 2:
        raise LineError(1, "the rows below the header must cover at least two target periods")
    period = period_of(list(itertools.pairwise(targets)))

    def index(day: datetime.date) -> int:
        return int(periods_between(targets[0], day, period) // 1)

    actuals: dict[tuple[str, int], float] = {}
    for row in rows:
        key = (row.product, index(row.target))
        if row.actual is not None and actuals.setdefault(key, row.actual) != row.actual:
            raise LineError(row.line, f"an earlier row gives {row.target} another actual")

    # A vintage is numbered by its nearest target, however long before that it was issued.
    made = [row for row in rows if row.forecast is not None]
    notice = min((index(row.target) - index(row.issued) for row in made), default=0)
    forecasts: dict[tuple[str, int], dict[int, _Row]] = {}
    for row in made:
        first = index(row.issued) + notice
        same = forecasts.setdefault((row.product, first), {}).setdefault(
            index(row.target) - first, row
        )
        if same is not row:
            raise LineError(row.line, f"line {same.line} has this forecast from the same {period}")

    products = list(dict.fromkeys(row.product for row in rows))
    numbers = [number for _, number in (*forecasts, *actuals)] or [0]
    span = range(min(numbers), max(numbers) + 1)
    if len(products) * len(span) > MAX_CELLS:
        raise LineError(1, f"the limit is {MAX_CELLS:,} products x periods")
    return [
        VintageSeries(
            product=name,
            vintages=[
                Vintage(
                    forecast=_values(forecasts.get((name, v), {})), actual=actuals.get((name, v))
                )
                for v in span
            ],
        )
        for name in products
    ]


def _values(by_lead: dict[int, _Row]) -> list[float]:
    for expected, (lead, row) in enumerate(sorted(by_lead.items())):
        if lead != expected:
            problem = f"the forecast of {quoted(row.product)} issued {row.issued} skips a period"
            raise LineError(row.line, f"{problem} before {row.target}")
    return [by_lead[lead].forecast or 0.0 for lead in range(len(by_lead))]
