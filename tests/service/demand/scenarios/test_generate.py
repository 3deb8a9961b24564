import itertools

import numpy as np
import pytest

from benchmarks.scenario_tree import expand_in_numpy
from hedgeplan import InvalidRequestError
from hedgeplan_service import work
from hedgeplan_service.demand.tree import Branching
from tests.support.demand import draw, source
from tests.support.problems import (
    LOG_UPDATES,
    THESIS_SCENARIOS,
    UPDATES,
    codes,
    evolution,
    history,
    independent,
    matrix,
    multiplicative,
    normal,
    scenario_set,
    simple,
)

SOURCES = {
    "independent": independent({"gamma": {"mean": 100, "std_dev": 30}}),
    "history": history(),
    "evolution": evolution(),
    "multiplicative": multiplicative(LOG_UPDATES / 4),
    "scenario_set": scenario_set(np.random.default_rng(0).gamma(9, 10, (300, 4))),
}


def generate(client, demand, periods=4, **fields):
    answer = client.generate_scenarios(demand=demand, periods=periods, **fields)
    scenarios = answer.scenario_set.scenarios
    paths = np.array([[v for series in each.series for v in series.values] for each in scenarios])
    return paths, np.array([each.probability for each in scenarios]), answer


def moments(paths, chance):
    return chance @ paths, np.cov(paths.T, aweights=chance, ddof=0)


def projected(client, demand, periods=4):
    answer = client.project_demand(demand, periods=periods)
    return np.array(answer.mean), np.array([row.values for row in answer.covariance.rows])


def test_five_branches_are_those_of_table_3_2(client):
    paths, chance, _ = generate(client, independent(normal(100, 25)), 1, tree={"branches": 5})
    assert paths[:, 0] == pytest.approx([28.58, 66.11, 100, 133.89, 171.42], abs=0.01)
    assert chance == pytest.approx([0.0113, 0.2221, 0.5333, 0.2221, 0.0113], abs=1e-4)


@pytest.mark.parametrize(
    ("demand", "branches", "tolerance"),
    [
        (evolution(), [2, 3, 2, 4], 1e-9),
        (evolution(np.outer(*[[9.4, 7.85, 6.25]] * 2)), 3, 1e-9),  # Singular.
        (evolution(np.kron([[1, -0.5], [-0.5, 1]], UPDATES), products="ab", mean=200), 3, 1e-9),
        (multiplicative(), 5, 1e-4),
    ],
)
def test_a_tree_has_the_conditional_moments(client, demand, branches, tolerance):
    mean, covariance = moments(*generate(client, demand, tree={"branches": branches})[:2])
    expected_mean, expected = projected(client, demand)
    np.testing.assert_allclose(mean, expected_mean, rtol=1e-9)
    np.testing.assert_allclose(covariance, expected, atol=tolerance * expected.max())


def test_each_node_has_the_moments_given_its_past(client):
    paths, chance, _ = generate(client, evolution(), tree={"branches": 3})
    mean, covariance = projected(client, evolution())
    gain = covariance[1:, 0] / covariance[0, 0]
    for first in np.unique(paths[:, 0]):
        below = paths[:, 0] == first
        found = moments(paths[below, 1:], chance[below] / chance[below].sum())
        np.testing.assert_allclose(found[0], mean[1:] + gain * (first - mean[0]))
        np.testing.assert_allclose(found[1], covariance[1:, 1:] - np.outer(gain, covariance[0, 1:]))


@pytest.mark.parametrize(
    "distribution",
    [
        {"lognormal": {"mean": 80, "std_dev": 40}},
        {"uniform": {"min": 10, "max": 30}},
        {"empirical": {"values": [5, 9], "probabilities": [0.99, 0.01]}},
    ],
)
def test_other_distributions_keep_their_mean_and_variance(client, distribution):
    paths, chance, _ = generate(client, independent(distribution), 2, tree={"branches": [3, 1]})
    demand = source(independent(distribution), 2)
    mean, covariance = moments(paths, chance)
    assert mean == pytest.approx(demand.mean[0])
    assert covariance[0, 0] == pytest.approx(draw(demand, 2).spread[0, 0, 0, 0] ** 2)


@pytest.mark.parametrize("branches", [2, 4])
def test_products_need_more_branches_than_there_are_of_them_for_correlations(client, branches):
    correlation = [[1, 0.6, 0], [0.6, 1, -0.2], [0, -0.2, 1]]
    series = [{"product": name, "periods": normal(100, 10)} for name in "abc"]
    demand = {"independent": {"series": series, "correlation": matrix(correlation)}}
    paths, chance, answer = generate(client, demand, 1, tree={"branches": branches})
    covariance = moments(paths, chance)[1]
    assert np.diag(covariance) == pytest.approx([100] * 3)
    assert np.allclose(covariance / 100, correlation) == (branches == 4) == (not codes(answer))


def test_the_kernel_agrees_with_numpy_across_chunks_and_threads():
    demand, branching = source(evolution(), 9), Branching((5, 1, 5, 7, 5, 5, 6, 5, 9), 1)
    values, chances = expand_in_numpy(demand, branching)
    for threads in (1, 2):
        with work.using(threads=threads):
            tree = demand.tree(branching)
        np.testing.assert_allclose(
            np.concatenate(tree.values)[:, 0], np.concatenate(values), atol=1e-9
        )
        np.testing.assert_allclose(np.concatenate(tree.probability), np.concatenate(chances))


@pytest.mark.parametrize("name", ["evolution", "scenario_set"])
def test_nodes_describe_the_same_tree(client, name):
    paths, chance, _ = generate(client, SOURCES[name], tree={"branches": [3, 2, 9, 1]})
    levels = generate(client, SOURCES[name], tree={"branches": [3, 2, 9, 1]}, as_nodes=True)[2].tree
    assert levels[-1].probabilities == list(chance)
    node = np.arange(len(chance))
    for t, level in reversed(list(enumerate(levels))):
        np.testing.assert_array_equal(np.array(level.series[0].values)[node], paths[:, t])
        node = np.array(level.parents)[node]


@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.parametrize(
    "shape", [{"fan": {}}, {"tree": {"branches": 3}}, {"between": {}}, {"reduce_to": 20}]
)
def test_any_source_in_any_shape_goes_into_a_planner(client, name, shape):
    paths, chance, answer = generate(client, SOURCES[name], **shape)
    tolerance = 0.01 if "tree" in shape else 0.15  # A few paths give only a rough mean.
    assert chance @ paths == pytest.approx(source(SOURCES[name], 4).mean[0], rel=tolerance)
    problem = simple(4, {"scenario_set": answer.scenario_set}, {"backlog_cost": 1})
    assert client.plan_production(problem=problem).scenario_count == len(chance)


def test_a_fan_is_far_more_even_than_random_paths(client):
    mean, covariance = projected(client, evolution())
    errors = [
        generate(client, evolution(), sampling={"count": 256, "seed": seed})[0].mean(axis=0) - mean
        for seed in range(8)
    ]
    assert np.std(errors) < 0.2 * np.sqrt(np.diag(covariance).mean() / 256)


def test_low_high_and_between_as_in_the_thesis(client):
    low, high = THESIS_SCENARIOS[:2]
    ends = {"low": {"product": "unit", "values": low}, "high": {"product": "unit", "values": high}}
    paths, chance, _ = generate(client, None, 12, between=ends)
    assert (paths[:2].tolist(), list(chance)) == ([low, high], [1 / 3] * 3)
    draws = generate(
        client, None, 12, between=ends | {"draws_only": True}, sampling={"count": 500}
    )[0]
    shares = (draws - low) / np.subtract(high, low)
    assert 0 < shares.min() < shares.max() < 1
    assert shares.std() == pytest.approx(0.288, abs=0.01)  # Section 5.3.2.


def test_a_sales_forecast_alone_is_set_against_the_mean(client):
    paths = generate(client, evolution(), between={"high": {"product": "unit", "values": 150}})[0]
    assert paths[:2].tolist() == [[110, 95, 100, 100], [150] * 4]


def test_reduction_finds_the_clusters_and_their_chances(client):
    centres = np.repeat([[10, 10], [50, 90], [90, 20]], [60, 30, 10], axis=0)
    noisy = centres + np.random.default_rng(0).uniform(-1, 1, centres.shape)
    paths, chance, answer = generate(client, scenario_set(noisy), 2, reduce_to=3)
    np.testing.assert_allclose(paths, centres[[0, 60, 90]], atol=1)
    assert chance == pytest.approx([0.6, 0.3, 0.1])
    assert answer.reduction_distance < 0.03


@pytest.mark.parametrize("seed", range(5))
def test_reduction_is_near_the_best_subset(client, seed):
    demand = np.random.default_rng(seed).gamma(4, 10, (12, 3))
    points = demand.cumsum(axis=1)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    best = min(
        distance[list(kept)].min(axis=0).mean() for kept in itertools.combinations(range(12), 4)
    )
    best /= np.linalg.norm(points - points.mean(axis=0), axis=1).mean()
    found = generate(client, scenario_set(demand), 3, reduce_to=4)[2].reduction_distance
    assert best - 1e-6 <= found <= 1.3 * best


def test_identical_scenarios_merge(client):
    same = scenario_set([[5, 5]] * 6)
    for shape in ({"reduce_to": 3}, {"tree": {"branches": 3}}):
        paths, chance, _ = generate(client, same, 2, **shape)
        assert (*paths.ravel(), *chance) == pytest.approx((5, 5, 1))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"periods": 24, "tree": {"branches": 5}}, "tree.branches: .* limit"),
        ({"periods": 10, "tree": {"branches": 5}}, "number of scenarios"),
        ({"tree": {"branches": [2, 0, 2, 2]}}, r"tree.branches\[1\]"),
        ({"tree": {}}, "tree.branches"),
        ({"as_nodes": True}, "needs a tree"),
        ({"sampling": {"count": 10**9}}, "sampling.count"),
        ({"demand": None}, "demand: set one of"),
    ],
)
def test_a_bad_request_names_its_field(client, fields, message):
    with pytest.raises(InvalidRequestError, match=message):
        client.generate_scenarios({"demand": evolution(), "periods": 4} | fields)


def test_no_probability_rounds_above_one(client):
    for count in range(2, 30):
        assert (
            1 - 1e-12
            < generate(client, evolution(), sampling={"count": count}, reduce_to=1)[1][0]
            <= 1
        )
