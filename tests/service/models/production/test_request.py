import pytest

from hedgeplan import InvalidRequestError
from tests.support.problems import history, thesis

PRODUCT, RESOURCE = "problem.products[0]", "problem.resources[0]"


@pytest.mark.parametrize(
    ("problem", "field", "words"),
    [
        ({}, "problem.periods", "required"),
        (thesis(periods=10**9), "problem.periods", "limit"),
        (thesis(committed_periods=13), "problem.committed_periods", "12"),
        (thesis(committed_periods=-1), "problem.committed_periods", "at least 0"),
        (thesis(products=[]), "problem.products", "required"),
        (thesis(products=[{"id": "a"}, {"id": "a"}]), "problem.products[1].id", "already used"),
        (thesis({"id": "x" * 999}), f"{PRODUCT}.id", "limit"),
        (thesis({"resource": "lime"}), f"{PRODUCT}.resource", "'line'"),
        (thesis({"holding_cost": "NaN"}), f"{PRODUCT}.holding_cost", "finite"),
        (thesis({"holding_cost": [1] * 11 + [-1]}), f"{PRODUCT}.holding_cost[11]", "at least 0"),
        (thesis({"initial_inventory": 1e300}), f"{PRODUCT}.initial_inventory", "limit"),
        (thesis({"capacity_per_unit": 0}), f"{PRODUCT}.capacity_per_unit", "at least"),
        (thesis({"backlog_cost": 1, "lost_sale_cost": 1}), f"{PRODUCT}.lost_sale_cost", "either"),
        (thesis({"below_safety_stock_cost": 1}), f"{PRODUCT}.below_safety_stock_cost", "needs"),
        (thesis((), {"regular_capacity": [9] * 11}), f"{RESOURCE}.regular_capacity", "11 values"),
        (thesis((), {"regular_capacity": None}), f"{RESOURCE}.regular_capacity", "no values"),
        (thesis((), {"minimum_use": 984}), f"{RESOURCE}.minimum_use", "above regular_capacity"),
        (thesis(common_inventory_periods=[13]), "problem.common_inventory_periods", "12"),
        (thesis(common_inventory_periods=[3, 3]), "problem.common_inventory_periods", "twice"),
        (thesis(demand={}), "problem.demand", "scenario_set"),
    ],
)
def test_a_bad_problem_names_its_field(client, problem, field, words):
    for call in (client.plan_production, client.simulate_production):
        with pytest.raises(InvalidRequestError, match=words) as caught:
            call(problem=problem)
        assert caught.value.field == field


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"commitments": {"product": "other"}}, "commitments[0].product"),
        ({"commitments": {"product": "unit", "values": [984]}}, "commitments"),
        ({"commitments": {"product": "unit", "values": [649]}}, "commitments"),
        ({"commitments": {"product": "unit", "values": [700] * 13}}, "commitments[0].values"),
        ({"problem": thesis(cyclic_inventory=True)}, "commitments"),
        (
            {"problem": thesis(cyclic_inventory=True), "commitments": {"product": "unit"}},
            "commitments[0].opening_inventory",
        ),
        ({"sampling": {"count": 2 * 10**9}}, "sampling.count"),
        ({"sampling": {"count": 1}}, "sampling.count"),
        ({"quantile_levels": [1]}, "quantile_levels"),
    ],
)
def test_a_bad_simulation_names_its_field(client, fields, field):
    with pytest.raises(InvalidRequestError) as caught:
        client.simulate_production({"problem": thesis()}, **fields)
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"sampling": {"count": 10**9}}, "sampling.count"),
        ({"solve": {"time_limit": -1}}, "solve.time_limit"),
        ({"solve": {"relative_gap": 2}}, "solve.relative_gap"),
    ],
)
def test_bad_plan_options_name_their_field(client, fields, field):
    with pytest.raises(InvalidRequestError) as caught:
        client.plan_production(problem=thesis(demand=history()), **fields)
    assert caught.value.field == field


def test_resources_and_limits_count_towards_a_plans_size(client):
    resources = [{"id": f"r{index}", "regular_capacity": 9} for index in range(1000)]
    problem = thesis({"resource": "r0"}, resources=resources, demand=history())
    with pytest.raises(InvalidRequestError, match=r"sampling\.count"):
        client.plan_production(problem=problem, sampling={"count": 100_000})
