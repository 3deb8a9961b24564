"""Target fill rates as Lagrange multipliers: a further shortage cost in each period."""

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.rolling.layout import LEVEL, REGULAR
from hedgeplan_service import work
from hedgeplan_service.models.production.rolling.margins import Margins
from hedgeplan_service.models.production.rolling.paths import std_dev
from hedgeplan_service.models.production.rolling.runner import Runner

_TIGHTEST = 1e-3  # The share of demand that may be late under a target of 100 %.
_LARGEST_EXCESS = 4.0
_SMOOTHING, _DAMPING = 0.2, 1.0
_REPAIRS, _TOLERANCE, _REPAIR_STEP = 20, 0.05, 0.3


class Multipliers:
    """Each rises while its period is more often late than the target allows, and falls if not.

    Arrays are [period, product].
    """

    def __init__(self, margins: Margins) -> None:
        plant, prices = margins.group.plant, margins.prices
        self.targeted = plant.products.target_fill_rate > 0
        self._own, self._most = prices.shortage.T, prices.penalty * self.targeted
        self._allowed = np.maximum(1 - plant.products.target_fill_rate, _TIGHTEST)
        # A lost sale saves what it costs to make, and only the price above that holds any stock.
        saved = plant.cost_to_make.T * (prices.loses_sales & self.targeted)
        self._base = np.maximum(saved - self._own, 0.0)
        holding = plant.products.holding_cost.T * self.targeted
        self._least = 1e-2 * np.maximum(holding, 1e-4 * self._most)
        above = margins.plan.fill_rate_price.T - self._base
        self._above = np.clip(np.maximum(above, 50 * self._least), None, self._most)
        self._recent = np.zeros(self._own.shape)

    @property
    def values(self) -> Floats:
        """With a term in the recent excess, as in an augmented Lagrangian, which damps swings."""
        values: Floats = self._base + self._above * np.exp(_DAMPING * np.minimum(self._recent, 1.0))
        return values

    @property
    def shortage_cost(self) -> Floats:
        """With the plant's own."""
        return self._own + self.values

    def excess(self, lateness: Floats) -> Floats:
        """Late demand over what is allowed, less 1, given [late or all demand, period, product]."""
        ratio = lateness[0] / np.maximum(self._allowed * lateness[1], 1e-300)
        excess: Floats = np.minimum(ratio - 1, _LARGEST_EXCESS) * self.targeted
        return excess

    def update(self, lateness: Floats, rate: float) -> None:
        """A step of dual ascent."""
        excess = self.excess(lateness)
        self._recent += _SMOOTHING * (excess - self._recent)
        self._above = np.clip(self._above * np.exp(rate * excess), self._least, self._most)


def repair(margins: Margins, runner: Runner, multipliers: Multipliers, picks: Ints) -> None:
    """Raise the levels and reorder points of the periods that still miss their target."""
    rules, spread = runner.policy.tables.rules[REGULAR], std_dev(margins.errors.echelon)
    levels = runner.policy.parameters.products[REGULAR, ..., LEVEL]
    for _ in range(_REPAIRS):
        work.seconds_left()
        runner.lateness.fill(0.0)
        for each in picks:
            runner.forward(each)
            runner.count_lateness()
        excess = margins.group.at_arrival(multipliers.excess(runner.lateness).T)
        rise = (_REPAIR_STEP * spread * np.minimum(excess, 1.0) * (excess > _TOLERANCE)).T
        if not rise.any():
            break
        levels += rise
        rules["reorder"] += rise[..., None]
    runner.lateness.fill(0.0)
