"""The runs of periods over which forecasts are summed, in the order that a path reaches them."""

from typing import NamedTuple

from hedgeplan_kernels.jit import Ints


class Schedule(NamedTuple):
    """One entry for each window and period, sorted by the number of periods seen.

    Always `seen <= first <= stop <= periods`.
    """

    begins: Ints  # [seen]: the first entry with at least so many periods seen, up to periods + 1.
    window: Ints  # [entry]
    period: Ints  # [entry]
    first: Ints  # [product, entry]
    stop: Ints  # [product, entry]
