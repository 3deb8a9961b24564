"""Forecasting by a least-squares line and seasonal factors (Prajapati 2008, chapter 3)."""

import enum
from dataclasses import dataclass

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.forecasting.cleaning import fill_gaps
from hedgeplan_service.demand.forecasting.forecast import Forecast, Method
from hedgeplan_service.demand.forecasting.marginals import Continuous
from hedgeplan_service.demand.forecasting.regression_errors import error_covariance

# Through fewer points a line's slope is mostly noise.
MIN_POINTS_FOR_TREND = 6


class Form(enum.Enum):
    """How trend, season and noise combine."""

    MULTIPLICATIVE = enum.auto()
    ADDITIVE = enum.auto()
    PSEUDO_ADDITIVE = enum.auto()


@dataclass(frozen=True, kw_only=True)
class Decomposed(Forecast):
    """A forecast with the line and factors behind it."""

    form: Form
    intercept: float
    slope: float
    factors: Floats


@dataclass(frozen=True)
class Decomposition:
    """A period's factor is the mean of demand over (or less) the line in that period."""

    season_length: int
    form: Form

    def forecast(self, history: Floats, periods: int) -> Decomposed:
        """The next `periods` periods."""
        history = fill_gaps(history, self.season_length)
        known, form, cautions = len(history), self.form, []
        season = self.season_length if known >= 2 * self.season_length else 1
        has_trend = known >= MIN_POINTS_FOR_TREND
        if season != self.season_length or not has_trend:
            cautions.append(("SHORT_HISTORY", self._too_short(known, has_trend)))

        time = np.arange(1.0, known + periods + 1)
        centred = time[:known] - time[:known].mean()
        slope = float(centred @ history / (centred @ centred)) if has_trend else 0.0
        intercept = float(history.mean() - slope * time[:known].mean())
        line = intercept + slope * time
        # Ratios to a line near 0 are meaningless.
        if form != Form.ADDITIVE and line[:known].min() <= 0.01 * history.mean():
            form = Form.ADDITIVE
            message = "The trend is at or near 0 within the history, so the additive form is used."
            cautions.append(("ADDITIVE_FORM_USED", message))

        phase = np.arange(known + periods) % season
        additive = form == Form.ADDITIVE
        detrended = history - line[:known] if additive else history / line[:known]
        factors = np.bincount(phase[:known], detrended) / np.bincount(phase[:known])
        if season == 1:
            factors[:] = not additive
        fitted = line + factors[phase] if additive else np.maximum(line, 0.0) * factors[phase]

        # The noise does not vanish where a falling line reaches 0.
        level = np.maximum(line, line[:known].min())
        scale = {
            Form.MULTIPLICATIVE: level * factors[phase],
            Form.ADDITIVE: np.ones(len(line)),
            Form.PSEUDO_ADDITIVE: level,
        }[form]
        noise = (history - fitted[:known]) / np.where(scale > 0, scale, 1.0)[:known]
        design = np.eye(season)[phase]
        if has_trend:
            design = np.column_stack([design, time / (1.0 if additive else level)])
        covariance, surprises = error_covariance(noise, design)
        covariance = covariance * np.outer(scale[known:], scale[known:])
        mean = np.maximum(fitted[known:], 0.0)
        return Decomposed(
            method=Method.DECOMPOSITION,
            mean=mean,
            marginals=Continuous(mean, np.sqrt(np.diag(covariance))),
            covariance=covariance,
            surprises=surprises,
            cautions=tuple(cautions),
            form=form,
            intercept=intercept,
            slope=slope,
            factors=factors if season > 1 else np.zeros(0),
        )

    def _too_short(self, known: int, has_trend: bool) -> str:
        if known == 1:
            return "One period of history: it is repeated, and its uncertainty is unknown."
        if not has_trend:
            return f"Only {known} periods of history: their mean is used, with no trend or season."
        needed = 2 * self.season_length
        return f"Only {known} periods of history: no season is fitted, which needs {needed}."
