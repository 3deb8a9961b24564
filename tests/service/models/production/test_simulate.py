import numpy as np
import pytest
from scipy import stats

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_service import work
from tests.support import problems
from tests.support.problems import codes, independent, normal, scenario_set, simple, thesis
from tests.support.reference_model import optimal_cost

PRICED = ("backlog_cost", "lost_sale_cost")


def plan_and_simulate(client, problem, **fields):
    plan = client.plan_production(problem=problem, solve={"relative_gap": 1e-9})
    return plan, client.simulate_production(problem=problem, commitments=plan.commitments, **fields)


@pytest.mark.parametrize("seed", range(60))
def test_seeing_the_whole_path_costs_what_the_plan_expects(client, seed):
    rng = np.random.default_rng(seed)
    problem = problems.random_problem(rng, 1 if seed % 4 else 3, scenarios=4, shortages=PRICED)
    if seed % 7 == 0:  # Safety stock dearer than backlog is the one case that is not convex.
        problem["products"][0] |= {"safety_stock": 30, "below_safety_stock_cost": 50}
    plan, run = plan_and_simulate(client, problem, foresight="WHOLE_PATH")
    assert run.cost.mean == pytest.approx(plan.expected_cost, rel=1e-6)
    assert run.lower_bound
    assert "LOWER_BOUND" in codes(run)


@pytest.mark.parametrize(
    "rules", [{}, {"common_inventory_periods": [7]}, {"cyclic_inventory": True}]
)
def test_whole_paths_obey_the_hard_rules_of_the_thesis(client, rules):
    plan, run = plan_and_simulate(client, thesis(**rules), foresight="WHOLE_PATH")
    assert run.cost.mean == pytest.approx(plan.expected_cost)
    assert "AGREED_STOCK_MISSED" not in codes(run)


def test_scenarios_told_apart_at_once_cost_what_the_plan_expects(client):
    plan, run = plan_and_simulate(client, thesis())
    assert run.cost.mean == pytest.approx(plan.expected_cost)
    assert (run.path_count, run.cost.standard_error, run.fill_rate) == (3, 0, 1)
    assert codes(run) == {"SHORTAGE_NOT_PRICED", "SCENARIOS_REVEAL_FUTURE"}


@pytest.mark.parametrize("lead", [0, 1, 2])
def test_replanning_is_close_to_the_best_policy_and_never_better(client, lead):
    product = {"initial_inventory": 40, "holding_cost": 1, "backlog_cost": 12}
    resource = {"regular_capacity": 110, "overtime_capacity": 25, "overtime_cost": 4}
    tree = problems.full_tree([60, 100, 140], 5)
    problem = simple(5, tree, product, resource, committed_periods=lead)
    best = optimal_cost(problem, multistage=True)
    run = client.simulate_production(problem=problem, compare_with_mean_plan=True)
    assert best * (1 - 1e-9) <= run.cost.mean <= best * 1.03
    assert run.mean_plan.cost.mean > best * 1.05


def test_with_ample_capacity_it_finds_the_base_stock_policy(client):
    # Output is decided two periods ahead, so stock must cover two periods' demand.
    costs = {"holding_cost": 1, "backlog_cost": 9}
    problem = simple(30, independent(normal(100, 10)), costs, committed_periods=2)
    run = client.simulate_production(problem=problem, sampling={"count": 20_000})
    per_std_dev = 10 * stats.norm.pdf(stats.norm.ppf(0.9))
    assert run.cost.mean == pytest.approx(per_std_dev * 10 * (1 + 29 * np.sqrt(2)), rel=0.01)
    assert np.mean(run.products[0].stockout_probability) == pytest.approx(0.1, abs=0.015)


def test_a_fixed_order_has_the_newsvendors_distribution(client):
    product = {"unit_cost": 3, "holding_cost": 1, "lost_sale_cost": 4, "price": 10}
    run = client.simulate_production(
        problem=simple(1, independent(normal(100, 20)), product, committed_periods=1),
        commitments={"product": "unit", "values": [110]},
        sampling={"count": 400_000},
    )
    lost = 20 * (stats.norm.pdf(0.5) - 0.5 * stats.norm.sf(0.5))
    cost = 330 + (10 + lost) + 4 * lost
    assert run.cost.mean == pytest.approx(cost, abs=4 * run.cost.standard_error)
    assert run.profit.mean == pytest.approx(
        10 * (100 - lost) - cost, abs=4 * run.profit.standard_error
    )
    assert run.profit.cvar < run.profit.quantiles[0].value < run.profit.mean
    assert run.fill_rate == pytest.approx(1 - lost / 100, abs=5e-4)
    assert run.stockout_probability == pytest.approx(stats.norm.sf(0.5), abs=0.003)
    high = run.products[0].inventory.quantiles[-1]
    assert high.values[0] == pytest.approx(10 + 20 * stats.norm.ppf(high.level), abs=0.3)


def test_backlog_earns_its_price_when_delivered_and_is_late_once(client):
    product = {"initial_inventory": -5, "backlog_cost": 1, "price": [1, 10, 100]}
    problem = simple(3, scenario_set([[25, 0, 4]]), product, {"regular_capacity": 10})
    run = client.simulate_production(problem=problem)
    assert run.products[0].backlog == [20, 10, 4]
    assert run.profit.mean == pytest.approx(10 + 100 + 1000 - 34)
    assert run.fill_rate == pytest.approx(5 / 29)


def test_without_a_shortage_cost_demand_waits_for_free_but_is_still_chased(client):
    problem = simple(2, scenario_set([[150, 50]]), {"unit_cost": 2}, {"regular_capacity": 100})
    run = client.simulate_production(problem=problem)
    assert (run.cost.mean, run.products[0].backlog) == (400, [50, 0])
    assert codes(run) == {"SHORTAGE_NOT_PRICED"}


def test_the_answer_depends_on_the_seed_and_not_on_the_threads(client):
    def answer(threads, seed):
        with work.using(threads=threads):
            return client.simulate_production(
                problem=thesis({"backlog_cost": 150}, demand=problems.history()),
                sampling={"count": 20_000, "seed": seed},
            )

    one = answer(1, seed=2**64 - 1)
    assert one == answer(2, seed=2**64 - 1)
    assert one.cost.mean != answer(2, seed=0).cost.mean


def test_hedging_lies_between_foresight_and_trusting_the_mean(client):
    problem = thesis({"backlog_cost": 150}, demand=problems.history())
    _, run = plan_and_simulate(client, problem, compare_with_mean_plan=True)
    _, bound = plan_and_simulate(client, problem, foresight="WHOLE_PATH")
    saving = run.mean_plan.saving
    assert bound.cost.mean < run.cost.mean
    assert saving.mean == pytest.approx(run.mean_plan.cost.mean - run.cost.mean)
    assert saving.mean > 4 * saving.standard_error
    # The same paths for both is what makes the difference this precise.
    assert (
        saving.standard_error
        < np.hypot(run.cost.standard_error, run.mean_plan.cost.standard_error) / 2
    )


def test_products_on_one_resource_share_it_in_the_kernel(client):
    names = ["a", "b"]
    series = [{"product": name, "periods": normal(50, 12)} for name in names]
    problem = {
        "periods": 4,
        "committed_periods": 1,
        "products": [{"id": name, "holding_cost": 1, "backlog_cost": 15} for name in names],
        "resources": [{"id": "line", "regular_capacity": 125}],
        "demand": {"independent": {"series": series}},
    }
    fields = {"sampling": {"count": 150}, "compare_with_mean_plan": True}
    _, run = plan_and_simulate(client, problem, **fields)
    assert run.method == pb.SIMULATION_METHOD_KERNEL
    assert max(run.resources[0].regular_load) <= 125 + 1e-6
    assert run.mean_plan.saving.mean > 4 * run.mean_plan.saving.standard_error
    with work.using(threads=1):
        assert plan_and_simulate(client, problem, **fields)[1] == run
