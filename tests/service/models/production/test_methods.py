"""Decomposition gives what the extensive form gives."""

import numpy as np
import pytest

from hedgeplan import InfeasibleError, InvalidRequestError
from hedgeplan.v1 import solve_pb2
from hedgeplan_service import work
from tests.support.audit import audit
from tests.support.problems import history, random_problem, rich_problem, scenario_set, thesis


def solve(client, problem, method, **fields):
    options = {"relative_gap": 1e-8, "method": method}
    try:
        return client.plan_production(
            problem=problem, solve=options, include_scenarios=True, **fields
        )
    except InfeasibleError:
        return None


def assert_same(client, problem, method, seed):
    risk = {"cvar": {"weight": 0.6, "tail": 0.2}} if seed % 4 == 0 else None
    whole, parts = (solve(client, problem, each, risk=risk) for each in ("EXTENSIVE_FORM", method))
    assert (whole is None) == (parts is None)
    if parts:
        assert solve_pb2.SolveMethod.Name(parts.solve.method).endswith(method)
        assert parts.solve.status == solve_pb2.SOLVE_STATUS_OPTIMAL
        assert (parts.objective_value, parts.solve.bound) == pytest.approx(
            [whole.objective_value] * 2, rel=1e-6
        )
        audit(problem, parts)


@pytest.mark.parametrize("seed", range(80))
def test_by_kernel(client, seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, scenarios=25)
    problem["products"][0]["initial_inventory"] += 150 * (seed % 2)
    if seed % 3 == 0:
        problem["products"][0]["final_inventory"] = 30
    assert_same(client, problem, "KERNEL_DECOMPOSITION", seed)


@pytest.mark.parametrize("seed", range(1, 8, 2))
def test_by_kernel_with_a_line_for_each_product(client, seed):
    problem = random_problem(np.random.default_rng(seed), 2, 25, ["backlog_cost"])
    problem["resources"].append(problem["resources"][0] | {"id": "r1"})
    problem["products"][1]["resource"] = "r1"
    assert_same(client, problem, "KERNEL_DECOMPOSITION", seed)


@pytest.mark.parametrize("seed", range(40))
def test_by_highs(client, seed, monkeypatch):
    monkeypatch.setattr("hedgeplan_service.solver.decomposition._FEWEST_COLUMNS", 60)
    problem = rich_problem(np.random.default_rng(seed), scenarios=24, lumpy=False)
    for product in problem["products"]:
        product["initial_inventory"] += 200 * (seed % 2)
    if seed % 5 == 1:
        problem["common_inventory_periods"] = [problem["periods"]]
    assert_same(client, problem, "DECOMPOSITION", seed)


def test_setups_with_nothing_committed_are_planned_scenario_by_scenario(client):
    problem = random_problem(np.random.default_rng(1), 2, 5, ["backlog_cost"]) | {
        "committed_periods": 0
    }
    for product in problem["products"]:
        product["setup_cost"] = 120
    assert_same(client, problem, "DECOMPOSITION", 1)


def test_the_service_picks_the_method_and_says_which(client):
    few = client.plan_production(problem=thesis())
    many = client.plan_production(problem=thesis({"backlog_cost": 150}, demand=history()))
    assert few.solve.method == solve_pb2.SOLVE_METHOD_EXTENSIVE_FORM
    assert many.solve.method == solve_pb2.SOLVE_METHOD_KERNEL_DECOMPOSITION


def test_a_method_that_does_not_suit_is_refused(client):
    with pytest.raises(InvalidRequestError, match=r"solve\.method"):
        solve(client, thesis({"setup_cost": 9}), "DECOMPOSITION")


@pytest.mark.parametrize("method", ["DECOMPOSITION", "KERNEL_DECOMPOSITION"])
def test_the_plan_does_not_depend_on_the_threads(client, method):
    count = 300 if method == "DECOMPOSITION" else 10_000
    request = {
        "problem": thesis({"backlog_cost": 150}, demand=history()),
        "sampling": {"count": count},
    }
    request |= {"solve": {"method": method}, "skip_validation": True}
    with work.using(threads=1):
        alone = client.plan_production(request)
    together = client.plan_production(request)
    together.solve.time.CopyFrom(alone.solve.time)
    assert together == alone


@pytest.mark.parametrize("method", ["EXTENSIVE_FORM", "DECOMPOSITION", "KERNEL_DECOMPOSITION"])
def test_a_time_limit_gives_the_best_plan_so_far_and_its_true_gap(client, method):
    demand = np.random.default_rng(0).normal(950, 150, (100, 12))
    problem = thesis({"backlog_cost": 150, "initial_inventory": 300}, demand=scenario_set(demand))
    best = client.plan_production(problem=problem).expected_cost
    hurried = client.plan_production(problem=problem, solve={"method": method, "time_limit": 1e-6})
    assert hurried.solve.bound <= best * (1 + 1e-9) <= hurried.expected_cost * (1 + 2e-9)
    assert hurried.solve.gap == pytest.approx(1 - hurried.solve.bound / hurried.expected_cost)
    assert (hurried.solve.status == solve_pb2.SOLVE_STATUS_OPTIMAL) == (hurried.solve.gap <= 1e-4)


def in_other_units(entry, factor):
    """The same with every quantity multiplied."""
    if isinstance(entry, list):
        return [in_other_units(each, factor) for each in entry]
    if not isinstance(entry, dict):
        return entry
    quantities = (
        "inventory",
        "stock",
        "receipts",
        "capacity",
        "minimum_use",
        "per_worker",
        "values",
    )
    return {
        name: np.multiply(value, factor)
        if name.endswith(quantities) and value is not None
        else in_other_units(value, factor)
        for name, value in entry.items()
    }


@pytest.mark.parametrize("seed", [24, 92, 100, 146, 163, 198])
def test_optimal_means_the_gap_is_closed_even_in_millions(client, seed):
    # In these plants a hard rule is met only to within rounding, which stalls the cuts.
    problem = in_other_units(rich_problem(np.random.default_rng(seed), 25, lumpy=False), 1e5)
    whole, parts = (solve(client, problem, each) for each in ("EXTENSIVE_FORM", "DECOMPOSITION"))
    assert (parts.objective_value, parts.solve.bound) == pytest.approx([whole.objective_value] * 2)
