"""What a request for a rolling plan gets: its staging, explanations, sweeps and refusals."""

import numpy as np
import pytest
from scipy import stats

from hedgeplan import InfeasibleError, InvalidRequestError
from hedgeplan.v1 import explanation_pb2 as why
from hedgeplan.v1 import plant_pb2, solve_pb2
from hedgeplan_service import work
from tests.support.problems import codes, independent, normal, scenario_set, simple, thesis

COSTS = {"holding_cost": 1, "backlog_cost": 19}
DEMAND = independent(normal(100, 25))
NEWSVENDOR = simple(1, DEMAND, COSTS, committed_periods=1, staging="ROLLING")
FEW = {"sampling": {"count": 200}}


def open_staging(product=(), periods=2, demand=DEMAND, **problem):
    return simple(periods, demand, COSTS | dict(product), committed_periods=1, **problem)


@pytest.mark.parametrize(
    ("problem", "fields", "rolls"),
    [
        (open_staging(), {}, False),
        (open_staging({"target_fill_rate": 0.9}), {}, True),
        (open_staging({"setup_cost": 9}), {}, True),
        (open_staging({"lead_time": 1}, periods=101), {}, True),
        (open_staging({"setup_cost": 9}), {"sampling": {"seed": 3}}, True),
        (open_staging({"setup_cost": 9}), {"sampling": {"count": 3}}, False),
        (open_staging({"setup_cost": 9}, staging="TWO_STAGE"), {}, False),
        (open_staging({"setup_cost": 9}, demand=scenario_set([[90], [110]])), {}, False),
        (open_staging({"target_fill_rate": 0.9}), {"risk": {"cvar": {}}}, False),
        (open_staging({"target_fill_rate": 0.9}), {"include_mps": True}, False),
        (open_staging({"target_fill_rate": 0.9}), {"solve": {"method": "EXTENSIVE_FORM"}}, False),
        (open_staging({"target_fill_rate": 0.9}, common_inventory_periods=[2]), {}, False),
    ],
)
def test_an_open_staging_rolls_only_where_two_stage_would_mislead(client, problem, fields, rolls):
    plan = client.plan_production(problem=problem, skip_validation=True, **fields)
    assert plan.staging == (plant_pb2.STAGING_ROLLING if rolls else plant_pb2.STAGING_TWO_STAGE)


@pytest.mark.parametrize("staging", ["TWO_STAGE", "MULTISTAGE"])
def test_other_plans_state_the_cost_of_planning_again(client, staging):
    problem = open_staging({"price": 30}, periods=4, staging=staging)
    plan = client.plan_production(problem=problem)
    newsvendor = 20 * 25 * stats.norm.pdf(stats.norm.ppf(0.95))
    assert plan.rolling_cost.mean == pytest.approx(4 * newsvendor, rel=0.03)
    assert plan.rolling_profit.mean == pytest.approx(30 * 400 - 4 * newsvendor, rel=0.01)
    assert plan.rolling_fill_rate == pytest.approx(0.995, abs=0.002)
    unchecked = client.plan_production(problem=problem, skip_validation=True)
    assert not unchecked.HasField("rolling_cost")


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"value_of_information": True}, "value_of_information"),
        ({"include_scenarios": True}, "include_scenarios"),
        ({"include_mps": True}, "include_mps"),
        ({"tree": {"branches": 2}}, "tree"),
        ({"risk": {"mean_variance": {"weight": 1}}}, "risk.mean_variance"),
        ({"solve": {"method": "DECOMPOSITION"}}, "solve.method"),
        ({"sweep": {"parameter": "SCENARIO_PROBABILITIES"}}, "sweep.parameter"),
    ],
)
def test_what_it_would_ignore_is_refused(client, fields, field):
    with pytest.raises(InvalidRequestError) as caught:
        client.plan_production(problem=NEWSVENDOR, **fields)
    assert caught.value.field == field


@pytest.mark.parametrize(
    "demand",
    [scenario_set([[60, 100, 140, 20]]), independent(*(normal(m, 0) for m in (60, 100, 140, 20)))],
)
def test_with_known_demand_it_is_the_deterministic_optimum(client, demand):
    """Two setups, one of which also makes the last 20: 2 x 150 + 100 + 20."""
    problem = simple(4, demand, COSTS | {"setup_cost": 150}, committed_periods=2, staging="ROLLING")
    plan = client.plan_production(problem=problem)
    assert (plan.expected_cost, list(plan.commitments[0].values)) == (420, [160, 0])
    assert plan.solve.status == solve_pb2.SOLVE_STATUS_OPTIMAL
    tuned = client.plan_production(problem=problem, solve={"method": "POLICY_TUNING"})
    assert 420 <= tuned.expected_cost < 440


def test_known_demand_that_cannot_be_met_is_explained(client):
    problem = simple(2, scenario_set([[150]]), {}, {"regular_capacity": 100}, staging="ROLLING")
    with pytest.raises(InfeasibleError, match="50 units short in period 1"):
        client.plan_production(problem=problem)


def test_a_capacity_price_is_the_newsvendors_marginal_cost(client):
    plan = client.plan_production(
        problem=NEWSVENDOR | {"resources": {"id": "line", "regular_capacity": 110}}
    )
    price = 20 * stats.norm.sf(0.4) - 1
    assert plan.resources[0].capacity_price[0] == pytest.approx(price, rel=0.04)
    (bottleneck,), (shortage,) = plan.bottlenecks, plan.shortages
    assert (bottleneck.id, bottleneck.probability) == ("line", pytest.approx(1))
    assert shortage.reason == why.SHORTAGE_REASON_CAPACITY
    assert shortage.probability == pytest.approx(stats.norm.sf(0.4), abs=0.02)


def test_capacity_prices_add_up_to_the_slope_of_a_sweep(client):
    problem = open_staging(periods=8, staging="ROLLING")
    problem["resources"][0] |= {"regular_capacity": 112, "overtime_capacity": 9, "overtime_cost": 5}
    for name, value, price in (
        ("REGULAR", 112, "capacity_price"),
        ("OVERTIME", 9, "overtime_price"),
    ):
        sweep = {"parameter": f"{name}_CAPACITY", "values": [value - 1, value + 1]}
        plan = client.plan_production(problem=problem, sweep=sweep)
        less, more = (point.cost.mean for point in plan.sweep)
        assert sum(getattr(plan.resources[0], price)) == pytest.approx((less - more) / 2, rel=0.05)


def with_part(product=(), **part):
    problem = open_staging(
        {"components": {"product": "part"}, "resource": "line"} | dict(product), 3
    )
    problem["products"].append({"id": "part", "resource": "other"} | part)
    problem["resources"].append({"id": "other", "regular_capacity": 1000})
    return problem


RIG = {"id": "rig", "capacity": 90, "uses": {"product": "unit", "per_unit_made": 1}}


@pytest.mark.parametrize(
    ("problem", "reason", "words"),
    [
        (open_staging(), "COMMITTED", "before its demand is known"),
        (open_staging({"lead_time": 1}), "LEAD_TIME", "before period 2"),
        (open_staging(limits=[RIG]), "SHARED_LIMIT", "'rig'"),
        (with_part(lead_time=1, initial_inventory=80), "COMPONENT", "'part'"),
        (open_staging({"setup_cost": 1e5}), "LOT_SIZE", "another lot"),
        (
            open_staging({"backlog_cost": None, "lost_sale_cost": 2, "unit_cost": 9}),
            "COST",
            "costs more",
        ),
    ],
)
def test_each_shortage_has_its_reason(client, problem, reason, words):
    first = client.plan_production(problem=problem | {"staging": "ROLLING"}, **FEW).shortages[0]
    assert why.ShortageReason.Name(first.reason) == f"SHORTAGE_REASON_{reason}"
    assert words in first.explanation


def test_frozen_output_is_kept_and_binds_the_mean_forecast_planner_too(client):
    problem = open_staging(periods=4, staging="ROLLING") | {"committed_periods": 2}
    frozen = {"frozen": {"product": "unit", "values": [170]}}
    plan = client.plan_production(problem=problem, **frozen)
    level = 200 + 25 * np.sqrt(2) * stats.norm.ppf(0.95)
    assert plan.commitments[0].values == [170, pytest.approx(level - 170, abs=1.5)]
    run = client.simulate_production(
        problem=problem, commitments=plan.commitments, compare_with_mean_plan=True, **frozen
    )
    assert run.mean_plan.commitments[0].values == pytest.approx([170, 30], abs=0.01)
    with pytest.raises(InvalidRequestError, match="do not start with these"):
        client.simulate_production(
            problem=problem, commitments={"product": "unit", "values": [100, 100]}, **frozen
        )


def test_commitments_without_their_components_are_refused(client):
    given = [{"product": "unit", "values": [100]}, {"product": "part", "values": [0]}]
    with pytest.raises(InfeasibleError, match="cannot be carried out"):
        client.simulate_production(problem=with_part(initial_inventory=80), commitments=given)


def test_a_plan_cut_short_or_run_on_few_paths_says_so(client):
    hurried = client.plan_production(problem=NEWSVENDOR, solve={"time_limit": 1e-6})
    assert (codes(hurried), hurried.solve.limit) == ({"LARGE_GAP"}, solve_pb2.SOLVE_LIMIT_TIME)
    assert codes(client.plan_production(problem=NEWSVENDOR, sampling={"count": 9})) == {"FEW_PATHS"}
    assert codes(client.plan_production(problem=NEWSVENDOR)) == set()


def test_a_simulation_says_when_it_cannot_follow_the_risk_measure(client):
    run = client.simulate_production(problem=thesis(), risk={"mean_variance": {"weight": 1}})
    assert "RISK_NOT_SIMULATED" in codes(run)


def test_each_step_is_shown(client):
    steps = []
    with work.using(progress=lambda step, _: steps.append(step)):
        client.plan_production(problem=open_staging({"setup_cost": 300}))
    assert {"Planning mean flows", "Choosing setups", "Tuning the policy", "Simulating"} <= {*steps}
