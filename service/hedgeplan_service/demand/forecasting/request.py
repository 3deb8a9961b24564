"""Reading histories and forecast settings, which ForecastDemand and `HistoryDemand` share."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hedgeplan._calendar import shift
from hedgeplan._errors import quoted
from hedgeplan.v1 import forecast_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.forecasting.automatic import Automatic
from hedgeplan_service.demand.forecasting.cleaning import WithoutOutliers
from hedgeplan_service.demand.forecasting.decomposition import Decomposition, Form
from hedgeplan_service.demand.forecasting.forecast import Cautions, Forecaster, Method
from hedgeplan_service.demand.forecasting.overrides import Override
from hedgeplan_service.fields import MAX_NUMBER, Fields

MAX_HISTORY = 10_000
MAX_SEASON = 366
MAX_FACTOR = 1_000
SERIES_PER_CHUNK = 32

FORMS: dict[int, Form] = {
    pb.DECOMPOSITION_FORM_UNSPECIFIED: Form.MULTIPLICATIVE,
    pb.DECOMPOSITION_FORM_MULTIPLICATIVE: Form.MULTIPLICATIVE,
    pb.DECOMPOSITION_FORM_ADDITIVE: Form.ADDITIVE,
    pb.DECOMPOSITION_FORM_PSEUDO_ADDITIVE: Form.PSEUDO_ADDITIVE,
}
# Each period's name in the calendar, and its default season.
_PERIODS: dict[int, tuple[str, int]] = {
    pb.PERIOD_UNSPECIFIED: ("", 1),
    pb.PERIOD_DAY: ("day", 7),
    pb.PERIOD_WEEK: ("week", 52),
    pb.PERIOD_MONTH: ("month", 12),
    pb.PERIOD_QUARTER: ("quarter", 4),
}
_METHODS: dict[int, Method | None] = {
    pb.FORECAST_METHOD_UNSPECIFIED: None,
    **{pb.ForecastMethod.Value(f"FORECAST_METHOD_{method.name}"): method for method in Method},
}
_REPLACE_OUTLIERS: dict[int, bool] = {
    pb.OUTLIER_HANDLING_UNSPECIFIED: False,
    pb.OUTLIER_HANDLING_KEEP: False,
    pb.OUTLIER_HANDLING_REPLACE: True,
}


@dataclass(frozen=True)
class Series:
    """One product's history, and the dates of the periods to come when it has any."""

    product: str
    values: Floats  # NaN in gaps.
    dates: tuple[str, ...]
    overrides: tuple[Override, ...]
    cautions: Cautions


def read_forecaster(settings: Fields) -> Forecaster:
    """The method and its settings."""
    _, usual_season = settings.choice("period", _PERIODS)
    season_length = settings.count("season_length", usual_season, limit=MAX_SEASON)
    method, form = settings.choice("method", _METHODS), settings.choice("decomposition_form", FORMS)
    forecaster: Forecaster = (
        Decomposition(season_length, form)
        if method == Method.DECOMPOSITION
        else Automatic(season_length, method)
    )
    replace_outliers = settings.choice("outliers", _REPLACE_OUTLIERS)
    return WithoutOutliers(forecaster) if replace_outliers else forecaster


def read_period(settings: Fields, entries: Iterable[Fields]) -> str:
    """The period's name in the calendar, which series with dates need."""
    period, _ = settings.choice("period", _PERIODS)
    if not period and (dated := next((each for each in entries if each.has("start")), None)):
        raise settings.error("period", f"is required, because {dated.path} has a start date")
    return period


def read_series(series: Fields, period: str, periods: int) -> Series:
    """A `HistorySeries` message, repaired where that is possible."""
    values, cautions = _read_values(series)
    dates = _coming_dates(series, period, range(len(values), len(values) + periods))
    return Series(series.text("product"), values, dates, _read_overrides(series, periods), cautions)


def _read_values(series: Fields) -> tuple[Floats, Cautions]:
    series.check_size("values", len(series.message.values), MAX_HISTORY, "its length")
    values, cautions = np.array(series.message.values, dtype=np.float64), []
    if np.isnan(values).any():
        message = "The history has gaps. They count as unknown; write 0 where nothing was sold."
        cautions.append(("GAPS_IN_HISTORY", message))
    if (absurd := np.abs(values) > MAX_NUMBER).any():
        values[absurd] = np.nan
        message = f"Values that are infinite or beyond {MAX_NUMBER:g} count as gaps."
        cautions.append(("VALUES_REPAIRED", message))
    if (values < 0).any():
        cautions.append(("VALUES_REPAIRED", "Negative values, such as returns, count as 0."))
    if np.isnan(values).all():
        raise series.error("values", "has no usable value; give at least one period's demand")
    # The squares of smaller values would underflow.
    values[values < 1e-100] = 0.0
    return values, tuple(cautions)


def _coming_dates(series: Fields, period: str, steps: range) -> tuple[str, ...]:
    if not series.has("start"):
        return ()
    try:
        start = datetime.date.fromisoformat(series.text("start"))
        return tuple(str(shift(start, period, step)) for step in steps)
    except (ValueError, OverflowError):
        problem = f"must be a date such as 2025-01-31, not {quoted(series.message.start)}"
        raise series.error("start", problem) from None


def _read_overrides(series: Fields, periods: int) -> tuple[Override, ...]:
    overrides: dict[int, Override] = {}
    for entry in series.children("overrides", periods, required=False):
        period = entry.count("period", None, limit=periods)
        if period in overrides:
            raise entry.error("period", f"{period} already has an override")
        change, _ = entry.one_of("change")
        is_factor = change == "factor"
        value = entry.number(change, high=MAX_FACTOR if is_factor else MAX_NUMBER)
        overrides[period] = Override(period - 1, value, is_factor)
    return tuple(overrides.values())
