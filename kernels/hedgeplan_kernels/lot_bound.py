"""A lower bound on the expected cost of one product with setups, by dynamic programming.

Period t's order q is placed at the inventory position x, which counts demand through period t - k:

    V_t(x) = min over q >= 0 of  setup [q > 0] + price q + W_t(x + q),
    W_t(y) = E H_{t+L}(y - demand of t - k + 1 to t + L) + E V_{t+1}(y - demand of t - k + 1).

V is not convex. Each function is instead replaced by a minorant that is linear between the points
of a lattice, and constant to its left. Each step below keeps it a minorant, so by induction the
value found is a lower bound. Amounts are in lattice steps, and prices per step.
"""

from typing import NamedTuple

from hedgeplan_kernels.jit import Floats, Ints, inline, lean_kernel


class Lots(NamedTuple):
    """Arrays are [product, period, ...] unless noted. Demand is cut off at the last cell's end."""

    weight: Floats  # [..., cell + 1]: demand's probability, shared between neighbouring points.
    chord_error: Floats  # [..., cell]: the most that a chord exceeds E max(demand - amount, 0).
    tail: Floats  # The mean demand that is cut off.
    holding: Floats  # H(z) = holding (z - the first kink) + sum of size x max(kink - z, 0).
    kink: Floats  # [..., 2]: where stock is 0, and where it is the safety stock. Both are >= 0.
    size: Floats  # [..., 2]
    beyond: Floats  # At most W_t anywhere above the lattice.
    points: Ints  # [product]
    opening: Floats  # [product]
    lead_time: Ints  # [product]
    notice: int


@lean_kernel
def solve(
    lots: Lots, price: Floats, setup: Floats, rows: Floats, target: Ints, bound: Floats, use: Floats
) -> None:
    """Fill `bound` [product], and `use` [product, period, (setups, order, its square)] with means.

    An infinite `setup` forbids the order. `rows` [4, point] and `target` [period, point] are
    scratch. `use` is approximate, and no part of the bound.
    """
    periods = price.shape[1]
    for p in range(len(price)):
        count, lead = lots.points[p], lots.lead_time[p]
        value, closing = rows[0, :count], rows[1, :count]
        for i in range(count):
            value[i] = 0.0
        for t in range(periods - 1, -max(lead, 1) - 1, -1):
            unseen = t - lots.notice + 1
            if 0 <= unseen < periods:
                _expect(value, lots, p, unseen, rows)
            if 0 <= t + lead < periods:
                _closing_cost(
                    closing,
                    lots.holding[p, t + lead],
                    lots.kink[p, t + lead],
                    lots.size[p, t + lead],
                )
                for s in range(max(unseen, 0), t + lead + 1):
                    _expect(closing, lots, p, s, rows)
                for i in range(count):
                    value[i] += closing[i]
            if t >= 0:
                _order(value, price[p, t], setup[p, t], lots.beyond[p, t], target[t])
        below = int(lots.opening[p])
        bound[p] = value[below] + (lots.opening[p] - below) * (value[below + 1] - value[below])
        _follow(lots, p, target, value, closing, use[p])


@inline
def _closing_cost(cost: Floats, holding: float, kink: Floats, size: Floats) -> None:
    """H, lowered at both ends of a cell with a kink by what the chord overshoots there."""
    for i in range(len(cost)):
        short = size[0] * max(kink[0] - i, 0.0) + size[1] * max(kink[1] - i, 0.0)
        cost[i] = holding * (i - kink[0]) + short
    for j in range(2):
        cell = int(kink[j])
        overshoot = size[j] * (kink[j] - cell) * (cell + 1 - kink[j])
        cost[cell] -= overshoot
        cost[cell + 1] -= overshoot


@inline
def _expect(f: Floats, lots: Lots, p: int, t: int, rows: Floats) -> None:
    """Replace f by a minorant of E f(y - demand).

    The weights give that exactly at the points. Between them it is a line plus, for each point j,
    f's change of slope there times E max(demand - (y - j), 0). So it sags below its chord by at
    most the positive changes times their chord errors; both ends of the cell are lowered by that.
    Demand beyond the cut-off can lower f by at most its steepest rise further left, per step.
    """
    weight, error, count = lots.weight[p, t], lots.chord_error[p, t], len(f)
    mean, sag = rows[2, :count], rows[3, :count]
    first, slope, steepest = f[0], 0.0, 0.0
    for i in range(count):
        f[i], mean[i], sag[i] = f[i] - first, 0.0, 0.0
    _convolve(f, weight, mean)
    for i in range(count - 1):
        rise = f[i + 1] - f[i]
        f[i], slope, steepest = max(rise - slope, 0.0), rise, max(steepest, rise)
        if i + len(error) < count - 1:
            sag[i + len(error)] = steepest * lots.tail[p, t]
    _convolve(f[:-1], error, sag[:-1])
    before = 0.0
    for i in range(count):
        f[i], before = first + mean[i] - max(before, sag[i]), sag[i]


@inline
def _convolve(values: Floats, weight: Floats, total: Floats) -> None:
    for m in range(min(len(weight), len(values))):
        shifted, factor = total[m:], weight[m]
        for i in range(len(shifted)):
            shifted[i] += factor * values[i]


@inline
def _order(value: Floats, price: float, setup: float, beyond: float, target: Ints) -> None:
    """From W to V. Within a cell V is the least of some lines, so it lies above its chord."""
    best = len(value) - 1
    least = beyond + price * best
    for i in range(len(value) - 1, -1, -1):
        if value[i] + price * i < least:
            best, least = i, value[i] + price * i
        ordering = setup + least - price * i
        target[i] = best if ordering < value[i] else i
        value[i] = min(value[i], ordering)


@inline
def _follow(lots: Lots, p: int, target: Ints, mass: Floats, ordered: Floats, use: Floats) -> None:
    """Carry the position's distribution forward."""
    for i in range(len(mass)):
        ordered[i] = max(1 - abs(i - lots.opening[p]), 0.0)
    for t in range(len(use)):
        for i in range(len(mass)):
            mass[i] = ordered[i] if t < lots.notice else 0.0
        for i in range(len(mass) if t >= lots.notice else 0):
            if ordered[i] > 1e-9:
                for m, weight in enumerate(lots.weight[p, t - lots.notice]):
                    mass[max(i - m, 0)] += ordered[i] * weight
        for i in range(len(mass)):
            ordered[i] = 0.0
        for i in range(len(mass)):
            order = target[t, i] - i
            ordered[i + order] += mass[i]
            use[t, 0] += mass[i] * (order > 0)
            use[t, 1] += mass[i] * order
            use[t, 2] += mass[i] * order**2
