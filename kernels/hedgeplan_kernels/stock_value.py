"""What one more unit of stock is worth along an optimal lot plan: the plan's dual solution.

Optimality confines each period's value. It is at least the price of any source in use, and at
most that of any with room left; and it exceeds the next period's by what holding the unit saves.
Of the values that fit, the lowest are those of one more unit, rather than one less.
"""

import numpy as np

from hedgeplan_kernels.jit import Floats, inline, kernel
from hedgeplan_kernels.lot_plan import BOUGHT, LOST, OVERTIME, REGULAR, Line
from hedgeplan_kernels.production import Flows

_NOISE = 1e-10  # As a share of a path's amounts.


@kernel
def stock_values(line: Line, flows: Flows) -> Floats:
    """[path, period], for the flows of `foresee_paths`."""
    paths, periods = flows.stock.shape
    value, most_saved = np.empty((paths, periods)), np.empty(periods)
    for path in range(paths):
        noise = 0.0
        for t in range(periods):
            noise += _NOISE * (abs(flows.stock[path, t]) + flows.regular[path, t] + 1.0)
        later = 0.0
        for t in range(periods - 1, -1, -1):
            least, most_saved[t] = _saved_by_holding(line, t, flows.stock[path, t], noise)
            later += least
            if flows.regular[path, t] > line.minimum[t] + noise:
                later = max(later, line.price[t, REGULAR])
            if flows.overtime[path, t] > noise:
                later = max(later, line.price[t, OVERTIME])
            if flows.bought[path, t] > noise:
                later = max(later, line.price[t, BOUGHT])
            if flows.lost[path, t] > noise:
                later = max(later, line.price[t, LOST])
            value[path, t] = later
        for t in range(1, periods):
            value[path, t] = max(value[path, t], value[path, t - 1] - most_saved[t - 1])
    return value


@inline
def _saved_by_holding(line: Line, t: int, stock: float, noise: float) -> tuple[float, float]:
    """The cost saved in period t by one more unit of closing stock, and lost by one less."""
    least = most = -line.stock_slope[t]
    for kink in range(line.kink_level.shape[1]):
        least += line.kink_weight[t, kink] * (stock < line.kink_level[t, kink] - noise)
        most += line.kink_weight[t, kink] * (stock < line.kink_level[t, kink] + noise)
    return least, most
