import numpy as np
import pytest

from hedgeplan_service.summary import bands, summarise

LEVELS = np.array([0.05, 0.5, 0.95])


def test_a_sample_matches_numpy():
    values = np.random.default_rng(0).gamma(2, size=1000)
    summary = summarise(values, None, LEVELS, exact=False)
    assert summary.standard_error == pytest.approx(values.std(ddof=1) / np.sqrt(1000))
    assert [q.value for q in summary.quantiles] == list(
        np.quantile(values, LEVELS, method="inverted_cdf")
    )
    assert summary.cvar == pytest.approx(np.sort(values)[-50:].mean())
    counts, _ = np.histogram(values, summary.histogram.edges)
    assert summary.histogram.probabilities == pytest.approx(counts / 1000)


def test_the_tail_takes_part_of_a_scenario():
    values, weights = np.array([100.0, 10, 20]), np.array([0.01, 0.5, 0.49])
    summary = summarise(values, weights, LEVELS, exact=True)
    assert summary.cvar == pytest.approx((0.01 * 100 + 0.04 * 20) / 0.05)
    assert [q.value for q in summary.quantiles] == [10, 10, 20]
    assert summarise(values, weights, LEVELS, exact=True, high_is_bad=False).cvar == pytest.approx(
        10
    )
    found = bands(np.zeros(1), values[:, None], weights, LEVELS)
    assert [q.values[0] for q in found.quantiles] == [10, 10, 20]


def test_a_constant_has_no_spread_and_one_bin():
    summary = summarise(np.full(7, 0.1), None, LEVELS, exact=False)
    assert (summary.mean, summary.std_dev) == (0.1, 0)
    assert summary.histogram.probabilities == pytest.approx([1])
