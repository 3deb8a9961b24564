"""How good the policy is, against closed forms, dynamic programs and multistage programs."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks import exact_policies
from hedgeplan.v1 import solve_pb2
from hedgeplan_service import work
from tests.support.problems import (
    codes,
    evolution,
    history,
    independent,
    multiplicative,
    normal,
    rich_problem,
    scenario_set,
    simple,
    uncertain_plant,
)
from tests.support.requests import timeless

COSTS = {"holding_cost": 1, "backlog_cost": 19}
DEMAND = independent(normal(100, 25))
SEASON = {"shares": [0.1, 0.2, 0.3, 0.3, 0.1], "prior_mean": 500, "prior_std_dev": 150}


def rolling(periods, demand, product, resource=(), notice=1, **problem):
    return simple(
        periods, demand, product, resource, committed_periods=notice, staging="ROLLING", **problem
    )


def shared_line(products, periods, **fields):
    rng = np.random.default_rng(0)
    sizes, wave = rng.uniform(20, 150, products), 1 + 0.3 * np.sin(np.arange(periods) / 2 - 1.5)
    series = [
        {
            "product": str(p),
            "periods": [{"gamma": {"mean": m, "std_dev": m / 3}} for m in size * wave],
        }
        for p, size in enumerate(sizes)
    ]
    items = [
        {"id": str(p), "initial_inventory": size, "holding_cost": h, "backlog_cost": 15 * h}
        | fields
        for p, (size, h) in enumerate(zip(sizes, rng.uniform(0.3, 2, products), strict=True))
    ]
    line = {"regular_capacity": 1.2 * sizes.sum(), "overtime_capacity": 30, "overtime_cost": 4}
    return rolling(periods, {"independent": {"series": series}}, {}, line, 2, products=items)


def test_with_ample_capacity_it_is_the_newsvendor_each_period(client):
    plan, z = client.plan_production(problem=rolling(12, DEMAND, COSTS)), stats.norm.ppf(0.95)
    assert plan.commitments[0].values[0] == pytest.approx(100 + 25 * z, abs=0.7)
    best = 12 * 20 * 25 * stats.norm.pdf(z)
    assert plan.expected_cost == pytest.approx(best, abs=4 * plan.cost.standard_error)
    assert 0.99 * best < plan.solve.bound <= best
    assert plan.rolling_cost == plan.cost
    assert plan.solve.method == solve_pb2.SOLVE_METHOD_POLICY_TUNING


@pytest.mark.parametrize("name", exact_policies.cases())
def test_it_is_within_a_percent_of_a_dynamic_program(client, name):
    case = exact_policies.cases(7)[name]
    plan = client.plan_production(
        problem=case.problem(), sampling={"count": 60_000}, skip_validation=True
    )
    noise, best = 3 * plan.cost.standard_error, case.optimum()
    assert best - noise <= plan.expected_cost <= 1.01 * best + noise


def test_random_plants_cost_little_more_than_their_multistage_programs(client):
    """HiGHS finds the best policy on the full tree of a demand that is low, middling or high."""
    excess = []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        problem = rich_problem(rng, 1, False, ("backlog_cost",), 3) | {"staging": "ROLLING"}
        problem |= {"committed_periods": seed % 3, "limits": []}
        for product in problem["products"]:
            product.pop("final_inventory", None)
        ids, factors = [product["id"] for product in problem["products"]], np.array([0.6, 1, 1.4])
        means = rng.uniform(50, 110, (len(ids), 3))
        tree = scenario_set([means * z for z in itertools.product(factors, repeat=3)], None, ids)
        series = [
            {"product": name, "periods": [{"empirical": {"values": m * factors}} for m in row]}
            for name, row in zip(ids, means, strict=True)
        ]
        together = {"rows": [{"values": np.ones(len(ids))}] * len(ids)}
        sampled = {"independent": {"series": series, "correlation": together}}
        best, ours = (
            client.plan_production(problem=problem | {"demand": d}) for d in (tree, sampled)
        )
        assert best.solve.method == solve_pb2.SOLVE_METHOD_EXTENSIVE_FORM
        assert ours.expected_cost > best.solve.bound - 4 * ours.cost.standard_error
        excess.append(ours.expected_cost / best.expected_cost - 1)
    assert np.median(excess) < 0.01
    assert np.mean(excess) < 0.025


@pytest.mark.parametrize(
    "product",
    [
        {},
        {"unit_cost": 50},
        {"unit_cost": 50, "lost_sale_cost": 0},
        {"lead_time": 1, "initial_inventory": 200},
    ],
)
def test_a_target_fill_rate_holds_in_each_period(client, product):
    fields = {"holding_cost": 1, "target_fill_rate": 0.95} | product
    plan = client.plan_production(problem=simple(10, DEMAND, fields, committed_periods=1))
    (unit,), lead_time = plan.products, product.get("lead_time", 0)
    late = np.add(unit.backlog, unit.lost_sales)[lead_time:]
    assert late == pytest.approx(5, abs=0.5)
    spread = 25 * np.sqrt(1 + lead_time)
    z = optimize.brentq(lambda z: spread * (stats.norm.pdf(z) - z * stats.norm.sf(z)) - 5, -3, 3)
    assert plan.commitments[0].values[0] == pytest.approx(
        100 - 100 * lead_time + z * spread, abs=1.5
    )


@pytest.mark.parametrize("setups", [{}, {"setup_cost": 150}])
def test_products_on_one_line_all_reach_their_targets(client, setups):
    problem = shared_line(6, 8, backlog_cost=None, target_fill_rate=0.95, **setups)
    plan = client.plan_production(problem=problem)
    assert "FILL_RATE_MISSED" not in codes(plan)
    late = [np.divide(each.backlog, each.demand.mean) for each in plan.products]
    assert np.max(late) < 0.07


def test_planning_again_each_period_costs_what_the_plan_says(client):
    problem = shared_line(2, 3) | {"committed_periods": 1}
    problem["resources"][0]["overtime_capacity"] = 0
    for series, size in zip(problem["demand"]["independent"]["series"], (100, 55), strict=True):
        series["periods"] = [
            {"empirical": {"values": [0.5 * size * w, 1.5 * size * w]}} for w in (0.8, 1.2, 1.3)
        ]
    problem["demand"]["independent"]["correlation"] = {"rows": [{"values": [1, 1]}] * 2}
    holding = np.array([product["holding_cost"] for product in problem["products"]])

    def realised(problem):
        plan = client.plan_production(problem=problem, skip_validation=True)
        series, total = problem["demand"]["independent"]["series"], 0.0
        made = np.array([each.values[0] for each in plan.commitments])
        for outcome in (0, 1):
            demand = [each["periods"][0]["empirical"]["values"][outcome] for each in series]
            stock = [each["initial_inventory"] for each in problem["products"]] + made - demand
            total += holding @ np.maximum(stock, -15 * stock) / 2
            if problem["periods"] > 1:
                later = [each | {"periods": each["periods"][1:]} for each in series]
                products = zip(problem["products"], stock, strict=True)
                after = {
                    "periods": problem["periods"] - 1,
                    "products": [each | {"initial_inventory": x} for each, x in products],
                    "demand": {"independent": problem["demand"]["independent"] | {"series": later}},
                }
                total += realised(problem | after) / 2
        return total

    stated = client.plan_production(problem=problem, sampling={"count": 100_000}).expected_cost
    assert realised(problem) == pytest.approx(stated, rel=0.015)


@pytest.mark.parametrize("seed", [1, 2, 3, 8, 13, 21])
def test_a_simulation_of_its_commitments_costs_what_the_plan_says(client, seed):
    problem = uncertain_plant(seed, shortages=("backlog_cost", "lost_sale_cost"))
    plan = client.plan_production(problem=problem)
    run = client.simulate_production(problem=problem, commitments=plan.commitments)
    assert run.cost.mean == pytest.approx(plan.expected_cost, rel=0.02)
    for answer in (plan, run):
        parts = sum(value for _, value in answer.cost_breakdown.ListFields())
        assert parts == pytest.approx(answer.cost.mean, rel=1e-6)


@pytest.mark.parametrize(
    "demand",
    [
        history(np.random.default_rng(0).normal(0, 12, 40).cumsum() + 120, season_length=1),
        evolution(),
        multiplicative(),
        {"season": SEASON | {"product": "unit", "noise_std_dev": 40}},
    ],
    ids=["history", "additive", "multiplicative", "season"],
)
def test_it_follows_revised_forecasts_as_the_base_stock_planner_does(client, demand):
    """With no notice and no limit, the best level is a quantile of the latest forecast."""
    problem = rolling(5, demand, COSTS, {"regular_capacity": 5_000})
    plan = client.plan_production(problem=problem, sampling={"count": 40_000})
    assert plan.products[0].stockout_probability == pytest.approx([0.05] * 5, abs=0.012)
    # A level that ignored the revisions would have to cover them too.
    spread = [
        np.ptp([q.values[-1] for q in bands.quantiles])
        for bands in (plan.products[0].inventory, plan.products[0].demand)
    ]
    assert spread[0] < 0.95 * spread[1]


def test_cvar_trades_the_mean_for_the_tail(client):
    problem = shared_line(4, 8)
    neutral, averse = (
        client.plan_production(problem=problem, risk={"cvar": {"weight": w}}) for w in (0, 0.8)
    )
    assert averse.cost.cvar < 0.93 * neutral.cost.cvar
    assert averse.expected_cost > neutral.expected_cost
    assert averse.objective_value == pytest.approx(0.2 * averse.cost.mean + 0.8 * averse.cost.cvar)
    run = client.simulate_production(
        problem=problem, commitments=averse.commitments, risk={"cvar": {"weight": 0.8}}
    )
    assert run.cost.cvar == pytest.approx(averse.cost.cvar, rel=0.04)


def test_a_small_store_keeps_what_safety_stock_fits(client):
    store = {"id": "store", "capacity": 50, "uses": {"product": "unit", "per_unit_stocked": 1}}
    demand = independent({"uniform": {"min": 60, "max": 140}})
    plan = client.plan_production(problem=rolling(6, demand, COSTS, limits=[store]))
    assert plan.commitments[0].values[0] == pytest.approx(110, abs=0.3)
    assert plan.expected_cost == pytest.approx(6 * (50**2 + 19 * 30**2) / 160, rel=0.015)


@pytest.mark.parametrize(
    ("product", "resource", "cost"),
    [
        ({"subcontract_cost": 50}, {"regular_capacity": 0}, 50),
        ({}, {"regular_capacity": 0, "overtime_capacity": 300, "overtime_cost": 50}, 50),
        ({}, {"regular_capacity": None, "workforce": {"capacity_per_worker": 20, "wage": 1e3}}, 50),
        ({"unit_cost": 5, "subcontract_cost": 3}, {}, 3),
        ({"unit_cost": 5, "subcontract_cost": 3, "subcontract_capacity": 50}, {}, 4),
        (
            {"subcontract_cost": 3},
            {"regular_capacity": 0, "overtime_capacity": 99, "overtime_cost": 4},
            3,
        ),
    ],
)
def test_with_no_notice_demand_is_met_from_the_cheapest_source(client, product, resource, cost):
    """The horizon's end is no escape, however a unit is paid for."""
    problem = rolling(
        6,
        independent(normal(100, 5)),
        {"holding_cost": 1, "backlog_cost": 5} | product,
        resource,
        0,
    )
    plan = client.plan_production(problem=problem, skip_validation=True)
    assert plan.fill_rate > 0.97
    assert plan.expected_cost == pytest.approx(600 * cost, rel=0.02)


def test_a_component_goes_to_its_own_customers_if_they_matter_more(client):
    products = [
        {"id": "a", "resource": "r", "backlog_cost": 2, "components": {"product": "b"}},
        {"id": "b", "resource": "s", "backlog_cost": 50},
    ]
    series = [
        {"product": "a", "periods": normal(100, 5)},
        {"product": "b", "periods": normal(50, 5)},
    ]
    lines = [{"id": "r", "regular_capacity": 400}, {"id": "s", "regular_capacity": 120}]
    problem = rolling(
        4, {"independent": {"series": series}}, {}, (), 0, products=products, resources=lines
    )
    plan = client.plan_production(problem=problem, skip_validation=True)
    assert plan.expected_cost == pytest.approx(2 * (30 + 60 + 90 + 120), rel=0.02)


def test_overtime_completes_a_lot_too_large_for_regular_time(client):
    line = {"regular_capacity": 150, "overtime_capacity": 100, "overtime_cost": 1}
    plan = client.plan_production(problem=rolling(8, DEMAND, COSTS | {"minimum_lot": 200}, line))
    assert (plan.commitments[0].values, codes(plan)) == ([150], set())
    assert plan.fill_rate > 0.95


CREW = {"initial_workers": 5, "capacity_per_worker": 20, "wage": 20, "hire_cost": 50}


@pytest.mark.parametrize(
    ("product", "line"),
    [
        ({"setup_cost": 100}, {"regular_capacity": 0, "overtime_capacity": 400}),
        ({"minimum_lot": 150}, {"regular_capacity": None, "workforce": CREW}),
    ],
    ids=["overtime alone", "too small a crew"],
)
def test_a_lot_is_made_though_today_s_regular_time_cannot_hold_it(client, product, line):
    problem = rolling(8, DEMAND, COSTS | product, line)
    assert client.plan_production(problem=problem, skip_validation=True).fill_rate > 0.95


def test_lots_are_sized_for_a_second_machine_too(client):
    """It lets through little more than a period's demand, so nearly every period is set up."""
    machine = {"id": "m", "capacity": 115, "uses": {"product": "unit", "per_unit_made": 1}}
    problem = rolling(8, DEMAND, COSTS | {"setup_cost": 400}, limits=machine)
    assert client.plan_production(problem=problem, skip_validation=True).fill_rate > 0.9


def test_a_safety_stock_out_of_reach_is_named(client):
    product = {"holding_cost": 1, "safety_stock": 50}
    plan = client.plan_production(problem=rolling(8, DEMAND, product, {"regular_capacity": 105}))
    assert "SAFETY_STOCK_MISSED" in codes(plan)


def test_final_stock_is_kept_to(client):
    plan = client.plan_production(problem=rolling(6, DEMAND, COSTS | {"final_inventory": 200}))
    low, middle, _ = (each.values[-1] for each in plan.products[0].inventory.quantiles)
    assert 195 < low < middle < 270


def test_the_commitments_depend_on_neither_the_seed_nor_the_threads(client):
    def plan(problem, threads, seed):
        with work.using(threads=threads):
            fields = {"sampling": {"seed": seed, "count": 3_000}}
            return timeless(client.plan_production(problem=problem, **fields))

    one_line = shared_line(18, 8, setup_cost=60)
    two_lines = one_line | {
        "products": [p | {"resource": "ab"[i % 2]} for i, p in enumerate(one_line["products"])],
        "resources": [{"id": name, "regular_capacity": 1_000} for name in "ab"],
    }
    for problem in (one_line, two_lines):
        first = plan(problem, 1, 0)
        assert first == plan(problem, 2, 0)
    other = plan(two_lines, 2, 1)
    assert (other.commitments, other.cost == first.cost) == (first.commitments, False)
