"""Rolling plans of large plants, against planning on mean demand."""

import resource
import sys

from benchmarks.rolling_calls import SMALL, bound_in_words, planned, warm_up
from benchmarks.rolling_plants import PLANTS
from benchmarks.rows import Figure, Rows
from benchmarks.timing import Cost

_LINEAR = 1.5  # The most that ten times the products may add to the cost of a product-period.


def against_mean_demand(name: str, most: int, baseline: float) -> tuple[Cost, list[Figure]]:
    """`most` is the target, as a multiple of the baseline's seconds."""
    cost, plan = planned(PLANTS[name].problem())
    ratio, work = cost.seconds / baseline, f"Rolling plan of {name}"
    measured = f"{cost}: {ratio:.1f}x the {baseline:.1f} s of lines-1000 on mean demand"
    return cost, [
        Figure(work, measured, f"At most {most}x", ratio <= most),
        Figure(work, bound_in_words(plan)),
    ]


def per_product_period(name: str, cost: Cost) -> tuple[float, float]:
    """Microseconds and kilobytes."""
    size = PLANTS[name].products * PLANTS[name].periods
    return 1e6 * cost.seconds / size, 1e3 * (cost.megabytes or 0.0) / size


def rows() -> Rows:
    """The memory target is the whole process's, so lines-1000 runs before the others."""
    warm_up()
    planned(SMALL.problem("STAGING_TWO_STAGE", known=True))
    baseline, _ = planned(PLANTS["lines-1000"].problem("STAGING_TWO_STAGE", known=True), repeats=2)
    thousand, figures = against_mean_demand("lines-1000", 5, baseline.seconds)
    yield from figures
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    measured = f"The process peaks at {peak:,.0f} MB"
    yield Figure("Rolling plan of lines-1000", measured, "Under 2 GB", peak < 2_000)
    yield from against_mean_demand("setups-500", 12, baseline.seconds)[1]

    cost, plan = planned(PLANTS["lines-10000"].problem())
    time, memory = per_product_period("lines-10000", cost)
    time_before, memory_before = per_product_period("lines-1000", thousand)
    yield Figure(
        "Rolling plan of lines-10000",
        f"{cost}: {time:.0f} µs and {memory:.1f} kB a product-period, against lines-1000's "
        f"{time_before:.0f} µs and {memory_before:.1f} kB",
        f"Linear: at most {_LINEAR}x of each",
        time <= _LINEAR * time_before and memory <= _LINEAR * memory_before,
    )
    yield Figure("Rolling plan of lines-10000", bound_in_words(plan))
