"""Demand forecast from its history, with errors correlated over time and across products."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial

from hedgeplan import InvalidRequestError
from hedgeplan._errors import quoted
from hedgeplan_kernels.forecast_revision import (
    TERMS,
    accumulate_shocks,
    remaining_spread,
    revise_forecasts,
)
from hedgeplan_kernels.history import TILE, Copula, Scratch, follow_shocks
from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.simd import LANES, rows
from hedgeplan_service import work
from hedgeplan_service.demand.copula import pack
from hedgeplan_service.demand.covariance import (
    FactorModel,
    lower_factor,
    lower_factors,
    shrunk_correlation,
    shrunk_factor_model,
)
from hedgeplan_service.demand.forecasting.forecast import Forecast
from hedgeplan_service.demand.forecasting.overrides import overridden
from hedgeplan_service.demand.forecasting.request import (
    SERIES_PER_CHUNK,
    read_forecaster,
    read_period,
    read_series,
)
from hedgeplan_service.demand.source import Demand, Paths, Sample, Windows
from hedgeplan_service.demand.tree import Branching, Tree
from hedgeplan_service.fields import Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling

MAX_DENSE_PRODUCTS = 2_000  # With more, no products x products matrix is formed.
MAX_COVARIANCES = 30_000_000
MAX_PAST_ERRORS = 20_000_000
_VALUES_AT_ONCE = 1_000_000

# Evenly spaced scores integrate a kink or a step better than Gauss's points do.
_SCORES = np.linspace(-8, 8, 3201)
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_PROJECTION = _CHANCES[:, None] * hermevander(_SCORES, TERMS - 1) / factorial(np.arange(TERMS))


class History(Demand):
    """Each period brings one shock per product, which moves that period and the later ones.

    Shocks add up to jointly normal latent values, and demand is a rising function of its own.
    `response` is a unit shock's effect on them, as [product, shock's period, period], and
    `mixing` the lower factor of the shocks' correlation across products. A large plant uses that
    correlation as a factor model instead, with further shocks that all products share.
    """

    def __init__(self, forecasts: Sequence[Forecast], dates: tuple[str, ...], field: str) -> None:
        self.mean, self.dates = np.array([forecast.mean for forecast in forecasts]), dates
        self._field = field  # Where the series stand in the request.
        self._marginals = [forecast.marginals for forecast in forecasts]
        self._residuals = _aligned([forecast.surprises for forecast in forecasts])
        products, periods = self.mean.shape
        self.response, std_dev = np.empty((products, periods, periods)), np.empty(self.mean.shape)
        batch = 1 + _VALUES_AT_ONCE // 10 // periods**2
        for part in (slice(first, first + batch) for first in range(0, products, batch)):
            factors = lower_factors(np.array([each.covariance for each in forecasts[part]]))
            self.response[part] = factors.swapaxes(1, 2)
            std_dev[part] = np.linalg.norm(self.response[part], axis=1)
        self._std_dev = np.where(std_dev > 0, std_dev, 1.0)
        self._is_large = products > MAX_DENSE_PRODUCTS

    @functools.cached_property
    def mixing(self) -> Floats:
        """[product, product]. Only a tree needs it at any size."""
        if self._is_large:
            problem = f"has {len(self.mean):,} products, but the limit for a tree is"
            fix = "use a rolling plan, or scenarios that do not branch"
            raise InvalidRequestError(self._field, f"{problem} {MAX_DENSE_PRODUCTS:,}; {fix}")
        return lower_factor(shrunk_correlation(self._residuals)[0])

    @functools.cached_property
    def _factors(self) -> FactorModel | None:
        """The same correlation as a factor model, where that is the smaller form."""
        products, observations = self._residuals.shape
        is_smaller = self._is_large or products > observations
        return shrunk_factor_model(self._residuals) if is_smaller else None

    @property
    def shock_shape(self) -> tuple[int, ...]:
        """One per period and product, or those of a sample for a large plant."""
        return self.sample_shape if self._is_large else super().shock_shape

    @property
    def sample_shape(self) -> tuple[int, ...]:
        """Per period, any factors' shocks and then the products' own."""
        products, periods = self.mean.shape
        return periods, products + (len(self._factors.loadings) if self._factors else 0)

    def _correlated(self, shocks: Floats) -> Floats:
        """[path, period, product], from shocks of `sample_shape`, which it may overwrite."""
        flat = shocks.reshape(-1, shocks.shape[-1])
        if self._factors is None:
            mixed = flat @ self.mixing.T
        else:
            loadings, own = self._factors
            mixed, mine = flat[:, : len(loadings)] @ loadings, flat[:, len(loadings) :]
            mine *= own
            mixed += mine
        return mixed.reshape(*shocks.shape[:2], len(self.mean))

    def at_latent(self, latent: Floats) -> Floats:
        """Demand at zero-mean latent values [..., product, period]."""
        demand: Floats = np.ascontiguousarray(latent / self._std_dev)
        for product, marginals in enumerate(self._marginals):
            demand[..., product, :] = marginals.at(demand[..., product, :])
        return demand

    def at_shocks(self, shocks: Floats) -> Floats:
        """Demand at the latent values that the shocks add up to."""
        mixed = self._correlated(shocks.copy()) if self._is_large else shocks @ self.mixing.T
        return self.at_latent((mixed.transpose(2, 0, 1) @ self.response).swapaxes(0, 1))

    def sample_at(self, shocks: Floats, windows: Windows) -> Sample:
        """Demand, with revisions from the same Hermite series as the forecasts of `paths`."""
        values, periods = self._correlated(shocks), self.mean.shape[1]
        revisions = np.empty((len(windows.seen), *values.shape))
        own, sums = (rows(TILE * n).reshape(TILE, n, LANES) for n in (periods, windows.seen.size))
        scratch = Scratch(own, sums, rows(periods), rows(periods + 1), np.empty(periods))
        follow_shocks(self._copula, windows.schedule, scratch, values, revisions)
        return Sample(values, revisions)

    @functools.cached_property
    def _copula(self) -> Copula:
        return pack(self._marginals, self.response, self._std_dev, self.mean)

    def tree(self, branching: Branching) -> Tree:
        """The latent values' tree. Few branches miss a skewed mean, so each period is rescaled."""
        effects = (
            self.mixing.T[..., None] * self.response[:, t, t:] for t in range(self.mean.shape[1])
        )
        steps = [branching.step(t, effect) for t, effect in enumerate(effects)]
        tree = branching.expand(np.zeros(self.mean.shape), steps, floor=-np.inf)
        for t, (values, chance) in enumerate(zip(tree.values, tree.probability, strict=True)):
            for part in np.array_split(values, 1 + len(values) * self.mean.size // _VALUES_AT_ONCE):
                work.seconds_left()
                part[:] = self.at_latent(part[..., None] * np.ones(self.mean.shape[1]))[..., t]
            found = chance @ values
            values *= self.mean[:, t] / np.where(found > 0, found, 1.0)
            values += self.mean[:, t] * (found <= 0)
        return tree

    def paths(self, sampling: Sampling, which: range) -> Paths:
        """Random paths, each with its forecasts revised period by period."""
        if self._is_large:
            shocks = self._correlated(sampling.normals(which, self.sample_shape))
            shocks = np.ascontiguousarray(shocks.swapaxes(1, 2))
        else:
            shocks = sampling.normals(which, self.mean.shape)
            shocks = self.mixing @ shocks if len(self.mean) > 1 else shocks
        series, response, spread = self._revision
        demand = self.at_latent(accumulate_shocks(self.response, shocks))
        return Paths(demand, revise_forecasts(series, response, shocks, demand), spread)

    @functools.cached_property
    def _revision(self) -> tuple[Floats, Floats, Floats]:
        """Demand as a Hermite series in its score, the scores' response, and `Paths.spread`."""
        response = self.response / self._std_dev[:, None]
        scores = np.repeat(_SCORES[:, None], self.mean.shape[1], axis=1)
        series, spread = [], []
        for marginals, own_response in zip(self._marginals, response, strict=True):
            work.seconds_left()
            demand = marginals.at(scores)
            mean = _CHANCES @ demand
            series.append((demand - mean).T @ _PROJECTION)
            series[-1][:, 0] = mean
            variance = _CHANCES @ (demand - mean) ** 2
            spread.append(remaining_spread(series[-1], variance, own_response))
        return np.array(series), response, np.array(spread)[None]


def _aligned(residuals: Sequence[Floats]) -> Floats:
    """[product, past period]: the one-step errors of histories that end together, else 0."""
    aligned = np.zeros((len(residuals), max(map(len, residuals))))
    for row, each in zip(aligned, residuals, strict=True):
        row[len(row) - len(each) :] = each
    return aligned


def read_history(source: Fields, products: Sequence[str], periods: int, notices: Notices) -> Demand:
    """A `HistoryDemand` message."""
    source.check_size("series", len(products) * periods**2, MAX_COVARIANCES, "products x periods^2")
    forecaster = read_forecaster(source)
    entries = list(source.per_product("series", products))
    period = read_period(source, entries)
    histories = [read_series(entry, period, periods) for entry in entries]
    size = len(histories) * max(len(history.values) for history in histories)
    source.check_size("series", size, MAX_PAST_ERRORS, "products x the longest history")
    dated = next((history for history in histories if history.dates), histories[0])
    for entry, history in zip(entries, histories, strict=True):
        if history.dates and history.dates != dated.dates:
            raise entry.error(
                "values",
                f"end before {history.dates[0]}, but those of {quoted(dated.product)} end before "
                f"{dated.dates[0]}; all histories must run up to the plan's first period",
            )

    def forecast_some(which: range) -> list[Forecast]:
        return [
            overridden(forecaster.forecast(history.values, periods), history.overrides)
            for history in histories[which.start : which.stop]
        ]

    with work.timed_kernel("forecast", len(histories)):
        parts = work.map_chunks(
            "Forecasting", forecast_some, len(histories), SERIES_PER_CHUNK, portable=True
        )
        forecasts = [forecast for part in parts for forecast in part]
    for history, forecast in zip(histories, forecasts, strict=True):
        for code, message in history.cautions + forecast.cautions:
            notices.add(code, message, history.product)
    return History(forecasts, dated.dates, source.path_of("series"))
