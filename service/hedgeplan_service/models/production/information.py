"""What uncertainty costs, and what planning for it saves."""

import dataclasses
from collections.abc import Callable

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.plan import Plan, plan, plan_for_mean
from hedgeplan_service.models.production.problem import Plant
from hedgeplan_service.notices import Notices
from hedgeplan_service.solver.highs import OutOfTimeError
from hedgeplan_service.solver.limits import Limits


def value_of_information(
    plant: Plant, scenarios: Scenarios, best: Plan, limits: Limits, notices: Notices
) -> dict[str, float]:
    """The figures of `ValueOfInformation` that exist, by name. A warning explains the others."""
    figures = {}

    def attempt(name: str, search: Callable[[], Plan | None]) -> Plan | None:
        try:
            found = search()
            if found and not found.quality.optimal:
                raise OutOfTimeError
        except OutOfTimeError:
            notices.add("COMPARISON_TIMED_OUT", f"{name} was not found within solve.time_limit.")
            return None
        if found is None:
            message = f"There is no {name}: that plan breaks a hard rule in some scenario."
            notices.add("COMPARISON_INFEASIBLE", message)
        return found

    def follow(name: str, regular: Floats) -> None:
        if found := attempt(name, lambda: plan(plant, scenarios, limits, fixed_regular=regular)):
            figures[name] = found.expected_cost

    unshared = dataclasses.replace(plant, common_periods=())
    name = "perfect_information_cost"
    if foreseen := attempt(name, lambda: plan(unshared, scenarios, limits, foreseen=True)):
        figures[name] = foreseen.expected_cost
        figures["evpi"] = max(best.expected_cost - foreseen.expected_cost, 0.0)
        averaged = np.average(foreseen.flows.regular, axis=0, weights=scenarios.probability)
        follow("frozen_averaged_plan_cost", averaged)

    mean = np.average(scenarios.demand, axis=0, weights=scenarios.probability)
    if for_mean := attempt("plan for mean demand", lambda: plan_for_mean(plant, mean, limits)):
        follow("mean_demand_plan_cost", for_mean.commitments.regular)
        follow("frozen_mean_demand_plan_cost", for_mean.flows.regular[0])
    if "mean_demand_plan_cost" in figures:
        figures["vss"] = figures["mean_demand_plan_cost"] - best.expected_cost
    return figures
