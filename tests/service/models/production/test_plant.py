"""Every feature of a plant, alone and together."""

import itertools

import numpy as np
import pytest

from hedgeplan import InfeasibleError
from tests.support.audit import audit
from tests.support.problems import codes, independent, normal, rich_problem, scenario_set, simple
from tests.support.reference_model import optimal_cost

EXACT = {"relative_gap": 1e-9}
PRICED = ("backlog_cost", "lost_sale_cost")


def plan(client, problem, **fields):
    return client.plan_production(problem=problem, solve=EXACT, include_scenarios=True, **fields)


@pytest.mark.parametrize("seed", range(70))
def test_matches_the_printed_model_and_passes_an_audit(client, seed):
    problem, multistage = rich_problem(np.random.default_rng(seed)), seed % 3 == 0
    problem["staging"] = "MULTISTAGE" if multistage else "TWO_STAGE"
    if (expected := optimal_cost(problem, multistage=multistage)) is None:
        with pytest.raises(InfeasibleError, match=r"period \d|minimum_use on"):
            plan(client, problem)
        return
    answer = plan(client, problem)
    audit(problem, answer)
    assert (answer.expected_cost, answer.solve.bound) == pytest.approx([expected] * 2, rel=1e-5)


@pytest.mark.parametrize("seed", range(100, 120))
def test_knowing_less_never_costs_less(client, seed):
    problem = rich_problem(np.random.default_rng(seed), 4, lumpy=seed % 4 == 0, shortages=PRICED)
    problem.pop("limits", None)
    for part in (*problem["products"], *problem["resources"]):
        part |= dict.fromkeys({"final_inventory", "minimum_use"} & part.keys())
    two_stage = plan(client, problem, value_of_information=True)
    multistage = plan(client, problem | {"staging": "MULTISTAGE"})
    run = client.simulate_production(problem=problem, commitments=multistage.commitments)
    ladder = [
        two_stage.value_of_information.perfect_information_cost,
        two_stage.expected_cost,
        multistage.expected_cost,
        run.cost.mean,
    ]
    assert np.diff(ladder).min() > -1e-3


@pytest.mark.parametrize("seed", range(200, 240))
def test_the_simulator_honours_every_feature(client, seed):
    # With one scenario, re-planning has nothing to learn and must arrive at the plan's cost.
    problem = rich_problem(np.random.default_rng(seed), scenarios=1)
    try:
        answer = plan(client, problem)
    except InfeasibleError:
        assert optimal_cost(problem) is None
        return
    # Only a planner who sees the whole path turns customers away while there is stock.
    for foresight in ["WHOLE_PATH"] + ["NONE"] * ("SALES_LOST_WITH_STOCK" not in codes(answer)):
        run = client.simulate_production(
            problem=problem, commitments=answer.commitments, foresight=foresight
        )
        assert run.cost.mean == pytest.approx(answer.expected_cost, rel=1e-4)


def test_wagner_whitin(client):
    problem = simple(4, scenario_set([[90, 120, 80, 70]]), {"holding_cost": 2, "setup_cost": 500})
    answer = plan(client, problem)
    assert (answer.expected_cost, answer.cost_breakdown.setups) == pytest.approx((1380, 1000))
    assert answer.products[0].regular_output == pytest.approx([210, 0, 150, 0])


@pytest.mark.parametrize(("whole", "cost"), [(False, 422_275), (True, 422_660)])
def test_chopra_and_meindls_garden_tools(client, whole, cost):
    product = {"capacity_per_unit": 4, "initial_inventory": 1000, "final_inventory": 500}
    product |= {"unit_cost": 10, "holding_cost": 2, "backlog_cost": 5, "subcontract_cost": 30}
    crew = {"initial_workers": 80, "capacity_per_worker": 160, "overtime_per_worker": 10}
    crew |= {"wage": 640, "hire_cost": 300, "layoff_cost": 500, "whole_workers": whole}
    resource = {"regular_capacity": None, "overtime_cost": 6, "workforce": crew}
    problem = simple(6, scenario_set([[1600, 3000, 3200, 3800, 2200, 2200]]), product, resource)
    assert plan(client, problem).expected_cost == pytest.approx(cost)


def test_a_three_stage_tree(client):
    tree = scenario_set([[100, second, third] for second in (100, 300) for third in (100, 300)])
    resource = {"regular_capacity": 200, "overtime_capacity": 1000, "overtime_cost": 200}
    problem = simple(
        3, tree, {"unit_cost": 100, "holding_cost": 50}, resource, staging="MULTISTAGE"
    )
    assert plan(client, problem).expected_cost == pytest.approx(62_500)


def bicycles(demand):
    wheels = {"id": "wheel", "holding_cost": 1, "lead_time": 1, "scheduled_receipts": [20, 0, 0]}
    bikes = {"id": "bike", "holding_cost": 5, "components": [{"product": "wheel", "quantity": 2}]}
    return {
        "periods": 3,
        "committed_periods": 3,
        "products": [wheels, bikes],
        "resources": [{"id": "shop", "regular_capacity": 500}],
        "demand": scenario_set([demand], products=["bike"]),
    }


def test_components_are_made_their_lead_time_ahead(client):
    wheels, bikes = plan(client, bicycles([10, 30, 40])).commitments
    assert (wheels.values, bikes.values) == ([60, 80, 0], [10, 30, 40])


def test_a_missing_component_is_named(client):
    with pytest.raises(
        InfeasibleError, match=r"'bike' is 5 units short in period 1.*component 'wheel'"
    ):
        plan(client, bicycles([15, 30, 40]))


def test_commitments_without_their_components_are_refused(client):
    commitments = [{"product": "wheel", "values": [0]}, {"product": "bike", "values": [11]}]
    with pytest.raises(InfeasibleError, match="cannot be carried out"):
        client.simulate_production(problem=bicycles([10, 30, 40]), commitments=commitments)


def test_an_overfull_store_is_named_in_a_plan_and_warned_of_in_a_simulation(client):
    store = {"id": "store", "capacity": 25, "uses": {"product": "unit", "per_unit_stocked": 2}}
    problem = simple(2, scenario_set([[10, 10]]), (), {"minimum_use": 20}, limits=[store])
    with pytest.raises(InfeasibleError, match="'store' is exceeded by 15 in period 2"):
        plan(client, problem)
    run = client.simulate_production(problem=problem)
    assert run.limits[0].use == pytest.approx([20, 40])
    assert "LIMIT_EXCEEDED" in codes(run)


@pytest.mark.parametrize("levels", [2, 3])
def test_a_setup_does_not_cap_assembly_below_what_components_force(client, levels):
    # Raw material comes 500 at a time and is dear to hold, so all of it is assembled at once.
    names = ["top", "middle", "raw"][-levels:]
    products = [
        {"id": name, "holding_cost": 1 + 8 * p, "components": [{"product": part, "quantity": 1}]}
        for p, (name, part) in enumerate(itertools.pairwise(names))
    ]
    products.append({"id": "raw", "holding_cost": 20, "minimum_lot": 500})
    products[0]["setup_cost"] = 1
    problem = simple(
        2, scenario_set([[50, 50]], products=names[:1]), (), {"regular_capacity": 1900}
    )
    assert plan(client, problem | {"products": products}).expected_cost == pytest.approx(851)


def test_whole_units_that_fill_a_shared_line_can_be_simulated(client):
    sizes = {"a": 1.3, "b": 0.7}
    costs = {"holding_cost": 1, "backlog_cost": 9, "whole_units": True}
    series = [{"product": name, "periods": normal(100, 25)} for name in sizes]
    problem = {
        "periods": 3,
        "committed_periods": 1,
        "products": [{"id": name, "capacity_per_unit": a, **costs} for name, a in sizes.items()],
        "resources": [{"id": "line", "regular_capacity": 198.08}],
        "demand": {"independent": {"series": series}},
    }
    run = client.simulate_production(problem=problem, sampling={"count": 4})
    assert 190 < max(run.resources[0].regular_load) <= 198.08


def test_many_scenarios_with_setups_get_a_good_plan_quickly(client):
    product = {"holding_cost": 1, "backlog_cost": 20, "setup_cost": 300}
    problem = simple(12, independent(normal(100, 20)), product, committed_periods=3)
    fields = {"sampling": {"count": 150}, "solve": {"time_limit": 1e-3}, "skip_validation": True}
    # Three periods to a lot cost about 1,200 in setups and 1,200 in stock, and some safety stock.
    answer = client.plan_production(problem=problem, **fields)
    assert 1000 < answer.solve.bound < answer.expected_cost < 3200
