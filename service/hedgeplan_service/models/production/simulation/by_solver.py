"""Simulating any plant by re-solving its model with HiGHS. The rule is the kernel's."""

import dataclasses

import numpy as np

from hedgeplan import InfeasibleError
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.source import Paths, Scenarios
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.formulation.build import formulate, read_flows
from hedgeplan_service.models.production.methods.extensive import plan_whole
from hedgeplan_service.models.production.problem import Commitments, Plant, Task
from hedgeplan_service.models.production.simulation.replanner import LIMITS, Replanner
from hedgeplan_service.models.production.softening import convex
from hedgeplan_service.solver.highs import Solver

_CAUTION = 2.0


class SolverSimulator:
    """For a softened plant. Each call loads its own model, so calls can run on several threads."""

    def __init__(
        self, plant: Plant, commitments: Commitments, mean_demand: Floats, *, hedged: bool = True
    ) -> None:
        self._caution = _CAUTION * hedged
        self._plant, self._commitments = dataclasses.replace(plant, multistage=False), commitments
        work.report("Planning for mean demand")
        # The plan for mean demand, from which every path's re-planning starts.
        frame = formulate(self._task(convex(self._plant), mean_demand[None]))
        solver = Solver(frame.model.matrices())
        if (solution := solver.solve(LIMITS)) is None:
            raise InfeasibleError(
                "The commitments cannot be carried out, whatever demand does: they break a lot "
                "size, or need components that cannot be there in time, or leave no way to reach "
                "minimum_use later."
            )
        self.typical, self._opening_plan = read_flows(frame, solution), solution

    def replan(self, paths: Paths, hedges: Floats, *, rough: bool = False) -> Flows:
        """Re-plan each period. `hedges` is [product, source, periods ahead]."""
        # The model's ceilings are worked out for more demand than any plan will be made for.
        margin = np.abs(hedges).max(initial=0.0) * paths.spread.max(axis=(0, 2))
        ample = np.maximum(paths.demand.max(axis=0), paths.forecast.max(axis=(0, 2))) + margin
        frame = formulate(self._task(convex(self._plant), ample[None]), tight=False)
        planner = Replanner(frame, self._opening_plan, hedges, caution=self._caution, rough=rough)
        return _concatenate(
            [
                planner.run(demand, *(a[path % len(a)] for a in (paths.forecast, paths.spread)))
                for path, demand in enumerate(paths.demand)
            ]
        )

    def foresee(self, demand: Floats) -> Flows:
        """Plan with the whole path in view. Searches for whole numbers are best kept apart."""
        apart = self._plant.is_lumpy or self._plant.rewards_withholding.any()
        exact = dataclasses.replace(LIMITS, nodes=None)
        results = [
            plan_whole(self._task(self._plant, part), exact, False)
            for part in (demand[:, None] if apart else [demand])
        ]
        return _concatenate([result.flows for result in results if result])

    def _task(self, plant: Plant, demand: Floats) -> Task:
        return Task(
            plant, Scenarios(demand, np.ones(len(demand))), fixed=self._commitments, foreseen=True
        )


def _concatenate(parts: list[Flows]) -> Flows:
    names = [field.name for field in dataclasses.fields(Flows)]
    return Flows(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
