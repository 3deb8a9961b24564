import numpy as np
import pytest

from hedgeplan import InvalidRequestError
from tests.support.problems import LOG_UPDATES, UPDATES, codes


def vintages(updates, multiplies=False, product="unit"):
    """The two-period forecasts and the demand that [period, lead] updates lead to."""
    forecast, made = np.full(len(updates) + 3, 500.0), []
    for t, update in enumerate(updates):
        before = forecast[t : t + 2].copy()
        if multiplies:
            forecast[t : t + 3] *= np.exp(update)
        else:
            forecast[t : t + 3] += update
        made.append({"forecast": before, "actual": forecast[t]})
    return {"product": product, "vintages": made}


def draw(covariance, count, seed=0):
    return np.random.default_rng(seed).multivariate_normal(
        np.zeros(len(covariance)), covariance, count
    )


def fitted(answer):
    return np.array([row.values for row in answer.evolution.update_covariance.rows])


@pytest.mark.parametrize(
    ("kind", "truth"), [("ADDITIVE", UPDATES), ("MULTIPLICATIVE", LOG_UPDATES)]
)
def test_recovers_the_updates_of_two_products(client, kind, truth):
    multiplies, joint = kind != "ADDITIVE", np.kron([[1, 0.4], [0.4, 2]], truth)
    updates = draw(joint, 400) - multiplies * np.diag(joint) / 2
    series = [
        vintages(part, multiplies, name)
        for name, part in zip("ab", np.hsplit(updates, 2), strict=True)
    ]
    answer = client.fit_evolution(series=series, kind=kind, shrinkage=0)
    np.testing.assert_allclose(fitted(answer), np.cov(updates[:-1].T), atol=1e-9)
    assert answer.update_count == 399
    assert len(client.project_demand(evolution=answer.evolution, periods=3).mean) == 6


def test_shrinkage_helps_when_vintages_are_few(client):
    truth, errors = np.diag(np.diag(UPDATES)), []
    for seed in range(30):
        series = vintages(draw(truth, 7, seed))
        answers = [client.fit_evolution(series=series, shrinkage=each) for each in (None, 0)]
        errors.append([np.linalg.norm(fitted(answer) - truth) for answer in answers])
    shrunk, plain = np.mean(errors, axis=0)
    assert shrunk < 0.9 * plain
    assert "FEW_VINTAGES" in codes(answers[0])


def test_false_alarms_are_rare(client):
    answers = [
        client.fit_evolution(series=vintages(draw(UPDATES, 60, seed))) for seed in range(100)
    ]
    assert sum(bool(answer.warnings) for answer in answers) <= 12


def test_reports_bias(client):
    answer = client.fit_evolution(series=vintages(draw(UPDATES, 200) - [8, 0, 0]))
    assert answer.updates[0].biased
    assert answer.updates[0].bias == pytest.approx(
        -8, abs=3 * answer.updates[0].bias_standard_error
    )
    assert codes(answer) == {"FORECASTS_BIASED"}


def test_reports_forecasts_that_adjust_too_slowly(client):
    updates = draw(np.eye(3) * 100, 400)
    updates[1:, 0] += 0.75 * updates[:-1, 1]  # Part of each revision comes a period late.
    answer = client.fit_evolution(series=vintages(updates))
    assert answer.updates[0].revision_correlation == pytest.approx(0.6, abs=0.08)
    assert [row.correlated_over_time for row in answer.updates] == [True, False, False]
    assert codes(answer) == {"UPDATES_CORRELATED"}


def test_gaps_are_skipped_and_the_forecast_starts_after_the_last_actual(client):
    series = vintages(draw(UPDATES, 30))
    series["vintages"][10] = {}
    last = series["vintages"][-1]
    answer = client.fit_evolution(series=series)
    assert answer.update_count == 27
    assert answer.evolution.series[0].forecast == [last["forecast"][1]]
    last["actual"] = None
    assert client.fit_evolution(series=series).evolution.series[0].forecast == list(
        last["forecast"]
    )


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"series": vintages(draw(UPDATES, 3))}, "only 2 periods"),
        ({"series": vintages(draw(UPDATES, 1))}, "only 0 periods"),
        ({"series": vintages(draw(UPDATES, 9)), "horizon": 3}, "lower the horizon"),
        ({"series": [vintages(np.ones((n, 3)), product=str(n)) for n in (8, 9)]}, "same 8 periods"),
        ({"series": {"product": "a", "vintages": {"forecast": 1}}}, "none has its actual"),
        (
            {"series": {"product": "a", "vintages": {"actual": 0}}, "kind": "MULTIPLICATIVE"},
            "holds a 0",
        ),
    ],
)
def test_bad_vintages_are_refused(client, fields, message):
    with pytest.raises(InvalidRequestError, match=message):
        client.fit_evolution(fields)
