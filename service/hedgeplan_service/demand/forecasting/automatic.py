"""Choosing a method for a history, and falling back where the history is too poor for it."""

from dataclasses import dataclass, replace

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.forecasting.combination import smoothed_forecast
from hedgeplan_service.demand.forecasting.decomposition import MIN_POINTS_FOR_TREND
from hedgeplan_service.demand.forecasting.forecast import Forecast, Method
from hedgeplan_service.demand.forecasting.intermittent import intermittent_forecast, is_intermittent
from hedgeplan_service.demand.forecasting.marginals import Continuous

_FOR_INTERMITTENT = (Method.CROSTON, Method.SBA, Method.TSB)
# Leading zeros less likely than this, at the later rate of sales, came before a launch.
_LAUNCH_CHANCE = 0.001
_UNBROKEN_SALES = 3


@dataclass(frozen=True)
class Automatic:
    """Forecasts by `method`, or by the one that suits the history when that is None."""

    season_length: int
    method: Method | None = None

    def forecast(self, history: Floats, periods: int) -> Forecast:
        """The next `periods` periods."""
        method, season, cautions = self.method, self.season_length, []
        history = history[np.argmax(~np.isnan(history)) :]
        if method not in (*_FOR_INTERMITTENT, Method.MEAN) and (launch := _launch(history, season)):
            history = history[launch:]
            message = "The zeros before the first sale are left out, as the time before a launch."
            cautions.append(("LEADING_ZEROS_IGNORED", message))
        known = history[~np.isnan(history)]

        if len(known) == 1:
            method = Method.MEAN
            message = "One period of history: it is repeated, and its uncertainty is unknown."
            cautions.append(("SHORT_HISTORY", message))
        elif known.min() == known.max():
            method = Method.MEAN
            what = "Demand never changed" if known[0] else "There was never any demand"
            cautions.append(("CONSTANT_HISTORY", f"{what}: that is repeated, with no range."))
        elif method is None:
            # Steady sales that then stopped, which is a launch in reverse, are not intermittent.
            on_sale = history[: len(history) - _launch(history[::-1], season)]
            method = Method.TSB if is_intermittent(on_sale, season) else Method.COMBINATION

        if method in _FOR_INTERMITTENT:
            if len(known) < max(season, MIN_POINTS_FOR_TREND):
                message = f"Only {len(known)} periods of history: the rate of sales is a guess."
                cautions.append(("SHORT_HISTORY", message))
            forecast = intermittent_forecast(history, periods, method)
        elif method == Method.MEAN:
            forecast = _mean_forecast(history, known, periods)
        elif len(known) < MIN_POINTS_FOR_TREND:
            message = f"Only {len(known)} periods of history: their mean is used."
            cautions.append(("SHORT_HISTORY", message))
            forecast = _mean_forecast(history, known, periods)
        else:
            if len(history) < 2 * season:
                message = f"No season is fitted, which needs {2 * season} periods of history."
                cautions.append(("SHORT_HISTORY", message))
                season = 1
            forecast = smoothed_forecast(history, season, periods, method)
        return replace(forecast, cautions=tuple(cautions))


def _launch(history: Floats, season_length: int) -> int:
    """The index of the first sale if the product was plainly not on sale before it, or else 0."""
    first = int(np.argmax(history > 0))
    # A season that opens with zeros has them again a cycle later.
    if not first or (first < season_length and (history[season_length:][:first] == 0).any()):
        return 0
    later = history[first:]
    chance_of_zero = (np.sum(later == 0) + 1) / (np.sum(later >= 0) + 2)
    unlikely = chance_of_zero ** np.sum(history[:first] == 0) < _LAUNCH_CHANCE
    enough = MIN_POINTS_FOR_TREND if (later == 0).any() else _UNBROKEN_SALES
    return first if unlikely and np.sum(later > 0) >= enough else 0


def _mean_forecast(history: Floats, known: Floats, periods: int) -> Forecast:
    """Independent noise, plus the error in the mean, which all periods share."""
    varies = known.min() < known.max()
    mean, variance = (known.mean(), known.var(ddof=1)) if varies else (known[0], 0.0)
    covariance = variance * (np.eye(periods) + 1 / len(known))
    means = np.full(periods, mean)
    return Forecast(
        method=Method.MEAN,
        mean=means,
        marginals=Continuous.with_mean(means, np.sqrt(np.diag(covariance))),
        covariance=covariance,
        surprises=np.nan_to_num(history - mean),
    )
