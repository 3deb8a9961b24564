"""Running commitments against fresh demand paths."""

import dataclasses
import enum
import functools
from dataclasses import dataclass

import numpy as np

from hedgeplan import InfeasibleError
from hedgeplan_service import work
from hedgeplan_service.models.production.features import (
    FORESIGHT_KERNEL,
    INTEGER_FEATURES,
    Feature,
    features_of,
)
from hedgeplan_service.models.production.plan import plan
from hedgeplan_service.models.production.problem import Commitments, Plant, Problem, Task
from hedgeplan_service.models.production.simulation.by_kernel import KernelSimulator
from hedgeplan_service.models.production.simulation.by_solver import SolverSimulator
from hedgeplan_service.models.production.simulation.hedging import (
    no_hedges,
    scale_hedges,
    tune_hedges,
)
from hedgeplan_service.models.production.simulation.replanner import LIMITS
from hedgeplan_service.models.production.softening import softened
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.sampling import MAX_PATHS, Sampling

# The work on one path grows as products x periods^2: each period re-plans all that remain.
MAX_WORK_PER_PATH = 2_000_000
# Quantiles by period come from the first paths that hold this many values; all else uses all.
BAND_VALUES = 5_000_000
_FORECAST_VALUES_PER_CHUNK = 500_000
_FEWEST_DEFAULT_PATHS = 10


class Engine(enum.Enum):
    """How paths are run: the most work, the default work and paths, and the paths per chunk."""

    KERNEL = (20_000_000_000, 200_000_000, 10_000, 4_096)
    LINEAR = (500_000_000, 2_000_000, 500, 16)
    LUMPY = (20_000_000, 30_000, 30, 1)

    @classmethod
    def of(cls, plant: Plant, *, foreseen: bool) -> "Engine":
        """The fastest that is exact. For a true bound, the kernel needs convex costs."""
        used = features_of(plant) - (set() if foreseen else {Feature.WITHHOLDING})
        if used & INTEGER_FEATURES:
            return cls.LUMPY
        return cls.KERNEL if used <= FORESIGHT_KERNEL else cls.LINEAR

    def path_counts(self, plant: Plant) -> tuple[int, int]:
        """The default and the largest number of paths."""
        (most_work, usual_work, usual_paths, _), each = self.value, work_per_path(plant)
        default = int(np.clip(usual_work // each, _FEWEST_DEFAULT_PATHS, usual_paths))
        return default, min(most_work // each, MAX_PATHS)


@dataclass(frozen=True)
class Experiment:
    """The paths to run, and whether the planner sees them in advance."""

    problem: Problem
    sampling: Sampling
    foreseen: bool

    @property
    def engine(self) -> Engine:
        """How they are run."""
        return Engine.of(self.problem.plant, foreseen=self.foreseen)


def work_per_path(plant: Plant) -> int:
    """Products x periods^2."""
    return plant.shape[0] * plant.shape[1] ** 2


def simulate(experiment: Experiment, commitments: Commitments, *, hedged: bool = True) -> Tally:
    """What the commitments lead to. Unless `hedged`, re-planning takes the forecast as certain."""
    problem = experiment.problem
    sampling = experiment.sampling
    by_kernel = experiment.engine == Engine.KERNEL
    plant, demand, outlook = problem.plant, problem.demand, softened(problem.plant)
    solver = (
        None if by_kernel else SolverSimulator(outlook, commitments, demand.mean, hedged=hedged)
    )
    kernel = KernelSimulator(outlook, commitments, solver.typical if solver else None)
    tuned = hedged and not experiment.foreseen
    hedges = tune_hedges(problem, commitments, kernel, sampling.seed) if tuned else no_hedges(plant)
    if solver and hedges.any():
        hedges = scale_hedges(problem, commitments, solver, hedges, sampling.seed)
    count = demand.path_count(sampling)
    exact = demand.exact_weights(sampling)
    simulator = solver or kernel

    def run(which: range) -> Tally:
        paths = demand.paths(sampling, which)
        flows = (
            simulator.foresee(paths.demand)
            if experiment.foreseen
            else simulator.replan(paths, hedges)
        )
        keep = exact is not None or which.start * demand.mean.size < BAND_VALUES
        return Tally.of(plant, commitments, flows, demand.chances(sampling, which), keep)

    fitting = _FORECAST_VALUES_PER_CHUNK // work_per_path(plant)
    chunk = int(np.clip(fitting, 1, experiment.engine.value[-1]))
    step = "Simulating" if hedged else "Simulating the mean-forecast plan"
    with work.timed_kernel("production" if by_kernel else "production_solver", count):
        return functools.reduce(Tally.add, work.map_chunks(step, run, count, chunk, portable=True))


def mean_plan_commitments(problem: Problem, periods: int) -> Commitments:
    """What a planner who trusts the mean forecast commits to for the first `periods`."""
    plant = dataclasses.replace(softened(problem.plant), committed_periods=periods)
    if (found := plan(Task.for_one_path(plant, problem.demand.mean), LIMITS)) is None:
        raise InfeasibleError(
            "No feasible plan: minimum_use cannot be met with these lots and components."
        )
    return found.commitments
