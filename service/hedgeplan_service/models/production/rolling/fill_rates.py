"""Target fill rates as Lagrange multipliers: a further shortage cost for each product and period."""

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.rolling.levels import Margins

_TIGHTEST = 1e-3  # The share of demand that may be late under a target of 100 %.
_LARGEST_EXCESS = 4.0


class Multipliers:
    """Each rises while its period is more often late than the target allows, and falls if not."""

    def __init__(self, margins: Margins) -> None:
        products, self._own = margins.group.plant.products, margins.prices.shortage.T
        self.targeted = products.target_fill_rate > 0
        self._allowed = np.maximum(1 - products.target_fill_rate, _TIGHTEST)
        self._most = margins.prices.penalty * self.targeted
        self._least = 1e-2 * np.maximum(products.holding_cost.T * self.targeted, 1e-4 * self._most)
        self.values: Floats = np.clip(margins.plan.fill_rate_price.T, self._least, self._most)

    @property
    def shortage_cost(self) -> Floats:
        """[period, product]: with the plant's own."""
        return self._own + self.values

    def update(self, lateness: Floats, rate: float) -> None:
        """A step of dual ascent, given [late or all demand, period, product] on some paths."""
        excess = lateness[0] / np.maximum(self._allowed * lateness[1], 1e-300) - 1
        self.values *= np.exp(rate * np.minimum(excess, _LARGEST_EXCESS))
        self.values = np.clip(self.values, self._least, self._most)
