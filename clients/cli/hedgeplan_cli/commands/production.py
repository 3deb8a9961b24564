"""`hedgeplan plan production` and `hedgeplan simulate production`."""

from pathlib import Path

import click

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.plant_pb2 import ProductionProblem
from hedgeplan_cli import options, requests
from hedgeplan_cli.session import Session, with_session
from hedgeplan_cli.views.production import plan_view, simulation_view


@click.command()
@click.argument("file", type=options.FILE)
@options.demand
@click.option("--scenarios", type=options.COUNT, help="How many to draw.  [default: 200]")
@options.seed
@click.option("--value-of-information", is_flag=True, help="Work out what uncertainty costs.")
@with_session
def plan(
    session: Session,
    file: Path,
    demand: options.DemandFile,
    scenarios: int | None,
    seed: int | None,
    value_of_information: bool,
) -> None:
    """Plan output, overtime and stock for the plant in FILE."""
    request = requests.load(file, pb.PlanProductionRequest, pb.SimulateProductionRequest)
    _use_demand(request.problem, demand)
    requests.override(request.sampling, "sampling", count=scenarios, seed=seed)
    request.value_of_information |= value_of_information
    response = session.call("PlanProduction", request)
    session.show(response, lambda: plan_view(response))


@click.command()
@click.argument("file", type=options.FILE)
@options.demand
@options.saved_plan
@options.paths
@options.seed
@click.option("--whole-path", is_flag=True, help="See each path in advance: a lower bound on cost.")
@click.option("--no-compare", is_flag=True, help="Skip planning on the mean forecast as well.")
@with_session
def simulate(
    session: Session,
    file: Path,
    demand: options.DemandFile,
    saved: Path | None,
    paths: int | None,
    seed: int | None,
    whole_path: bool,
    no_compare: bool,
) -> None:
    """Simulate a plan for the plant in FILE. With no commitments there or in --plan, plan first."""
    request = requests.load(file, pb.SimulateProductionRequest, pb.PlanProductionRequest)
    _use_demand(request.problem, demand)
    requests.override(request.sampling, "sampling", count=paths, seed=seed)
    request.compare_with_mean_plan = not no_compare
    if whole_path:
        request.foresight = pb.FORESIGHT_WHOLE_PATH

    problem, planned = request.problem, pb.PlanProductionResponse()
    decides_now = (
        problem.committed_periods or problem.common_inventory_periods or problem.cyclic_inventory
    )
    if saved:
        planned = requests.load_saved(saved, pb.PlanProductionResponse, ["commitments"])
    elif decides_now and not request.commitments:
        to_plan = requests.load(
            file, pb.PlanProductionRequest, pb.SimulateProductionRequest, skip=["sampling"]
        )
        requests.override(to_plan, problem=problem, sampling={"seed": request.sampling.seed})
        planned = session.call("PlanProduction", to_plan)
    requests.override(request, commitments=planned.commitments or None)

    response = session.call("SimulateProduction", request)
    session.show(response, lambda: simulation_view(response, planned.solve))


def _use_demand(problem: ProductionProblem, file: options.DemandFile) -> None:
    requests.use_demand(problem.demand, file, [product.id for product in problem.products])
