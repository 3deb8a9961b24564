"""How far to trust a production plan: how it was made, and what speaks against it."""

from typing import TypeAlias

from hedgeplan.v1 import plant_pb2, solve_pb2
from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.warning_pb2 import Warning
from hedgeplan_service.views import text

Request: TypeAlias = pb.PlanProductionRequest | pb.SimulateProductionRequest
Response: TypeAlias = pb.PlanProductionResponse | pb.SimulateProductionResponse

_DOUBTS = {
    "COMPONENT_OVERDRAWN": "it uses components that may not be there",
    "LOW_FILL_RATE": "much of the demand is not met on time",
    "LARGE_GAP": "it may be far from the best",
    "FEW_SCENARIOS": "it rests on few scenarios",
    "FEW_PATHS": "its figures rest on few demand paths",
}
# Where LOW_FILL_RATE starts. A sweep's points get no such warning of their own.
LOW_FILL_RATE = 0.7
_SWEEP_SUBJECT = "The sweep's plan for "
_MEASURED_AGAIN = ("FILL_RATE_MISSED", "FILL_RATE_EXCEEDED")
_STAGINGS = {
    plant_pb2.STAGING_ROLLING: "Rolling: made again each period, knowing only the past",
    plant_pb2.STAGING_MULTISTAGE: "Multistage: each period knows only the past of its scenario",
}
_TWO_STAGE = "Two-stage: periods after the committed ones know their demand in advance"


def doubts(response: Response) -> str:
    """Why not to act on the plan as it is, or nothing."""
    codes = {each.code for each in response.warnings if not _is_of_sweep(each)}
    return text.listed([why for code, why in _DOUBTS.items() if code in codes], len(_DOUBTS))


def point_doubts(plan: pb.PlanProductionResponse, point: pb.SweepPoint) -> str:
    """The same for a point of a sweep, short enough for a table."""
    subject, codes = f"{_SWEEP_SUBJECT}{point.value:g} ", {each.code for each in plan.warnings}
    found = {
        "low service": point.fill_rate < LOW_FILL_RATE,
        "may be far from the best": any(each.message.startswith(subject) for each in plan.warnings),
        "few scenarios": "FEW_SCENARIOS" in codes,
        "few paths": "FEW_PATHS" in codes,
    }
    return ", ".join(why for why, applies in found.items() if applies)


def optimism(request: Request, response: Response) -> str:
    """Why the response's own cost and service cannot be achieved, or nothing if they can."""
    if isinstance(response, pb.SimulateProductionResponse):
        return "the planner sees all demand in advance" * response.lower_bound
    is_listed = request.problem.demand.HasField("scenario_set")
    is_known = response.scenario_count == 1 and (is_listed or request.sampling.count != 1)
    if is_known or response.staging == plant_pb2.STAGING_ROLLING:
        return ""
    if response.staging == plant_pb2.STAGING_MULTISTAGE:
        return "" if is_listed else "the plan is judged on the scenarios it was made for"
    return "later periods know their demand in advance"


def making(request: Request, plan: pb.PlanProductionResponse) -> dict[str, str]:
    """Labelled lines on the kind of plan, and on how near the best it is."""
    kind = _STAGINGS.get(plan.staging, _TWO_STAGE)
    if not request.problem.staging:
        kind += " (chosen by hedgeplan)"
    quality = text.quality(plan.solve, plan.objective_value)
    if plan.solve.method != solve_pb2.SOLVE_METHOD_POLICY_TUNING:
        quality += f", for {text.counted(plan.scenario_count, 'scenario')}"
    return {"Plan": kind, "Quality": quality}


def carry_warnings(plan: pb.PlanProductionResponse, run: pb.SimulateProductionResponse) -> None:
    """Add a plan's warnings to its simulation's, unless that has its own word on the matter."""
    known = {_matter(each) for each in run.warnings}
    run.warnings.extend(
        each
        for each in plan.warnings
        if not (_matter(each) in known or each.code in _MEASURED_AGAIN or _is_of_sweep(each))
    )


def _matter(warning: Warning) -> tuple[str, str]:
    return warning.code, warning.message if warning.code == "LARGE_GAP" else warning.product


def _is_of_sweep(warning: Warning) -> bool:
    return warning.message.startswith(_SWEEP_SUBJECT)
