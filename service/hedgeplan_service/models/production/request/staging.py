"""Which staging a request gets, and what a rolling plan cannot be asked for."""

from hedgeplan.v1 import plant_pb2, production_pb2, solve_pb2
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production.features import ROLLING_PLAN, features_of, field_of
from hedgeplan_service.models.production.problem import Plant, Problem
from hedgeplan_service.models.production.request.scenarios import default_scenarios
from hedgeplan_service.risk import Risk

# With fewer scenarios, a two-stage plan's commitments depend too much on the sample.
_ENOUGH_SCENARIOS = 200
_NEED_SCENARIOS = ("value_of_information", "include_scenarios", "include_mps", "tree")


def rolls_by_default(message: Fields, problem: Problem) -> bool:
    """Whether a problem leaves its staging open, and two-stage would give wrong commitments."""
    plant = problem.plant
    if message.has("staging") or problem.demand.all_scenarios or features_of(plant) - ROLLING_PLAN:
        return False
    has_target = bool(plant.products.target_fill_rate.any())
    return has_target or default_scenarios(plant, Risk()) < _ENOUGH_SCENARIOS


def asks_for_scenarios(request: Fields) -> bool:
    """Whether a `PlanProductionRequest` uses anything that makes an open staging two-stage."""
    method = request.message.solve.method
    return (
        any(map(request.has, (*_NEED_SCENARIOS, "risk")))
        or request.child("sampling").has("count")
        or method not in (solve_pb2.SOLVE_METHOD_UNSPECIFIED, solve_pb2.SOLVE_METHOD_POLICY_TUNING)
        or _sweeps_probabilities(request)
    )


def check_rolling(request: Fields, problem: Problem) -> None:
    """Refuse what a rolling plan would otherwise ignore."""
    reason = "cannot be set for a rolling plan"
    if refused := features_of(problem.plant) - ROLLING_PLAN:
        name = field_of(min(refused, key=lambda each: each.value))
        raise request.child("problem").error(name, f"{reason}; use another staging")
    for name in filter(request.has, _NEED_SCENARIOS):
        raise request.error(name, f"{reason}, which has no scenarios; use another staging")
    if request.child("risk").has("mean_variance"):
        raise request.child("risk").error("mean_variance", f"{reason}; use cvar")
    if request.message.solve.method not in (0, solve_pb2.SOLVE_METHOD_POLICY_TUNING):
        raise request.child("solve").error("method", "does not suit a rolling plan; leave it unset")
    if _sweeps_probabilities(request) and not problem.demand.all_scenarios:
        raise request.child("sweep").error("parameter", "needs a scenario set in a rolling plan")


def staging_of(plant: Plant) -> plant_pb2.Staging.ValueType:
    """For a response."""
    if plant.rolling:
        return plant_pb2.STAGING_ROLLING
    return plant_pb2.STAGING_MULTISTAGE if plant.multistage else plant_pb2.STAGING_TWO_STAGE


def _sweeps_probabilities(request: Fields) -> bool:
    parameter = request.message.sweep.parameter
    return bool(parameter == production_pb2.SWEEP_PARAMETER_SCENARIO_PROBABILITIES)
