"""Simulating any plant by re-solving its model with HiGHS. The rule is the kernel's."""

import dataclasses

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.lot_plan import OVERTIME, REGULAR
from hedgeplan_service.demand.source import Paths, Scenarios
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.formulation import Formulation
from hedgeplan_service.models.production.problem import Commitments, Plant
from hedgeplan_service.models.production.simulation.outlook import convex
from hedgeplan_service.solver.highs import Solver
from hedgeplan_service.solver.limits import Limits

_EXACT = Limits(relative_gap=1e-9)


class SolverSimulator:
    """Each call loads its own model, so calls can run on several threads."""

    def __init__(self, plant: Plant, commitments: Commitments) -> None:
        self._plant, self._commitments = plant, commitments

    def replan(self, paths: Paths, hedges: Floats) -> Flows:
        """Re-plan each period. `hedges` is [product, source, periods ahead]."""
        planner = _Planner(convex(self._plant), self._commitments, hedges)
        runs = [
            planner.run(demand, *(a[path % len(a)] for a in (paths.forecast, paths.spread)))
            for path, demand in enumerate(paths.demand)
        ]
        return Flows(paths.demand, *map(np.array, zip(*runs, strict=True)))

    def foresee(self, demand: Floats) -> Flows:
        """Plan with the whole path in view."""
        formulation = _formulate(self._plant, self._commitments, demand)
        solution = Solver(formulation.model).solve(_EXACT)
        assert solution, "a softened plant always has a plan"
        return formulation.flows(solution)


def _formulate(plant: Plant, commitments: Commitments, demand: Floats) -> Formulation:
    scenarios = Scenarios(demand, np.ones(len(demand)))
    return Formulation(
        plant, scenarios, fixed_regular=commitments.regular, fixed_stock=commitments, foreseen=True
    )


@dataclasses.dataclass
class _Bounds:
    """What is decided so far, as [lower or upper, product, period]."""

    regular: Floats
    overtime: Floats
    lost: Floats


class _Planner:
    """One model over the whole horizon, in which what has happened is pinned by bounds."""

    def __init__(self, plant: Plant, commitments: Commitments, hedges: Floats) -> None:
        self._plant, self._commitments, self._hedges = plant, commitments, hedges
        self._formulation = _formulate(plant, commitments, np.zeros((1, *plant.shape)))
        self._solver = Solver(self._formulation.model)

    def run(self, demand: Floats, forecast: Floats, spread: Floats) -> tuple[Floats, ...]:
        """Regular output, overtime, lost sales and stock along one path."""
        self._solver.forget()
        plant, (_, periods) = self._plant, self._plant.shape
        lead, committed = plant.committed_periods, self._commitments.regular
        unbounded = np.stack([np.zeros(plant.shape), np.full(plant.shape, np.inf)])
        bounds = _Bounds(unbounded.copy(), unbounded.copy(), unbounded.copy())
        has_overtime = plant.resources.overtime_capacity[plant.products.resource] > 0

        def decide(source: int, deciding: int, seen: int) -> Floats:
            ahead = np.maximum(np.arange(seen, periods) - deciding, 0)
            buffer = self._hedges[:, source, ahead] * spread[:, seen, seen:]
            hedged = forecast[:, seen, seen:] + np.diff(buffer, prepend=0.0)
            return self._solve(bounds, np.hstack([demand[:, :seen], hedged]), source, deciding)

        def commit(first: int, regular: Floats) -> int:
            decided = first + int(regular.shape[1])
            bounds.regular[:, :, first:decided] = regular
            allowed = plant.overtime_allowed(bounds.regular[0, :, :decided])
            bounds.overtime[1, :, :decided][~allowed] = 0.0
            return decided

        decided, stock = commit(0, committed), np.zeros(plant.shape)
        for t in range(periods):
            while decided < min(t + max(lead, 1), periods):
                decided = commit(decided, decide(REGULAR, decided, t + (lead == 0))[:, None])
            may_react = (has_overtime[:, t] & (bounds.overtime[1, :, t] > 0)).any()
            bounds.overtime[:, :, t] = decide(OVERTIME, t, t + 1) if may_react else 0.0
            opening = stock[:, t - 1] if t else self._commitments.opening
            net = opening + bounds.regular[0, :, t] + bounds.overtime[0, :, t] - demand[:, t]
            bounds.lost[:, :, t] = np.maximum(-net, 0.0) * plant.products.loses_sales
            stock[:, t] = net + bounds.lost[0, :, t]
        return bounds.regular[0], bounds.overtime[0], bounds.lost[0], stock

    def _solve(self, bounds: _Bounds, demand: Floats, source: int, t: int) -> Floats:
        """Each product's output from one source in period t, in the best plan for `demand`."""
        formulation, solver = self._formulation, self._solver
        most_lost = np.where(
            np.isinf(bounds.lost[1]), formulation.most_lost(demand), bounds.lost[1]
        )
        solver.bound_constraints(formulation.balance[0], demand, demand)
        solver.bound_variables(formulation.regular[0], *bounds.regular)
        solver.bound_variables(formulation.overtime[0], *bounds.overtime)
        solver.bound_variables(formulation.lost[0], bounds.lost[0], most_lost)
        solution = solver.solve(_EXACT)
        assert solution, "a softened plant always has a plan"
        if source == REGULAR:
            return formulation.flows(solution).regular[0, :, t]
        return np.maximum(solution[formulation.overtime[0, :, t]], 0.0)
