"""Rolling plans and their simulation, against the last release without them."""

from pathlib import Path

import hedgeplan
from benchmarks import release
from benchmarks.release import request_for
from benchmarks.rolling_calls import SMALL, another_seed, bound_in_words, planned, warm_up
from benchmarks.rolling_plants import PLANTS
from benchmarks.rows import Figure, Rows, Speed
from benchmarks.timing import measure

_UNSET = "STAGING_UNSPECIFIED"


def against_release(folder: Path) -> Rows:
    """Whole calls with default options. Each side simulates its own plan's commitments."""
    plant, method = PLANTS["lines-200"], "plan_production"
    problem, earlier = plant.problem(), plant.problem(_UNSET)
    ours, plan = planned(problem, repeats=3)
    first = request_for(method, problem=SMALL.problem(_UNSET), sampling={"count": 20})
    theirs, two_stage = release.call(folder, method, first, request_for(method, problem=earlier))
    work = "Rolling plan of lines-200"
    yield Speed(work, ours, f"Two-stage default of {release.COMMIT}", theirs, 10)
    yield Figure(work, bound_in_words(plan))
    yield another_seed("lines-200", problem, plan)

    client, method = hedgeplan.Client(), "simulate_production"
    request = request_for(method, problem=problem, commitments=plan.commitments)
    ours, run = measure(3, lambda: client.simulate_production(request))
    first = request_for(method, problem=SMALL.problem(_UNSET), sampling={"count": 2})
    request = request_for(method, problem=earlier, commitments=two_stage.commitments)
    theirs, slow = release.call(folder, method, first, request)
    work = f"Simulating lines-200 x {run.path_count:,} paths"
    baseline = f"Re-solving in HiGHS, as {release.COMMIT} does; scaled from {slow.path_count} paths"
    yield Speed(work, ours, baseline, theirs * run.path_count / slow.path_count, 5_000)
    yield Figure(
        work,
        f"{run.path_count / ours.seconds:,.0f} paths a second against "
        f"{slow.path_count / theirs:.2f}; cost {run.cost.mean:,.0f} against {slow.cost.mean:,.0f}",
        "The plan states its cost to 3%",
        abs(plan.expected_cost / run.cost.mean - 1) <= 0.03,
    )


def rows() -> Rows:
    """All of them."""
    with release.unpacked() as folder:
        warm_up()
        yield from against_release(folder)
    problem = PLANTS["setups-40"].problem()
    yield another_seed("setups-40", problem, planned(problem)[1])
