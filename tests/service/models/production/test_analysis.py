"""Validation, explanations, sweeps and MPS."""

import highspy
import numpy as np
import pytest
from scipy import stats

from hedgeplan import InvalidRequestError
from hedgeplan.v1 import explanation_pb2 as why
from tests.support import problems
from tests.support.problems import codes, independent, normal, scenario_set, simple, thesis

EXACT = {"relative_gap": 1e-9}
MONTH_7 = {"common_inventory_periods": [7]}
NEWSVENDOR = simple(
    1, independent(normal(100, 20)), {"holding_cost": 1, "backlog_cost": 9}, committed_periods=1
)


def newsvendor_cost(order):
    z = (order - 100) / 20
    return 20 * (z + 10 * (stats.norm.pdf(z) - z * stats.norm.sf(z)))


def test_fresh_cost_and_gap_limit_hold_against_the_closed_form(client):
    best, covered, errors = newsvendor_cost(stats.norm.ppf(0.9, 100, 20)), [], []
    for seed in range(12):
        plan = client.plan_production(problem=NEWSVENDOR, sampling={"count": 20, "seed": seed})
        truth, check = newsvendor_cost(plan.commitments[0].values[0]), plan.validation
        covered.append(truth - best <= check.optimality_gap_limit < truth - best + 0.5)
        errors.append((check.fresh_cost.mean - truth) / check.fresh_cost.standard_error)
    assert sum(covered) >= 10
    assert np.abs(errors).max() < 3


def test_a_multistage_plan_is_checked_by_simulation(client):
    check = client.plan_production(
        problem=NEWSVENDOR | {"periods": 3, "staging": "MULTISTAGE"}
    ).validation
    assert check.simulated
    assert check.fresh_cost.mean == pytest.approx(3 * newsvendor_cost(125.6), rel=0.05)
    assert not check.HasField("optimality_gap")


def test_fresh_paths_that_break_a_hard_rule_are_reported(client):
    problem = simple(1, independent(normal(100, 20)), {"holding_cost": 1}, committed_periods=1)
    plan = client.plan_production(problem=problem, sampling={"count": 20})
    assert codes(plan) == {"FRESH_PATHS_INFEASIBLE", "FEW_SCENARIOS"}
    assert not plan.validation.HasField("optimality_gap")


def test_validation_is_only_for_samples_and_only_in_time(client):
    assert not client.plan_production(problem=thesis()).HasField("validation")
    hurried = client.plan_production(problem=NEWSVENDOR, solve={"time_limit": 1e-6})
    assert codes(hurried) == {"VALIDATION_SKIPPED", "LARGE_GAP", "LOW_FILL_RATE"}


@pytest.mark.parametrize("method", ["EXTENSIVE_FORM", "DECOMPOSITION", "KERNEL_DECOMPOSITION"])
@pytest.mark.parametrize("seed", range(4))
def test_capacity_is_worth_what_a_little_more_saves(client, method, seed):
    problem = problems.random_problem(
        np.random.default_rng(seed), 1, 6, ["backlog_cost"], periods=5
    )
    (resource,) = problem["resources"]
    resource |= {"overtime_only_when_full": False, "overtime_capacity": [15.0] * 5}
    problem["committed_periods"] = seed // 2
    plan = client.plan_production(problem=problem, solve=EXACT | {"method": method})
    for name, values in (
        ("regular_capacity", "capacity_price"),
        ("overtime_capacity", "overtime_price"),
    ):
        saved = []
        for more in np.add(resource[name], 0.001 * np.eye(5)):
            eased = client.plan_production(
                problem=problem | {"resources": resource | {name: more}}, solve=EXACT
            )
            saved.append((plan.expected_cost - eased.expected_cost) / 0.001)
        assert getattr(plan.resources[0], values) == pytest.approx(saved, abs=0.01)


def test_capacity_that_just_suffices_is_worth_nothing_more(client):
    problem = simple(
        2, scenario_set([[100, 130]]), {"lost_sale_cost": 7}, {"regular_capacity": [100, 130]}
    )
    plan = client.plan_production(problem=problem)
    assert (plan.resources[0].capacity_price, list(plan.bottlenecks)) == ([0, 0], [])


def test_bottlenecks_come_dearest_first(client):
    paint = {
        "id": "paint",
        "capacity": [999, 30],
        "uses": {"product": "unit", "per_unit_made": 0.5},
    }
    product = {"lost_sale_cost": [4, 7], "holding_cost": 5}
    problem = simple(
        2, scenario_set([[90, 20], [120, 90]]), product, {"regular_capacity": 100}, limits=paint
    )
    plan = client.plan_production(problem=problem)
    found = [
        (each.kind, each.id, each.period, each.value, each.probability) for each in plan.bottlenecks
    ]
    assert found == [
        (why.BOTTLENECK_KIND_SHARED_LIMIT, "paint", 2, pytest.approx(7), 0.5),
        (why.BOTTLENECK_KIND_REGULAR_CAPACITY, "line", 1, pytest.approx(2), 0.5),
    ]
    reasons = [(each.period, each.expected_amount, each.reason) for each in plan.shortages]
    assert reasons == [
        (1, 10, why.SHORTAGE_REASON_CAPACITY),
        (2, 15, why.SHORTAGE_REASON_SHARED_LIMIT),
    ]


@pytest.mark.parametrize(
    ("product", "fields", "reason"),
    [
        ({"lead_time": 1}, {}, why.SHORTAGE_REASON_LEAD_TIME),
        ({"holding_cost": 50}, {"committed_periods": 1}, why.SHORTAGE_REASON_COMMITTED),
        ({"setup_cost": 999}, {}, why.SHORTAGE_REASON_LOT_SIZE),
        ({"unit_cost": 6}, {}, why.SHORTAGE_REASON_COST),
    ],
)
def test_each_shortage_has_its_reason(client, product, fields, reason):
    problem = simple(1, scenario_set([[10], [30]]), {"lost_sale_cost": 5, **product}, **fields)
    (shortage,) = client.plan_production(problem=problem).shortages
    assert shortage.reason == reason
    assert "period" in shortage.explanation


@pytest.mark.parametrize(
    ("sweep", "costs"),
    [
        pytest.param(
            {"parameter": "OVERTIME_CAPACITY", "values": [0, 49, 98, 147, 197]},
            [751_228, 748_223, 747_581, 747_284, 747_145],
            id="table 5.15",
        ),
        pytest.param(
            {"parameter": "HOLDING_COST", "values": [0.5, 1, 1.5, 2, 3], "relative": True},
            [699_614, 747_145, 788_790, 824_246, 892_433],
            id="table 5.16",
        ),
        pytest.param(
            {
                "parameter": "SCENARIO_PROBABILITIES",
                "probabilities": problems.matrix([[0.5, 0.2, 0.3], [0.2, 0.5, 0.3]]),
            },
            [744_229, 749_094],
            id="table 5.11",
        ),
    ],
)
def test_sweeps_reproduce_section_5_3(client, sweep, costs):
    plan = client.plan_production(problem=thesis(**MONTH_7), sweep=sweep, solve=EXACT)
    assert [point.cost.mean for point in plan.sweep] == pytest.approx(costs, abs=1)


def test_more_weight_on_risk_trades_the_mean_for_the_tail(client):
    sweep = {"parameter": "RISK_WEIGHT", "values": [0, 0.5, 1]}
    curve = client.plan_production(problem=NEWSVENDOR, risk={"cvar": {}}, sweep=sweep).sweep
    assert (np.diff([point.cost.mean for point in curve]) > 0).all()
    assert (np.diff([point.cost.cvar for point in curve]) < 0).all()


@pytest.mark.parametrize("branches", [1, 3])
def test_a_sweep_that_changes_nothing_repeats_the_cost_of_a_plan_on_a_tree(client, branches):
    plan = client.plan_production(
        problem=NEWSVENDOR | {"staging": "MULTISTAGE"},
        tree={"branches": branches},
        sweep={"parameter": "HOLDING_COST", "values": 1},
        skip_validation=True,
    )
    assert plan.sweep[0].cost == plan.cost


def test_an_infeasible_point_does_not_end_the_sweep(client):
    sweep = {"parameter": "REGULAR_CAPACITY", "values": [650, 983], "target": "line"}
    tight, ample = client.plan_production(problem=thesis(), sweep=sweep).sweep
    assert "short in period" in tight.failure
    assert ample.cost.mean == pytest.approx(745_730, abs=10)


@pytest.mark.parametrize(
    ("sweep", "field"),
    [
        ({"values": 1}, "sweep.parameter"),
        ({"parameter": "HOLDING_COST"}, "sweep.values"),
        ({"parameter": "HOLDING_COST", "values": 1, "target": "line"}, "sweep.target"),
        ({"parameter": "REGULAR_CAPACITY", "values": 1}, "sweep.values"),
        ({"parameter": "RISK_WEIGHT", "values": 1}, "risk"),
        (
            {"parameter": "SCENARIO_PROBABILITIES", "probabilities": problems.matrix([[1]])},
            "sweep.probabilities.rows[0].values",
        ),
    ],
)
def test_a_bad_sweep_names_its_field(client, sweep, field):
    with pytest.raises(InvalidRequestError) as caught:
        client.plan_production(problem=thesis(), sweep=sweep)
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("problem", "risk"),
    [
        (thesis({"setup_cost": 900}), {"cvar": {}}),
        (
            simple(2, scenario_set([[5, 9], [8, 20]]), {"holding_cost": 1}, committed_periods=1),
            {"mean_variance": {"weight": 0.1}},
        ),
    ],
)
def test_the_mps_solves_to_the_plans_objective(client, tmp_path, problem, risk):
    plan = client.plan_production(problem=problem, risk=risk, include_mps=True, solve=EXACT)
    (tmp_path / "model.mps").write_text(plan.mps)
    highs = highspy.Highs()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(plan.objective_value)
    assert "regular_1_1_1" in plan.mps
