"""The plan behind `hedgeplan simulate production`, which must be the one that `plan` gives."""

from pathlib import Path

from hedgeplan.v1 import plant_pb2
from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_cli import requests

# A simulation that has to plan first wants only the commitments.
_NOT_WANTED = ("sampling", "sweep", "value_of_information", "include_mps", "include_scenarios")
_OF_THE_SEARCH = ("LARGE_GAP", "FEW_SCENARIOS")


def request_for(file: Path, trial: pb.SimulateProductionRequest) -> pb.PlanProductionRequest:
    """The file as a request for the commitments that `trial` is to simulate."""
    request = requests.load(file, pb.PlanProductionRequest, pb.SimulateProductionRequest)
    request.problem.CopyFrom(trial.problem)
    if not request.problem.staging and _needs_scenarios(request):
        request.problem.staging = plant_pb2.STAGING_TWO_STAGE
    for name in _NOT_WANTED:
        request.ClearField(name)  # type: ignore[arg-type]
    request.sampling.seed = trial.sampling.seed
    # The simulation is the check on fresh paths; but a rolling plan would lose its bound too.
    request.skip_validation |= request.problem.staging != plant_pb2.STAGING_ROLLING
    return request


def load(saved: Path) -> pb.PlanProductionResponse:
    """A saved plan's commitments, with those of its warnings that no simulation could give."""
    plan = requests.load_saved(saved, pb.PlanProductionResponse, ["commitments"])
    if "warnings" in requests.read(saved):
        warnings = requests.load_saved(saved, pb.PlanProductionResponse, ["warnings"]).warnings
        plan.warnings.extend(each for each in warnings if each.code in _OF_THE_SEARCH)
    return plan


def is_needed(request: pb.PlanProductionRequest) -> bool:
    """Whether anything is fixed before the first period's demand is known."""
    problem = request.problem
    agreed_stock = problem.common_inventory_periods or problem.cyclic_inventory
    return bool(problem.committed_periods or agreed_stock or request.frozen)


def _needs_scenarios(request: pb.PlanProductionRequest) -> bool:
    """Whether a part that is not wanted would have kept an open staging from being rolling."""
    return bool(
        request.sampling.count
        or request.value_of_information
        or request.include_mps
        or request.include_scenarios
        or request.sweep.parameter == pb.SWEEP_PARAMETER_SCENARIO_PROBABILITIES
    )
