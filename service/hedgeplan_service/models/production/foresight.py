"""Running commitments with each whole path in view, which gives a lower bound on their cost."""

import dataclasses
import enum
import functools

import numpy as np

from hedgeplan_kernels import production
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.features import (
    FORESIGHT_KERNEL,
    INTEGER_FEATURES,
    features_of,
)
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.lines import join, lines_of
from hedgeplan_service.models.production.methods.extensive import plan_whole
from hedgeplan_service.models.production.problem import Commitments, Plant, Problem, Task
from hedgeplan_service.models.production.rolling.paths import windows_of
from hedgeplan_service.models.production.softening import impossible_commitments, softened
from hedgeplan_service.models.production.tally import BAND_VALUES, Tally
from hedgeplan_service.sampling import MAX_PATHS, Sampling
from hedgeplan_service.solver.limits import Limits

MAX_WORK_PER_PATH = 2_000_000
_WORK_PER_CHUNK = 500_000
_FEWEST_DEFAULT_PATHS = 10


class Engine(enum.Enum):
    """How paths are solved: the most work, the default work and paths, and the paths per chunk."""

    KERNEL = (20_000_000_000, 200_000_000, 10_000, 4_096)
    LINEAR = (500_000_000, 2_000_000, 500, 16)
    LUMPY = (20_000_000, 30_000, 30, 1)

    @classmethod
    def of(cls, plant: Plant) -> "Engine":
        """The fastest that is exact."""
        if (used := features_of(plant)) & INTEGER_FEATURES:
            return cls.LUMPY
        return cls.KERNEL if used <= FORESIGHT_KERNEL else cls.LINEAR

    def path_counts(self, plant: Plant) -> tuple[int, int]:
        """The default and the largest number of paths."""
        (most_work, usual_work, usual_paths, _), each = self.value, work_per_path(plant)
        default = int(np.clip(usual_work // each, _FEWEST_DEFAULT_PATHS, usual_paths))
        return default, min(most_work // each, MAX_PATHS)


def work_per_path(plant: Plant) -> int:
    """Products x periods^2."""
    return plant.shape[0] * plant.shape[1] ** 2


def foresee(problem: Problem, commitments: Commitments, sampling: Sampling) -> Tally:
    """What the commitments lead to if all later decisions know their whole path."""
    plant, demand, engine = problem.plant, problem.demand, Engine.of(problem.plant)
    outlook = dataclasses.replace(softened(plant), multistage=False)
    lines = lines_of(outlook, commitments) if engine == Engine.KERNEL else []
    count, is_exact = demand.path_count(sampling), demand.exact_weights(sampling) is not None

    def solve(paths: Floats) -> Flows:
        if lines:
            own = (np.ascontiguousarray(paths[:, p]) for p in range(len(lines)))
            return join(
                outlook, paths, list(map(production.foresee_paths, lines, commitments.opening, own))
            )
        task = Task(
            outlook, Scenarios(paths, np.ones(len(paths))), fixed=commitments, foreseen=True
        )
        if (found := plan_whole(task, Limits(relative_gap=1e-6), False)) is None:
            raise impossible_commitments()
        return found.flows

    def run(which: range) -> Tally:
        flows = solve(demand.sample(sampling, which, windows).demand.swapaxes(1, 2))
        keep = is_exact or which.start * demand.mean.size < BAND_VALUES
        return Tally.of(plant, commitments, flows, demand.chances(sampling, which), keep)

    windows = windows_of(plant)
    chunk = int(np.clip(_WORK_PER_CHUNK // work_per_path(plant), 1, engine.value[-1]))
    with work.timed_kernel("production" if lines else "production_solver", count):
        parts = work.map_chunks("Simulating", run, count, chunk, portable=True)
        return functools.reduce(Tally.add, parts)
