"""Putting the blocks together, and reading a solution back."""

from dataclasses import dataclass

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.formulation import (
    capacity,
    lots,
    objective,
    output,
    service,
    stock,
)
from hedgeplan_service.models.production.formulation.frame import Amendments, Frame
from hedgeplan_service.models.production.problem import Commitments, Task
from hedgeplan_service.solver.highs import Solution

_BLOCKS = (
    output.add_output,
    output.add_subcontracting,
    lots.add_setups,
    lots.add_minimum_lots,
    lots.add_lot_multiples,
    capacity.add_workforce,
    capacity.add_capacity,
    capacity.add_overtime_rule,
    stock.add_balance,
    stock.add_arrivals,
    stock.add_bill_of_materials,
    stock.add_safety_stock,
    service.add_customers_first,
    stock.add_final_stock,
    stock.add_agreed_stock,
    service.add_fill_rate,
    service.add_fill_rate_by_period,
    capacity.add_shared_limits,
    objective.add_true_costs,
    objective.add_spread,
    objective.add_objective,
)


@dataclass(frozen=True)
class Prices:
    """What easing each constraint by a unit would save. Each is [resource or limit, period]."""

    regular_capacity: Floats
    overtime_capacity: Floats
    minimum_use: Floats
    shared_limit: Floats


def formulate(task: Task, amendments: Amendments | None = None, *, tight: bool = True) -> Frame:
    """The model of a task. The rows that make it `tight` hold for the task's own demand only."""
    frame = Frame(task, amendments or Amendments())
    for add in (*_BLOCKS, lots.add_setup_covers) if tight else _BLOCKS:
        add(frame)
    return frame


def read_flows(frame: Frame, solution: Solution, *, relaxed: bool = False) -> Flows:
    """What a solution does in each scenario. In a `relaxed` one, whole units are not whole."""
    plant, products, resources = frame.plant, frame.products, frame.resources

    def amounts(block: np.ndarray, whole: np.ndarray) -> Floats:
        values = np.maximum(solution[block], 0.0)
        return np.where(whole[:, None] & (not relaxed), values.round(), values)

    regular, overtime, bought = (
        amounts(b, products.whole_units) for b in (frame.regular, frame.overtime, frame.bought)
    )
    setups = solution[frame.setups].round() + 0.0
    workers = amounts(frame.workers, resources.whole_workers)
    possible = np.where(products.has_setups[:, None], setups, 1.0)
    regular, overtime = regular * possible, overtime * possible
    # Free overtime ties with idle regular time; the plant would use regular time first.
    idle = np.maximum(resources.regular_with(workers) - plant.load(regular, setups), 0.0)
    fitting = np.minimum(idle / np.maximum(plant.load(overtime), 1e-300), 1.0)
    share = fitting * capacity.can_move_overtime(frame)
    moved = overtime * share[:, products.resource]
    on_hand, backlog = solution[frame.on_hand], solution[frame.backlog]
    reserved = np.maximum(np.minimum(on_hand, backlog), 0.0) * plant.is_component[:, None]
    lost = np.maximum(solution[frame.lost], 0.0)
    return Flows(
        frame.demand,
        regular + moved,
        overtime - moved,
        bought,
        lost,
        on_hand - backlog,
        reserved,
        setups,
        workers,
    )


def read_commitments(frame: Frame, solution: Solution, flows: Flows) -> Commitments:
    """What a solution decides now."""
    now = (0, slice(None), slice(frame.plant.committed_periods))
    opening, agreed = solution[frame.opening][0, :, 0] + 0.0, solution[frame.agreed][0] + 0.0
    return Commitments(flows.regular[now], flows.setups[now], flows.workers[now], opening, agreed)


def read_prices(frame: Frame, duals: Floats) -> Prices:
    """What the rows' duals say of capacity, over all scenarios."""
    blocks = frame.model.row_blocks

    def saved(*names: str, sign: int = -1) -> Floats:
        total = sum(duals[blocks[name]].sum(axis=0) for name in names if name in blocks)
        saving: Floats = np.maximum(sign * np.asarray(total), 0.0) + 0.0
        return saving

    return Prices(
        saved("regular_capacity", "filled"),
        saved("overtime_capacity"),
        saved("minimum_use", sign=1),
        saved("shared_limit"),
    )
