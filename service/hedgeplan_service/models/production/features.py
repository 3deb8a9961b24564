"""What a plant can have, and which methods honour it.

Each method lists the features it supports, so a new one is unsupported until it is listed, and no
method can silently ignore it. A test fails on any field of plant.proto that is not in `FIELDS`.
"""

import enum

import numpy as np

from hedgeplan_service.models.production.problem import Plant


class Feature(enum.Enum):
    """Something that a method must know about to plan or simulate a plant."""

    CORE = enum.auto()  # What every method has: one line's output, overtime, buying and stock.
    MULTISTAGE = enum.auto()
    ROLLING = enum.auto()
    PROFIT = enum.auto()
    FROZEN = enum.auto()
    COMMON_STOCK = enum.auto()
    CYCLIC_STOCK = enum.auto()
    SHARED_RESOURCE = enum.auto()
    SHARED_LIMIT = enum.auto()
    STORE = enum.auto()
    MATERIAL = enum.auto()
    BILL_OF_MATERIALS = enum.auto()
    LEAD_TIME = enum.auto()
    SETUP_COST = enum.auto()
    SETUP_TIME = enum.auto()
    MINIMUM_LOT = enum.auto()
    LOT_MULTIPLE = enum.auto()
    WHOLE_UNITS = enum.auto()
    WORKFORCE = enum.auto()
    WHOLE_WORKERS = enum.auto()
    FILL_RATE = enum.auto()
    SALVAGE = enum.auto()
    # These two follow from how several prices compare.
    WITHHOLDING = enum.auto()  # Keeping stock while customers wait would pay.
    PRICE_RISE = enum.auto()  # A price rises by more than it costs to let demand wait for it.


def _fields(message: str, core: str, **others: Feature) -> dict[str, Feature]:
    own = dict.fromkeys(core.split(), Feature.CORE) | others
    return {f"{message}.{name}": feature for name, feature in own.items()}


def _all_fields(message: str, names: str, feature: Feature) -> dict[str, Feature]:
    return {f"{message}.{name}": feature for name in names.split()}


# Every field of plant.proto, and the feature that setting it switches on.
FIELDS = {
    **_fields(
        "ProductionProblem",
        "periods committed_periods products resources demand",
        common_inventory_periods=Feature.COMMON_STOCK,
        cyclic_inventory=Feature.CYCLIC_STOCK,
        staging=Feature.MULTISTAGE,
        limits=Feature.SHARED_LIMIT,
        objective=Feature.PROFIT,
    ),
    **_fields(
        "Product",
        "id capacity_per_unit initial_inventory safety_stock unit_cost holding_cost backlog_cost "
        "lost_sale_cost below_safety_stock_cost price subcontract_cost subcontract_capacity "
        "final_inventory scheduled_receipts",
        resource=Feature.SHARED_RESOURCE,
        setup_cost=Feature.SETUP_COST,
        setup_time=Feature.SETUP_TIME,
        minimum_lot=Feature.MINIMUM_LOT,
        lot_multiple=Feature.LOT_MULTIPLE,
        whole_units=Feature.WHOLE_UNITS,
        lead_time=Feature.LEAD_TIME,
        components=Feature.BILL_OF_MATERIALS,
        target_fill_rate=Feature.FILL_RATE,
        salvage_value=Feature.SALVAGE,
    ),
    **_all_fields("Component", "product quantity", Feature.BILL_OF_MATERIALS),
    **_fields(
        "Resource",
        "id regular_capacity minimum_use overtime_capacity overtime_cost overtime_only_when_full "
        "fixed_cost",
        workforce=Feature.WORKFORCE,
    ),
    **_all_fields(
        "Workforce",
        "initial_workers capacity_per_worker overtime_per_worker wage hire_cost layoff_cost "
        "minimum_workers maximum_workers",
        Feature.WORKFORCE,
    ),
    "Workforce.whole_workers": Feature.WHOLE_WORKERS,
    **_all_fields(
        "SharedLimit", "id capacity uses Use.product Use.per_unit_made", Feature.SHARED_LIMIT
    ),
    "SharedLimit.Use.per_unit_stocked": Feature.STORE,
    "SharedLimit.carries_over": Feature.MATERIAL,
}

# Those that take a whole number or a binary in every period of every scenario.
INTEGER_FEATURES = frozenset(
    {
        Feature.SETUP_COST,
        Feature.SETUP_TIME,
        Feature.MINIMUM_LOT,
        Feature.LOT_MULTIPLE,
        Feature.WHOLE_UNITS,
        Feature.WHOLE_WORKERS,
        Feature.WITHHOLDING,
    }
)
_LINKS = {
    Feature.SHARED_RESOURCE,
    Feature.SHARED_LIMIT,
    Feature.STORE,
    Feature.MATERIAL,
    Feature.BILL_OF_MATERIALS,
    Feature.LEAD_TIME,
    Feature.WORKFORCE,
}
_AGREED_STOCK = {Feature.COMMON_STOCK, Feature.CYCLIC_STOCK}
_TIED_SCENARIOS = {Feature.MULTISTAGE, Feature.ROLLING, Feature.FILL_RATE}
_CREDITS = {Feature.SALVAGE, Feature.PRICE_RISE}
_ONE_LINE = frozenset({Feature.CORE, Feature.PROFIT, Feature.FROZEN})

KERNEL_DECOMPOSITION = _ONE_LINE
# It takes the integer features only when the scenarios share no decision that is still open.
DECOMPOSITION = _ONE_LINE | _LINKS | _AGREED_STOCK | INTEGER_FEATURES
EXTENSIVE_FORM = DECOMPOSITION | _TIED_SCENARIOS | _CREDITS
# Whole paths of a softened plant, in which nothing ties one path to another.
FORESIGHT_KERNEL = _ONE_LINE | _AGREED_STOCK | _TIED_SCENARIOS
# The policy can keep to agreed stock that it is given, but a rolling plan cannot choose any.
ROLLING_PLAN = _ONE_LINE | _LINKS | INTEGER_FEATURES | _TIED_SCENARIOS | _CREDITS
ROLLING_KERNEL = ROLLING_PLAN | _AGREED_STOCK


def features_of(plant: Plant) -> frozenset[Feature]:
    """What a plant has."""
    products, resources, limits = plant.products, plant.resources, plant.limits
    present = {
        Feature.CORE: True,
        Feature.MULTISTAGE: plant.multistage,
        Feature.ROLLING: plant.rolling,
        Feature.PROFIT: plant.maximises_profit,
        Feature.FROZEN: not plant.frozen.is_empty,
        Feature.COMMON_STOCK: len(plant.common_periods),
        Feature.CYCLIC_STOCK: plant.cyclic,
        Feature.SHARED_RESOURCE: np.bincount(products.resource) > 1,
        Feature.SHARED_LIMIT: len(limits.ids),
        Feature.STORE: limits.per_unit_stocked,
        Feature.MATERIAL: limits.carries_over,
        Feature.BILL_OF_MATERIALS: len(plant.bill.parent),
        Feature.LEAD_TIME: products.lead_time,
        Feature.SETUP_COST: products.setup_cost,
        Feature.SETUP_TIME: products.setup_time,
        Feature.MINIMUM_LOT: products.minimum_lot,
        Feature.LOT_MULTIPLE: products.lot_multiple,
        Feature.WHOLE_UNITS: products.whole_units,
        Feature.WORKFORCE: resources.staffed,
        Feature.WHOLE_WORKERS: resources.whole_workers,
        Feature.FILL_RATE: products.target_fill_rate,
        Feature.SALVAGE: products.salvage_value,
        Feature.WITHHOLDING: plant.rewards_withholding,
        Feature.PRICE_RISE: plant.unmet_cost < 0,
    }
    return frozenset(feature for feature in Feature if np.asarray(present[feature]).any())


def field_of(feature: Feature) -> str:
    """The name of the first field that switches a feature on, for an error."""
    return next(name for name, own in FIELDS.items() if own == feature).rpartition(".")[2]
