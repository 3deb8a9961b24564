"""ForecastDemand: from its request to its response."""

from dataclasses import dataclass

import numpy as np

from hedgeplan.v1 import forecast_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.forecasting.accuracy import accuracy, default_backtest
from hedgeplan_service.demand.forecasting.decomposition import Decomposed
from hedgeplan_service.demand.forecasting.forecast import Forecast, Forecaster
from hedgeplan_service.demand.forecasting.request import Series, read_forecaster, read_series
from hedgeplan_service.fields import MAX_PERIODS, Fields, unknown
from hedgeplan_service.notices import Notices
from hedgeplan_service.summary import quantile_series, read_levels

MAX_SERIES = 100_000
MAX_ANSWER_VALUES = 20_000_000


@dataclass(frozen=True)
class _Sales:
    past: Floats
    coming: Floats


def forecast_demand(message: pb.ForecastDemandRequest) -> pb.ForecastDemandResponse:
    """Forecast each series, with quantiles and a backtest."""
    request, notices = Fields(message), Notices()
    forecaster, levels = read_forecaster(request), read_levels(request)
    season = forecaster.season_length
    periods = request.count("periods", season if season > 1 else 12, limit=MAX_PERIODS)
    size = len(message.series) * periods * (len(levels) + 3)
    request.check_size("series", size, MAX_ANSWER_VALUES, "series x periods x (quantiles + 3)")
    entries = request.keyed("series", "product", MAX_SERIES)
    histories = {name: read_series(entry, request, periods) for name, entry in entries.items()}
    sales = _read_sales(request, histories)
    asked = request.count("backtest_periods", -1, low=0, limit=MAX_PERIODS)

    response = pb.ForecastDemandResponse()
    for index, (product, history) in enumerate(histories.items()):
        work.report("Forecasting", index / len(histories))
        known = len(history.values)
        forecast = forecaster.forecast(history.values, periods)
        for code, caution in forecast.cautions:
            notices.add(code, caution, product)
        answer = _describe(history, forecast, levels)

        hidden = asked
        if asked < 0:
            sales_periods = len(sales[product].past) if product in sales else 0
            hidden = sales_periods or default_backtest(known, periods, season)
        hidden = _backtest(answer, forecaster, history, hidden, notices)
        if product in sales:
            _compare(answer, sales[product], history, forecast, hidden, season)
        response.forecasts.append(answer)
    response.warnings.extend(notices.messages())
    return response


def _read_sales(request: Fields, histories: dict[str, Series]) -> dict[str, _Sales]:
    sales = {}
    entries = request.keyed("sales_forecasts", "product", MAX_SERIES, required=False)
    for product, entry in entries.items():
        if product not in histories:
            raise entry.error("product", unknown("series for", product, list(histories)))
        known = min(len(histories[product].values), MAX_PERIODS)
        sales[product] = _Sales(
            entry.numbers("past_values", known, required=False),
            entry.numbers("values", MAX_PERIODS, required=False),
        )
    return sales


def _describe(history: Series, forecast: Forecast, levels: Floats) -> pb.Forecast:
    answer = pb.Forecast(
        product=history.product,
        mean=forecast.mean.tolist(),
        quantiles=quantile_series(levels, forecast.quantiles(levels)),
        dates=history.dates,
    )
    if isinstance(forecast, Decomposed):
        answer.method = pb.FORECAST_METHOD_DECOMPOSITION
        answer.decomposition.form = pb.DecompositionForm.Value(
            f"DECOMPOSITION_FORM_{forecast.form.name}"
        )
        answer.decomposition.intercept = forecast.intercept
        answer.decomposition.slope = forecast.slope
        answer.decomposition.seasonal_factors.extend(forecast.factors)
    return answer


def _backtest(
    answer: pb.Forecast, forecaster: Forecaster, history: Series, hidden: int, notices: Notices
) -> int:
    """Set the answer's backtest, and return how many periods it hid."""
    values = history.values
    if hidden >= len(values):
        hidden = len(values) // 2
        message = (
            f"The history is too short for the backtest, which hides {hidden} periods instead."
        )
        notices.add("BACKTEST_SHORTENED", message, history.product)
    if hidden:
        forecast = forecaster.forecast(values[:-hidden], hidden)
        answer.backtest.CopyFrom(accuracy(values, forecast.mean, forecaster.season_length))
        if len(values) - hidden < 2 * forecaster.season_length <= len(values):
            message = (
                "The backtest has under two seasons to learn from, so it understates accuracy."
            )
            notices.add("BACKTEST_WITHOUT_SEASON", message, history.product)
    return hidden


def _compare(
    answer: pb.Forecast, sales: _Sales, history: Series, ours: Forecast, hidden: int, season: int
) -> None:
    comparison = answer.sales_comparison
    comparison.SetInParent()
    if len(sales.past):
        comparison.accuracy.CopyFrom(accuracy(history.values, sales.past[-hidden:], season))
    covered = min(len(sales.coming), len(ours.mean))
    coming = np.pad(sales.coming[:covered], (0, len(ours.mean) - covered))
    comparison.difference.extend((coming - ours.mean)[:covered])
    comparison.chance_of_reaching.extend(ours.chance_of_reaching(coming)[:covered])
