"""What a rolling policy asks of demand, and what it gets."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats, Ints
from hedgeplan_kernels.windows import Schedule


@dataclass(frozen=True)
class Windows:
    """Runs of periods whose total demand a policy forecasts, for each product and period."""

    seen: Ints  # [window, period]: how many periods' demand is known, from 0 to all.
    first: Ints  # [window, product, period]: the first period summed, at least `seen`.
    stop: Ints  # [window, product, period]: one past the last. Empty unless it is above `first`.

    @functools.cached_property
    def schedule(self) -> Schedule:
        """The windows for a kernel, clipped to the horizon since kernels check no index."""
        periods = self.seen.shape[1]
        window, period = np.divmod(self.seen.argsort(axis=None, kind="stable"), periods)
        seen = np.clip(self.seen[window, period], 0, periods)
        first = np.clip(self.first[window, :, period].T, seen, periods)
        stop = np.clip(self.stop[window, :, period].T, first, periods)
        parts = seen.searchsorted(np.arange(periods + 2)), window, period, first, stop
        return Schedule(*(np.ascontiguousarray(part, np.int64) for part in parts))

    def of_products(self, chosen: Flags) -> "Windows":
        """Those of some products, kept for the next chunk of paths."""
        if (key := chosen.tobytes()) not in self._parts:
            self._parts[key] = Windows(self.seen, self.first[:, chosen], self.stop[:, chosen])
        return self._parts[key]

    @functools.cached_property
    def _parts(self) -> dict[bytes, "Windows"]:
        return {}


class Sample(NamedTuple):
    """Demand paths for a whole plant, with the revisions of its forecasts over some `Windows`.

    A revision is the sum over a window of the forecast after `seen` periods less `Demand.mean`.
    It depends only on what is known by then, and is 0 when `seen` is.
    """

    demand: Floats  # [path, period, product]
    revisions: Floats | None  # [window, path, period, product]; None if forecasts never change.
