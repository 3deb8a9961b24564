"""What every forecasting method returns."""

import enum
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.forecasting.marginals import Marginals

# Warning codes and messages.
Cautions: TypeAlias = tuple[tuple[str, str], ...]


class Method(enum.Enum):
    """The methods, named as in the contract."""

    DECOMPOSITION = enum.auto()
    EXPONENTIAL_SMOOTHING = enum.auto()
    THETA = enum.auto()
    COMBINATION = enum.auto()
    CROSTON = enum.auto()
    SBA = enum.auto()
    TSB = enum.auto()
    MEAN = enum.auto()


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Coming demand, as its `marginals` at the scores of jointly normal latent values."""

    method: Method
    mean: Floats
    marginals: Marginals
    covariance: Floats  # Of the latent values: [period, period].
    surprises: Floats  # The history's one-step errors, in any one scale; 0 in gaps.
    cautions: Cautions = ()
    outliers: tuple[tuple[int, float], ...] = ()  # Indices in the history, and their replacements.

    def quantiles(self, levels: Floats) -> Floats:
        """[level, period]."""
        return self.marginals.at(np.repeat(ndtri(levels)[:, None], len(self.mean), axis=1))

    def chance_of_reaching(self, amounts: Floats) -> Floats:
        """Per period, the chance that demand is at least the amount."""
        # Bisect for the lowest score that reaches it. Beyond 40, chances round to 0 and 1.
        score = np.zeros(len(amounts))
        for step in 20 * 0.5 ** np.arange(50):
            score += np.where(self.marginals.at(score) >= amounts * (1 - 1e-12), -step, step)
        chance: Floats = ndtr(-score)
        return chance


class Forecaster(Protocol):
    """A forecasting method with its settings."""

    @property
    def season_length(self) -> int:
        """Periods per seasonal cycle."""

    def forecast(self, history: Floats, periods: int) -> Forecast:
        """The next `periods` periods. NaN marks a gap; at least one value is known."""
