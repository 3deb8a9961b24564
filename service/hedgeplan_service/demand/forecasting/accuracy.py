"""How far a forecast of the history's last periods was from what happened."""

import numpy as np

from hedgeplan.v1 import forecast_pb2
from hedgeplan_kernels.jit import Floats


def accuracy(history: Floats, forecast: Floats, season_length: int) -> forecast_pb2.Accuracy:
    """MAPE, MASE and bias, each left unset where it would divide by 0. Gaps are skipped."""
    earlier, actual = np.split(history, [len(history) - len(forecast)])
    known = ~np.isnan(actual)
    result = forecast_pb2.Accuracy(periods=int(known.sum()), forecast=forecast.tolist())
    if not result.periods:
        return result
    forecast, actual = forecast[known], actual[known]
    error = np.abs(forecast - actual)
    result.mean_absolute_error = error.mean()
    if (sold := actual > 1e-100).any():
        result.mape = float(np.mean(error[sold] / actual[sold]))
        result.bias = forecast.sum() / actual.sum() - 1
    lag = season_length if len(earlier) > season_length else 1
    naive_error = np.abs(earlier[lag:] - earlier[:-lag])
    if (naive_error > 1e-100).any():
        result.mase = error.mean() / naive_error[~np.isnan(naive_error)].mean()
    return result


def default_backtest(known: int, periods: int, season_length: int) -> int:
    """How many periods to hide, such that the rest is still forecast in the same way."""
    spare = known - 2 * season_length
    return min(periods, known // 4, spare if spare > 0 else known)
