"""Blocks for setups and lot sizes."""

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.models.production.formulation.ceilings import most_useful, most_workers
from hedgeplan_service.models.production.formulation.frame import Frame, When
from hedgeplan_service.models.production.formulation.output import pinned
from hedgeplan_service.solver.model import ABSENT

_LONGEST_COVER = 4
_MOST_COVER_ROWS = 20_000


def add_setups(frame: Frame) -> None:
    """Any output needs a setup."""
    products = frame.products
    resources = frame.resources
    fixed = frame.task.fixed
    shape = frame.plant.shape
    where = frame.always(products.has_setups)
    if not where.any():
        return
    frozen = frame.plant.frozen.setups
    bounds = pinned(fixed.setups if fixed else None, frozen, np.zeros(shape), np.ones(shape))
    frame.setups = frame.variables("setup", When.COMMITTED, where, integer=~frame.settled, **bounds)
    frame.pay(products.setup_cost, frame.setups)

    workers = most_workers(frame)
    room = (resources.regular_with(workers) + resources.overtime_with(workers))[products.resource]
    fits = (
        np.maximum(room - products.setup_time[:, None], 0.0) / products.capacity_per_unit[:, None]
    )
    most = np.minimum(most_useful(frame)[0], np.where(frame.settled, np.inf, fits))
    rows = frame.constraints("needs_setup", When.REACTING, where, upper=0)
    frame.model.add(rows, (1, frame.regular), (1, frame.overtime), (-most, frame.setups))


def add_minimum_lots(frame: Frame) -> None:
    """A setup makes at least the minimum lot."""
    least = frame.products.minimum_lot
    rows = frame.constraints("minimum_lot", When.REACTING, frame.always(least > 0), lower=0)
    frame.model.add(rows, (1, frame.regular), (1, frame.overtime), (-least[:, None], frame.setups))


def add_lot_multiples(frame: Frame) -> None:
    """Output is a whole number of lots."""
    size = frame.products.lot_multiple
    frame.lots = frame.variables("lots", When.REACTING, frame.always(size > 0), integer=True)
    rows = frame.constraints("lot_multiple", When.REACTING, frame.always(size > 0), 0, 0)
    frame.model.add(rows, (1, frame.regular), (1, frame.overtime), (-size[:, None], frame.lots))


def add_setup_covers(frame: Frame) -> None:
    """Demand before the next setup must come from stock, or be bought or go short.

    Every plan obeys these rows (Pochet and Wolsey's Wagner-Whitin inequalities). They stop the
    solver's relaxation from paying only a sliver of each setup, which is what makes it slow.
    """
    products, periods = frame.products, frame.periods
    covered = products.has_setups & (not frame.plant.cyclic)
    rows_per_length = frame.count * periods * int(covered.sum())
    if not rows_per_length:
        return
    need, given = _net_requirements(frame)
    supplied = products.scheduled_receipts * ~products.must_meet_demand[:, None]
    setups = products.on_arrival(frame.setups, ABSENT)
    stock_before = _shifted(frame.on_hand, -1, ABSENT)

    for length in range(1, min(_LONGEST_COVER, periods, _MOST_COVER_ROWS // rows_per_length) + 1):
        # Row t covers the periods t to t + length - 1. `still[i]` is their need from the i-th on.
        needs = [_shifted(need, i, 0.0) for i in range(length)]
        still = np.cumsum(needs[::-1], axis=0)[::-1]
        lower = still[0] + given - sum(_shifted(supplied, i, 0.0) for i in range(length))
        where = covered[:, None] & (needs[-1] > 0)
        rows = frame.model.constraints(f"cover_{length}", need.shape, lower=lower, where=where)
        frame.model.add(rows, (1, stock_before))
        for i in range(length):
            frame.model.add(rows, (still[i], _shifted(setups, i, ABSENT)))
            for other in (frame.bought, frame.lost, frame.backlog):
                frame.model.add(rows, (1, _shifted(other, i, ABSENT)))


def _net_requirements(frame: Frame) -> tuple[Floats, Floats]:
    """What output must bring each period, and the stock before it that would be there anyway."""
    products, hard = frame.products, frame.products.must_meet_demand[:, None]
    free = products.initial_inventory[:, None] + np.cumsum(
        products.scheduled_receipts - frame.demand, -1
    )
    required = np.maximum.accumulate(np.maximum(products.safety_stock - free, 0.0), axis=-1)
    given = _shifted(free + required, -1, 0.0) * hard
    given[..., 0] -= np.maximum(products.initial_inventory, 0.0) * ~hard[:, 0]
    return np.where(hard, np.diff(required, prepend=0.0), frame.demand), given


def _shifted(array: Floats | Ints, ahead: int, fill: float) -> np.ndarray:
    """Each period's value `ahead` periods on."""
    shifted = np.full(array.shape, fill, dtype=array.dtype)
    kept = array.shape[-1] - abs(ahead)
    shifted[..., max(-ahead, 0) :][..., :kept] = array[..., max(ahead, 0) :][..., :kept]
    return shifted
