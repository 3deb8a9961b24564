"""What every forecasting method returns."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from hedgeplan_kernels.jit import Floats


@dataclass(frozen=True)
class Forecast:
    """Coming demand as `mean` plus jointly normal errors, cut at 0."""

    mean: Floats
    covariance: Floats  # [period, period]
    surprises: Floats  # The history's one-step errors, in any one scale.
    cautions: tuple[tuple[str, str], ...]  # Warning codes and messages.

    def quantiles(self, levels: Floats) -> Floats:
        """[level, period]."""
        std_dev = np.sqrt(np.diag(self.covariance))
        quantiles: Floats = np.maximum(self.mean + np.outer(ndtri(levels), std_dev), 0.0)
        return quantiles

    def chance_of_reaching(self, amounts: Floats) -> Floats:
        """Per period, the chance that demand is at least the amount."""
        std_dev = np.sqrt(np.diag(self.covariance))
        reached = ndtr((self.mean - amounts) / np.where(std_dev > 0, std_dev, 1.0))
        return np.where((std_dev > 0) & (amounts > 0), reached, self.mean >= amounts * (1 - 1e-12))


class Forecaster(Protocol):
    """A forecasting method with its settings."""

    @property
    def season_length(self) -> int:
        """Periods per seasonal cycle."""

    def forecast(self, history: Floats, periods: int) -> Forecast:
        """The next `periods` periods."""
