import numpy as np
import pytest

from tests.support.demand import draw, source
from tests.support.problems import THESIS_HISTORY, history

RNG = np.random.default_rng(0)
LUMPY = RNG.integers(1, 9, 60) * (RNG.random(60) < 0.3)
NEAR_ZERO = np.abs(RNG.normal(size=60).cumsum()[::-1]) + 0.1
OVERRIDDEN = history(outliers="REPLACE")
OVERRIDDEN["history"]["series"][0]["overrides"] = [
    {"period": 2, "mean": 3000},
    {"period": 3, "factor": 0.5},
]
SOURCES = [history(LUMPY), history(NEAR_ZERO), OVERRIDDEN]


@pytest.mark.parametrize("fields", SOURCES)
def test_paths_have_the_forecasts_mean_and_quantiles(client, fields):
    (forecast,) = client.forecast_demand(fields["history"], periods=5).forecasts
    paths = draw(source(fields, 5), 100_000).demand[:, 0]
    np.testing.assert_allclose(paths.mean(axis=0), forecast.mean, rtol=0.02)
    for quantile in forecast.quantiles:
        assert (
            np.mean(paths < np.subtract(quantile.values, 1e-9), axis=0).max()
            < quantile.level + 0.005
        )
        assert np.mean(paths <= quantile.values, axis=0).min() > quantile.level - 0.005


@pytest.mark.parametrize("fields", SOURCES)
def test_revised_forecasts_are_unbiased_and_err_by_their_spread(fields):
    paths = draw(source(fields, 5), 100_000)
    for seen in range(5):
        errors = np.cumsum(paths.demand[:, 0, seen:] - paths.forecast[:, 0, seen, seen:], axis=1)
        np.testing.assert_allclose(errors.std(axis=0), paths.spread[0, 0, seen, seen:], rtol=0.025)
        assert np.abs(errors.mean(axis=0) / errors.std(axis=0)).max() < 0.015


def test_intermittent_paths_hold_zeros_and_past_sizes():
    paths = draw(source(history(LUMPY), 12), 2_000).demand
    assert set(np.unique(paths)) == set(LUMPY)
    assert np.mean(paths == 0) == pytest.approx(0.7, abs=0.15)


def test_demand_rises_with_its_own_latent_value():
    histories = {"a": LUMPY, "b": THESIS_HISTORY, "c": [4] * 9}
    series = [{"product": name, "values": values} for name, values in histories.items()]
    demand = source({"history": {"series": series}}, 4, "abc")
    assert not np.tril(demand.response, -1).any()
    assert np.diag(demand.mixing @ demand.mixing.T) == pytest.approx(1)
    latent = np.linspace(-4, 4, 33)[:, None, None] * np.linalg.norm(demand.response, axis=1)
    found = demand.at_latent(latent)
    assert (np.diff(found, axis=0) >= 0).all()
    assert (found[:, 2] == 4).all()
