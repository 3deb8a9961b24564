"""Views of made-up responses, so that each case shows the one field that matters."""

import pytest

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.warning_pb2 import Warning
from hedgeplan_service.models.production import cautions
from hedgeplan_service.notices import Notices
from hedgeplan_service.views import production_trust, text
from hedgeplan_service.views.blocks import Table
from hedgeplan_service.views.catalogue import VIEWS
from tests.support.requests import SMALL, message

VIEW = VIEWS["PlanProduction"]


@pytest.fixture(scope="module")
def planned(client):
    request = message("PlanProduction", SMALL["PlanProduction"][0])
    return request.SerializeToString(), client.plan_production(request).SerializeToString()


@pytest.fixture
def case(planned):
    """A two-stage plan that claims to cost 700, and can be had for 900."""
    request = pb.PlanProductionRequest.FromString(planned[0])
    plan = pb.PlanProductionResponse.FromString(planned[1])
    plan.ClearField("warnings")
    plan.staging, plan.scenario_count = "STAGING_TWO_STAGE", 200
    for summary, mean in ((plan.cost, 700), (plan.rolling_cost, 900)):
        summary.Clear()
        summary.mean = summary.quantiles.add().value = mean
    return request, plan


def rows(request, plan):
    return VIEW.blocks(request, plan)[0].rows


def test_the_achievable_cost_leads_the_optimistic_one(case):
    assert list(rows(*case).items())[1] == ("Expected cost", "900")
    assert "a cost of 700" in rows(*case)["Optimistic"]
    assert "Expect a cost of 900" in VIEW.report(*case).headline
    case[1].ClearField("rolling_cost")
    assert list(rows(*case).items())[1] == ("Optimistic cost", "700")
    assert "An optimistic cost is 700" in VIEW.report(*case).headline


def test_profit_comes_first_under_its_objective_even_as_a_loss(case):
    request, plan = case
    request.problem.objective = "PRODUCTION_OBJECTIVE_PROFIT"
    plan.profit.mean = 50
    plan.rolling_profit.mean = plan.rolling_profit.quantiles.add().value = -1234.5678
    assert list(rows(*case).items())[1] == ("Expected profit", "-1,235")
    assert "With risk counted" not in rows(*case)


@pytest.mark.parametrize(
    "code", ["LARGE_GAP", "FEW_SCENARIOS", "FEW_PATHS", "LOW_FILL_RATE", "COMPONENT_OVERDRAWN"]
)
def test_a_plan_in_doubt_is_not_one_to_commit_to(case, code):
    case[1].warnings.add(code=code)
    assert list(rows(*case))[:2] == ["Check first", "Proposed"]
    headline = VIEW.report(*case).headline
    assert headline.startswith("Check before committing: ")
    assert "Commit now" not in headline


def test_a_sweeps_doubts_stay_with_their_points(client):
    sweep = {"parameter": "holding_cost", "values": [1, 10]}
    request = message("PlanProduction", SMALL["PlanProduction"][0] | {"sweep": sweep})
    plan = client.plan_production(request)
    plan.ClearField("warnings")
    plan.warnings.add(code="LARGE_GAP", message="The sweep's plan for 1 may be as much as 9 worse")
    plan.sweep[0].fill_rate, plan.sweep[1].fill_rate = 1, 0.5
    table = next(each for each in VIEW.blocks(request, plan) if isinstance(each, Table))
    assert [row[-1] for row in table.rows] == ["may be far from the best", "low service"]
    assert "Commit now" in rows(request, plan)


def test_a_sweep_calls_service_low_where_the_service_does():
    for change, count in ((0, 0), (-1e-9, 1)):
        cautions.warn_of_low_service(production_trust.LOW_FILL_RATE + change, found := Notices())
        assert len(found.messages()) == count


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        ({}, "its distance from the best is not known"),
        ({"bound": 97, "gap": 0.03}, "at most 3.0% from the best possible"),
        ({"bound": -400, "gap": 5}, "at most 500 from the best possible"),
    ],
)
def test_tuning_that_ran_to_its_end_reads_as_no_failure(bound, words):
    ended = {"status": "SOLVE_STATUS_FEASIBLE", "limit": "SOLVE_LIMIT_NO_PROGRESS"}
    solve = pb.SweepPoint(solve={"method": "SOLVE_METHOD_POLICY_TUNING", **ended, **bound}).solve
    assert text.quality(solve, 100) == f"Tuned by simulation; {words}"


def test_warnings_that_differ_only_in_figures_are_folded():
    missed = [Warning(message=f"The fill rate is {n}.5%.", product=f"p{n}") for n in range(50)]
    _, note = text.warnings(missed)
    assert note.text.startswith("Note (p0, p1, p2 and 47 more): The fill rate is 0.5%.")
