import numpy as np
import pytest
from scipy import optimize

from hedgeplan import InfeasibleError
from hedgeplan_service.models.production import plan as planning
from hedgeplan_service.solver.highs import OutOfTimeError
from tests.support import problems
from tests.support.problems import codes, independent, normal, scenario_set, simple, thesis
from tests.support.reference_model import optimal_cost

PRICED = ("backlog_cost", "lost_sale_cost")


def plan(client, problem, **fields):
    return client.plan_production(problem=problem, solve={"relative_gap": 1e-8}, **fields)


@pytest.mark.parametrize("seed", range(16))
def test_cvar_matches_the_printed_model(client, seed):
    problem = problems.random_problem(np.random.default_rng(seed), 2, 5, PRICED)
    weight, multistage = (0.5, 1.0)[seed % 2], seed % 3 == 0
    problem["staging"] = "MULTISTAGE" if multistage else None
    answer = plan(client, problem, risk={"cvar": {"weight": weight, "tail": 0.3}})
    assert answer.objective_value == pytest.approx(
        optimal_cost(problem, cvar=(weight, 0.3), multistage=multistage)
    )


def test_pure_cvar_wastes_nothing_outside_the_tail(client):
    answer = plan(client, thesis(), risk={"cvar": {"weight": 1, "tail": 0.2}})
    assert answer.expected_cost == pytest.approx(
        optimal_cost(thesis(), fixed={"unit": answer.commitments[0].values})
    )


def test_mean_variance_matches_a_direct_search(client):
    demand = np.array([60.0, 100, 170])

    def objective(order):
        cost = np.maximum(order - demand, 0) + 4 * np.maximum(demand - order, 0)
        return cost.mean() + 0.05 * cost.var()

    best = optimize.minimize_scalar(objective, bounds=(100, 170), options={"xatol": 1e-8})
    product = {"holding_cost": 1, "backlog_cost": 4}
    problem = simple(1, scenario_set(demand[:, None]), product, committed_periods=1)
    answer = plan(client, problem, risk={"mean_variance": {"weight": 0.05}})
    assert (answer.objective_value, answer.solve.bound) == pytest.approx([best.fun] * 2)
    assert answer.commitments[0].values[0] == pytest.approx(best.x, abs=0.01)
    assert not codes(answer)


def test_mean_variance_in_the_thesis_wastes_money_and_says_so(client):
    answer = plan(client, thesis(), risk={"mean_variance": {"weight": 0.01, "max_deviation": 0.05}})
    assert answer.objective_value == pytest.approx(751_088.64, abs=0.1)
    assert answer.cost.min == pytest.approx(751_000, abs=100)
    assert codes(answer) == {"VARIANCE_WASTES_MONEY"}
    assert "against 734,417" in answer.warnings[0].message


@pytest.mark.parametrize("seed", range(8))
def test_a_variance_term_cannot_invent_costs(client, seed):
    problem = problems.rich_problem(np.random.default_rng(seed), lumpy=False, shortages=PRICED)
    problem.pop("limits", None)
    for product in problem["products"]:
        product |= {"final_inventory": None, "components": []}
    answer = plan(client, problem, risk={"mean_variance": {"weight": 0.002}})
    # The objective comes from the plan's flows, and the bound from the model.
    assert answer.solve.gap < 1e-6


def test_max_deviation_is_kept_or_explained(client):
    answer = plan(client, thesis(), risk={"mean_variance": {"max_deviation": 0.002}})
    assert max(answer.cost.max / answer.cost.mean, answer.cost.mean / answer.cost.min) < 1.00201
    rigid = simple(1, scenario_set([[0], [100]]), {"backlog_cost": 1}, {"regular_capacity": 0})
    with pytest.raises(InfeasibleError, match="max_deviation"):
        plan(client, rigid, risk={"mean_variance": {"max_deviation": 0.1}})


@pytest.mark.parametrize("seed", range(6))
def test_a_target_fill_rate_matches_the_printed_model(client, seed):
    problem = problems.random_problem(np.random.default_rng(seed), 2, 4, [""])
    for product in problem["products"]:
        product |= {"target_fill_rate": 0.9, "safety_stock": None, "initial_inventory": 120}
    answer = plan(client, problem)
    assert answer.expected_cost == pytest.approx(optimal_cost(problem))
    assert min(product.fill_rate for product in answer.products) > 0.9 - 1e-9


@pytest.mark.parametrize("target", [0.9, 0.99])
def test_the_simulated_planner_aims_at_the_target(client, target):
    product = {"holding_cost": 1, "target_fill_rate": target}
    problem = simple(10, independent(normal(100, 25)), product, committed_periods=1)
    assert 1 - client.simulate_production(problem=problem).fill_rate == pytest.approx(
        1 - target, rel=0.15
    )


def test_a_target_out_of_reach_is_explained(client):
    problem = simple(1, scenario_set([[100]]), {"target_fill_rate": 0.95}, {"regular_capacity": 80})
    with pytest.raises(InfeasibleError, match=r"only 80\.0%, and is 20 units short .* period 1"):
        plan(client, problem)


@pytest.mark.parametrize(
    "demand", [independent(normal(100, 20)), problems.evolution(), problems.history()]
)
def test_multistage_planning_makes_a_tree_of_any_demand(client, demand):
    problem = simple(
        4, demand, {"holding_cost": 1, "backlog_cost": 9}, committed_periods=1, staging="MULTISTAGE"
    )
    tree = client.generate_scenarios(demand=demand, periods=4, tree={"branches": 3}).scenario_set
    direct = plan(client, problem, tree={"branches": 3}, skip_validation=True)
    assert direct.expected_cost == pytest.approx(
        plan(client, problem | {"demand": {"scenario_set": tree}}).expected_cost
    )
    assert 500 < plan(client, problem, skip_validation=True).scenario_count <= 1000


def test_demand_that_cannot_be_met_counts_once_against_the_target(client):
    problem = simple(12, scenario_set([[100]]), {"lead_time": 2, "target_fill_rate": 0.83})
    assert plan(client, problem).products[0].fill_rate >= 0.83
    problem["products"][0]["target_fill_rate"] = 0.9
    with pytest.raises(InfeasibleError, match=r"only 83\.3%"):
        plan(client, problem)


def test_a_simulation_far_above_its_target_says_so(client):
    problem = simple(4, scenario_set([[100]]), {"backlog_cost": 5, "target_fill_rate": 0.7})
    assert "FILL_RATE_EXCEEDED" in codes(client.simulate_production(problem=problem))


def test_a_default_tree_says_where_it_stops_branching(client):
    problem = simple(12, independent(normal(100, 30)), {"backlog_cost": 9}, staging="MULTISTAGE")
    (warning,) = plan(client, problem, skip_validation=True).warnings
    assert (warning.code, "period 8" in warning.message) == ("TREE_STOPS_BRANCHING", True)


@pytest.mark.parametrize("unit", [1e-5, 1e6])
def test_cvar_does_not_depend_on_the_unit_of_money(client, unit):
    resource = {"overtime_cost": 27 * 8 / 2.6 * unit, "fixed_cost": 54000 * unit}
    answer = plan(
        client, thesis({"holding_cost": 100 / 12 * unit}, resource), risk={"cvar": {"tail": 0.25}}
    )
    assert answer.objective_value / unit == pytest.approx(749_207.99)


def test_pure_cvar_keeps_its_plan_when_no_time_is_left_to_trim_it(client, monkeypatch):
    solve = planning.plan_whole

    def until_capped(task, *others):
        if task.risk.cap is not None:
            raise OutOfTimeError
        return solve(task, *others)

    risk = {"cvar": {"weight": 1, "tail": 0.2}}
    trimmed = plan(client, thesis(), risk=risk)
    monkeypatch.setattr(planning, "plan_whole", until_capped)
    assert plan(client, thesis(), risk=risk).objective_value == pytest.approx(
        trimmed.objective_value
    )
