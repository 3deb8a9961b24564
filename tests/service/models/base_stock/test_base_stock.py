import numpy as np
import pytest
from scipy import stats

from hedgeplan import InvalidRequestError
from hedgeplan_service import work
from tests.support.problems import (
    LOG_UPDATES,
    codes,
    evolution,
    history,
    independent,
    multiplicative,
    normal,
    scenario_set,
)

SIGMAS = np.array([18.8, 15.7, 12.5])


def problem(demand, lead_time=2, periods=6, **costs):
    costs = {"holding_cost": 1, "backlog_cost": 49} | costs
    return {"demand": demand, "periods": periods, "lead_time": lead_time, **costs}


@pytest.mark.parametrize(
    ("lead_time", "tracking", "ignoring", "reduction"),
    [
        (1, 45.51, 66.57, 0.316),
        (2, 95.12, 120.93, 0.213),
        (3, 148.30, 166.04, 0.107),
        (4, 186.92, 201.29, 0.071),
    ],
)
def test_reproduces_table_2_1(client, lead_time, tracking, ignoring, reduction):
    # The table's two cost columns are printed the wrong way round.
    plan = client.plan_base_stock(problem=problem(evolution(np.outer(SIGMAS, SIGMAS)), lead_time))
    assert (plan.expected_costs[0], plan.cost_with_updates) == pytest.approx(
        [tracking] * 2, abs=0.01
    )
    assert (plan.expected_costs[-1], plan.cost_without_updates) == pytest.approx(
        [ignoring] * 2, abs=0.01
    )
    assert plan.cost_reduction == pytest.approx(reduction, abs=0.001)


@pytest.mark.parametrize(
    "demand",
    [
        evolution(),
        evolution(np.outer(SIGMAS, SIGMAS)),
        multiplicative(forecast=[100, 100]),
        multiplicative(LOG_UPDATES / 3, forecast=[130, 60]),
        independent(normal(100, 20)),
        independent({"gamma": {"mean": 50, "std_dev": 30}}),
        history(),
    ],
)
def test_the_simulated_cost_is_the_planned_cost(client, demand):
    stock_point = problem(demand, lead_time=3, backlog_cost=9)
    plan = client.plan_base_stock(problem=stock_point)
    run = client.simulate_base_stock(
        problem=stock_point, base_stock_levels=plan.base_stock_levels, sampling={"count": 300_000}
    )
    assert run.fixed.expected_costs == pytest.approx(plan.expected_costs, rel=0.015)
    settled = (
        run.tracking.expected_costs[2:] if "evolution" in demand else run.tracking.expected_costs
    )
    assert np.mean(settled) == pytest.approx(plan.cost_with_updates, rel=0.01)
    for policy in (run.fixed, run.tracking):
        assert policy.service_level == pytest.approx(0.9, abs=0.003)
        assert policy.cost_per_period.mean == pytest.approx(
            policy.mean_inventory + 9 * policy.mean_backlog
        )


def test_sampled_levels_match_a_sum_known_in_closed_form(client):
    plan = client.plan_base_stock(
        problem=problem(independent({"gamma": {"mean": 60, "std_dev": 30}}), 3)
    )
    assert plan.base_stock_levels == pytest.approx(
        [stats.gamma(12, scale=15).ppf(0.98)] * 6, rel=0.01
    )
    assert (plan.cost_reduction, plan.path_count) == (0, 100_000)


def test_a_tree_is_planned_exactly(client):
    # Period 1 tells the scenarios apart, so tracking makes the second order free of cost.
    tree = scenario_set([[10, 10], [20, 50]], [0.75, 0.25])
    stock_point = problem(tree, lead_time=1, periods=2, backlog_cost=4)
    plan, run = (
        client.plan_base_stock(problem=stock_point),
        client.simulate_base_stock(problem=stock_point),
    )
    assert (plan.base_stock_levels, plan.expected_costs) == ([20, 50], [7.5, 30])
    assert run.tracking.expected_costs == [7.5, 0]
    assert (run.saving.mean, run.saving.standard_error) == (15, 0)


@pytest.mark.parametrize(("no_returns", "costs"), [(False, [80, 5, 5]), (True, [80, 70, 60])])
def test_stock_above_a_level_goes_back_unless_it_cannot(client, no_returns, costs):
    run = client.simulate_base_stock(
        problem=problem(scenario_set([[10]]), periods=3),
        base_stock_levels=[100, 25, 25],
        no_returns=no_returns,
    )
    assert run.fixed.expected_costs == costs
    assert ("STOCK_OFTEN_RETURNED" in codes(run)) != no_returns


def test_the_answer_does_not_depend_on_the_threads(client):
    request = {"problem": problem(multiplicative(), periods=50)}
    with work.using(threads=1):
        alone = client.simulate_base_stock(request)
    assert client.simulate_base_stock(request) == alone


@pytest.mark.parametrize(
    ("stock_point", "field"),
    [
        (problem(evolution(), holding_cost=0), "problem.holding_cost"),
        (problem(evolution(), backlog_cost=None), "problem.backlog_cost"),
        (problem(evolution(), lead_time=0), "problem.lead_time"),
        (problem(evolution(), periods=10**6), "problem.periods"),
        (problem(evolution(np.eye(2), products="ab")), "problem.demand"),
        (problem({"scenario_set": {}}), "problem.demand.scenario_set.scenarios"),
    ],
)
def test_a_bad_problem_names_its_field(client, stock_point, field):
    with pytest.raises(InvalidRequestError) as caught:
        client.plan_base_stock(problem=stock_point)
    assert caught.value.field == field
