"""PlanProduction against the printed extensive form, and as problems grow."""

import resource
import subprocess
import sys

import hedgeplan
from benchmarks import plants
from benchmarks.printed_model import solve_printed
from benchmarks.timing import best_of, report
from hedgeplan.v1.solve_pb2 import SolveMethod
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production.formulation.build import formulate
from hedgeplan_service.models.production.problem import Task
from hedgeplan_service.models.production.reading.problem import read_problem
from hedgeplan_service.notices import Notices


def against_printed(
    work: str, plant: plants.OneLine, gap: float, repeats: int, target: int
) -> None:
    """Ours is the whole call; the baseline is building and solving the model."""
    client, request = hedgeplan.Client(), plant.request(gap)
    ours, plan = best_of(repeats, lambda: client.plan_production(request))
    theirs, cost = best_of(1, lambda: solve_printed(plant, gap))
    assert abs(plan.expected_cost / cost - 1) <= gap
    report(work, ours, theirs, target)
    method = SolveMethod.Name(plan.solve.method)
    print(f"    {method}: cost {plan.expected_cost:,.2f}, baseline {cost:,.2f}")


def alone(scenarios: int) -> None:
    """One size, in a process of its own so that the peak memory is its own."""
    client, request = hedgeplan.Client(), plants.thesis(scenarios).request(1e-4)
    seconds, _ = best_of(2, lambda: client.plan_production(request))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    print(f"One product, {scenarios:,} scenarios: {seconds:.2f} s, peak {megabytes:.0f} MB")


def building() -> None:
    """The share of a large deterministic call that goes on making its model."""
    client, request = hedgeplan.Client(), plants.family(500, 52, 1).request(1e-4)
    call, _ = best_of(3, lambda: client.plan_production(request))
    problem = read_problem(Fields(request.problem), Notices())
    task = Task(problem.plant, problem.demand.all_scenarios)
    build, _ = best_of(3, lambda: formulate(task).model.matrices())
    print(
        f"500 products x 52 periods: {call:.2f} s, {build / call:.1%} of it building (target 10%)"
    )


def main() -> None:
    """All of them."""
    for scenarios in (1_000, 10_000, 100_000):
        subprocess.run([sys.executable, "-m", __spec__.name, str(scenarios)], check=True)
    building()
    against_printed("One product, 3,000 scenarios", plants.thesis(3_000), 1e-4, 5, target=100)
    against_printed(
        "20 products x 12 periods x 500 scenarios", plants.family(20, 12, 500), 1e-3, 2, target=5
    )


if __name__ == "__main__":
    alone(int(sys.argv[1])) if sys.argv[1:] else main()
