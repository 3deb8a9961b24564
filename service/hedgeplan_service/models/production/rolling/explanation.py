"""Why a rolling plan is as it is: its shadow prices, what binds, and what is behind shortages."""

from typing import NamedTuple

import numpy as np

from hedgeplan.v1 import explanation_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.rolling import layout
from hedgeplan_kernels.rolling.layout import OVERTIME, REGULAR
from hedgeplan_service.models.production.analysis import reasons
from hedgeplan_service.models.production.formulation.build import Prices
from hedgeplan_service.models.production.problem import Plant
from hedgeplan_service.models.production.rolling.evaluation import Evaluation, whole_plant
from hedgeplan_service.models.production.rolling.runner import Policy


class Explanation(NamedTuple):
    """As a response gives it."""

    prices: Prices
    bottlenecks: list[pb.Bottleneck]
    shortages: list[pb.Shortage]


def explain(plant: Plant, policies: list[Policy], found: Evaluation) -> Explanation:
    """Prices are the pathwise derivatives of cost in each capacity, with the policy as it is."""
    lines, limits = plant.resources.wage.shape, plant.limits.capacity.shape
    prices = Prices(np.zeros(lines), np.zeros(lines), np.zeros(lines), np.zeros(limits))
    used_up, out_of_stock = np.zeros(limits), np.zeros(plant.shape)
    for policy, totals in zip(policies, found.totals, strict=True):
        group, saved = policy.group, totals.prices / totals.priced
        for s, (kind, index) in enumerate(policy.tables.steps[["kind", "index"]].tolist()):
            if kind == layout.LINE:
                prices.regular_capacity[group.resources[index]] += saved[REGULAR, :, s]
                prices.overtime_capacity[group.resources[index]] += saved[OVERTIME, :, s]
            elif kind == layout.MINIMUM:
                prices.minimum_use[group.resources[index]] += saved[REGULAR, :, s]
            elif kind == layout.LIMIT:
                prices.shared_limit[group.limits[index]] += saved[:, :, s].sum(axis=0)
                used_up[group.limits[index]] = totals.sums.binding[:, s]
            elif kind == layout.COMPONENT:
                out_of_stock[group.products[index]] += totals.sums.binding[:, s]
    carried = plant.limits.carries_over  # More of a material also eases every later period.
    prices.shared_limit[carried] = np.cumsum(prices.shared_limit[carried, ::-1], axis=1)[:, ::-1]
    prices = Prices(*(np.maximum(each, 0.0) for each in vars(prices).values()))
    made, crews = whole_plant(plant, policies, found)
    binding = reasons.Binding(crews["full"], crews["overtime_full"], crews["at_minimum"], used_up)
    shortages = _shortages(plant, made, used_up, out_of_stock)
    return Explanation(prices, reasons.bottlenecks(plant, prices, binding), shortages)


def _shortages(
    plant: Plant, made: layout.Records, used_up: Floats, out_of_stock: Floats
) -> list[pb.Shortage]:
    products, unmet = plant.products, made["backlog"] + made["lost"]
    causes = {
        pb.SHORTAGE_REASON_CAPACITY: made["by_line"],
        pb.SHORTAGE_REASON_SHARED_LIMIT: made["by_limit"],
        pb.SHORTAGE_REASON_COMPONENT: made["by_component"],
        pb.SHORTAGE_REASON_LOT_SIZE: made["by_lot"],
    }
    start = np.arange(plant.shape[1]) - products.lead_time[:, None]
    # Nothing held the rest back: it was not known in time, or it was not worth making.
    frozen = np.take_along_axis(plant.frozen.output_given, np.maximum(start, 0), axis=1)
    unseen = frozen | (products.lead_time[:, None] + plant.committed_periods > 0)
    makes = products.on_arrival(made["regular"]) + made["stock"] + made["backlog"] > 0
    rest, committed = unmet - sum(causes.values()), unseen & (makes | frozen)
    causes[pb.SHORTAGE_REASON_COMMITTED] = rest * committed
    causes[pb.SHORTAGE_REASON_COST] = rest * ~committed
    main = np.array(list(causes))[np.argmax(list(causes.values()), axis=0)]
    main[start < 0] = pb.SHORTAGE_REASON_LEAD_TIME

    shortages, chance = [], np.minimum(made["ran_out"], 1.0)
    for p, t in reasons.largest_shortages(unmet):
        reason, culprit = reasons.Reason(int(main[p, t])), 0
        if reason == pb.SHORTAGE_REASON_SHARED_LIMIT:
            uses = plant.limits.per_unit_made[:, p] + plant.limits.per_unit_stocked[:, p] > 0
            culprit = int(np.argmax(used_up[:, start[p, t]] * uses))
        elif reason == pb.SHORTAGE_REASON_COMPONENT:
            components = plant.bill.component[plant.bill.parent == p]
            culprit = int(components[np.argmax(out_of_stock[components, start[p, t]])])
        shortages.append(
            pb.Shortage(
                product=products.ids[p],
                period=t + 1,
                expected_amount=unmet[p, t],
                probability=chance[p, t],
                reason=reason,
                explanation=reasons.wording(plant, reason, p, t, culprit),
            )
        )
    return shortages
