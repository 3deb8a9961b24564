import numpy as np
import pytest

from hedgeplan import InvalidRequestError
from hedgeplan_service import work
from tests.support.demand import source
from tests.support.problems import THESIS_HISTORY, codes

SALES = [542, 596, 1026, 1236, 1253, 1152, 1099, 1181]  # Table 3.2.


def request(values=THESIS_HISTORY, start=None, **fields):
    series = [{"product": "unit", "values": values, "start": start}]
    return {"series": series, "season_length": 12, "method": "DECOMPOSITION", **fields}


def test_the_backtest_forecasts_from_one_origin(client):
    # The thesis's 7 % mixes two origins; its first alone gives 8.9 % over six months.
    (forecast,) = client.forecast_demand(request(THESIS_HISTORY[:30])).forecasts
    earlier, actual = np.split(THESIS_HISTORY[:30], [24])
    printed = np.array([635, 613, 846, 779, 857, 1099])
    naive_error = np.abs(earlier[12:] - earlier[:12]).mean()
    assert forecast.backtest.mape == pytest.approx(0.089, abs=0.0005)
    assert forecast.backtest.mase == pytest.approx(
        np.abs(printed - actual).mean() / naive_error, 0.01
    )
    assert forecast.backtest.bias == pytest.approx(printed.sum() / actual.sum() - 1, abs=0.001)


def test_measures_that_would_divide_by_zero_are_left_unset(client):
    (forecast,) = client.forecast_demand(request([0] * 12)).forecasts
    assert [field.name for field, _ in forecast.backtest.ListFields()] == ["periods", "forecast"]


def test_a_sales_forecast_is_scored_on_the_same_periods(client):
    (plain,) = client.forecast_demand(request()).forecasts
    coming = [plain.mean[0], plain.quantiles[2].values[1]]
    sales = {"product": "unit", "past_values": SALES, "values": coming}
    (forecast,) = client.forecast_demand(request(sales_forecasts=sales)).forecasts
    comparison = forecast.sales_comparison
    assert comparison.accuracy.periods == forecast.backtest.periods == 8
    assert comparison.accuracy.mape == pytest.approx(0.23, abs=0.005)  # Table 3.2.
    assert comparison.difference == pytest.approx([0, coming[1] - plain.mean[1]])
    assert comparison.chance_of_reaching == pytest.approx([0.5, 0.05])


def test_a_backtest_longer_than_the_history_is_shortened(client):
    response = client.forecast_demand(request(backtest_periods=40))
    assert response.forecasts[0].backtest.periods == 16
    assert codes(response) == {"BACKTEST_SHORTENED", "BACKTEST_WITHOUT_SEASON"}


@pytest.mark.parametrize(
    ("period", "dates"),
    [
        ("DAY", ["2024-02-02", "2024-02-03"]),
        ("WEEK", ["2024-02-14", "2024-02-21"]),
        ("MONTH", ["2024-03-01", "2024-04-01"]),
        ("QUARTER", ["2024-07-01", "2024-10-01"]),
    ],
)
def test_dates_carry_on_from_the_history(client, period, dates):
    response = client.forecast_demand(request([1, 2], "2024-01-31", period=period, periods=2))
    assert response.forecasts[0].dates == dates


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({}, "series"),
        (request(start="2024-01-01"), "period"),
        (request(quantile_levels=[-5]), "quantile_levels"),
        (request(periods=10**8), "periods"),
        (request(season_length=-1), "season_length"),
        (request(sales_forecasts={"product": "other"}), "sales_forecasts[0].product"),
    ],
)
def test_a_bad_request_names_its_field(client, fields, field):
    with pytest.raises(InvalidRequestError) as caught:
        client.forecast_demand(fields)
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        ({"values": []}, "values"),
        ({"values": [np.nan, np.inf]}, "values"),
        ({"values": [1] * 10_001}, "values"),
        ({"values": [1], "start": "01/02/2024"}, "start"),
        ({"values": [1], "overrides": [{"period": 99, "mean": 1}]}, "overrides[0].period"),
        ({"values": [1], "overrides": [{"period": 1, "mean": -1}]}, "overrides[0].mean"),
        ({"values": [1], "overrides": [{"period": 1}]}, "overrides[0]"),
    ],
)
def test_a_bad_series_fails_alone(client, bad, field):
    series = [{"product": "unit", **bad}, {"product": "good", "values": THESIS_HISTORY}]
    response = client.forecast_demand(series=series, period="MONTH")
    assert response.forecasts[0].error.field == f"series[0].{field}"
    assert len(response.forecasts[1].mean) == 12
    assert codes(response) == {"SERIES_NOT_FORECAST"}
    with pytest.raises(InvalidRequestError) as caught:
        source({"history": {"series": series[:1], "period": "MONTH"}}, 12)
    assert caught.value.field == f"demand.history.series[0].{field}"


def test_the_answer_does_not_depend_on_the_threads(client):
    values = np.random.default_rng(0).poisson(np.linspace(0.2, 30, 100), (30, 100)).T
    series = [{"product": str(i), "values": row} for i, row in enumerate(values)]
    answers = []
    for threads in (1, 3):
        with work.using(threads=threads):
            answers.append(client.forecast_demand(series=series, season_length=4))
    assert answers[0] == answers[1]
