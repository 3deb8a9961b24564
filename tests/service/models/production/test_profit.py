"""The profit objective and salvage."""

import numpy as np
import pytest

from hedgeplan import InfeasibleError, InvalidRequestError
from tests.support.problems import (
    codes,
    independent,
    normal,
    random_problem,
    rich_problem,
    scenario_set,
    simple,
)
from tests.support.reference_model import optimal_cost

EXACT = {"relative_gap": 1e-9}
SOLD = {"unit_cost": 50, "holding_cost": 1, "price": 80}


def for_profit(problem, rng, low=20, high=60):
    for product in problem["products"]:
        product["price"] = rng.uniform(low, high, problem["periods"]).tolist()
    return problem | {"objective": "PROFIT"}


def objective(client, problem, **fields):
    try:
        plan = client.plan_production(problem=problem, **{"solve": EXACT} | fields)
    except InfeasibleError:
        return None
    parts = sum(value for _, value in plan.cost_breakdown.ListFields())
    assert (parts, plan.solve.bound) == pytest.approx((plan.expected_cost, plan.objective_value))
    return plan.objective_value


@pytest.mark.parametrize("seed", range(16))
def test_against_the_reference_model(client, seed):
    rng = np.random.default_rng(seed)
    problem = rich_problem(rng, scenarios=2, lumpy=False)
    problem = for_profit(problem, rng) if seed % 4 else problem
    if seed % 2 == 0:  # Salvage is above holding and backlog together.
        last = problem["products"][-1]
        last |= {"unit_cost": 35, "salvage_value": 35, "subcontract_cost": 40}
    cvar = (1.0 if seed % 2 else 0.6, 0.3) if seed % 3 == 0 else None
    risk = cvar and {"cvar": {"weight": cvar[0], "tail": cvar[1]}}
    expected = optimal_cost(problem, cvar=cvar)
    assert objective(client, problem, risk=risk) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["DECOMPOSITION", "KERNEL_DECOMPOSITION"])
@pytest.mark.parametrize("seed", range(4))
def test_decomposition_finds_the_same_profit(client, method, seed):
    rng = np.random.default_rng(seed)
    shortage = ["", "backlog_cost"][seed % 2]
    problem = for_profit(random_problem(rng, 1, 45, [shortage], periods=3), rng, 40, 43)
    problem["committed_periods"] = 2
    risk = {"cvar": {"weight": 0.6, "tail": 0.2}} if seed < 2 else None
    whole, parts = (
        objective(client, problem, risk=risk, solve=EXACT | {"method": each})
        for each in ("EXTENSIVE_FORM", method)
    )
    assert whole < 0
    assert parts == pytest.approx(whole)


def test_forgone_revenue_is_no_cost(client):
    demand = scenario_set([[150], [50]])
    problem = simple(1, demand, SOLD, {"regular_capacity": 100}, objective="PROFIT")
    sweep = {"parameter": "REGULAR_CAPACITY", "values": [50]}
    plan = client.plan_production(problem=problem, sweep=sweep)
    assert (plan.expected_cost, plan.fill_rate) == pytest.approx((75 * 50, 0.75))
    assert (plan.profit.mean, plan.objective_value) == pytest.approx((75 * 30, -75 * 30))
    assert plan.sweep[0].profit.mean == pytest.approx(50 * 30)
    assert not plan.warnings


def test_information_is_valued_in_profit(client):
    # Foresight earns 30 x 100. Making 50 earns 1,500; making the mean, 6,000 - 5,000 - 25.
    problem = simple(1, scenario_set([[150], [50]]), SOLD, objective="PROFIT", committed_periods=1)
    value = client.plan_production(problem=problem, value_of_information=True).value_of_information
    assert (value.evpi, value.vss) == pytest.approx((1500, 525))


def test_variance_is_that_of_profit(client):
    # Selling x more in the good scenario adds 15 x to the mean and (15 x)^2 to the variance.
    problem = simple(1, scenario_set([[150], [50]]), SOLD, objective="PROFIT")
    risk = {"mean_variance": {"weight": 1e-3}}
    assert objective(client, problem, risk=risk) == pytest.approx(-1500 - 250, rel=1e-5)


def test_a_newsvendor_with_salvage(client):
    # Overage 50 + 1 - 41 and underage 80 - 50 give the 75 % quantile.
    product, demand = SOLD | {"salvage_value": 41}, independent(normal(100, 25))
    problem = simple(1, demand, product, objective="PROFIT", committed_periods=1)
    plan = client.plan_production(problem=problem)
    assert plan.commitments[0].values[0] == pytest.approx(116.86, abs=0.5)
    assert plan.cost_breakdown.salvage < 0
    assert 0 <= plan.validation.optimality_gap < 0.01 * plan.profit.mean


@pytest.mark.parametrize("salvage", [0, 30])
@pytest.mark.parametrize("staging", ["TWO_STAGE", "ROLLING"])
def test_foresight_earns_what_the_reference_model_does(client, salvage, staging):
    product = SOLD | {"backlog_cost": 2, "salvage_value": salvage, "initial_inventory": 90}
    for path in ([20, 30], [150, 170]):
        demand, line = scenario_set([path]), {"regular_capacity": 100}
        problem = simple(2, demand, product, line, objective="PROFIT", staging=staging)
        run = client.simulate_production(problem=problem, foresight="WHOLE_PATH")
        assert run.profit.mean == pytest.approx(-optimal_cost(problem))


def test_salvage_may_reach_the_cheapest_way_of_having_a_unit(client):
    # The part is made in period 1 and held once, and so is the unit: 2 x (3 + 1) + 10 + 2.
    def problem(salvage):
        unit = {"unit_cost": 10, "holding_cost": 2, "salvage_value": salvage, "resource": "line"}
        unit["components"] = [{"product": "part", "quantity": 2}]
        plant = simple(2, scenario_set([[0, 5]]), unit)
        plant["products"].append({"id": "part", "unit_cost": [3, 9], "holding_cost": 1})
        return plant

    assert client.plan_production(problem=problem(20)).expected_cost == pytest.approx(5 * 18)
    with pytest.raises(InvalidRequestError, match="at the end for 20") as caught:
        client.plan_production(problem=problem(20.01))
    assert caught.value.field == "problem.products[0].salvage_value"
    sweep = {"parameter": "HOLDING_COST", "values": [0]}
    with pytest.raises(InvalidRequestError, match=r"sweep\.values.*salvage_value"):
        client.plan_production(problem=problem(20), sweep=sweep)


@pytest.mark.parametrize(
    ("product", "problem", "fields", "field"),
    [
        ({}, {"objective": "PROFIT"}, {}, "problem.objective"),
        (SOLD | {"salvage_value": 1}, {"cyclic_inventory": True}, {}, "salvage_value"),
        (SOLD | {"salvage_value": 9, "subcontract_cost": 7}, {}, {}, "salvage_value"),
        (SOLD | {"salvage_value": 1}, {}, {"solve": {"method": "DECOMPOSITION"}}, "solve.method"),
        (
            SOLD,
            {"objective": "PROFIT"},
            {"risk": {"mean_variance": {"max_deviation": 0.1}}},
            "max_deviation",
        ),
    ],
)
def test_bad_input_names_its_field(client, product, problem, fields, field):
    with pytest.raises(InvalidRequestError) as caught:
        client.plan_production(problem=simple(1, scenario_set([[9]]), product, **problem), **fields)
    assert caught.value.field.endswith(field)


@pytest.mark.parametrize(
    ("product", "problem", "expected"),
    [
        ({"lost_sale_cost": 80}, {}, {"LOST_SALE_COUNTED_TWICE"}),
        ({"lost_sale_cost": 5}, {"objective": "PROFIT"}, set()),
        ({"price": 40}, {"objective": "PROFIT"}, {"SHORTAGE_CHEAPER_THAN_OUTPUT", "LOW_FILL_RATE"}),
        ({"backlog_cost": 5}, {}, {"SHORTAGE_CHEAPER_THAN_OUTPUT", "LOW_FILL_RATE"}),
        ({"backlog_cost": 5}, {"staging": "ROLLING"}, set()),
    ],
)
def test_odd_prices_are_warned_of(client, product, problem, expected):
    problem = simple(1, scenario_set([[9]]), SOLD | product, **problem)
    assert codes(client.plan_production(problem=problem)) == expected
    assert codes(client.simulate_production(problem=problem)) == expected
