import numpy as np
import pytest

from tests.support.problems import codes, random_problem, scenario_set, simple, thesis
from tests.support.reference_model import optimal_cost


def plan(client, problem):
    solve = {"relative_gap": 1e-9}
    return client.plan_production(problem=problem, value_of_information=True, solve=solve)


def test_figures_of_the_thesis(client):
    figures = plan(client, thesis()).value_of_information
    assert figures.perfect_information_cost == pytest.approx(742_450)  # Table 5.2.
    assert figures.evpi == pytest.approx(745_730.21 - 742_450, abs=0.01)
    # Table 5.9 prints 755,899 and 757,474, from plans rounded to whole units.
    assert figures.frozen_mean_demand_plan_cost == pytest.approx(755_899, abs=30)
    assert figures.frozen_averaged_plan_cost == pytest.approx(757_474, abs=30)
    # The plan of Table 5.7, whose fourth month is 760 2/3 before rounding.
    following = optimal_cost(thesis(), fixed={"unit": [650, 650, 650, 760 + 2 / 3]})
    assert figures.vss == pytest.approx(following - 745_730.21, abs=0.01)


@pytest.mark.parametrize("seed", range(15))
def test_more_information_never_costs_more(client, seed):
    problem = random_problem(np.random.default_rng(seed), 2, shortages=["backlog_cost"])
    answer = plan(client, problem)
    figures = answer.value_of_information
    foreseen = optimal_cost({**problem, "committed_periods": 0})
    assert figures.perfect_information_cost == pytest.approx(foreseen)
    ladder = [
        foreseen,
        answer.expected_cost,
        figures.mean_demand_plan_cost,
        figures.frozen_mean_demand_plan_cost,
    ]
    assert np.diff(ladder).min() > -1e-4


def test_an_infeasible_comparison_is_reported_not_priced(client):
    problem = simple(1, scenario_set([[50], [150]]), {"holding_cost": 1}, committed_periods=1)
    answer = plan(client, problem)
    assert answer.value_of_information.evpi == pytest.approx(50)
    assert not answer.value_of_information.HasField("vss")
    assert codes(answer) == {"COMPARISON_INFEASIBLE"}
