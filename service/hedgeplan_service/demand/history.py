"""Demand forecast from its history, with errors correlated over time and across products."""

import functools
from collections.abc import Sequence

import numpy as np

from hedgeplan._errors import quoted
from hedgeplan_kernels.forecast_revision import revise_forecasts
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.covariance import lower_factor, shrunk_correlation
from hedgeplan_service.demand.forecasting.forecast import Forecast
from hedgeplan_service.demand.forecasting.request import read_forecaster, read_series
from hedgeplan_service.demand.source import Demand, Paths
from hedgeplan_service.fields import Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling

MAX_PRODUCTS = 2_000
MAX_COVARIANCES = 20_000_000


class History(Demand):
    """Each period brings one shock per product, which moves that period and the later ones."""

    def __init__(self, forecasts: Sequence[Forecast], dates: tuple[str, ...]) -> None:
        self.mean, self.dates = np.array([forecast.mean for forecast in forecasts]), dates
        # [product, shock's period, period]
        self._response = np.array([lower_factor(each.covariance).T for each in forecasts])
        self._mixing = lower_factor(_correlation([forecast.surprises for forecast in forecasts]))

    def tree(self, branching):
        raise NotImplementedError

    def at_shocks(self, shocks):
        shocks = self._mixing @ shocks.swapaxes(1, 2)
        errors = (shocks.swapaxes(0, 1) @ self._response).swapaxes(0, 1)
        return np.maximum(self.mean + errors, 0.0)

    def paths(self, sampling: Sampling, which: range) -> Paths:
        """Random paths, each with its forecasts revised period by period."""
        shocks = sampling.normals(which, self.mean.shape)
        if len(self.mean) > 1:
            shocks = self._mixing @ shocks
        forecast = revise_forecasts(self.mean, self._response, shocks)
        return Paths(forecast[:, :, -1].copy(), forecast, self._spread)

    @functools.cached_property
    def _spread(self) -> Floats:
        by_shock = np.cumsum(self._response, axis=-1) ** 2
        still_to_come = np.cumsum(by_shock[:, ::-1], axis=1)[:, ::-1]
        spread: Floats = np.sqrt(np.pad(still_to_come, ((0, 0), (0, 1), (0, 0))))
        return spread[None]


def _correlation(surprises: Sequence[Floats]) -> Floats:
    """The correlation of the products' past surprises, whose histories end together."""
    length = max(map(len, surprises))
    scores = np.array([np.pad(each, (length - len(each), 0)) for each in surprises])
    return shrunk_correlation(scores)[0]


def read_history(source: Fields, products: Sequence[str], periods: int, notices: Notices) -> Demand:
    """A `HistoryDemand` message."""
    source.check_size("series", len(products), MAX_PRODUCTS, "the number of products")
    source.check_size("series", len(products) * periods**2, MAX_COVARIANCES, "products x periods^2")
    forecaster = read_forecaster(source)
    entries = list(source.per_product("series", products))
    histories = [read_series(entry, source, periods) for entry in entries]
    dated = next((history for history in histories if history.dates), histories[0])
    for entry, history in zip(entries, histories, strict=True):
        if history.dates and history.dates != dated.dates:
            raise entry.error(
                "values",
                f"end before {history.dates[0]}, but those of {quoted(dated.product)} end before "
                f"{dated.dates[0]}; all histories must run up to the plan's first period",
            )
    forecasts = []
    for index, history in enumerate(histories):
        work.report("Forecasting", index / len(histories))
        forecasts.append(forecaster.forecast(history.values, periods))
        for code, message in forecasts[-1].cautions:
            notices.add(code, message, history.product)
    return History(forecasts, dated.dates)
