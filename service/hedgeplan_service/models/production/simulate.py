"""Running commitments against fresh demand paths."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from hedgeplan_service import work
from hedgeplan_service.models.production.plan import plan_for_mean
from hedgeplan_service.models.production.problem import Commitments, Plant, Problem
from hedgeplan_service.models.production.simulation.by_kernel import KernelSimulator
from hedgeplan_service.models.production.simulation.by_solver import SolverSimulator
from hedgeplan_service.models.production.simulation.hedging import no_hedges, tune_hedges
from hedgeplan_service.models.production.simulation.outlook import softened
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.sampling import Sampling
from hedgeplan_service.solver.limits import Limits

# Quantiles by period come from the first paths that hold this many values; all else uses all.
BAND_VALUES = 5_000_000
_FORECAST_VALUES_PER_CHUNK = 500_000
_MOST_PATHS_PER_CHUNK = {True: 4_096, False: 16}  # By kernel, and by solver.


@dataclass(frozen=True)
class Experiment:
    """The paths to run, and whether the planner sees them in advance."""

    problem: Problem
    sampling: Sampling
    foreseen: bool

    @property
    def by_kernel(self) -> bool:
        """Whether the kernel is exact for this plant."""
        return fits_kernel(self.problem.plant, foreseen=self.foreseen)


def fits_kernel(plant: Plant, *, foreseen: bool) -> bool:
    """Whether products are independent of each other and, for a true bound, costs are convex."""
    products = plant.products
    alone = len(set(products.resource)) == len(products.ids)
    return alone and not (foreseen and products.rewards_withholding.any())


def simulate(experiment: Experiment, commitments: Commitments, *, hedged: bool = True) -> Tally:
    """What the commitments lead to. Unless `hedged`, re-planning takes the forecast as certain."""
    plant, demand, sampling = (
        experiment.problem.plant,
        experiment.problem.demand,
        experiment.sampling,
    )
    outlook, hedges = softened(plant), no_hedges(plant)
    if hedged and not experiment.foreseen:
        hedges = tune_hedges(Problem(outlook, demand), commitments, sampling.seed)
    simulator = (
        KernelSimulator(outlook, commitments, demand.mean)
        if experiment.by_kernel
        else SolverSimulator(outlook, commitments)
    )
    count, exact = demand.path_count(sampling), demand.exact_weights(sampling)
    products, periods = plant.shape

    def run(which: range) -> Tally:
        paths = demand.paths(sampling, which)
        flows = (
            simulator.foresee(paths.demand)
            if experiment.foreseen
            else simulator.replan(paths, hedges)
        )
        weights = np.full(len(which), 1 / count) if exact is None else exact[which]
        keep = exact is not None or which.start * products * periods < BAND_VALUES
        return Tally.of(plant, commitments, flows, weights, keep)

    fitting = _FORECAST_VALUES_PER_CHUNK // (products * periods**2)
    chunk = int(np.clip(fitting, 1, _MOST_PATHS_PER_CHUNK[experiment.by_kernel]))
    step = "Simulating" if hedged else "Simulating the mean-forecast plan"
    with work.timed_kernel("production" if experiment.by_kernel else "production_solver", count):
        return functools.reduce(Tally.add, work.map_chunks(step, run, count, chunk))


def mean_plan_commitments(problem: Problem, periods: int) -> Commitments:
    """What a planner who trusts the mean forecast commits to for the first `periods`."""
    plant = dataclasses.replace(softened(problem.plant), committed_periods=periods)
    found = plan_for_mean(plant, problem.demand.mean, Limits())
    assert found, "a softened plant always has a plan"
    return found.commitments
