import pickle

import numpy as np
import pytest
from scipy import stats

from hedgeplan import InvalidRequestError
from hedgeplan_service.demand import history as history_source
from hedgeplan_service.demand.covariance import shrunk_correlation, shrunk_factor_model
from hedgeplan_service.demand.embedded import Embedded
from hedgeplan_service.demand.source import Windows
from hedgeplan_service.sampling import Sampling, Stream
from tests.support.demand import source
from tests.support.problems import evolution, independent, multiplicative, normal, scenario_set

PERIODS = 5
SAMPLING = Sampling(40, 3, Stream.SIMULATION)
RNG = np.random.default_rng(0)
SEASON = {"shares": [0.2, 0.5, 0.3], "prior_mean": 90, "prior_std_dev": 40, "noise_std_dev": 30}
TREE = np.array([[5, 1, 2, 3, 4], [5, 1, 7, 3, 0], [5, 2, 2, 9, 9], [6, 2, 2, 9, 1]])
EMPIRICAL = {"empirical": {"values": [9, 0, 2, 4, 7], "probabilities": [0.2, 0, 0.3, 0.4, 0.1]}}


def histories(products, length, **settings):
    """Smooth, intermittent, nearly vanishing and constant products that share a factor."""
    common = RNG.normal(size=length)
    scores = 0.8 * common + 0.6 * RNG.normal(size=(products, length))
    kinds = [lambda z: 50 + 9 * z, lambda z: np.floor(3 * z.clip(0)), np.exp, lambda z: 4 + 0 * z]
    series = [{"product": str(p), "values": kinds[p % 4](z)} for p, z in enumerate(scores)]
    for each in series[:2]:
        each["overrides"] = [{"period": 2, "mean": 80}, {"period": 3, "factor": 0.5}]
    names = [each["product"] for each in series]
    return source({"history": {"series": series, **settings}}, PERIODS, names)


def two_products():
    series = [{"product": name, "long_run_mean": 4} for name in "ab"]
    return source({"evolution": {"series": series, "update_covariance": np.eye(4) + 1}}, 5, "ab")


def mixed():
    families = [EMPIRICAL, normal(5, 10), {"gamma": {"mean": 5, "std_dev": 3}}, normal(7, 0)]
    series = [{"product": p, "periods": each} for p, each in zip("abcd", families, strict=True)]
    correlation = 0.5 + 0.5 * np.eye(4)
    return source({"independent": {"series": series, "correlation": correlation}}, 5, "abcd")


SOURCES = {
    "independent": mixed,
    "set": lambda: source(scenario_set(TREE, [0.1, 0.2, 0.3, 0.4]), PERIODS),
    "drawn set": lambda: source(scenario_set(RNG.integers(0, 3, (60, PERIODS))), PERIODS),
    "additive": lambda: source(evolution(), PERIODS),
    "multiplicative": lambda: source(multiplicative(), PERIODS),
    "joint evolution": two_products,
    "season": lambda: source({"season": SEASON}, PERIODS),
    "embedded": lambda: Embedded(two_products(), np.array([False, True, False, True])),
    "history": lambda: histories(19, 30),
    "decomposition": lambda: histories(3, 30, method="DECOMPOSITION"),
}


def windows_for(demand):
    """Any legal windows, empty ones among them."""
    rng, (products, periods) = np.random.default_rng(1), demand.mean.shape
    seen = rng.integers(0, periods + 1, (4, periods))
    first = rng.integers(seen[:, None], periods + 1, (4, products, periods))
    return Windows(seen, first, rng.integers(2, periods + 1, first.shape))


@pytest.mark.parametrize("name", SOURCES)
def test_a_sample_sums_the_forecasts_of_the_same_paths(name):
    demand = SOURCES[name]()
    which, windows = range(demand.path_count(SAMPLING)), windows_for(demand)
    paths, found = demand.paths(SAMPLING, which), demand.sample(SAMPLING, which, windows)
    if isinstance(demand, history_source.History):  # Its paths take their shocks by product.
        shocks = SAMPLING.normals(which, demand.mean.shape).swapaxes(1, 2).copy()
        found = demand.sample_at(shocks, windows)
    assert found.demand.flags.c_contiguous
    np.testing.assert_allclose(found.demand, paths.demand.swapaxes(1, 2), atol=1e-3)
    assert (found.revisions is None) == demand.is_independent_over_time == (name == "independent")
    if found.revisions is None:
        return
    expected = np.zeros(found.revisions.shape)
    for (w, p, t), first in np.ndenumerate(windows.first):
        if seen := windows.seen[w, t]:
            change = paths.forecast[:, p, seen] - demand.mean[p]
            expected[w, :, t, p] = change[:, first : windows.stop[w, p, t]].sum(axis=1)
    # Those of a history's paths come from a quadrature, which misses a little of each step.
    np.testing.assert_allclose(found.revisions, expected, atol=0.02 if name == "history" else 1e-4)
    assert not found.revisions.swapaxes(1, 2)[windows.seen == 0].any()


@pytest.mark.parametrize("make", [*SOURCES.values(), lambda: histories(40, 12)])
def test_a_path_is_the_same_in_any_chunk_and_process(make):
    demand = make()
    count, windows = demand.path_count(SAMPLING), windows_for(demand)
    whole = demand.sample(SAMPLING, range(count), windows)
    demand, windows = pickle.loads(pickle.dumps((demand, windows)))
    part = demand.sample(SAMPLING, range(3, count), windows)
    np.testing.assert_allclose(part.demand, whole.demand[3:], atol=1e-10)
    if part.revisions is not None:
        np.testing.assert_allclose(part.revisions, whole.revisions[:, 3:], atol=1e-10)


@pytest.mark.parametrize("make", [two_products, SOURCES["season"], lambda: histories(40, 12)])
def test_no_revision_sees_the_future(make):
    demand = make()
    windows, shocks = windows_for(demand), SAMPLING.normals(range(20), demand.sample_shape)
    before = demand.sample_at(shocks.copy(), windows).revisions.swapaxes(1, 2)
    for seen in range(PERIODS):
        other = shocks.copy()
        other[:, seen - PERIODS :] += 1
        after = demand.sample_at(other, windows).revisions.swapaxes(1, 2)
        assert np.array_equal(after[windows.seen <= seen], before[windows.seen <= seen])
        assert seen > 1 or not np.array_equal(after, before)


def moments(family, variation):
    return {family: {"mean": 3, "std_dev": 3 * variation}}


@pytest.mark.parametrize(
    ("fields", "reference"),
    [
        *((moments("gamma", v), stats.gamma(v**-2, 0, 3 * v**2)) for v in (1e-3, 0.4, 1.7, 9, 100)),
        *(
            (moments("lognormal", v), stats.lognorm(np.log1p(v**2) ** 0.5, 0, 3 / np.hypot(1, v)))
            for v in (0.01, 0.7, 20)
        ),
        (normal(100, 10), stats.norm(100, 10)),
        ({"uniform": {"min": 10, "max": 30}}, stats.uniform(10, 20)),
        ({"triangular": {"min": 10, "mode": 23, "max": 50}}, stats.triang(0.325, 10, 40)),
        ({"triangular": {"min": 10, "mode": 50, "max": 50}}, stats.triang(1, 10, 40)),
    ],
)
def test_tables_have_scipys_quantiles_and_moments(fields, reference):
    demand, scores = source(independent(fields), 1), np.linspace(-8.2, 8.2, 20_001)
    found = demand.sample_at(scores.reshape(-1, 1, 1).copy(), windows_for_one()).demand.ravel()
    mean = np.average(found, weights=stats.norm.pdf(scores))
    variance = np.average((found - mean) ** 2, weights=stats.norm.pdf(scores))
    assert (mean, variance**0.5) == pytest.approx((reference.mean(), reference.std()), rel=1e-3)
    some = slice(5_000, 15_000, 97)
    expected = reference.ppf(stats.norm.cdf(scores[some]))
    np.testing.assert_allclose(found[some], expected, rtol=4e-3, atol=1e-3 * reference.std())


def windows_for_one():
    return Windows(np.zeros((1, 1), int), np.zeros((1, 1, 1), int), np.ones((1, 1, 1), int))


@pytest.mark.parametrize(("count", "width"), [(1, 3), (128, 150), (1000, 37)])
def test_a_latin_hypercube_fills_every_stratum_independently(count, width):
    scores = Sampling(count, 1, Stream.TUNING).latin_normals((width,))
    strata = np.sort(stats.norm.cdf(scores) * count, axis=0) - np.arange(count)[:, None]
    assert np.abs(strata - 0.5).max() < 0.5 + 1e-5
    assert not np.array_equal(scores, Sampling(count, 2, Stream.TUNING).latin_normals((width,)))
    if count > 1:
        pairs = np.corrcoef(scores.T)[np.triu_indices(width, 1)] * count**0.5
        assert (pairs.mean(), pairs.std()) == pytest.approx((0, 1), abs=0.12)


def test_a_stratified_sample_takes_scenarios_in_proportion():
    demand = SOURCES["set"]()
    found = demand.stratified_sample(SAMPLING, windows_for(demand)).demand[:, :, 0]
    chosen = (found[:, None] == TREE).all(axis=-1).argmax(axis=1)
    assert np.bincount(chosen).tolist() == [4, 8, 12, 16]
    assert (np.diff(chosen) < 0).sum() > 5


@pytest.mark.parametrize("shape", [(30, 8), (8, 30), (1, 5), (4, 1)])
def test_the_factor_model_is_the_shrunk_correlation(shape):
    deviations = RNG.normal(size=shape) + RNG.normal(size=shape[1])
    deviations[-1] = 0
    loadings, own = shrunk_factor_model(deviations)
    expected = shrunk_correlation(deviations)[0]
    np.testing.assert_allclose(loadings.T @ loadings + np.diag(own**2), expected, atol=1e-12)


def test_a_large_plant_is_correlated_without_the_whole_matrix(client, monkeypatch):
    def draw(demand):
        sampling = Sampling(2_000, 1, Stream.TUNING)
        return [
            demand.stratified_sample(sampling, windows_for(demand)).demand[:, 0],
            demand.scenarios(sampling).demand[..., 0],
            demand.paths(sampling, range(2_000)).demand[..., 0],
        ]

    scores = 50 + 9 * (RNG.normal(size=20) + 0.7 * RNG.normal(size=(24, 20)))
    series = [{"product": str(p), "values": values} for p, values in enumerate(scores)]
    fields, names = {"history": {"series": series, "method": "MEAN"}}, list(map(str, range(24)))
    dense = np.corrcoef(draw(source(fields, 2, names))[1].T)
    assert dense.mean() > 0.3
    monkeypatch.setattr(history_source, "MAX_DENSE_PRODUCTS", 10)
    for found in draw(source(fields, 2, names)):
        np.testing.assert_allclose(np.corrcoef(found.T), dense, atol=0.1)
    with pytest.raises(InvalidRequestError, match="has 24 products, but the limit for a tree is"):
        client.generate_scenarios(demand=fields, periods=2, tree={"branches": 2})


def test_one_long_history_cannot_pad_thousands():
    series = [{"product": str(p), "values": [1.0] * (1 if p else 10_000)} for p in range(2_001)]
    with pytest.raises(InvalidRequestError, match="products x the longest history is 20,010,000"):
        source({"history": {"series": series}}, 1, [each["product"] for each in series])


GAMMA = {"mean": 1.0, "std_dev": 1.0}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"gamma": GAMMA, "normal": GAMMA}, "normal: cannot be set together with gamma"),
        ({"gamma": GAMMA | {"mean": True}}, "gamma.mean: expected a number"),
        ({"gamma": GAMMA | {"mean": 10**400}}, "gamma.mean: expected a number"),
        ({"gamma": GAMMA | {"stddev": 1.0}}, "gamma.stddev: no such field"),
        ({"gamma": GAMMA | {"mean": 0.0}}, "gamma.mean: must be at least 1e-09"),
        ({"normal": GAMMA | {"std_dev": np.nan}}, "normal.std_dev: must be a finite number"),
    ],
)
def test_quick_reading_still_names_a_fault(second, message):
    series = [{"product": "unit", "periods": [{"gamma": GAMMA}, second]}]
    with pytest.raises(InvalidRequestError, match=rf"series\[0\].periods\[1\].{message}"):
        source({"independent": {"series": series}}, 2)
