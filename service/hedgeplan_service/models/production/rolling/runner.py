"""Running one group's policy in the kernel."""

from dataclasses import dataclass

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.rolling import accounts, layout, run
from hedgeplan_kernels.simd import LANES
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.models.production.rolling.paths import Blocks


@dataclass(frozen=True)
class Policy:
    """How one group decides. Its arrays change only while it is being found."""

    group: Group
    tables: layout.Plant
    parameters: layout.Parameters
    steering: layout.Costs


class Runner:
    """A policy on some paths, one block at a time. It is for one thread."""

    def __init__(self, policy: Policy, paths: Blocks, block: layout.Block | None = None) -> None:
        self.policy, self.paths = policy, paths
        self.block = block or layout.new_block(policy.tables)
        rules, steps = policy.tables.rules.shape, len(policy.tables.steps)
        shapes = (*(each.shape for each in policy.parameters), rules, (*rules[:2], steps))
        self.slopes = layout.Slopes(*map(np.zeros, shapes))
        self.lateness = np.zeros((2, *rules[1:]))  # [late or all demand, period, product]
        self._revisions = paths.revisions[0]

    def forward(self, picks: Ints) -> None:
        """Run the paths that take each period's demand from the block picked for it."""
        policy, self._revisions = self.policy, self.paths.revisions[picks[0]]
        run.forward(
            policy.tables, policy.parameters, self.block, self.paths.demand, picks, self._revisions
        )

    def backward(self, weights: Floats) -> None:
        """Add the last block's weighted slopes to `slopes`."""
        tables, parameters, costs = self.policy.tables, self.policy.parameters, self.policy.steering
        run.backward(tables, parameters, self.block, self._revisions, costs, weights, self.slopes)

    def count_lateness(self) -> None:
        """Add the last block to `lateness`."""
        accounts.add_lateness(self.block, self.lateness)

    def cost(self, costs: layout.Costs) -> Floats:
        """[lane]: of the last block."""
        total = np.zeros(LANES)
        accounts.add_costs(self.policy.tables, costs, self.block, total)
        return total

    def steered_costs(self, picks: Ints) -> Floats:
        """[block, lane]: what tuning minimises, on the blocks picked."""
        costs = np.empty((len(picks), LANES))
        for row, each in enumerate(picks):
            self.forward(each)
            costs[row] = self.cost(self.policy.steering)
        return costs
