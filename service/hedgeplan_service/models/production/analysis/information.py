"""What uncertainty costs, and what planning for it saves."""

import dataclasses

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.models.production.methods.choice import suits_kernel
from hedgeplan_service.models.production.plan import Plan, plan
from hedgeplan_service.models.production.problem import Commitments, Task
from hedgeplan_service.notices import Notices
from hedgeplan_service.risk import Risk
from hedgeplan_service.solver.highs import OutOfTimeError
from hedgeplan_service.solver.limits import Limits


def value_of_information(
    task: Task, best: Plan, limits: Limits, notices: Notices
) -> dict[str, float]:
    """The figures of `ValueOfInformation` that exist, by name. A warning explains the others.

    The plans compared with `best` minimise expected cost, whatever its own attitude to risk.
    Under the profit objective, every cost here has revenue taken off.
    """
    task, figures = dataclasses.replace(task, risk=Risk()), {}
    plant, scenarios, limits = task.plant, task.scenarios, dataclasses.replace(limits, grace=0.0)

    def attempt(name: str, variant: Task) -> Plan | None:
        work.report("Valuing information")
        try:
            with work.using(progress=None):
                found = plan(variant, limits)
            if found and not found.quality.optimal:
                raise OutOfTimeError
        except OutOfTimeError:
            notices.add("COMPARISON_TIMED_OUT", f"{name} was not found within solve.time_limit.")
            return None
        if found is None:
            message = f"There is no {name}: that plan breaks a hard rule in some scenario."
            notices.add("COMPARISON_INFEASIBLE", message)
        elif variant.scenarios is scenarios:
            figures[name] = found.expected_net_cost
        return found

    def frozen(regular: Floats) -> Task:
        if not suits_kernel(plant, task.risk):
            return dataclasses.replace(task, fixed_output=regular)
        # Output is all there is to commit, and saying so keeps the kernel in play.
        workers, start = np.zeros(plant.resources.wage.shape), plant.uncommitted()
        fixed = Commitments(regular, 0 * regular, workers, start.opening, start.agreed_stock)
        return dataclasses.replace(task, fixed=fixed)

    unshared = dataclasses.replace(plant, common_periods=(), multistage=False)
    if foreseen := attempt("perfect_information_cost", Task(unshared, scenarios, foreseen=True)):
        figures["evpi"] = max(best.expected_net_cost - foreseen.expected_net_cost, 0.0)
        averaged = np.average(foreseen.flows.regular, axis=0, weights=scenarios.probability)
        averaged = np.where(
            plant.products.whole_units[:, None], np.floor(averaged + 1e-9), averaged
        )
        averaged = np.where(plant.frozen.output_given, plant.frozen.regular, averaged)
        attempt("frozen_averaged_plan_cost", frozen(averaged))

    if for_mean := attempt("plan for mean demand", Task.for_one_path(plant, scenarios.mean)):
        following = dataclasses.replace(task, fixed=for_mean.commitments, fixed_stock=False)
        if attempt("mean_demand_plan_cost", following):
            figures["vss"] = figures["mean_demand_plan_cost"] - best.expected_net_cost
        attempt("frozen_mean_demand_plan_cost", frozen(for_mean.flows.regular[0]))
    return figures
