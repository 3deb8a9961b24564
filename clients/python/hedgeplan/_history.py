"""Reading demand history from a table with one row per product and period."""

import csv
import datetime
import io
import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hedgeplan._calendar import periods_between, shift
from hedgeplan._errors import InputFileError, quoted
from hedgeplan._text_file import read_text
from hedgeplan.v1.forecast_pb2 import HistorySeries, Period, SalesForecast

_COLUMNS = {
    "product": ("product", "product_id", "item", "sku"),
    "date": ("date", "day", "week", "month", "quarter", "period"),
    "demand": ("demand", "quantity", "qty", "sales", "units"),
    "sales_forecast": ("sales_forecast",),
}
_DATE = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?)(?:[T ]00:00(?::00)?Z?)?)?", re.ASCII)
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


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


class _LineError(Exception):
    """A line number, and what is wrong on that line."""


def read_history(path: str | os.PathLike[str], *, product: str = "demand") -> History:
    """Read a CSV or TSV file with `date`, `demand` and optional `product` and `sales_forecast`.

    `product` names the series when the file has no product column.
    """
    path = Path(path)
    try:
        products = _rows_by_product(read_text(path), product)
        period = _find_period(products)
        history = History(Period.Value(f"PERIOD_{period.upper()}"), [], [])
        for name, rows in products.items():
            _add_product(history, name, rows, period)
    except _LineError as error:
        raise InputFileError("{}, line {}: {}".format(path, *error.args)) from None
    return history


def _rows_by_product(text: str, default_product: str) -> dict[str, list[_Row]]:
    products: dict[str, list[_Row]] = {}
    for line, cells in _records(text):
        name = cells.get("product", default_product)
        if not name:
            raise _LineError(line, "the product is empty")
        amounts = (_amount(cells.get(key, ""), line) for key in ("demand", "sales_forecast"))
        products.setdefault(name, []).append(_Row(line, _date(cells["date"], line), *amounts))
    if not products:
        raise _LineError(1, "there are no rows below the header")
    return {name: sorted(rows, key=lambda row: row.date) for name, rows in products.items()}


def _records(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row below the header, as its line number and its cells by role."""
    header_line, delimiter, header = _find_header(text)
    columns = {role: header.index(role) for role in _COLUMNS if role in header}
    lines = itertools.islice(io.StringIO(text), header_line, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            line, cells = header_line + reader.line_num, [cell.strip() for cell in cells]
            if any(cells[len(header) :]):
                raise _LineError(line, "more cells than the header; write 1234.5, with no commas")
            if any(cells):
                cells += [""] * (len(header) - len(cells))
                yield line, {role: cells[index] for role, index in columns.items()}
    except csv.Error as error:
        raise _LineError(header_line + reader.line_num, f"not valid CSV ({error})") from None


def _find_header(text: str) -> tuple[int, str, list[str]]:
    """The header's line number, its delimiter, and the role of each column."""
    roles = {name: role for role, names in _COLUMNS.items() for name in names}
    for number, line in enumerate(itertools.islice(io.StringIO(text), 50), 1):
        for delimiter in ",;\t|":
            names = (re.sub(r"[\s-]+", "_", n.strip('" \t\n')) for n in line.split(delimiter))
            header = [roles.get(name.lower(), "") for name in names]
            if {"date", "demand"} <= set(header):
                if twice := [role for role in _COLUMNS if header.count(role) > 1]:
                    raise _LineError(number, f"two columns could be the {twice[0]}; rename one")
                return number, delimiter, header
    raise _LineError(1, "expected a header with the columns date, demand and, optionally, product")


def _date(cell: str, line: int) -> datetime.date:
    try:
        if match := _DATE.fullmatch(cell):
            return datetime.date(*(int(part or 1) for part in match.groups()))
    except ValueError:
        pass
    raise _LineError(line, f"write the date as YYYY-MM-DD or YYYY-MM, not {quoted(cell)}")


def _amount(cell: str, line: int) -> float | None:
    if not cell:
        return None
    if not _NUMBER.fullmatch(cell):
        raise _LineError(line, f"expected an amount of 0 or more, like 1234.5, not {quoted(cell)}")
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
        thousands = cell.replace(".", "")
        raise _LineError(line, f"{cell} could be {thousands}; write {thousands} or {cell}0")
    return float(cell)


def _find_period(products: dict[str, list[_Row]]) -> str:
    """The longest period that puts each of a product's rows in a period of its own."""
    pairs = [pair for rows in products.values() for pair in itertools.pairwise(rows)]
    for earlier, later in pairs:
        if earlier.date == later.date:
            raise _LineError(later.line, f"{later.date} is also on line {earlier.line}")
    if not pairs:
        raise _LineError(1, "one date does not tell how long a period is; give at least two")
    # The last day of one month and the first of the next are not a month apart.
    far_apart = all((later.date - earlier.date).days > 21 for earlier, later in pairs)
    for period in ("quarter", "month") if far_apart else ("week",):
        steps = [periods_between(earlier.date, later.date, period) for earlier, later in pairs]
        if min(steps) == 1 and all(step.is_integer() for step in steps):
            return period
    return "day"


def _add_product(history: History, name: str, rows: list[_Row], period: str) -> None:
    for earlier, later in itertools.pairwise(rows):
        if periods_between(earlier.date, later.date, period) != 1:
            missing = f"the {period} of {shift(earlier.date, period, 1)}"
            raise _LineError(later.line, f"{quoted(name)} has no row for {missing}; add one")
    past = list(itertools.takewhile(lambda row: row.demand is not None, rows))
    future = rows[len(past) :]
    for row in future:
        if not past or row.demand is not None or row.sales_forecast is None:
            raise _LineError(future[0].line, "the demand is empty; write 0 if there was none")
    values = [row.demand or 0.0 for row in past]
    history.series.append(HistorySeries(product=name, values=values, start=str(rows[0].date)))

    forecast = list(itertools.dropwhile(lambda row: row.sales_forecast is None, past))
    if gaps := [row for row in forecast if row.sales_forecast is None]:
        raise _LineError(gaps[0].line, "the sales forecast is empty, after earlier rows had one")
    if forecast or future:
        history.sales_forecasts.append(
            SalesForecast(
                product=name,
                past_values=[row.sales_forecast or 0.0 for row in forecast],
                values=[row.sales_forecast or 0.0 for row in future],
            )
        )
