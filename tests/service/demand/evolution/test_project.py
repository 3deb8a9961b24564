import numpy as np
import pytest
from scipy import stats

from benchmarks import lognormal_exact as exact
from hedgeplan import InvalidRequestError
from hedgeplan_service import work
from hedgeplan_service.demand.evolution.totals import Adder, quantiles_of
from hedgeplan_service.notices import Notices
from tests.support.demand import draw, source
from tests.support.problems import LOG_UPDATES, UPDATES, codes, evolution, multiplicative

LEVELS = np.array([0.5, 0.8, 0.95, 0.99, 0.999])


def rows(matrix):
    return np.array([row.values for row in matrix.rows])


def test_covariance_is_the_sum_of_the_updates_still_to_come(client):
    padded, expected = np.pad(UPDATES, (0, 2)), np.zeros((5, 5))
    for t, u in np.ndindex(5, 5):
        expected[t, u] = sum(padded[t - j, u - j] for j in range(min(t, u) + 1))
    answer = client.project_demand(evolution(), periods=5)
    assert answer.mean == [110, 95, 100, 100, 100]
    np.testing.assert_allclose(rows(answer.covariance), expected)
    assert answer.total.quantiles[2].value == pytest.approx(
        stats.norm.ppf(0.95, 505, expected.sum() ** 0.5)
    )


@pytest.mark.parametrize(
    ("kind", "updates"), [("ADDITIVE", UPDATES), ("MULTIPLICATIVE", LOG_UPDATES)]
)
def test_two_products_projection_matches_their_paths(client, kind, updates):
    joint = np.kron([[1, -0.3], [-0.3, 0.5]], updates)
    demand = evolution(joint, kind=kind, products="ab")
    answer = client.project_demand(demand, periods=4)
    # The matrix follows the order of `series`, whatever order a planner wants.
    paths = draw(source(demand, 4, "ba"), 200_000).demand[:, ::-1]
    flat, covariance = paths.reshape(-1, 8), rows(answer.covariance)
    np.testing.assert_allclose(flat.mean(axis=0), answer.mean, rtol=0.003)
    np.testing.assert_allclose(np.cov(flat.T), covariance, atol=0.02 * covariance.max())
    assert answer.total.quantiles[2].value == pytest.approx(
        np.quantile(flat.sum(1), 0.95), rel=0.003
    )
    second = answer.products[1]
    assert second.total.quantiles[0].value == pytest.approx(
        np.quantile(paths[:, 1].sum(1), 0.05), rel=0.005
    )
    assert second.demand.quantiles[2].values == pytest.approx(
        np.quantile(paths[:, 1], 0.95, axis=0), rel=0.01
    )


def test_moment_matching_is_the_lognormal_with_the_same_moments(client):
    answer = client.project_demand(multiplicative(), periods=4, sum_method="MOMENT_MATCHING")
    total, (low, median, high) = answer.total, (q.value for q in answer.total.quantiles)
    fitted = stats.lognorm(np.log(high / median) / stats.norm.ppf(0.95), scale=median)
    assert (fitted.mean(), fitted.var(), fitted.ppf(0.05)) == pytest.approx(
        (total.mean, total.variance, low)
    )


@pytest.mark.parametrize(
    ("terms", "own", "common"),
    [(1, 0.6, 0), (3, 1.0, 0), (12, 0.4, 0.3), (52, 0.5, 0), (52, 0.05, 0.1)],
)
def test_a_lognormal_sum_is_within_a_thousandth_of_the_convolution(terms, own, common):
    rng = np.random.default_rng(terms)
    mean, sigma = rng.uniform(20, 180, terms), own * rng.uniform(0.7, 1.1, terms)
    total = Adder(True, False, Notices()).total(mean, exact.one_factor_covariance(sigma, common))
    expected = exact.one_factor_quantiles(mean, sigma, common, LEVELS)
    np.testing.assert_allclose(quantiles_of(total, LEVELS), expected, rtol=1e-3)
    assert total.expected_excess(0) == pytest.approx(mean.sum(), rel=1e-3)


@pytest.mark.parametrize("correlation", [-1, -0.8, 1])
@pytest.mark.parametrize(("mean", "sigma"), [([100, 100], [0.3, 0.3]), ([100, 30], [0.2, 0.9])])
def test_so_is_a_pair_with_any_correlation(mean, sigma, correlation):
    mean, sigma = np.array(mean, dtype=float), np.array(sigma)
    covariance = np.outer(sigma, sigma) * [[1, correlation], [correlation, 1]]
    total = Adder(True, False, Notices()).total(mean, covariance)
    expected = exact.pair_quantiles(mean, sigma, correlation, LEVELS)
    np.testing.assert_allclose(quantiles_of(total, LEVELS), expected, rtol=1e-3)


def test_the_sum_does_not_depend_on_the_threads(client):
    with work.using(threads=1):
        alone = client.project_demand(multiplicative(), periods=12)
    assert client.project_demand(multiplicative(), periods=12) == alone


@pytest.mark.parametrize("updates", [np.zeros((2, 2)), LOG_UPDATES * 1e-12, LOG_UPDATES * 1e-20])
def test_nearly_known_demand_and_zero_forecasts(client, updates):
    answer = client.project_demand(multiplicative(updates, forecast=[0, 50, 0]), periods=4)
    assert [q.value for q in answer.total.quantiles] == pytest.approx([150] * 3, rel=1e-5)


def test_warns_when_additive_demand_would_often_be_negative(client):
    assert codes(client.project_demand(evolution(mean=30), periods=4)) == {"DEMAND_OFTEN_CUT"}


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        (evolution([[1, 2], [2, 1]]), "update_covariance: is not a covariance matrix"),
        (evolution([[1, 0.5], [0, 1]]), "symmetric"),
        (evolution([[1, 0, 0], [0, 1, 0]]), "2 rows of 2"),
        (evolution(products="ab"), "same number of rows"),
        (evolution(forecast=[], mean=None), "long_run_mean: is required"),
        (multiplicative(UPDATES), "of logarithms"),
    ],
)
def test_bad_evolution_is_refused(client, demand, message):
    with pytest.raises(InvalidRequestError, match=message):
        client.project_demand(demand, periods=2)
