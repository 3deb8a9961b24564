"""The distribution of a sum of demands."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from hedgeplan.v1 import evolution_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.evolution.lognormal_sum import ACCURACY, integrate
from hedgeplan_service.notices import Notices

MATCHES_MOMENTS: dict[int, bool] = {
    pb.SUM_METHOD_UNSPECIFIED: False,
    pb.SUM_METHOD_INTEGRATION: False,
    pb.SUM_METHOD_MOMENT_MATCHING: True,
}
_FAR = 40.0  # A score beyond any chance a float can hold.


@dataclass(frozen=True)
class NormalTotal:
    """Before the cut at 0."""

    mean: float
    variance: float

    def at_score(self, score: Floats | float) -> Floats:
        """The quantiles at standard normal scores."""
        quantiles: Floats = np.maximum(self.mean + math.sqrt(self.variance) * score, 0.0)
        return quantiles

    def expected_excess(self, level: float) -> float:
        """The mean amount by which the sum exceeds `level`."""
        if not self.variance:
            return max(self.mean - level, 0.0)
        z = (level - self.mean) / math.sqrt(self.variance)
        loss = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * float(ndtr(-z))
        return math.sqrt(self.variance) * loss


@dataclass(frozen=True)
class SkewedTotal:
    """A sum whose logarithm is piecewise linear in its normal score; one piece is a lognormal."""

    mean: float
    variance: float
    scores: Floats
    logs: Floats

    def at_score(self, score: Floats | float) -> Floats:
        """The quantiles at standard normal scores."""
        quantiles: Floats = np.exp(np.interp(score, self.scores, self.logs))
        return quantiles

    def expected_excess(self, level: float) -> float:
        """The mean amount by which the sum exceeds `level`, piece by piece in closed form."""
        from_score = float(np.interp(math.log(max(level, 1e-300)), self.logs, self.scores))
        slope = np.diff(self.logs) / np.diff(self.scores)
        low, high = (np.maximum(ends, from_score) for ends in (self.scores[:-1], self.scores[1:]))
        scale = np.exp(self.logs[:-1] - slope * self.scores[:-1] + slope**2 / 2)
        above = np.sum(scale * (ndtr(slope - low) - ndtr(slope - high)))
        return max(float(above - level * ndtr(-from_score)), 0.0)


Total = NormalTotal | SkewedTotal


@dataclass(frozen=True)
class Adder:
    """Adds up evolving demands, given their means and the covariance of their pending updates."""

    multiplies: bool
    match_moments: bool
    notices: Notices

    def total(self, mean: Floats, pending: Floats) -> Total:
        """The distribution of the sum."""
        total = float(mean.sum())
        variance = float(mean @ np.expm1(pending) @ mean if self.multiplies else pending.sum())
        if not self.multiplies or variance <= (1e-7 * total) ** 2:
            return NormalTotal(total, max(variance, 0.0))
        if self.match_moments:
            sigma, scores = math.sqrt(math.log1p(variance / total**2)), np.array([-_FAR, _FAR])
            return SkewedTotal(
                total, variance, scores, math.log(total) + sigma * (scores - sigma / 2)
            )
        scores, logs, error = integrate(mean, pending)
        if error > ACCURACY:
            message = f"The upper quantiles of a sum of demands may be off by {error:.1%}."
            self.notices.add("SUM_LESS_ACCURATE", message)
        # Beyond the scores integrated, the last unit of score sets the slope.
        inner = np.interp([scores[0] + 1, scores[-1] - 1], scores, logs)
        slopes = np.abs(logs[[0, -1]] - inner)
        ends = logs[[0, -1]] + slopes * ([-_FAR, _FAR] - scores[[0, -1]])
        return SkewedTotal(
            total, variance, np.r_[-_FAR, scores, _FAR], np.r_[ends[0], logs, ends[1]]
        )


def quantiles_of(total: Total, levels: Floats) -> Floats:
    """The quantiles at chances between 0 and 1."""
    return total.at_score(ndtri(levels))
