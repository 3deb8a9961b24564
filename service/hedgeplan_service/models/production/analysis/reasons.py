"""Why a plan is as it is: what binds, and what is behind each shortage."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from hedgeplan._errors import quoted
from hedgeplan.v1 import explanation_pb2 as pb
from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.formulation.build import Prices
from hedgeplan_service.models.production.problem import Plant

MAX_BOTTLENECKS = 100
MAX_SHORTAGES = 10_000
_TIGHT = 1e-6

Reason: TypeAlias = pb.ShortageReason.ValueType


class Binding(NamedTuple):
    """The probability that each constraint binds, laid out as its `Prices` are."""

    regular_capacity: Floats
    overtime_capacity: Floats
    minimum_use: Floats
    shared_limit: Floats


def bottlenecks(plant: Plant, prices: Prices, binding: Binding) -> list[pb.Bottleneck]:
    """The constraints that cost money, dearest first."""
    resources, limits = plant.resources.ids, plant.limits.ids
    kinds = (
        (pb.BOTTLENECK_KIND_REGULAR_CAPACITY, resources, prices.regular_capacity),
        (pb.BOTTLENECK_KIND_OVERTIME_CAPACITY, resources, prices.overtime_capacity),
        (pb.BOTTLENECK_KIND_MINIMUM_USE, resources, prices.minimum_use),
        (pb.BOTTLENECK_KIND_SHARED_LIMIT, limits, prices.shared_limit),
    )
    least = 1e-9 * max(value.max(initial=0.0) for *_, value in kinds)
    found = [
        pb.Bottleneck(
            kind=kind,
            id=ids[row],
            period=t + 1,
            value=value[row, t],
            probability=min(probability[row, t], 1.0),
        )
        for (kind, ids, value), probability in zip(kinds, binding, strict=True)
        for row, t in _largest(value, MAX_BOTTLENECKS, least)
    ]
    return sorted(found, key=lambda each: -each.value)[:MAX_BOTTLENECKS]


def largest_shortages(expected: Floats) -> list[tuple[int, int]]:
    """The products and periods to report, in that order, from [product, period] unmet demand."""
    return sorted(_largest(expected, MAX_SHORTAGES, 0.0))


def wording(plant: Plant, reason: Reason, p: int, t: int, culprit: int = 0) -> str:
    """Why product p is short in period t. `culprit` is the shared limit or the component."""
    products = plant.products
    start = t - int(products.lead_time[p])
    when = f"in period {start + 1}"
    if reason == pb.SHORTAGE_REASON_LEAD_TIME:
        return f"nothing can arrive before period {t - start + 1}"
    if reason == pb.SHORTAGE_REASON_CAPACITY:
        return f"{quoted(plant.resources.ids[products.resource[p]])} has no capacity left {when}"
    if reason == pb.SHORTAGE_REASON_SHARED_LIMIT:
        return f"{quoted(plant.limits.ids[culprit])} is used up {when}"
    if reason == pb.SHORTAGE_REASON_COMPONENT:
        return f"the component {quoted(products.ids[culprit])} is out of stock {when}"
    if reason == pb.SHORTAGE_REASON_COMMITTED:
        frozen = plant.frozen.output_given[p, start]
        return f"output {when} is {'frozen' if frozen else 'committed before its demand is known'}"
    if reason == pb.SHORTAGE_REASON_LOT_SIZE:
        return f"another lot {when} costs too much or does not fit"
    return f"making more {when} costs more than the shortage"


def _largest(values: Floats, count: int, above: float) -> list[tuple[int, int]]:
    """The places of at most `count` values, the largest first."""
    order = np.argsort(-values, axis=None, kind="stable")[:count]
    return [divmod(i, values.shape[1]) for i in order[values.ravel()[order] > above].tolist()]


class Reasons:
    """Where each scenario of a plan is up against each constraint."""

    def __init__(self, plant: Plant, flows: Flows, chance: Floats) -> None:
        self._plant, self._flows, self._chance = plant, flows, chance
        resources, limits, slack = plant.resources, plant.limits, plant.unusable_capacity[:, None]
        load = plant.load(flows.regular, flows.setups)
        capacity = resources.regular_with(flows.workers)
        extra = resources.overtime_with(flows.workers)
        self._full = _reaches(load + slack, capacity)
        self._overtime_used = _reaches(plant.load(flows.overtime) + slack, extra)
        self._at_minimum = _reaches(resources.minimum_use, load)
        left = limits.room_left(limits.use(flows.output, flows.on_hand))
        used_up = left <= _TIGHT * (1 + limits.capacity)
        # A material that runs out later is already spoken for.
        ever_after = np.logical_or.accumulate(used_up[..., ::-1], axis=-1)[..., ::-1]
        self._used_up = np.where(limits.carries_over[:, None], ever_after, used_up)

    def bottlenecks(self, prices: Prices) -> list[pb.Bottleneck]:
        """The constraints that cost money, dearest first."""
        binds = (self._full, self._overtime_used, self._at_minimum, self._used_up)
        binding = Binding(*(np.einsum("n,nrt->rt", self._chance, each) for each in binds))
        return bottlenecks(self._plant, prices, binding)

    def shortages(self) -> Iterator[pb.Shortage]:
        """The products and periods with the most unmet demand."""
        unmet = self._flows.backlog + self._flows.lost
        unmet = unmet * (unmet > self._flows.noise)
        for p, t in largest_shortages(np.einsum("n,npt->pt", self._chance, unmet)):
            expected = self._chance * unmet[:, p, t]
            reason, text = self.main_cause(p, t, expected)
            yield pb.Shortage(
                product=self._plant.products.ids[p],
                period=t + 1,
                expected_amount=expected.sum(),
                probability=min(self._chance[expected > 0].sum(), 1.0),
                reason=reason,
                explanation=text,
            )

    def main_cause(self, p: int, t: int, weight: Floats) -> tuple[Reason, str]:
        """What kept more from arriving in period t, in the scenarios that weigh most."""
        unexplained, most, best = weight.copy(), -1.0, (pb.SHORTAGE_REASON_COST, 0)
        for reason, applies, culprit in self._causes(p, t):
            if (explained := float(unexplained[applies].sum())) > most:
                most, best = explained, (reason, culprit)
            unexplained[applies] = 0.0
        return best[0], wording(self._plant, best[0], p, t, best[1])

    def _causes(self, p: int, t: int) -> Iterator[tuple[Reason, Flags | slice, int]]:
        """The possible causes, most direct first, each with its scenarios and its culprit."""
        plant, flows, products, always = self._plant, self._flows, self._plant.products, slice(None)
        start, r = t - int(products.lead_time[p]), products.resource[p]
        if start < 0:
            yield pb.SHORTAGE_REASON_LEAD_TIME, always, 0
            return
        full, no_overtime = self._full[:, r, start], self._overtime_used[:, r, start]
        idle = products.has_setups[p] & (flows.setups[:, p, start] == 0)
        stuck = no_overtime | idle | (~full & plant.resources.overtime_only_when_full[r])
        yield pb.SHORTAGE_REASON_CAPACITY, full & no_overtime, 0
        if plant.frozen.output_given[p, start]:
            yield pb.SHORTAGE_REASON_COMMITTED, stuck, 0
        for limit in np.flatnonzero(plant.limits.per_unit_made[:, p]).tolist():
            yield pb.SHORTAGE_REASON_SHARED_LIMIT, self._used_up[:, limit, start], limit
        for c in plant.bill.component[plant.bill.parent == p].tolist():
            floor = products.safety_stock[c, start] * products.must_meet_demand[c]
            yield pb.SHORTAGE_REASON_COMPONENT, _reaches(floor, flows.on_hand[:, c, start]), c
        if len(full) > 1 and (
            start < plant.committed_periods or (plant.multistage and plant.committed_periods)
        ):
            yield pb.SHORTAGE_REASON_COMMITTED, stuck, 0
        lumpy = (
            idle
            | (products.lot_multiple[p] > 0)
            | (products.whole_units[p] & (flows.late[:, p, t] < 1))
        )
        yield pb.SHORTAGE_REASON_LOT_SIZE, lumpy, 0
        yield pb.SHORTAGE_REASON_COST, always, 0


def _reaches(amount: Floats, limit: Floats) -> Flags:
    reached: Flags = amount >= limit - _TIGHT * (1 + np.abs(limit))
    return reached
