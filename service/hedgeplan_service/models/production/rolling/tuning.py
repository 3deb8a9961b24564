"""Tuning all of a policy's parameters at once, by stochastic gradient descent on its simulation."""

from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.rolling import layout
from hedgeplan_kernels.rolling.layout import BOUGHT, LEVEL, NEVER, REGULAR
from hedgeplan_service import work
from hedgeplan_service.models.production.rolling.fill_rates import Multipliers
from hedgeplan_service.models.production.rolling.margins import Margins
from hedgeplan_service.models.production.rolling.paths import std_dev
from hedgeplan_service.models.production.rolling.runner import Runner

_FIRST_RATE, _LAST_RATE = 0.1, 0.005  # In standard deviations of forecast error.
# The weight of the newest gradient in running means: for momentum, size, trend, and flat regions.
_MOMENTUM, _SIZE, _TREND, _FLATS = 0.3, 0.02, 0.02, 0.1
_TREND_GAIN = 30.0
_AVERAGED = 0.3  # The share of the steps, at the end, whose mean is the result.
_DUAL_RATE = 0.7  # Of the multipliers of target fill rates, as a share of the rate.
_CYCLE_SCALE = 0.25


class Tuner:
    """Adam (Kingma and Ba 2015) with a falling rate, and Polyak averaging of the last steps.

    A parameter whose slope keeps its sign takes longer steps, since stock that is built ahead of a
    peak can be many standard deviations from where it starts. The runners share each step's paths.
    """

    def __init__(
        self, margins: Margins, runners: Sequence[Runner], multipliers: Multipliers, steps: int
    ) -> None:
        self._runners, self._multipliers, self._steps, self._done = runners, multipliers, steps, 0
        self._policy, products = runners[0].policy, margins.group.plant.products
        scales, parameters = _scales(margins, runners[0]), self._policy.parameters
        self._tuned = [np.flatnonzero(each) for each in scales]
        self._scale, self._values = self._gather(scales), self._gather(parameters)
        lowest = np.full(parameters.products.shape, -np.inf)
        lowest[..., layout.SLACK :] = 0.0
        lowest[..., layout.STRETCH] = 0.05
        self._lowest = self._gather([lowest, 0 * parameters.crews])
        self._momentum, self._size, self._trend, self._sum = np.zeros((4, len(self._values)))
        self._idle, self._prices = 0 * runners[0].slopes.idle, 0 * runners[0].slopes.prices
        lines = np.flatnonzero(self._policy.tables.steps["kind"] == layout.LINE)
        self._line_step, self._per_unit = lines[products.resource], products.capacity_per_unit
        self._has_no_cycle = ~margins.has_cycle
        self._caution = 1.0
        self._has_targets = bool(multipliers.targeted.any())

    def step(self, picks: Ints, weights: Floats) -> None:
        """One step on the blocks picked, whose paths have `weights` [block, lane]."""
        first, *others = self._runners

        def run(which: range) -> None:
            runner, share = self._runners[which.start], slice(which.start, None, len(self._runners))
            for each, weight in zip(picks[share], weights[share], strict=True):
                runner.forward(each)
                if self._has_targets:
                    runner.count_lateness()
                runner.backward(weight)

        if others:
            list(work.on_threads(run, [range(i, i + 1) for i in range(len(self._runners))]))
        else:
            run(range(1))
        sums = (*first.slopes, first.lateness)
        for runner in others:
            for total, part in zip(sums, (*runner.slopes, runner.lateness), strict=True):
                total += part
                part.fill(0.0)
        self._leave_flats(first.slopes)
        rate = self._descend(self._gather(first.slopes[:2]))
        if self._has_targets:
            self._multipliers.update(first.lateness, _DUAL_RATE * rate)
            self._policy.steering.products["shortage"] = self._multipliers.shortage_cost
        for total in sums:
            total.fill(0.0)

    def back_off(self) -> None:
        """Go on from the policy's parameters as they have been set, with shorter steps."""
        self._values, self._caution = self._gather(self._policy.parameters), self._caution / 2
        self._momentum[:], self._trend[:] = 0.0, 0.0

    def _descend(self, slope: Floats) -> float:
        """Returns the rate."""
        self._done += 1
        left, averaged = self._steps - self._done, round(_AVERAGED * self._steps)
        rate = self._caution * (_LAST_RATE + (_FIRST_RATE - _LAST_RATE) * (left / self._steps) ** 2)
        self._momentum += _MOMENTUM * (slope - self._momentum)
        self._size += max(_SIZE, 1 / self._done) * (slope**2 - self._size)
        unit = 1 / (np.sqrt(self._size) + 1e-100)
        self._trend += _TREND * (slope * unit - self._trend)
        gain = 1 + _TREND_GAIN * self._trend**2
        self._values -= rate * gain * self._scale * self._momentum * unit
        np.maximum(self._values, self._lowest, out=self._values)
        if left < averaged:
            self._sum += self._values
        values, count = self._values if left else self._sum / averaged, len(self._tuned[0])
        self._policy.parameters.products.ravel()[self._tuned[0]] = values[:count]
        self._policy.parameters.crews.ravel()[self._tuned[1]] = values[count:]
        return rate

    def _leave_flats(self, slopes: layout.Slopes) -> None:
        """Give a slope back to levels that have no effect where they are, but would elsewhere.

        One is too low to order anything though more would pay. Or a line is always cut to its
        capacity though less would pay, which shows as a negative price.
        """
        level = slopes.products[..., LEVEL]
        self._idle += _FLATS * (slopes.idle * self._has_no_cycle - self._idle)
        self._prices += _FLATS * (slopes.prices - self._prices)
        np.minimum(self._idle, 0.0, out=level, where=level == 0)
        if (negative := np.minimum(self._prices[:BOUGHT], 0.0)).any():
            level[:BOUGHT] -= negative[..., self._line_step] * self._per_unit

    def _gather(self, arrays: Sequence[Floats]) -> Floats:
        return np.concatenate([a.ravel()[at] for a, at in zip(arrays, self._tuned, strict=True)])


def _scales(margins: Margins, runner: Runner) -> layout.Parameters:
    """How far a step of 1 moves each parameter; 0 for one that is not tuned."""
    plant, tables, start = margins.group.plant, runner.policy.tables, runner.policy.parameters
    products, crews = np.zeros(start.products.shape), np.zeros(start.crews.shape)
    spread = np.maximum(std_dev(margins.errors.echelon), std_dev(margins.errors.step))
    output = margins.plan.supply.sum(axis=0).mean(axis=1, keepdims=True)
    spread = np.maximum(spread, 0.3 * spread.mean(axis=1, keepdims=True)) + 0.02 * output
    products[..., LEVEL], products[:BOUGHT, ..., layout.STRETCH] = spread.T, 0.5
    if runner.paths.revisions.shape[1]:
        products[..., layout.NEAR], products[..., layout.FAR] = 0.3, 1.0
        products[..., layout.SLACK] = spread.T * (start.products[..., layout.SLACK] < NEVER)
    is_covered = tables.products["clears_shortfalls"] & ~margins.prices.loses_sales
    products[REGULAR, ..., layout.CLEARED] = 0.3 * is_covered
    is_free = np.isnan(tables.rules["fixed"]) & (start.products[..., LEVEL] > -NEVER / 2)
    products *= is_free[..., None]
    # The gradient does not see the setups that a level brings forward or puts off.
    products[REGULAR, :, margins.has_cycle] *= _CYCLE_SCALE
    products[REGULAR, :, margins.has_cycle, layout.STRETCH] = 0.0

    resources = plant.resources
    rate = np.where(resources.capacity_per_worker > 0, resources.capacity_per_worker, np.inf)
    crews[..., layout.SIZE] = crews[..., layout.BAND] = (plant.load(spread) / rate).T / 3
    crews[..., layout.GAIN] = 0.3 / rate.T
    return layout.Parameters(products, crews)
