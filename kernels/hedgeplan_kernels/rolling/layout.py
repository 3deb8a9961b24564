"""The records that describe a plant, its policy, and the paths being run.

Products are numbered with every user of a component before the component. Periods count from 0.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_kernels.simd import LANES, records

Records: TypeAlias = Any  # An array of one of the record types below.
Record: TypeAlias = Any

# Sources of supply.
REGULAR, OVERTIME, BOUGHT = range(SOURCES := 3)
# The steps that turn what products want into what the plant does.
CREW, SETUPS, COMPONENT, LIMIT, LINE, MINIMUM = range(6)
# A product's parameters: its level, how that responds to near and far revisions of the forecast,
# the most that those may lower it, a factor on how it falls with the price, and the share of a
# shortfall before its arrival that will be lost or made good by then.
LEVEL, NEAR, FAR, SLACK, STRETCH, CLEARED = range(PARAMETERS := 6)
# A crew's: its size, its response to the load wanted, and how far it may be from that unchanged.
SIZE, GAIN, BAND = range(3)

# What is scarce is rationed down a ladder of rising prices, at each of which every product has a
# lower level. Rung 0 leaves a quantity as it is, rung 1 is the price 0, and the last cuts it all.
RUNGS = LANES
NEVER = 1e30  # An infinite amount that can be multiplied by 0.
NOISE = 1e-9

# Whole numbers are unsigned, which spares a check for a negative index wherever they are one.
_NUMBER, _WHOLE, _FLAG, _LANES = "f8", "u4", "?", f"{LANES}f8"


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def table(kind: np.dtype[Any], shape: tuple[int, ...], **columns: ArrayLike) -> Records:
    """Records with some fields set, and the others 0."""
    filled = np.zeros(shape, kind)
    for name, values in columns.items():
        filled[name] = values
    return filled


PRODUCT = _record(
    opening=_NUMBER,
    setup_time=_NUMBER,
    minimum_lot=_NUMBER,
    trigger=_NUMBER,  # How far below its level it is set up; NaN where `RULE.reorder` says when.
    lot=f"{SOURCES}f8",  # What a source's quantities are multiples of; 0 for any.
    lead_time=f"{SOURCES}i8",
    first_user=_WHOLE,  # The range in `users` of the products that it goes into.
    stop_user=_WHOLE,
    line=_WHOLE,
    has_setups=_FLAG,
    loses_sales=_FLAG,
    clears_shortfalls=_FLAG,  # Whether CLEARED applies.
    must_meet_demand=_FLAG,
    customers_first=_FLAG,  # Whether a component's own customers come before its users.
    must_cover=_FLAG,  # Whether a known shortfall is worth a setup or a whole lot.
)
USER = _record(product=_WHOLE, quantity=_NUMBER)
PERIOD = _record(  # One product in one period.
    forecast=_NUMBER,
    variance=_NUMBER,  # Of demand about the last forecast of it.
    receipts=_NUMBER,
    buyable=_NUMBER,
    safety_stock=_NUMBER,
    least_regular=_NUMBER,  # The part of a minimum lot that is not left to overtime.
    fixed_setup=_NUMBER,  # Goes with `RULE.fixed`.
    fill_share=_NUMBER,  # Its weight in making up a line's minimum use.
)
RULE = _record(  # One source of one product in one period.
    fixed=_NUMBER,  # The quantity, if it is given; otherwise NaN.
    offset=_NUMBER,  # A component's expected use by output that is not decided yet.
    store_margin=_NUMBER,  # How far above its projection closing stock could be.
    left_to_buy=_NUMBER,  # The part of a shortfall that is cheaper to buy.
    serves=_NUMBER,  # Below this rung, a known shortfall is made good...
    refills=_NUMBER,  # ...and below this one, safety stock too.
    drop=f"{RUNGS}f4",  # How much lower the level is at each rung.
    reorder=f"{RUNGS}f4",  # The echelon position below which it is set up, at each rung.
)
STEP = _record(
    kind=_WHOLE,
    index=_WHOLE,  # Of its line, limit or component.
    first=_WHOLE,  # Its range in `members`, which has the most valuable products first.
    stop=_WHOLE,
    applies=f"{SOURCES}u1",
)
MEMBER = _record(product=_WHOLE, made=_NUMBER, stocked=_NUMBER)  # What a unit takes.
LINE_PERIOD = _record(
    capacity="2f8",  # Regular and overtime.
    per_worker="2f8",
    minimum_use=_NUMBER,
    may_idle=_NUMBER,  # Overtime needs the line to have no more idle capacity than this.
    initial_workers=_NUMBER,
    minimum_workers=_NUMBER,
    maximum_workers=_NUMBER,
    typical_load=_NUMBER,
    whole_workers=_FLAG,
)
LIMIT_PERIOD = _record(capacity=_NUMBER, store_capacity=f"{SOURCES}f8", carries_over=_FLAG)

PRODUCT_COSTS = _record(
    unit=f"{SOURCES}f8",
    setup=_NUMBER,
    demand=_NUMBER,
    holding=_NUMBER,
    shortage=_NUMBER,
    below_safety_stock=_NUMBER,
    target=_NUMBER,  # Of closing stock.
    under_target=_NUMBER,
    over_target=_NUMBER,
    overdrawn=_NUMBER,  # Per unit of a component that fixed output uses and that is not there.
)
CREW_COSTS = _record(wage=_NUMBER, hire=_NUMBER, layoff=_NUMBER)


class Plant(NamedTuple):
    """A plant, and the part of its policy that is not tuned."""

    notice: int  # How many periods ahead regular output is committed.
    active: Flags  # [source, period]: whether there is anything to decide.
    products: Records
    users: Records
    periods: Records  # [period, product]
    rules: Records  # [source, period, product]
    steps: Records
    members: Records
    lines: Records  # [period, line]
    limits: Records  # [period, limit]


class Costs(NamedTuple):
    """Prices on what happens."""

    products: Records  # [period, product]
    crews: Records  # [period, line]
    over_limit: Floats  # [limit]


class Parameters(NamedTuple):
    """The part of a policy that is tuned."""

    products: Floats  # [source, period, product, parameter]
    crews: Floats  # [period, line, parameter]


class Slopes(NamedTuple):
    """What the adjoint finds."""

    products: Floats  # The gradient in `Parameters.products`...
    crews: Floats  # ...and in `Parameters.crews`.
    idle: Floats  # [source, period, product]: in the quantity, where it does not follow the level.
    prices: Floats  # [source, period, step]: what easing a constraint by one unit would save.


def _lanes(*names: str) -> np.dtype[Any]:
    return _record(**dict.fromkeys(names, _LANES))


_CELL = _lanes(
    "on_hand",  # At the period's opening, as is backlog.
    "backlog",
    "demand",
    "flow",  # Arrivals less what other products use, as far as they are decided.
    "flow_slope",
    "lost",
    "setup",
    "unexplained",  # Unmet demand that no cause has been found for yet.
    "kept",  # A component's stock that is kept back for committed output...
    "kept_until",  # ...through this period.
)
_DECISION = _lanes(
    "quantity",
    "position",  # What the level is compared with.
    "follows",  # 1 where the quantity wanted follows the level, and -1 the shortfall.
    "shortfall",  # What would make stock 0.
    "stock",  # Projected to the close of the period of arrival.
    "near",
    "far",
)
_CURRENT = _lanes(
    "least",
    "echelon",
    "quantity_slope",
    "position_slope",
    "echelon_slope",
    "shortfall_slope",
    "stock_slope",
    "on_hand_slope",
    "backlog_slope",
)
_STEP_STATE = _lanes(
    "low",  # The clearing price lies between this rung and the next...
    "share",  # ...this far along.
    "binds",
    "since",  # The range of periods whose flows the room was worked out from.
    "until",
)
_MEMBER_STATE = _lanes("before", "least")
_LINE_STATE = _lanes(
    "workers",
    "workers_slope",
    "aim",
    "fewest",
    "wanted",
    "load",
    "overtime_load",
    "short",  # Whether setups had to be chosen.
    "rung",  # The price that they were chosen at.
)
_LIMIT_STATE = _lanes("made", "made_slope", "over")


class Block(NamedTuple):
    """Sixteen paths: what happened on them, and what the adjoint must know of why."""

    cells: Records  # [period, product], and one period more for the last close.
    decisions: Records  # [source, period, product]
    current: Records  # [product]: about the decision at hand.
    steps: Records  # [source, period, step]
    members: Records  # [source, period, member]
    lines: Records  # [period, line]
    limits: Records  # [period, limit]
    slopes: Floats  # [period, in stock or in CLEARED, lane]: of the last projection's steps.


def new_block(plant: Plant) -> Block:
    """Room to run a plant in."""
    periods, products = plant.periods.shape
    return Block(
        records((periods + 1, products), _CELL),
        records((SOURCES, periods, products), _DECISION),
        records((products,), _CURRENT),
        records((SOURCES, periods, len(plant.steps)), _STEP_STATE),
        records((SOURCES, periods, len(plant.members)), _MEMBER_STATE),
        records(plant.lines.shape, _LINE_STATE),
        records(plant.limits.shape, _LIMIT_STATE),
        np.zeros((periods, 2, LANES)),
    )


class Moment(NamedTuple):
    """One decision for all products, and what is known when it is made."""

    source: int
    period: int  # The one that it is for.
    now: int  # The first that is not closed.
    seen: int  # How many periods' demand is known.
    decided: int  # How many periods' regular output is.
