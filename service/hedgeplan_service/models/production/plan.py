"""Finding the commitments with the lowest expected cost."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.flows import Flows, costs
from hedgeplan_service.models.production.formulation import Formulation
from hedgeplan_service.models.production.problem import Commitments, Plant
from hedgeplan_service.solver.highs import solve
from hedgeplan_service.solver.limits import Limits, Quality


@dataclass(frozen=True)
class Plan:
    """The decisions made now, and those that follow in each scenario."""

    commitments: Commitments
    flows: Flows
    expected_cost: float
    quality: Quality


def plan(
    plant: Plant,
    scenarios: Scenarios,
    limits: Limits,
    *,
    fixed_regular: Floats | None = None,
    fixed_stock: Commitments | None = None,
    foreseen: bool = False,
) -> Plan | None:
    """The best plan, or None when there is none. See `Formulation` for the options."""
    formulation = Formulation(
        plant, scenarios, fixed_regular=fixed_regular, fixed_stock=fixed_stock, foreseen=foreseen
    )
    solution = solve(formulation.model, limits)
    if solution is None:
        return None
    flows = formulation.flows(solution)
    commitments = Commitments(
        flows.regular[0, :, : plant.committed_periods],
        solution[formulation.opening][0, :, 0] + 0.0,
        solution[formulation.agreed][0] + 0.0,
    )
    expected_cost = float(np.sum(scenarios.probability * sum(costs(plant, flows).values())))
    bound = solution.quality.bound + plant.resources.fixed_cost.sum()
    quality = dataclasses.replace(solution.quality, objective=expected_cost, bound=bound)
    return Plan(commitments, flows, expected_cost, quality)


def plan_for_mean(plant: Plant, mean: Floats, limits: Limits) -> Plan | None:
    """The best plan if demand were certain to be `mean`."""
    return plan(plant, Scenarios.equally_likely(mean[None]), limits)
