"""Each coming period's demand, as a rising function of a standard normal score."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from hedgeplan_kernels.jit import Floats

# z + z^3 / 20 is close to Student's t with 6 degrees of freedom. Errors have such tails because
# their variance is estimated, and changes.
HEAVY_TAIL = 0.05


class Marginals(Protocol):
    """The distributions of the coming periods, taken one at a time."""

    def at(self, scores: Floats) -> Floats:
        """Demand at scores [..., period]."""


@dataclass(frozen=True)
class Continuous:
    """centre + scale (z + tail z^3), cut at 0."""

    centre: Floats
    scale: Floats
    tail: float = 0.0

    @classmethod
    def with_mean(cls, mean: Floats, std_dev: Floats) -> "Continuous":
        """Heavy tails, around a centre lowered by as much as the cut at 0 would add."""
        scale = std_dev / np.sqrt(1 + 6 * HEAVY_TAIL + 15 * HEAVY_TAIL**2)
        ratio = mean / np.where(scale > 0, scale, 1.0)
        lowered = mean - scale * np.interp(ratio, _CUT_MEANS, _CUT_MEANS + _CUTS, right=0.0)
        return cls(lowered, np.where(mean > 0, scale, 0.0), HEAVY_TAIL)

    def at(self, scores: Floats) -> Floats:
        """Demand at scores [..., period]."""
        return np.maximum(self.centre + self.scale * scores * (1 + self.tail * scores**2), 0.0)


@dataclass(frozen=True)
class Stepped:
    """One of some rising `amounts`: the next is reached at each of the `thresholds`."""

    amounts: Floats
    thresholds: Floats

    def at(self, scores: Floats) -> Floats:
        """Demand at scores [..., period]."""
        return self.amounts[np.searchsorted(self.thresholds, scores)]


@dataclass(frozen=True)
class Adjusted:
    """Other marginals, multiplied and then raised."""

    base: Marginals
    factor: Floats
    extra: Floats

    def at(self, scores: Floats) -> Floats:
        """Demand at scores [..., period]."""
        return self.base.at(scores) * self.factor + self.extra


def _cut_means() -> tuple[Floats, Floats]:
    """Falling values c, and the mean of max(z + HEAVY_TAIL z^3 - c, 0) at each."""
    z = np.linspace(7, -7, 2801)
    cuts, density = z + HEAVY_TAIL * z**3, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return cuts, density * (1 + HEAVY_TAIL * (z**2 + 2)) - cuts * ndtr(-z)


_CUTS, _CUT_MEANS = _cut_means()
