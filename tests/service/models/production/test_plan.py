import numpy as np
import pytest
from scipy import stats

from hedgeplan import InfeasibleError
from hedgeplan.v1 import solve_pb2
from tests.support import problems
from tests.support.problems import THESIS_SCENARIOS, codes, scenario_set, simple, thesis
from tests.support.reference_model import optimal_cost

EXACT = {"relative_gap": 1e-9}
MONTH_7 = {"common_inventory_periods": [7]}


@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        pytest.param(thesis(committed_periods=0), 742_450, id="table 5.2"),
        # The thesis's tables hold month-7 stock equal in all scenarios without saying so.
        pytest.param(thesis(**MONTH_7), 747_145, id="table 5.3"),
        pytest.param(thesis(committed_periods=12), 754_169, id="table 5.4"),
        pytest.param(
            thesis(demand=scenario_set(THESIS_SCENARIOS, [0.2, 0.5, 0.3]), **MONTH_7),
            749_094,
            id="table 5.11",
        ),
        pytest.param(
            thesis(resource={"overtime_capacity": 0}, **MONTH_7), 751_228, id="table 5.15"
        ),
        pytest.param(thesis({"holding_cost": 25}, **MONTH_7), 892_433, id="table 5.16"),
        pytest.param(thesis(), 745_730, id="as printed"),
    ],
)
def test_reproduces_the_thesis(client, problem, cost):
    plan = client.plan_production(problem=problem, solve=EXACT)
    assert plan.expected_cost == pytest.approx(cost, abs=1)
    assert plan.solve.status == solve_pb2.SOLVE_STATUS_OPTIMAL
    assert plan.solve.bound == pytest.approx(cost, abs=1)


def test_cost_breakdown_is_that_of_table_5_11(client):
    parts = client.plan_production(problem=thesis(**MONTH_7), solve=EXACT).cost_breakdown
    assert (parts.fixed, parts.overtime, parts.holding) == pytest.approx(
        (648e3, 9748, 89397), abs=1
    )


def test_cyclic_stock_opens_at_the_safety_stock_as_in_chapter_6(client):
    plan = client.plan_production(problem=thesis(cyclic_inventory=True), solve=EXACT)
    assert plan.commitments[0].opening_inventory == pytest.approx(200)


@pytest.mark.parametrize("seed", range(90))
def test_matches_the_printed_model_on_random_plants(client, seed):
    rng = np.random.default_rng(seed)
    problem = problems.random_problem(rng, products=1 + seed % 3)
    if seed % 4 == 1:
        problem["common_inventory_periods"] = [int(rng.integers(problem["periods"])) + 1]
    if seed % 5 == 2:
        problem["cyclic_inventory"] = True
        for product in problem["products"]:
            product["initial_inventory"] = 0
    if (expected := optimal_cost(problem)) is None:
        with pytest.raises(InfeasibleError, match=r"'p\d' .* period \d"):
            client.plan_production(problem=problem)
    else:
        plan = client.plan_production(problem=problem, solve=EXACT)
        assert plan.expected_cost == pytest.approx(expected, rel=1e-6)
        assert sum(value for _, value in plan.cost_breakdown.ListFields()) == pytest.approx(
            expected
        )


def test_one_committed_period_is_the_newsvendor(client):
    demand = problems.independent(problems.normal(100, 20))
    problem = simple(1, demand, {"holding_cost": 1, "lost_sale_cost": 9}, committed_periods=1)
    plan = client.plan_production(problem=problem, sampling={"count": 2000})
    z = stats.norm.ppf(0.9)
    assert plan.commitments[0].values[0] == pytest.approx(100 + 20 * z, abs=0.1)
    assert plan.expected_cost == pytest.approx(10 * 20 * stats.norm.pdf(z), rel=0.005)


def test_stock_is_not_held_back_from_waiting_customers(client):
    # Keeping the 50 units would cost 80 in backlog; shipping them costs 30 + 50 x 10.
    costs = {"backlog_cost": 1, "safety_stock": 50, "below_safety_stock_cost": 10}
    problem = simple(
        1, scenario_set([[80]]), {"initial_inventory": 50, **costs}, {"regular_capacity": 0}
    )
    plan = client.plan_production(problem=problem)
    assert plan.expected_cost == plan.solve.bound == pytest.approx(530)


def test_free_overtime_still_waits_for_regular_time_to_fill(client):
    resource = {"regular_capacity": 100, "overtime_capacity": 100, "overtime_only_when_full": True}
    problem = simple(3, scenario_set([[60, 130, 90]]), {"holding_cost": 1}, resource)
    (outcome,) = client.plan_production(problem=problem).products
    assert outcome.regular_output == pytest.approx([60, 100, 90])
    assert outcome.overtime_output == pytest.approx([0, 30, 0])


def test_a_vast_overtime_capacity_does_not_leak_past_the_rule(client):
    vast, ample = (thesis(resource={"overtime_capacity": size}) for size in (1e11, 2000))
    plan = client.plan_production(problem=vast, solve=EXACT)
    assert plan.expected_cost == pytest.approx(optimal_cost(ample))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_money_does_not_change_the_plan(client, unit):
    resource = {"overtime_cost": 27 * 8 / 2.6 * unit, "fixed_cost": 54000 * unit}
    plan = client.plan_production(problem=thesis({"holding_cost": 100 / 12 * unit}, resource))
    assert plan.commitments[0].values == pytest.approx([650, 650, 650, 830])


def test_scenario_detail_balances(client):
    plan = client.plan_production(problem=thesis(), include_scenarios=True)
    assert [scenario.name for scenario in plan.scenarios] == ["1", "2", "3"]
    for scenario in plan.scenarios:
        (unit,) = scenario.products
        net = np.add(unit.regular_output, unit.overtime_output) - unit.demand
        assert unit.inventory == pytest.approx(1500 + np.cumsum(net))
    assert np.mean([each.cost for each in plan.scenarios]) == pytest.approx(plan.expected_cost)


def test_warns_when_leaving_demand_unmet_is_cheaper_than_making_it(client):
    problem = simple(1, scenario_set([[10]]), {"unit_cost": 50, "backlog_cost": 2})
    expected = {"SHORTAGE_CHEAPER_THAN_OUTPUT", "LOW_FILL_RATE"}
    assert codes(client.plan_production(problem=problem)) == expected


def test_warns_when_sales_are_lost_to_keep_stock(client):
    product = {"initial_inventory": 10, "safety_stock": 10, "lost_sale_cost": 8}
    problem = simple(6, scenario_set([[10, 0, 0, 0, 0, 0]]), product, {"regular_capacity": 0})
    expected = {"SALES_LOST_WITH_STOCK", "LOW_FILL_RATE"}
    assert codes(client.plan_production(problem=problem)) == expected
