import re

import numpy as np
import pytest

from hedgeplan import InfeasibleError
from tests.support import problems
from tests.support.problems import THESIS_SCENARIOS, scenario_set, simple, thesis


def explanation(client, problem):
    with pytest.raises(InfeasibleError) as caught:
        client.plan_production(problem=problem)
    return str(caught.value)


def test_names_product_period_scenario_and_amount(client):
    demand = np.array(THESIS_SCENARIOS)
    demand[1, 2] = 5000
    # 1,500 + 3 x 1,180 is available, against 982 + 894 + 5,000 and 200 of safety stock.
    assert (
        "'unit' is 2,036 units short in period 3 in scenario 2 (1,836 of demand and 200 of safety"
    ) in explanation(client, thesis(demand=scenario_set(demand)))


@pytest.mark.parametrize("seed", range(12))
def test_each_remedy_is_enough(client, seed):
    problem = problems.random_problem(np.random.default_rng(seed), shortages=[""])
    (product,), (resource,) = problem["products"], problem["resources"]
    problem["demand"]["scenario_set"]["scenarios"][1]["series"][0]["values"][-1] += 2000
    text = explanation(client, problem).replace(",", "")
    capacity, stock = map(float, re.findall(r"([\d.]+) more", text))
    more_capacity = np.add(resource["regular_capacity"], capacity)
    for remedy in (
        {"resources": [{**resource, "regular_capacity": more_capacity}]},
        {"products": [{**product, "initial_inventory": product["initial_inventory"] + stock}]},
        {"products": [{**product, "backlog_cost": 1}]},
    ):
        assert client.plan_production(problem=problem | remedy).scenario_count == 3


def test_blames_only_a_product_that_must_meet_demand(client):
    problem = {
        "periods": 2,
        "products": [{"id": "can wait", "backlog_cost": 99}, {"id": "cannot"}],
        "resources": [{"id": "line", "regular_capacity": 100}],
        "demand": scenario_set([[[50, 50], [90, 130]]], products=["can wait", "cannot"]),
    }
    assert "'cannot' is 20 units short in period 2," in explanation(client, problem)


def test_explains_a_cycle_that_minimum_use_overfills(client):
    problem = simple(2, scenario_set([[10, 10]]), (), {"minimum_use": 25}, cyclic_inventory=True)
    text = explanation(client, problem)
    assert "closes period 2 30 units over its opening stock" in text
    assert "minimum_use" in text


def test_explains_common_stock_that_commitments_rule_out(client):
    problem = simple(
        1, scenario_set([[10], [25]]), committed_periods=1, common_inventory_periods=[1]
    )
    assert re.search("closes period 1 15 units .* other scenarios", explanation(client, problem))


def test_says_when_a_drawn_scenario_is_to_blame(client):
    problem = simple(1, problems.independent(problems.normal(990, 50)))
    assert "drawn from the demand" in explanation(client, problem)
