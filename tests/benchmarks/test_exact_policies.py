"""The dynamic programs that judge rolling plans, against a linear program on the whole tree."""

import itertools

import numpy as np
import pytest

from benchmarks.exact_policies import counts
from benchmarks.exact_programs import Serial, SingleItem
from tests.support.reference_model import optimal_cost

DEMAND = np.array([[0.3, 0, 0.7, 0], [0, 0.6, 0, 0.4], [0.5, 0, 0, 0.5], [0, 0.2, 0, 0.8]])


def on_whole_tree(case):
    problem = case.problem()
    problem["demand"] = {"scenario_set": {"scenarios": []}}
    for path in itertools.product(*map(np.flatnonzero, case.demand)):
        series = [{"product": "item", "values": path}]
        scenario = {"probability": case.demand[range(len(path)), path].prod(), "series": series}
        problem["demand"]["scenario_set"]["scenarios"].append(scenario)
    for entry in problem["products"] + problem["resources"]:
        for name, value in entry.items():
            if isinstance(value, list) and name != "components":
                entry[name] = value * len(case.demand)
    return optimal_cost(problem | {"staging": "ROLLING"})


@pytest.mark.parametrize(
    "case",
    [
        SingleItem(DEMAND, 2, 1, 7, notice=2, unit_cost=2, salvage=1.5),
        SingleItem(DEMAND, 1, 1, 7, overtime=1, overtime_cost=2, unit_cost=1),
        SingleItem(DEMAND, 5, 1, 7, notice=2, setup_cost=3, minimum_lot=3),
        SingleItem(DEMAND, 4, 1, 7, notice=2, lead_time=1, loses_sales=True, opening=1),
        Serial(DEMAND, 9, (1, 0.6, 0.3), (1, 0, 2), (2, 1, 2)),
    ],
)
def test_a_dynamic_program_agrees_with_the_multistage_model(case):
    assert case.optimum() == pytest.approx(on_whole_tree(case))


def test_lost_sales_with_three_periods_notice():
    case = SingleItem(counts(np.full(24, 5.0)), 15, 1, 9, notice=3, loses_sales=True)
    assert case.optimum() == pytest.approx(143.43, abs=0.01)
