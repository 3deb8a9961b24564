import math

import pytest

from hedgeplan import InputFileError, read_history
from hedgeplan.v1.forecast_pb2 import Period
from tests.support.problems import THESIS_HISTORY
from tests.support.server import ROOT


def read(tmp_path, text):
    (tmp_path / "history.csv").write_text(text)
    return read_history(tmp_path / "history.csv")


def test_the_example_holds_the_thesis_data():
    history = read_history(ROOT / "examples/cooling-units/history.csv")
    assert (history.series[0].values, history.series[0].start) == (THESIS_HISTORY, "2005-01-01")
    assert len(history.sales_forecasts[0].past_values) == 8


def test_title_delimiter_order_and_blank_rows_do_not_matter(tmp_path):
    history = read(tmp_path, 'Sales\n\nQty; Item ;"Date"\n7;0012;2024-02\n;;\n5;0012;2024-01\n')
    assert (history.series[0].product, history.series[0].values) == ("0012", [5, 7])


@pytest.mark.parametrize(
    ("dates", "period"),
    [
        (["2024-01-31", "2024-02-01", "2024-02-02"], "DAY"),
        (["2024-01-29", "2024-02-05", "2024-02-12"], "WEEK"),
        (["2024-01-31", "2024-02-29", "2024-03-31"], "MONTH"),
        (["2024-07", "2024-10", "2025-01"], "QUARTER"),
        (["2024-01-31", "2024-02-01"], "DAY"),
    ],
)
def test_the_period_follows_from_the_dates(tmp_path, dates, period):
    history = read(tmp_path, "date,demand\n" + "".join(f"{date},1\n" for date in dates))
    assert Period.Name(history.period) == f"PERIOD_{period}"


def test_rows_after_the_history_hold_the_coming_sales_forecast(tmp_path):
    text = "month,demand,sales forecast\n2024-01,5,\n2024-02,6,8\n2024-03,,9\n"
    (sales,) = read(tmp_path, text).sales_forecasts
    assert (sales.past_values, sales.values) == ([8], [9])


def test_empty_demand_is_a_gap(tmp_path):
    (series,) = read(tmp_path, "month,demand\n2024-01,5\n2024-02,\n2024-03,1\n2024-04,\n").series
    assert list(series.values) == pytest.approx([5, math.nan, 1, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no rows"),
        ("01/02/2024,5", "line 2: write the date as YYYY-MM-DD"),
        ("2024-01,5\n2024-02,1,200", "line 3: more cells"),
        ("2024-01,5\n2024-02,1.200", "line 3: 1.200 could be 1200"),
        ("2024-01,5\n2024-02,nan", "line 3: expected an amount"),
        ("2024-01,5\n2024-01,6", "line 3: 2024-01-01 is also on line 2"),
        ("2024-01,5\n2024-02,5\n2024-04,6", "line 4: .* month of 2024-03-01"),
        ('2024-01,"5', "not valid CSV"),
    ],
)
def test_nothing_is_guessed(tmp_path, rows, message):
    with pytest.raises(InputFileError, match=message):
        read(tmp_path, "date,demand\n" + rows)


@pytest.mark.parametrize("twin", ["caf\u00e9\u00a0pot", "cafe\u0301 pot"])
def test_ids_that_differ_only_invisibly_are_refused(tmp_path, twin):
    with pytest.raises(InputFileError, match=r"line 3: the product .* is spelt"):
        read(tmp_path, f"product,date,demand\ncaf\u00e9 pot,2024-01,1\n{twin},2024-02,1")
