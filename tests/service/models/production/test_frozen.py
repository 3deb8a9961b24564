"""Decisions that were made before planning."""

import numpy as np
import pytest

from hedgeplan import InfeasibleError, InvalidRequestError
from tests.support.problems import random_problem, rich_problem, scenario_set, simple
from tests.support.reference_model import optimal_cost

EXACT = {"relative_gap": 1e-9}
DEMAND = scenario_set([[100, 100, 100]])
WAITS = {"holding_cost": 1, "backlog_cost": 9}
CREW = {"regular_capacity": None, "workforce": {"capacity_per_worker": 50, "wage": 1}}


def frozen(*values, **fields):
    return [{"product": "unit", "values": list(values), **fields}]


def with_part(problem, **part):
    problem["products"][0]["components"] = [{"product": "part", "quantity": 1}]
    problem["products"].append({"id": "part", **part})
    return problem


@pytest.mark.parametrize("seed", range(14))
def test_against_the_reference_model(client, seed):
    rng = np.random.default_rng(seed)
    problem = rich_problem(rng, 2, lumpy=seed % 2 == 1, shortages=["backlog_cost"])
    lengths = rng.integers(problem["periods"] + 1, size=len(problem["products"]))
    fixed = {f"p{p}": (15.0 * rng.integers(4, 7, n)).tolist() for p, n in enumerate(lengths)}
    given = [{"product": name, "values": values} for name, values in fixed.items()]
    expected = optimal_cost(problem, fixed=fixed)
    if expected is None:
        with pytest.raises((InfeasibleError, InvalidRequestError), match="frozen"):
            client.plan_production(problem=problem, frozen=given)
        return
    plan = client.plan_production(problem=problem, frozen=given, solve=EXACT)
    assert plan.expected_cost == pytest.approx(expected, rel=1e-6)
    for commitment, values in zip(plan.commitments, fixed.values(), strict=True):
        assert commitment.values[: len(values)] == pytest.approx(values)
        assert len(commitment.values) == max(len(values), problem["committed_periods"])


@pytest.mark.parametrize("seed", range(6))
def test_every_method_keeps_it(client, seed):
    problem = random_problem(np.random.default_rng(seed), 1, 21, ["backlog_cost"], periods=4)
    problem["committed_periods"], line = 2, problem["resources"][0]
    problem["products"][0]["capacity_per_unit"] = 1
    values = [70, 70, line["regular_capacity"][2]][: 1 + seed % 3]
    request = {"problem": problem, "frozen": [{"product": "p0", "values": values}]}
    whole, *others = (
        client.plan_production(request, solve=EXACT | {"method": method})
        for method in ["EXTENSIVE_FORM", "KERNEL_DECOMPOSITION", "DECOMPOSITION"][: 2 + (seed < 2)]
    )
    for plan in others:
        assert plan.expected_cost == pytest.approx(whole.expected_cost)
        assert plan.commitments[0].values[: len(values)] == pytest.approx(values)


def test_it_reaches_sweeps_and_the_value_of_information(client):
    # The 60 too many are held once.
    plan = client.plan_production(
        problem=simple(3, DEMAND, WAITS, committed_periods=2),
        frozen=frozen(160),
        sweep={"parameter": "HOLDING_COST", "values": [2]},
        value_of_information=True,
    )
    assert plan.commitments[0].values == pytest.approx([160, 40])
    assert plan.sweep[0].cost.mean == pytest.approx(120)
    assert plan.value_of_information.perfect_information_cost == pytest.approx(60)


def test_setups_and_workers_are_kept(client):
    problem = simple(3, DEMAND, WAITS | {"setup_cost": 5}, CREW)
    given = frozen(200, 0, setups=[True, True], workers=[7])
    plan = client.plan_production(problem=problem, frozen=given)
    assert (plan.commitments[0].setups, plan.commitments[0].workers) == ([True, True], [7])
    assert plan.expected_cost == pytest.approx(100 + 3 * 5 + 7 + 2)


def test_a_simulation_takes_lists_of_unequal_length(client):
    problem = with_part(simple(3, DEMAND, WAITS, committed_periods=1), unit_cost=2)
    plan = client.plan_production(problem=problem, frozen=frozen(100, 130, 80))
    assert [len(each.values) for each in plan.commitments] == [3, 1]
    for foresight in ("NONE", "WHOLE_PATH"):
        run = client.simulate_production(
            problem=problem, commitments=plan.commitments, foresight=foresight
        )
        assert run.cost.mean == pytest.approx(30 + 10 + 2 * 310)
        assert run.commitments == plan.commitments


def test_rounding_in_earlier_output_is_forgiven(client):
    limit = {"id": "oven", "capacity": 1e4, "uses": [{"product": "unit", "per_unit_made": 1}]}
    problem = simple(3, DEMAND, WAITS, {"regular_capacity": 1e4}, limits=[limit])
    problem = with_part(problem, initial_inventory=1e4, lead_time=1)
    plan = client.plan_production(problem=problem, frozen=frozen(1e4 + 0.005))
    assert plan.commitments[0].values == [1e4 + 0.005]


def test_overtime_completes_a_lot(client):
    problem = simple(3, DEMAND, WAITS | {"lot_multiple": 50}, {"overtime_capacity": 20})
    plan = client.plan_production(problem=problem, frozen=frozen(80))
    assert plan.products[0].overtime_output[0] == pytest.approx(20)


OVEN = {"id": "oven", "capacity": 90, "uses": [{"product": "unit", "per_unit_made": 1}]}


@pytest.mark.parametrize(
    ("product", "resource", "problem", "given", "field", "words"),
    [
        ({}, {}, {}, frozen(5, 1001), "frozen", "'line' in period 2, above its regular_capacity"),
        ({}, {"minimum_use": 9}, {}, frozen(5), "frozen", "minimum_use"),
        ({}, CREW, {}, frozen(101, workers=[2]), "frozen", "workers"),
        ({}, {}, {"limits": [OVEN]}, frozen(91), "frozen", "'oven' in period 1"),
        (
            {},
            {},
            {"limits": [OVEN | {"carries_over": True}]},
            frozen(9, 172),
            "frozen",
            "by period 2",
        ),
        ({"minimum_lot": 50}, {}, {}, frozen(40), "frozen[0].values", "minimum_lot"),
        ({"lot_multiple": 30}, {}, {}, frozen(40), "frozen[0].values", "lot_multiple"),
        ({"whole_units": True}, {}, {}, frozen(0.5), "frozen[0].values", "whole"),
        ({}, {}, {}, frozen(1, 1, 1, 1), "frozen[0].values", "limit is 3"),
        ({}, {}, {}, frozen(1, setups=[False]), "frozen[0].setups", "true"),
        ({}, {}, {}, frozen(1, workers=[1]), "frozen[0].workers", "workforce"),
        ({}, {}, {}, frozen(1, opening_inventory=1), "frozen[0].opening_inventory", "cannot"),
        ({}, {}, {}, frozen(1, common_inventory=[1]), "frozen[0].common_inventory", "cannot"),
        ({}, {}, {}, [{"product": "other"}], "frozen[0].product", "'unit'"),
    ],
)
def test_bad_input_names_its_field(client, product, resource, problem, given, field, words):
    with pytest.raises(InvalidRequestError, match=words) as caught:
        client.plan_production(
            problem=simple(3, DEMAND, product, resource, **problem), frozen=given
        )
    assert caught.value.field == field


def test_a_sweep_cannot_take_its_capacity_away(client):
    sweep = {"parameter": "REGULAR_CAPACITY", "values": [120]}
    with pytest.raises(InvalidRequestError, match=r"sweep\.values.*frozen"):
        client.plan_production(problem=simple(3, DEMAND), frozen=frozen(160), sweep=sweep)


def test_missing_components_and_too_little_output_are_explained(client):
    problem = with_part(simple(3, DEMAND, WAITS), initial_inventory=150, lead_time=2)
    with pytest.raises(
        InfeasibleError, match="frozen needs 200 of the component 'part' by period 2"
    ):
        client.plan_production(problem=problem, frozen=frozen(100, 100))
    with pytest.raises(InfeasibleError, match=r"40 units short in period 1.*frozen"):
        client.plan_production(problem=simple(3, DEMAND), frozen=frozen(60))
