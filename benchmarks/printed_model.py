"""The extensive form as the thesis prints it (equations 4.1 to 4.11), handed straight to HiGHS."""

import numpy as np

from benchmarks.plants import OneLine
from hedgeplan_service.solver.highs import load
from hedgeplan_service.solver.model import Model


def solve_printed(plant: OneLine, gap: float) -> float:
    """The optimal expected cost, to within the gap."""
    model, shape = Model(), plant.demand.shape
    count, _, periods = shape
    by_period, per_unit = (count, 1, periods), plant.per_unit[:, None]
    regular, overtime = model.variables("regular", shape), model.variables("overtime", shape)
    stock = model.variables("stock", shape, lower=plant.safety)
    backlog = model.variables("backlog", shape, where=plant.backlog is not None)
    model.add_cost(plant.holding[:, None] / count, stock)
    model.add_cost(plant.overtime_cost * per_unit / count, overtime)
    if plant.backlog is not None:
        model.add_cost(plant.backlog[:, None] / count, backlog)

    need = plant.demand - plant.initial[:, None] * (np.arange(periods) == 0)
    balance = model.constraints("balance", shape, lower=need, upper=need)
    model.add(balance, (1, regular), (1, overtime), (-1, stock), (1, backlog))
    model.add(balance[..., 1:], (1, stock[..., :-1]), (-1, backlog[..., :-1]))
    model.add(
        model.constraints("capacity", by_period, lower=plant.minimum, upper=plant.capacity),
        (per_unit, regular),
    )
    extra = model.constraints(
        "overtime", by_period, upper=0 if plant.only_when_full else plant.overtime
    )
    model.add(extra, (per_unit, overtime))
    if plant.only_when_full:
        used = model.variables("overtime_used", by_period, upper=1, integer=True)
        model.add(extra, (-plant.overtime, used))
        model.add(
            model.constraints("full", by_period, lower=0),
            (per_unit, regular),
            (-plant.capacity, used),
        )
    early = regular[..., : plant.committed]
    model.add(
        model.constraints("same", early[1:].shape, lower=0, upper=0),
        (1, early[1:]),
        (-1, early[:-1]),
    )

    highs = load(model.matrices(), offset=plant.fixed_cost * periods)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.run()
    return highs.getObjectiveValue()
