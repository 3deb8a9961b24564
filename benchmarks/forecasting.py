"""ForecastDemand beside statsforecast: accuracy, coverage and CPU time on public collections.

Name collections as arguments to run only those.
"""

import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from statsforecast.models import AutoCES, AutoETS, AutoTheta
from threadpoolctl import threadpool_limits

from benchmarks import forecasting_data as data
from benchmarks.timing import report
from hedgeplan.v1.forecast_pb2 import ForecastDemandRequest
from hedgeplan_service import work
from hedgeplan_service.routes import ROUTES
from hedgeplan_service.warm_up import warm_up

LEVELS = (0.025, 0.1, 0.9, 0.975)
_BASELINE_ROWS = ("mean", "lo-95", "lo-80", "hi-80", "hi-95")


class Run(NamedTuple):
    """Forecasts as [series, the mean and then each of LEVELS, period], and their CPU seconds."""

    forecasts: np.ndarray
    seconds: float


def ours(collection: data.Collection) -> Run:
    """Through the route with its defaults, which include a backtest of every series."""
    request = ForecastDemandRequest(
        series=[{"product": str(i), "values": past} for i, past in enumerate(collection.past)],
        season_length=collection.season_length,
        periods=collection.future.shape[1],
        quantile_levels=LEVELS,
    )
    start = time.process_time()
    with work.using(threads=1):
        response = ROUTES["ForecastDemand"].call(request)
    seconds = time.process_time() - start
    rows = [[each.mean, *(q.values for q in each.quantiles)] for each in response.forecasts]
    return Run(np.array(rows), seconds)


def baseline(collection: data.Collection) -> Run:
    """The mean of AutoETS, AutoTheta and AutoCES, cut at 0 as ours is."""
    periods, rows, start = collection.future.shape[1], [], time.process_time()
    for past in collection.past:
        members = []
        for model in (AutoETS, AutoTheta, AutoCES):
            try:
                found = model(collection.season_length).forecast(past, periods, level=[80, 95])
            except Exception:  # It raises a bare Exception for a series that it cannot fit.
                continue
            members.append([found[row] for row in _BASELINE_ROWS])
        rows.append(np.maximum(np.nanmean(members, axis=0), 0.0))
    return Run(np.array(rows), time.process_time() - start)


def scores(collection: data.Collection, run: Run) -> str:
    """MASE, RMSSE, sMAPE, the coverage of both intervals, and CPU time."""
    mean, low_95, low_80, high_80, high_95 = run.forecasts.swapaxes(0, 1)
    actual, lag = collection.future, collection.season_length
    error, naive = np.abs(mean - actual), [past[lag:] - past[:-lag] for past in collection.past]
    mase = np.mean(error.mean(axis=1) / [np.abs(each).mean() for each in naive])
    rmsse = np.mean(np.sqrt((error**2).mean(axis=1) / [(each**2).mean() for each in naive]))
    smape = 200 * np.mean(error / np.maximum(mean + actual, 1e-12))
    within_80 = np.mean((low_80 <= actual) & (actual <= high_80))
    within_95 = np.mean((low_95 <= actual) & (actual <= high_95))
    return (
        f"MASE {mase:.4f}  RMSSE {rmsse:.3f}  sMAPE {smape:6.2f}  "
        f"80%: {within_80:.1%}  95%: {within_95:.1%}  {run.seconds:6.2f} s"
    )


def main() -> None:
    """Print each collection's figures."""
    collections = [data.competition(name) for name in data.COMPETITIONS]
    if folder := os.environ.get("DATA"):
        collections += data.from_files(Path(folder))
    else:
        print("Skipping car parts and SupplyGraph: set DATA to the folder that holds them.")
    warm_up()
    for collection in collections:
        if sys.argv[1:] and collection.name not in sys.argv[1:]:
            continue
        with threadpool_limits(1):
            mine, theirs = ours(collection), baseline(collection)
        print(f"{collection.name}, {len(collection.past):,} series")
        print(f"  hedgeplan      {scores(collection, mine)}")
        print(f"  statsforecast  {scores(collection, theirs)}")
        report("  CPU time", mine.seconds, theirs.seconds, target=20)


if __name__ == "__main__":
    main()
