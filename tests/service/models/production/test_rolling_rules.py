"""The rules of a rolling plan, as the solver's model states them."""

import numpy as np
import pytest

from hedgeplan import InvalidRequestError
from hedgeplan_service.models.production.flows import full_revenue
from hedgeplan_service.models.production.plan import plan
from hedgeplan_service.models.production.problem import Task
from hedgeplan_service.models.production.softening import softened, with_forgone_revenue
from hedgeplan_service.solver.limits import Limits
from tests.support.plants import checked
from tests.support.problems import rich_problem, scenario_set, simple
from tests.support.reference_model import optimal_cost


def solve(problem, change=lambda plant: plant):
    read = checked(problem)
    return plan(Task(change(read.plant), read.demand.all_scenarios), Limits(1e-9))


def known(demand, product, capacity=100, **problem):
    line = {"regular_capacity": capacity}
    return simple(len(demand), scenario_set([demand]), product, line, staging="ROLLING", **problem)


@pytest.mark.parametrize("seed", range(12))
def test_against_the_reference_model(seed):
    problem = rich_problem(
        np.random.default_rng(seed), 2, False, ["backlog_cost", "lost_sale_cost"]
    )
    problem["staging"] = "ROLLING"
    if seed % 3 == 0:
        problem["products"][0] |= {"target_fill_rate": 0.6, "subcontract_cost": 90}
        problem["products"][0].pop("subcontract_capacity", None)
    found = solve(problem)
    assert (found and found.expected_cost) == pytest.approx(optimal_cost(problem), rel=1e-6)


def test_customers_are_served_before_safety_stock_is_built():
    # Losing the first 100 sales would cost 3,000, and save 4 x 100 x (20 - 1).
    product = {"holding_cost": 1, "lost_sale_cost": 30, "below_safety_stock_cost": 20}
    found = solve(known([100] * 4, product | {"safety_stock": 100}))
    assert found.flows.lost.max() == pytest.approx(0, abs=1e-6)
    assert found.expected_cost == pytest.approx(4 * 100 * 20)


def test_backlog_left_at_the_end_is_charged_what_it_costs_to_make():
    found = solve(known([100, 130], {"backlog_cost": 2, "unit_cost": 50}))
    assert found.flows.regular[0, 0] == pytest.approx([100, 100])
    assert found.expected_cost == pytest.approx(230 * 50 + 30 * 2)


@pytest.mark.parametrize("change", [lambda p: p, lambda p: softened(p, keep_targets=True)])
def test_a_target_holds_in_each_period_where_it_can(change):
    product = {"target_fill_rate": 0.9, "lost_sale_cost": 1, "unit_cost": 5, "holding_cost": 1}
    found = solve(known([200, 50, 100], product), change)
    assert found.flows.lost[0, 0] == pytest.approx([100, 5, 10], abs=1e-4)
    assert found.quality.bound == pytest.approx(found.expected_cost)


@pytest.mark.parametrize("shortage", [{}, {"backlog_cost": 3}])
def test_forgone_revenue_turns_profit_into_cost(shortage):
    product = {"unit_cost": 50, "price": [80, 70], "safety_stock": 9, "initial_inventory": -5}
    problem, plants = known([130, 90], product | shortage, objective="PROFIT"), []
    for change in (
        lambda plant: softened(with_forgone_revenue(plant)),
        lambda plant: with_forgone_revenue(softened(plant)),
    ):
        found = solve(problem, lambda plant, change=change: plants.append(plant) or change(plant))
        net = found.expected_cost - full_revenue(plants[0], found.flows.demand)[0]
        assert net == pytest.approx(optimal_cost(problem))


@pytest.mark.parametrize("rule", [{"cyclic_inventory": True}, {"common_inventory_periods": [1]}])
def test_agreed_stock_is_refused(client, rule):
    with pytest.raises(InvalidRequestError, match="rolling") as caught:
        client.plan_production(problem=known([9], {}, **rule))
    assert caught.value.field == f"problem.{next(iter(rule))}"
