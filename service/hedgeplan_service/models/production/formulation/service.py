"""Blocks for how customers are served: before stock is kept, and at a target fill rate."""

import numpy as np

from hedgeplan_service.models.production.formulation.ceilings import (
    beyond_reach,
    most_owed,
    most_stock,
)
from hedgeplan_service.models.production.formulation.frame import Frame, When
from hedgeplan_service.models.production.formulation.stock import most_unmet


def add_customers_first(frame: Frame) -> None:
    """Stock and unmet demand are never both positive. With usual costs that needs no binary.

        backlog + lost <= M short,   below >= safety_stock short,   on_hand <= M (1 - short)

    The second takes away the reward of keeping safety stock. The third is for stock that pays for
    itself, and for the products of a rolling plan that were seen to turn demand away. A component
    may be kept for its users until the last period.
    """
    plant, products, model, now = frame.plant, frame.products, frame.model, When.REACTING
    listed = frame.always(np.isin(np.arange(frame.product_count), frame.amendments.served_first))
    tempted = plant.rewards_withholding | listed
    if not tempted.any():
        return
    short = frame.variables("short", now, tempted, upper=1, integer=True)
    most = np.where(listed, most_unmet(plant, frame.demand), most_owed(frame))
    waits = frame.constraints("backlog_when_short", now, tempted, upper=0)
    model.add(waits, (1, frame.backlog), (1, frame.lost), (-most, short))
    empty = frame.constraints("empty_when_short", now, tempted, lower=0)
    model.add(empty, (1, frame.below), (-products.safety_stock, short))

    needed = plant.is_component[:, None] & (np.arange(frame.periods) < frame.periods - 1)
    pays = tempted & (plant.unmet_cost + products.stock_cost < 0) & ~needed
    if (pays | listed).any():
        ceiling = most_stock(frame)
        rows = frame.constraints("no_stock_when_short", now, pays | listed, upper=ceiling)
        model.add(rows, (1, frame.on_hand), (ceiling, short))


def add_fill_rate(frame: Frame) -> None:
    """Expected unmet demand is at most the share that the target leaves.

    Demand that waits by choice counts in each period it waits, because counting it once would
    take a binary per scenario and period. The rate achieved can so be above the target.
    """
    target, chance = frame.products.target_fill_rate[:, None], frame.chance[:, None, None]
    if not target.any() or frame.plant.rolling:
        return
    hopeless = beyond_reach(frame)
    allowed = np.sum(chance * frame.demand * (1 - target - hopeless), axis=(0, 2))[:, None]
    rows = frame.model.constraints(
        "fill_rate", (1, len(target), 1), upper=allowed, where=target > 0
    )
    frame.model.add(rows, (chance * ~hopeless, frame.backlog), (chance, frame.lost))


def add_fill_rate_by_period(frame: Frame) -> None:
    """A rolling plan keeps to the target in each period, as far as it can be reached.

        E[backlog + lost] <= (1 - target) E[demand] + missed,   sum of missed <= excused

    Backlog makes nothing late in a period with no demand.
    """
    target, chance = frame.products.target_fill_rate[:, None], frame.chance[:, None, None]
    if not (target.any() and frame.plant.rolling):
        return
    model, hopeless = frame.model, beyond_reach(frame)
    allowed = np.sum(chance * frame.demand * (1 - target - hopeless), axis=0, keepdims=True)
    rows = model.constraints("fill_rate", allowed.shape, upper=allowed, where=target > 0)
    missed = model.variables("missed_fill_rate", allowed.shape, where=target > 0)
    counted = chance * (frame.demand > 0)
    model.add(rows, (counted * ~hopeless, frame.backlog), (counted, frame.lost), (-1, missed))
    model.add(model.constraints("excused", (1, 1, 1), upper=frame.amendments.excused), (1, missed))
