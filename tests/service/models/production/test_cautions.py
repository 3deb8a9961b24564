"""A plan is good, or says why it may not be."""

import math

import numpy as np
import pytest
from scipy.special import ndtri

from hedgeplan import InfeasibleError
from hedgeplan_service import work
from hedgeplan_service.models.production.analysis import reasons
from hedgeplan_service.models.production.cautions import warn_of_gap
from hedgeplan_service.notices import Notices
from hedgeplan_service.solver.limits import Quality
from tests.support.problems import codes, independent, normal, scenario_set, simple

WAITS = {"holding_cost": 1, "backlog_cost": 19}
NEWSVENDOR = simple(2, independent(normal(100, 25)), WAITS, committed_periods=1)


@pytest.mark.parametrize(
    ("products", "periods", "committed", "backlog_cost"),
    [(1, 4, 1, 19), (1, 12, 1, 99), (1, 6, 3, 9), (2, 4, 2, 19), (3, 3, 1, 3)],
)
def test_a_default_tree_commits_the_newsvendors_amounts(
    client, products, periods, committed, backlog_cost
):
    ids = list("abc"[:products])
    series = [{"product": name, "periods": [normal(100, 25)]} for name in ids]
    problem = simple(periods, {"independent": {"series": series}}, staging="MULTISTAGE")
    problem["products"] = [WAITS | {"id": name, "backlog_cost": backlog_cost} for name in ids]
    problem["committed_periods"] = committed
    plan = client.plan_production(problem=problem, skip_validation=True)
    n = np.arange(1, committed + 1)
    for commitment in plan.commitments:
        z = (np.cumsum(commitment.values) - 100 * n) / (25 * np.sqrt(n))
        assert z == pytest.approx(ndtri(backlog_cost / (backlog_cost + 1)), abs=0.2)


def test_a_tree_that_the_request_shapes_keeps_its_gauss_hermite_points(client):
    plan = client.plan_production(
        problem=NEWSVENDOR | {"staging": "MULTISTAGE"},
        tree={"branches": [7, 1]},
        include_scenarios=True,
        skip_validation=True,
    )
    first = [scenario.products[0].demand[0] for scenario in plan.scenarios]
    assert first == pytest.approx(100 + 25 * np.polynomial.hermite_e.hermegauss(7)[0])


@pytest.mark.parametrize(
    ("quality", "warned"),
    [
        (Quality(False, 100, 96), False),
        (Quality(True, 100, 94), True),
        (Quality(False, -100, -106), True),
        (Quality(False, 100, -math.inf), True),
        (Quality(True, 0, -1e-9), False),
    ],
)
def test_a_gap_is_large_above_five_percent(quality, warned):
    warn_of_gap(quality, notices := Notices())
    assert len(notices.messages()) == warned


def test_a_plan_and_a_sweeps_point_that_were_cut_short_say_so(client):
    plan = client.plan_production(
        problem=NEWSVENDOR,
        solve={"time_limit": 1e-6},
        sweep={"parameter": "HOLDING_COST", "values": [2]},
        skip_validation=True,
    )
    own, point = (each.message for each in plan.warnings if each.code == "LARGE_GAP")
    assert own.startswith("The plan")
    assert point.startswith("The sweep's plan for 2")


@pytest.mark.parametrize("count", [99, 100])
def test_a_small_sample_is_warned_of(client, count):
    request = {"problem": NEWSVENDOR, "sampling": {"count": count}}
    assert ("FEW_SCENARIOS" in codes(client.plan_production(request))) == (count < 100)
    assert ("FEW_PATHS" in codes(client.simulate_production(request))) == (count < 100)


def test_the_largest_shortages_are_kept(client, monkeypatch):
    monkeypatch.setattr(reasons, "MAX_SHORTAGES", 2)
    demand, line = scenario_set([[11, 30, 12, 40]]), {"regular_capacity": 10}
    product = {"lost_sale_cost": 1, "holding_cost": 1}
    plan = client.plan_production(problem=simple(4, demand, product, line))
    assert [each.period for each in plan.shortages] == [2, 4]


def test_the_search_for_why_there_is_no_plan_shows_its_step(client):
    steps = []
    with work.using(progress=lambda step, _: steps.append(step)), pytest.raises(InfeasibleError):
        client.plan_production(problem=simple(1, scenario_set([[2000]])))
    assert steps[-2:] == ["Planning", "Finding why there is no plan"]
