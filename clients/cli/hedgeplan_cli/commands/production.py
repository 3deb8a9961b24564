"""`hedgeplan plan production` and `hedgeplan simulate production`."""

from pathlib import Path

import click

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.plant_pb2 import STAGING_ROLLING, ProductionProblem
from hedgeplan_cli import first_plan, options, outputs, requests
from hedgeplan_cli.session import Session, with_session
from hedgeplan_service.views.blocks import Facts
from hedgeplan_service.views.production_trust import carry_warnings, making

_staging = click.option(
    "--staging",
    type=click.Choice(["rolling", "two-stage", "multistage"]),
    help="What later periods know.  [default: the file's, or by the plant]",
)


@click.command()
@click.argument("file", type=options.FILE)
@options.demand
@_staging
@click.option("--scenarios", type=options.COUNT, help="How many to draw.  [default: by size]")
@click.option(
    "--paths", type=options.COUNT, help="How many to run a rolling plan on.  [default: by size]"
)
@options.seed
@click.option("--value-of-information", is_flag=True, help="Work out what uncertainty costs.")
@click.option(
    "--sweep", metavar="NAME=A,B,...", help="Plan for each value, as in holding-cost=4,8."
)
@click.option("--relative", is_flag=True, help="Take the sweep's values as factors.")
@click.option("--mps", type=options.FILE, help="Write the model to this file.")
@with_session
def plan(
    session: Session,
    file: Path,
    demand: options.DemandFile,
    staging: str | None,
    scenarios: int | None,
    paths: int | None,
    seed: int | None,
    value_of_information: bool,
    sweep: str | None,
    relative: bool,
    mps: Path | None,
) -> None:
    """Plan output, overtime and stock for the plant in FILE."""
    outputs.check_path(mps, "--mps")
    request = requests.load(file, pb.PlanProductionRequest, pb.SimulateProductionRequest)
    _complete(request.problem, demand, staging)
    if paths:
        if scenarios or request.problem.staging not in (0, STAGING_ROLLING):
            raise click.UsageError("--paths is for a rolling plan, and --scenarios for any other.")
        request.problem.staging = STAGING_ROLLING
    requests.override(request.sampling, "sampling", count=scenarios or paths, seed=seed)
    request.value_of_information |= value_of_information
    request.include_mps |= mps is not None
    if sweep:
        parameter, _, values = sweep.partition("=")
        requests.override(request.sweep, "sweep", parameter=parameter, values=values.split(","))
    if relative:
        request.sweep.relative = True
    response = session.call("PlanProduction", request)
    if mps:
        outputs.save(mps, response.mps.encode())
        response.ClearField("mps")
    session.present("PlanProduction", request, response)


@click.command()
@click.argument("file", type=options.FILE)
@options.demand
@_staging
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
    staging: str | None,
    saved: Path | None,
    paths: int | None,
    seed: int | None,
    whole_path: bool,
    no_compare: bool,
) -> None:
    """Simulate a plan for the plant in FILE. With no commitments there or in --plan, plan first."""
    request = requests.load(file, pb.SimulateProductionRequest, pb.PlanProductionRequest)
    _complete(request.problem, demand, staging)
    requests.override(request.sampling, "sampling", count=paths, seed=seed)
    request.compare_with_mean_plan = not no_compare
    if whole_path:
        request.foresight = pb.FORESIGHT_WHOLE_PATH

    to_plan, planned = first_plan.request_for(file, request), pb.PlanProductionResponse()
    more: list[Facts] = []
    if saved:
        planned = first_plan.load(saved)
    elif first_plan.is_needed(to_plan) and not request.commitments:
        planned = session.call("PlanProduction", to_plan)
        more.append(Facts(making(request, planned)))
    requests.override(request, commitments=planned.commitments or None)

    run = session.call("SimulateProduction", request)
    carry_warnings(planned, run)
    session.present("SimulateProduction", to_plan, run, *more)


def _complete(problem: ProductionProblem, file: options.DemandFile, staging: str | None) -> None:
    requests.override(problem, "problem", staging=staging)
    requests.use_demand(problem.demand, file, [product.id for product in problem.products])
