"""Blocks for what is made and bought."""

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.formulation.frame import Frame, When


def pinned(given: Floats | None, frozen: Floats, lower: Floats, upper: Floats) -> dict[str, Floats]:
    """[row, period] bounds that keep what is `frozen`, and the first periods at what is `given`."""
    lower, upper = (np.where(np.isnan(frozen), bound, frozen) for bound in (lower, upper))
    if given is not None:
        lower[:, : given.shape[1]] = upper[:, : given.shape[1]] = given
    return {"lower": lower, "upper": upper}


def add_output(frame: Frame) -> None:
    """Regular output and overtime."""
    plant, products, fixed = frame.plant, frame.products, frame.task.fixed
    whole, unlimited = products.whole_units[:, None], np.full(plant.shape, np.inf)
    given = fixed.regular if fixed else frame.task.fixed_output
    bounds = pinned(given, plant.frozen.regular, np.zeros(plant.shape), unlimited)
    frame.regular = frame.variables(
        "regular", When.COMMITTED, frame.all_products, integer=whole, **bounds
    )
    allowed = frame.resources.has_overtime[products.resource]
    if fixed:
        allowed[:, frame.settled] &= plant.overtime_allowed(
            fixed.regular, fixed.setups, fixed.workers
        )
    frame.overtime = frame.variables("overtime", When.REACTING, allowed, integer=whole)
    frame.pay(products.unit_cost, frame.regular)
    frame.pay(products.unit_cost + plant.overtime_unit_cost, frame.overtime)


def add_subcontracting(frame: Frame) -> None:
    """Units bought in."""
    products, most = frame.products, frame.products.subcontract_capacity
    whole = products.whole_units[:, None]
    frame.bought = frame.variables("bought", When.REACTING, most > 0, upper=most, integer=whole)
    frame.pay(products.subcontract_cost, frame.bought)
