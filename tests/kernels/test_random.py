import numpy as np
from scipy import stats

from hedgeplan_kernels.random import to_normal, uniforms


def test_numbers_are_uniform():
    # One sample fails a test now and then; over many seeds the p-values must be uniform too.
    samples = (uniforms(np.uint64(seed), 1, 0, 2_000, 10).ravel() for seed in range(200))
    p_values = [stats.kstest(sample, "uniform").pvalue for sample in samples]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_neighbouring_seeds_streams_paths_and_positions_are_uncorrelated():
    count = 50_000
    base = uniforms(np.uint64(0), 1, 0, count, 2)
    neighbours = [
        uniforms(np.uint64(1), 1, 0, count, 1)[:, 0],
        uniforms(np.uint64(0), 2, 0, count, 1)[:, 0],
        uniforms(np.uint64(0), 1, 1, count, 1)[:, 0],
        base[:, 1],
    ]
    correlations = np.corrcoef([base[:, 0], *neighbours]) - np.eye(5)
    assert np.abs(correlations).max() < 4 / np.sqrt(count)


def test_normal_quantiles_match_scipy():
    tails = np.logspace(-15, -1, 500)
    chances = np.concatenate([tails, np.linspace(0.01, 0.99, 999), 1 - tails])
    np.testing.assert_allclose(to_normal(chances), stats.norm.ppf(chances), rtol=2e-9, atol=1e-12)
