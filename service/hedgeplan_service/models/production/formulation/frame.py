"""What the blocks of the model are built on: who decides what, knowing what."""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hedgeplan_kernels.jit import Flags, Floats, Ints
from hedgeplan_service.demand.scenario_set import tree_nodes
from hedgeplan_service.models.production.problem import Task
from hedgeplan_service.solver.model import ABSENT, Model


class When(enum.Enum):
    """When a decision is made."""

    NOW = enum.auto()  # Before any demand.
    COMMITTED = enum.auto()  # `committed_periods` before its period.
    REACTING = enum.auto()  # Once its period's demand is known.


@dataclass(frozen=True)
class Amendments:
    """What earlier solves have shown that a rolling plan's model needs."""

    served_first: tuple[int, ...] = ()  # Products whose stock may not be kept while sales are lost.
    excused: float = 0.0  # Expected late units, in all, beyond what the target fill rates allow.


class Frame:
    """Blocks are [scenario, product or resource or limit, period].

    Scenarios that know the same when a decision is made share one variable for it, which the first
    of them owns. A block that the plant has no use for is all ABSENT.
    """

    def __init__(self, task: Task, amendments: Amendments) -> None:
        self.task, self.model, self.plant, self.amendments = task, Model(), task.plant, amendments
        self.products, self.resources = task.plant.products, task.plant.resources
        self.demand, self.chance = task.scenarios.demand, task.scenarios.probability
        self.count, self.product_count, self.periods = self.demand.shape
        self.resource_count = len(self.resources.ids)
        self.owners = _owners(task)
        self.all_products = self.always(np.ones(self.product_count, dtype=bool))
        self.cost_terms: list[tuple[Floats, Ints]] = []
        # [period]: where all committed decisions are given, so that no rule need hold them.
        self.settled = np.arange(self.periods) < (task.fixed.periods if task.fixed else 0)
        # [period]: where regular output is chosen knowing all that overtime knows.
        informed = (self.owners[When.COMMITTED] == self.owners[When.REACTING]).all(axis=(0, 1))
        self.informed: Flags = informed & ~self.settled & (task.fixed_output is None)

        by_product, by_resource = self.absent(self.product_count), self.absent(self.resource_count)
        self.regular = self.overtime = self.bought = self.setups = self.lots = by_product
        self.on_hand = self.backlog = self.lost = self.below = self.balance = by_product
        self.opening = self.agreed = by_product
        self.workers = self.hired = self.laid_off = self.full = by_resource
        self.deviation: Ints | None = None  # [scenario]: cost less its mean, for a variance term.

    def absent(self, width: int) -> Ints:
        """A block with nothing in it."""
        return np.broadcast_to(np.int64(ABSENT), (self.count, width, self.periods))

    def variables(
        self,
        name: str,
        when: When,
        where: ArrayLike,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> Ints:
        """Add a variable where `where` [row, period] says, for each scenario or shared."""
        shape, owned = self._places(when, where)
        if not np.any(where):
            return np.broadcast_to(np.int64(ABSENT), shape)
        block = self.model.variables(
            name, shape, lower=lower, upper=upper, where=owned, integer=integer
        )
        return block if self.count == 1 else np.take_along_axis(block, self.owners[when], axis=0)

    def constraints(
        self,
        name: str,
        when: When,
        where: ArrayLike,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> Ints:
        """Add a row likewise. Scenarios that share its variables do not repeat it."""
        shape, owned = self._places(when, where)
        return self.model.constraints(name, shape, lower=lower, upper=upper, where=owned)

    def always(self, where: Flags) -> Flags:
        """A [row] condition in every period."""
        return np.broadcast_to(where[:, None], (len(where), self.periods))

    def add_load(self, rows: Ints, output: Ints, setups: bool = False) -> None:
        """Add to each resource's row the capacity that its products' output takes."""
        products, by_product = self.products, rows[:, self.products.resource]
        self.model.add(by_product, (products.capacity_per_unit[:, None], output))
        if setups:
            self.model.add(by_product, (products.setup_time[:, None], self.setups))

    def pay(self, price: ArrayLike, block: Ints) -> None:
        """Add to each scenario's cost."""
        if np.any(price) and block.max(initial=ABSENT) != ABSENT:
            self.cost_terms.append((np.asarray(price, dtype=np.float64), block))

    def _places(self, when: When, where: ArrayLike) -> tuple[tuple[int, ...], Flags]:
        owned = np.asarray(where) & (self.owners[when] == np.arange(self.count)[:, None, None])
        return owned.shape, owned


def _owners(task: Task) -> dict[When, Ints]:
    """[scenario, 1, period]: the first scenario that knows the same as each one."""
    demand, lead = task.scenarios.demand, task.plant.committed_periods
    count, _, periods = demand.shape
    own, t = np.arange(count)[:, None, None], np.arange(periods)
    if task.foreseen:
        return dict.fromkeys(When, own)
    if not task.plant.multistage:
        return {When.NOW: 0 * own, When.COMMITTED: np.where(t < lead, 0, own), When.REACTING: own}
    first = np.array(
        [np.unique(nodes, return_index=True)[1][nodes] for nodes in tree_nodes(demand)]
    )
    committed, reacting = (first[np.maximum(t + 1 - lag, 0)].T[:, None] for lag in (lead, 0))
    return {When.NOW: 0 * own, When.COMMITTED: committed, When.REACTING: reacting}
