"""Finding one group's policy: a start from mean flows, reorder points for setups, then tuning."""

from typing import TypeAlias

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.rolling.layout import REGULAR
from hedgeplan_kernels.simd import LANES
from hedgeplan_service import work
from hedgeplan_service.demand.source import Sample
from hedgeplan_service.models.production.rolling.costs import steering_costs
from hedgeplan_service.models.production.rolling.fill_rates import Multipliers, repair
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.models.production.rolling.levels import set_rules
from hedgeplan_service.models.production.rolling.margins import Margins
from hedgeplan_service.models.production.rolling.mean_flows import plan_mean_flows
from hedgeplan_service.models.production.rolling.paths import Blocks, Errors
from hedgeplan_service.models.production.rolling.runner import Policy, Runner
from hedgeplan_service.models.production.rolling.setups import (
    set_reorder_points,
    shift_reorder_points,
)
from hedgeplan_service.models.production.rolling.steering import Steering
from hedgeplan_service.models.production.rolling.tables import kernel_plant
from hedgeplan_service.models.production.rolling.tuning import Tuner
from hedgeplan_service.solver.limits import Limits

Snapshot: TypeAlias = list[Floats]

STEPS = 200
_CHECKED_STEPS = range(15, 136, 15)
_WAVER = 0.1  # How far cost may rise for a while as it is tuned, as a share of its deviation.
_WORTH_TWO_THREADS = 2_000  # Blocks x products x periods in a step.


class GroupSearch:
    """It starts with a policy that works. `trial` picks the paths that policies are compared on."""

    def __init__(self, group: Group, sample: Sample, trial: Ints) -> None:
        work.report("Planning mean flows")
        prices, errors = Steering.of(group), Errors.of(sample, group)
        self._margins = Margins(group, prices, errors, plan_mean_flows(group, prices, errors))
        tables = kernel_plant(group, prices, errors, self._margins.plan)
        parameters = set_rules(self._margins, tables)
        self.policy = Policy(group, tables, parameters, steering_costs(group, prices))
        self.runner, self._trial = Runner(self.policy, Blocks.of(sample, group)), trial
        self._multipliers = Multipliers(self._margins)
        self.has_targets = bool(self._multipliers.targeted.any())
        if self._margins.has_cycle.any():
            set_reorder_points(self._margins, self.runner, self._multipliers, trial)
        self.policy.steering.products["shortage"] = self._multipliers.shortage_cost

    def tuner(self, batch: int) -> Tuner:
        """One that starts from the policy as it is, and takes `batch` blocks a step."""
        runners = [self.runner]
        if batch * self.policy.group.forecast.size >= _WORTH_TWO_THREADS:
            # On one thread they take turns, and one block between them is kinder to the cache.
            block = self.runner.block if work.current().threads == 1 else None
            runners.append(Runner(self.policy, self.runner.paths, block))
        return Tuner(self._margins, runners, self._multipliers, STEPS)

    def tune(self, picks: Ints, limits: Limits) -> None:
        """Tune for expected cost, and keep the result as far as it is better than the start."""
        has_cycle, start = self._margins.has_cycle, self.snapshot()
        best = self._descend(picks, limits)
        candidates = [self.snapshot()]
        if has_cycle.any():
            candidates.append(self.snapshot())
            candidates[-1][0][REGULAR, :, has_cycle] = start[0][REGULAR, :, has_cycle]
        # Under a target fill rate the prices change, and only tuned levels have been held to it.
        if self.has_targets:
            self.restore(candidates[-1])
            repair(self._margins, self.runner, self._multipliers, self._trial)
            return
        self.restore(min([*candidates, best], key=lambda each: float(self._cost(each).mean())))
        if has_cycle.any() and limits.seconds_left():
            shift_reorder_points(self._margins, self.runner, self._trial)

    def snapshot(self) -> Snapshot:
        """A copy of the parameters."""
        return [each.copy() for each in self.policy.parameters]

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a copy."""
        for own, saved in zip(self.policy.parameters, snapshot, strict=True):
            own[:] = saved

    def _descend(self, picks: Ints, limits: Limits) -> Snapshot:
        """Returns the best parameters that were checked on the way, or those it started from.

        The gradient is blind to the jumps in cost that whole numbers bring. With those, cost is
        checked now and then, and a clear rise is undone.
        """
        batches, plant, best = np.split(picks, STEPS), self.policy.group.plant, self.snapshot()
        tuner, weights = self.tuner(len(batches[0])), np.ones((len(batches[0]), LANES))
        is_checked = (plant.is_lumpy or plant.has_binaries) and not self.has_targets
        lowest = self._cost(best) if is_checked else weights
        for step, batch in enumerate(batches, 1):
            if not limits.seconds_left():
                break
            work.report("Tuning the policy", step / STEPS)
            tuner.step(batch, weights)
            if is_checked and step in _CHECKED_STEPS:
                cost = self._cost(latest := self.snapshot())
                if cost.mean() < lowest.mean():
                    best, lowest = latest, cost
                elif cost.mean() > lowest.mean() + _WAVER * lowest.std():
                    self.restore(best)
                    tuner.back_off()
        return best

    def _cost(self, snapshot: Snapshot) -> Floats:
        self.restore(snapshot)
        return self.runner.steered_costs(self._trial)
