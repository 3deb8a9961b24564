"""Reading histories and forecast settings, which ForecastDemand and `HistoryDemand` share."""

import datetime
from dataclasses import dataclass

from hedgeplan._calendar import shift
from hedgeplan._errors import quoted
from hedgeplan.v1 import forecast_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.forecasting.decomposition import Decomposition, Form
from hedgeplan_service.demand.forecasting.forecast import Forecaster
from hedgeplan_service.fields import Fields

MAX_HISTORY = 10_000
MAX_SEASON = 366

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


@dataclass(frozen=True)
class Series:
    """One product's history, and the dates of the periods to come when it has any."""

    product: str
    values: Floats
    dates: tuple[str, ...]


def read_forecaster(settings: Fields) -> Forecaster:
    """The method and its settings."""
    _, usual_season = settings.choice("period", _PERIODS)
    season_length = settings.count("season_length", usual_season, limit=MAX_SEASON)
    decomposition = Decomposition(season_length, settings.choice("decomposition_form", FORMS))
    methods: dict[int, Forecaster] = {
        pb.FORECAST_METHOD_UNSPECIFIED: decomposition,
        pb.FORECAST_METHOD_DECOMPOSITION: decomposition,
    }
    return settings.choice("method", methods)


def read_series(series: Fields, settings: Fields, periods: int) -> Series:
    """A `HistorySeries` message."""
    product, values = series.text("product"), series.numbers("values", MAX_HISTORY)
    if not series.has("start"):
        return Series(product, values, ())
    period, _ = settings.choice("period", _PERIODS)
    if not period:
        raise settings.error("period", f"is required, because {series.path} has a start date")
    try:
        start = datetime.date.fromisoformat(series.text("start"))
        dates = tuple(str(shift(start, period, len(values) + t)) for t in range(periods))
    except (ValueError, OverflowError):
        problem = f"must be a date such as 2025-01-31, not {quoted(series.message.start)}"
        raise series.error("start", problem) from None
    return Series(product, values, dates)
