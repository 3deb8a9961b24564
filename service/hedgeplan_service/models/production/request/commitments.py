"""Reading `Commitment` messages: a plan's `frozen` decisions, and a simulation's `commitments`."""

import dataclasses
from typing import Any

import numpy as np

from hedgeplan._errors import quoted
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.fields import MAX_NUMBER, MAX_PERIODS, MAX_PRODUCTS, Fields, unknown
from hedgeplan_service.models.production.problem import Commitments, Frozen, Plant
from hedgeplan_service.models.production.request.frozen import (
    FrozenError,
    exceeds,
    with_components,
    with_room,
)
from hedgeplan_service.models.production.request.parts import stack

_SOLVER_NOISE = 1e-6
Entries = dict[int, Fields]  # By the product's position in the plant.


def read_frozen(request: Fields, plant: Plant) -> Plant:
    """The plant with a request's `frozen`, which must fit it."""
    if not request.has("frozen"):
        return plant
    index, entries = {name: p for p, name in enumerate(plant.products.ids)}, {}
    for name, entry in request.keyed("frozen", "product", MAX_PRODUCTS).items():
        if name not in index:
            raise entry.error("product", unknown("product", name, plant.products.ids))
        for stock in ("opening_inventory", "common_inventory"):
            if entry.has(stock):
                raise entry.error(stock, "cannot be frozen, since the plan chooses it; clear it")
        entries[index[name]] = entry
    return _freeze(request, "frozen", entries, plant, _decisions(entries, plant))


def read_commitments(request: Fields, plant: Plant) -> tuple[Plant, Commitments]:
    """A request's `commitments`, which must fit the plant.

    They must start with what the plant has frozen. Returns the plant with the ends of the longer
    lists frozen too, and the periods that all cover.
    """
    if not request.has("commitments"):
        if plant.agreed_periods:
            problem = "are required with common or cyclic stock; pass those of PlanProduction"
            raise request.error("commitments", problem)
        return plant, plant.uncommitted()

    entries = dict(enumerate(request.per_product("commitments", plant.products.ids)))
    given, staffed = _decisions(entries, plant), plant.resources.staffed
    _check_heads(request, plant, given)
    periods = int(given.output_given.all(axis=0).sum())
    for p in np.flatnonzero(staffed[plant.products.resource]).tolist():
        if len(entries[p].message.workers) < min(periods, plant.committed_periods):
            problem = "needs one entry per value exactly when there is a workforce"
            raise entries[p].error("workers", problem)
    periods = min(periods, int((~np.isnan(given.workers[staffed])).all(axis=0).sum()))
    commitments = Commitments(
        *(
            np.nan_to_num(each[:, :periods])
            for each in (given.regular, given.setups, given.workers)
        ),
        **stack([_stock(entry, plant, p) for p, entry in entries.items()]),
    )
    _check_load(request, plant, commitments)
    if not given.output_given[:, periods:].any():
        return plant, commitments
    plant = _freeze(request, "commitments", entries, plant, given)
    frozen, common = plant.frozen, np.arange(plant.shape[1]) < periods
    tails = (np.where(common, np.nan, a) for a in (frozen.regular, frozen.setups, frozen.workers))
    return dataclasses.replace(plant, frozen=Frozen(*tails)), commitments


def _check_heads(request: Fields, plant: Plant, given: Frozen) -> None:
    frozen, line = plant.frozen, plant.products.resource
    lists = {
        "values": (frozen.regular, given.regular),
        "setups": (frozen.setups, given.setups),
        "workers": (frozen.workers[line], given.workers[line]),
    }
    place = {name: p for p, name in enumerate(plant.products.ids)}
    for entry in request.children("frozen", MAX_PRODUCTS, required=False):
        product = entry.message.product
        for name, (fixed, committed) in lists.items():
            head = place[product], slice(len(getattr(entry.message, name)))
            if not np.allclose(committed[head], fixed[head], _SOLVER_NOISE, _SOLVER_NOISE):
                problem = f"the commitments for {quoted(product)} do not start with these"
                raise entry.error(name, f"{problem}; make them agree, or plan again")


def _freeze(request: Fields, name: str, entries: Entries, plant: Plant, given: Frozen) -> Plant:
    frozen = dataclasses.replace(given, regular=_on_lots(plant, given.regular))
    try:
        return with_components(with_room(dataclasses.replace(plant, frozen=frozen)), name)
    except FrozenError as error:
        if error.product is None:
            raise request.error(name, f"the values {error}") from None
        raise entries[error.product].error("values", str(error)) from None


def _on_lots(plant: Plant, regular: Floats) -> Floats:
    """Output that is within rounding of a minimum lot or of a multiple, set exactly on it."""
    size, least = plant.products.lot_multiple[:, None], plant.products.minimum_lot[:, None]
    regular = np.where((regular > 0) & (regular < least) & ~exceeds(least, regular), least, regular)
    nearest = np.round(regular / np.where(size > 0, size, 1.0)) * size
    off = exceeds(regular, nearest) | exceeds(nearest, regular)
    return np.where((size > 0) & ~off, nearest, regular)


def _decisions(entries: Entries, plant: Plant) -> Frozen:
    """What the entries decide, each list for as long as it goes."""
    products, periods = plant.products, plant.shape[1]
    regular, setups = np.full((2, *plant.shape), np.nan)
    problem = "needs one entry per value, and true wherever there is output"
    for p, entry in entries.items():
        values = entry.numbers("values", periods, required=False)
        if len(entry.message.setups) not in (0, len(values)):
            raise entry.error("setups", problem)
        regular[p, : len(values)] = values
        if entry.message.setups:
            setups[p, : len(values)] = entry.message.setups

    whole = np.where(products.whole_units[:, None], regular.round(), regular)
    for p, _ in np.argwhere(np.abs(regular - whole) > _SOLVER_NOISE):
        raise entries[p].error(
            "values", "must be whole numbers, because the product has whole_units"
        )
    for p, _ in np.argwhere((whole > _SOLVER_NOISE) & (setups == 0)):
        raise entries[p].error("setups", problem)
    setups = np.where(np.isnan(setups), np.sign(whole), setups)
    return Frozen(whole * setups, setups * products.has_setups[:, None], _workers(entries, plant))


def _stock(entry: Fields, plant: Plant, p: int) -> dict[str, Any]:
    if entry.has("opening_inventory") != plant.cyclic:
        raise entry.error("opening_inventory", "must be set exactly when cyclic_inventory is")
    common = entry.numbers("common_inventory", MAX_PERIODS, required=False, low=-MAX_NUMBER)
    if len(common) != len(plant.common_periods):
        raise entry.error("common_inventory", "needs one value per common_inventory_periods entry")
    if not plant.cyclic:
        return {"opening": plant.products.initial_inventory[p], "agreed_stock": common}
    opening = entry.number("opening_inventory")
    return {"opening": opening, "agreed_stock": np.append(common, opening)}


def _workers(entries: Entries, plant: Plant) -> Floats:
    """[resource, period], from the longest list given for each; NaN past its end."""
    resources, longest = plant.resources, dict[int, Fields]()
    workers = np.full(resources.wage.shape, np.nan)
    for p, entry in entries.items():
        if not entry.message.workers:
            continue
        r, own = int(plant.products.resource[p]), entry.numbers("workers", MAX_PERIODS)
        if not resources.staffed[r] or len(own) > len(entry.message.values):
            problem = "can have at most one entry per value, and only when there is a workforce"
            raise entry.error("workers", problem)
        other = longest.setdefault(r, entry)
        if other.message.workers[: len(own)] != entry.message.workers[: len(other.message.workers)]:
            raise entry.error("workers", f"must be those of {other.path}, on the same resource")
        if len(own) <= len(other.message.workers) and other is not entry:
            continue
        longest[r], now = entry, slice(len(own))
        limits = resources.minimum_workers[r, now], resources.maximum_workers[r, now]
        workers[r, now] = np.clip(own.round() if resources.whole_workers[r] else own, *limits)
        if (np.abs(own - workers[r, now]) > _SOLVER_NOISE * np.maximum(own, 1.0)).any():
            raise entry.error(
                "workers", "must be within the workforce's limits, and whole if it says so"
            )
    return workers


def _check_load(request: Fields, plant: Plant, commitments: Commitments) -> None:
    load, resources = plant.load(commitments.regular, commitments.setups), plant.resources
    most = resources.regular_with(commitments.workers)
    least = resources.minimum_use[:, : load.shape[1]]
    outside = np.abs(load - np.clip(load, least, most)) > _SOLVER_NOISE * (1 + load)
    for r, t in np.argwhere(outside):
        raise request.error(
            "commitments",
            f"put a load of {load[r, t]:,.10g} on {quoted(resources.ids[r])} in period {t + 1}; it "
            f"must lie between minimum_use ({least[r, t]:,.10g}) and regular_capacity "
            f"({most[r, t]:,.10g})",
        )
