"""One product's (s, S) policy when capacity has a price: a dynamic program on its position.

    V[t](x) = E over the price of min(G[t](x), setup + unit x (y - x) + G[t](y))
    G[t](y) = E stock cost(y - error) + E V[t + 1](y - step)

Here y is S, or as near to it as the minimum lot and the line allow. Both functions are held on an
even grid, and are straight lines beyond it.
"""

from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Floats, inline, lean_kernel


class Item(NamedTuple):
    """Arrays start with the period of output."""

    low: float  # The grid's first position...
    spacing: float  # ...and the distance to the next.
    stock_cost: Floats  # [period, position]
    need: Floats  # The forecast that the next period adds.
    steps: Floats  # [period, atom]: how far that can be off...
    chances: Floats  # [atom]: ...and how likely.
    unit_cost: Floats
    setup_cost: Floats
    most: Floats
    fixed: Floats  # Output that is given, or NaN.
    minimum_lot: float
    capacity_per_unit: float
    setup_time: float
    loses_sales: bool


@inline
def _add_shifted(values: Floats, shift: float, weight: float, out: Floats) -> None:
    """out[i] += weight x values[i + shift], by linear interpolation."""
    size, whole = len(values), int(np.floor(min(max(shift, -1e9), 1e9)))
    first, stop = min(max(-whole, 0), size), min(max(size - 1 - whole, 0), size)
    for i in range(first):
        out[i] += weight * (values[0] + (i + shift) * (values[1] - values[0]))
    near, far = weight * (1.0 - (shift - whole)), weight * (shift - whole)
    inner, lower, upper = out[first:stop], values[first + whole :], values[first + whole + 1 :]
    for i in range(len(inner)):
        inner[i] += near * lower[i] + far * upper[i]
    for i in range(max(first, stop), size):
        out[i] += weight * (values[-1] + (i + shift - size + 1) * (values[-1] - values[-2]))


@inline
def _best(item: Item, t: int, price: float, work: Floats) -> tuple[float, float]:
    """S and s at a price, in grid steps. Leaves in work[-1] what a setup gains at each position."""
    after, smallest, largest, gain = work[1], work[2], work[3], work[4]
    unit = (item.unit_cost[t] + price * item.capacity_per_unit) * item.spacing
    setup = item.setup_cost[t] + price * item.setup_time
    least, most = item.minimum_lot / item.spacing, item.most[t] / item.spacing
    level, lowest = 0, after[0]
    for i in range(len(after)):
        if after[i] + unit * i < lowest:
            level, lowest = i, after[i] + unit * i
    for i in range(len(after)):
        ordered = smallest[i] + unit * least if i + least > level else lowest - unit * i
        gain[i] = after[i] - setup - (largest[i] + unit * most if i + most < level else ordered)
    reorder = -1.0 * len(after)
    for i in range(level if most >= least else -1, -1, -1):
        if gain[i] > 0.0:
            beyond = min(gain[min(i + 1, len(gain) - 1)], 0.0)
            reorder = i + gain[i] / (gain[i] - beyond)
            break
    else:
        if gain[0] > gain[1] and level and most >= least:
            reorder = max(gain[0] / (gain[0] - gain[1]), reorder)
    return float(level), reorder


@lean_kernel
def solve(item: Item, rungs: Floats, prices: Floats, work: Floats, out: Floats) -> None:
    """Fill `out` [S or s, period, rung] for the prices `rungs` [period, rung].

    `prices` [period, atom] are the equally likely prices that are expected; `work` is [5, grid].
    """
    value, after, smallest, largest, gain = work[0], work[1], work[2], work[3], work[4]
    value[:] = 0.0
    for t in range(len(item.need) - 1, -1, -1):
        gain[:] = 0.0
        _add_shifted(value, -item.need[t] / item.spacing, 1.0, gain)
        if item.loses_sales:
            zero = int(-item.low / item.spacing + 0.5)
            gain[:zero] = gain[zero]
        for i in range(len(after)):
            after[i], smallest[i], largest[i], value[i] = item.stock_cost[t, i], 0.0, 0.0, 0.0
        for atom in range(len(item.chances)):
            _add_shifted(gain, -item.steps[t, atom] / item.spacing, item.chances[atom], after)
        _add_shifted(after, item.minimum_lot / item.spacing, 1.0, smallest)
        _add_shifted(after, min(item.most[t] / item.spacing, len(after)), 1.0, largest)
        for rung in range(rungs.shape[1]):
            level, reorder = _best(item, t, rungs[t, rung], work)
            out[0, t, rung] = item.low + level * item.spacing
            out[1, t, rung] = item.low + reorder * item.spacing
        given = not np.isnan(item.fixed[t])
        _add_shifted(after, item.fixed[t] / item.spacing if given else 0.0, 1.0, value)
        for atom in range(0 if given else prices.shape[1]):
            reorder = _best(item, t, prices[t, atom], work)[1]
            for i in range(min(max(int(np.ceil(reorder)), 0), len(value))):
                value[i] -= gain[i] / prices.shape[1]
