import numpy as np
import pytest

from hedgeplan.v1 import forecast_pb2 as pb
from tests.support.problems import THESIS_HISTORY, codes

SEASON = np.array([-30.0, 10, 50, -30])


def decompose(client, *histories, **fields):
    series = [{"product": str(i), "values": values} for i, values in enumerate(histories)]
    return client.forecast_demand(
        {"season_length": 12}, series=series, method="DECOMPOSITION", **fields
    )


def test_reproduces_table_3_1(client):
    (forecast,) = decompose(client, THESIS_HISTORY[:24]).forecasts
    printed = [635, 613, 846, 779, 857, 1099, 866, 1005, 841, 879, 888, 669]
    factors = [0.84, 0.79, 1.08, 0.98, 1.06, 1.33, 1.03, 1.18, 0.97, 1.00, 0.99, 0.74]
    fit = forecast.decomposition
    assert forecast.mean == pytest.approx(printed, abs=0.6)
    assert (fit.intercept, fit.slope) == pytest.approx((417.5, 13.58), abs=0.005)
    assert fit.seasonal_factors == pytest.approx(factors, abs=0.005)


def test_the_additive_form_adds_the_mean_distance_from_the_line(client):
    values, time = np.array(THESIS_HISTORY[:24]), np.arange(1, 37)
    line = np.polyval(np.polyfit(time[:24], values, 1), time)
    expected = line[24:] + (values - line[:24]).reshape(2, 12).mean(axis=0)
    (forecast,) = decompose(client, values, decomposition_form="ADDITIVE").forecasts
    assert forecast.mean == pytest.approx(expected)


def test_the_pseudo_additive_form_keeps_its_noise_in_the_off_season(client):
    rng = np.random.default_rng(0)
    values = np.tile([200, 200, 10, 200], 12) + rng.uniform(-9, 9, 48)

    def widths(form):
        (forecast,) = decompose(client, values, season_length=4, decomposition_form=form).forecasts
        return np.subtract(forecast.quantiles[2].values, forecast.mean)

    pseudo, multiplicative = widths("PSEUDO_ADDITIVE"), widths("MULTIPLICATIVE")
    assert pseudo[2] == pytest.approx(pseudo[0], rel=0.1)
    assert multiplicative[2] < 0.1 * multiplicative[0]


@pytest.mark.parametrize("form", ["ADDITIVE", "MULTIPLICATIVE", "PSEUDO_ADDITIVE"])
@pytest.mark.parametrize("persistence", [0.0, 0.7])
def test_the_90_percent_range_holds_90_percent(client, form, persistence):
    rng, time = np.random.default_rng(1), np.arange(32)
    noise = rng.normal(size=(400, 132))
    for t in range(1, 132):
        noise[:, t] += persistence * noise[:, t - 1]
    line, season, noise = 300 + 5 * time, np.resize(SEASON, 32), noise[:, 100:]
    series = {
        "ADDITIVE": line + season + 15 * noise,
        "MULTIPLICATIVE": line * (1 + season / 300) * (1 + 0.04 * noise),
        "PSEUDO_ADDITIVE": line * (1 + season / 300 + 0.04 * noise),
    }[form]
    settings = {"season_length": 4, "periods": 8, "decomposition_form": form, "backtest_periods": 0}
    forecasts = decompose(client, *series[:, :24], **settings).forecasts
    low, high = (np.array([f.quantiles[i].values for f in forecasts]) for i in (0, 2))
    assert np.mean((low <= series[:, 24:]) & (series[:, 24:] <= high)) == pytest.approx(
        0.9, abs=0.05
    )


@pytest.mark.parametrize(
    ("values", "low", "high", "warning"),
    [
        ([5], 5, 5, "SHORT_HISTORY"),
        ([52, 48, 55, 47, 51, 49, 53], 40, 62, "SHORT_HISTORY"),
        ([0] * 30, 0, 0, "ADDITIVE_FORM_USED"),
        ([0] * 20 + [90] * 10, 60, 160, "ADDITIVE_FORM_USED"),
        (list(range(600, 0, -20)), 0, 1e-9, None),
    ],
)
def test_awkward_histories_get_a_sensible_answer(client, values, low, high, warning):
    response = decompose(client, values)
    (forecast,) = response.forecasts
    assert low <= min(forecast.mean) <= max(forecast.mean) <= high
    assert min(forecast.quantiles[0].values) >= 0
    assert codes(response) == ({warning} if warning else set())
    assert forecast.method == pb.FORECAST_METHOD_DECOMPOSITION
