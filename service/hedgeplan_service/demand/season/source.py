"""Demand as shares of a normal level, plus noise, with the level revised by Bayes' rule."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.demand.source import Demand, Paths, Sample, Windows
from hedgeplan_service.demand.tree import Branching, Tree
from hedgeplan_service.sampling import Sampling


@dataclass(frozen=True)
class Season:
    """Periods count from the season's first, which is 0. `seen` is a number of periods observed."""

    shares: Floats
    prior_mean: float
    prior_variance: float
    noise_variance: float
    observed: Floats

    @property
    def now(self) -> int:
        """The first period not observed."""
        return len(self.observed)

    @functools.cached_property
    def share_before(self) -> Floats:
        """[seen]: the share of the season that has passed."""
        return np.append(0.0, np.cumsum(self.shares))

    @functools.cached_property
    def demand_weight(self) -> Floats:
        """[seen]: what each unit of demand so far adds to the revised level."""
        doubt = self.noise_variance + self.share_before * self.prior_variance
        return self.prior_variance / np.where(doubt > 0, doubt, np.inf)

    @functools.cached_property
    def prior_weight(self) -> Floats:
        """[seen]: how much of the prior's mean, and of its variance, is left."""
        doubt = self.noise_variance + self.share_before * self.prior_variance
        return np.divide(self.noise_variance, doubt, out=np.ones(len(doubt)), where=doubt > 0)

    @functools.cached_property
    def level_variance(self) -> Floats:
        """[seen]. It does not depend on what was seen."""
        return self.prior_variance * self.prior_weight

    @functools.cached_property
    def level_base(self) -> Floats:
        """[seen]: the revised level if no demand follows that observed."""
        base: Floats = (
            self.prior_mean * self.prior_weight + self.observed.sum() * self.demand_weight
        )
        return base

    @property
    def level(self) -> float:
        """The level's mean now."""
        return float(self.level_base[self.now])

    @property
    def level_std_dev(self) -> float:
        """Its standard deviation now."""
        return math.sqrt(self.level_variance[self.now])

    def share_from(self, first: Ints | int, last: Ints | int = -2) -> Floats:
        """The share of the periods `first` to `last`, by default to the season's end."""
        share: Floats = np.maximum(self.share_before[last + 1] - self.share_before[first], 0.0)
        return share

    def spread(self, share: Floats, seen: Ints | int) -> Floats:
        """The standard deviation of demand in unseen periods that have this share in all."""
        return np.sqrt(share**2 * self.level_variance[seen] + share * self.noise_variance)

    def cut_lift(self) -> float:
        """The units that cutting each period's demand at 0 adds to that still expected."""
        shares = self.shares[self.now :]
        return float(excess(-shares * self.level, self.spread(shares, self.now)).sum())

    def at_shocks(self, shocks: Floats) -> Floats:
        """[path, coming period], from a shock for the level and then one for each period."""
        shares = self.shares[self.now :][: shocks.shape[1] - 1]
        demand = shocks[:, 1:] * np.sqrt(shares * self.noise_variance)
        demand += (self.level + self.level_std_dev * shocks[:, :1]) * shares
        return np.maximum(demand, 0.0, out=demand)


def excess(mean: Floats, std_dev: Floats | float) -> Floats:
    """The mean of a normal amount once it is cut at 0."""
    score = np.clip(mean / np.maximum(std_dev, 1e-150), -38.0, 38.0)
    cut: Floats = mean * ndtr(score) + std_dev * np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
    return cut


class SeasonAhead(Demand):
    """The next `periods` periods of a season. Those after its end have no demand."""

    def __init__(self, season: Season, periods: int) -> None:
        padding = np.zeros(max(season.now + periods - len(season.shares), 0))
        self._season = season = replace(season, shares=np.append(season.shares, padding))
        self._seen = np.arange(season.now, season.now + periods + 1)
        self._shares = season.shares[self._seen[:-1]]
        self._std_devs = season.spread(self._shares, self._seen[:, None])  # [seen, period]
        self.mean = excess(self._shares * season.level, self._std_devs[0])[None]

    @property
    def shock_shape(self) -> tuple[int, ...]:
        """The level's, then each period's noise."""
        return (len(self._seen),)

    def at_shocks(self, shocks: Floats) -> Floats:
        """The season's."""
        return self._season.at_shocks(shocks)[:, None]

    def tree(self, branching: Branching) -> Tree:
        """Each period branches on its surprise, which moves the level for all later ones."""
        steps = []
        for t, own in enumerate(self._std_devs.diagonal()):
            effect = own * self._season.demand_weight[self._seen[t + 1]] * self._shares[t:]
            effect[0] = own
            steps.append(branching.step(t, effect[None, None]))
        return branching.expand(self._shares[None] * self._season.level, steps)

    def paths(self, sampling: Sampling, which: range) -> Paths:
        """Random paths, with the level revised from demand as a planner would see it: cut."""
        season, seen = self._season, self._seen
        demand = season.at_shocks(sampling.normals(which, self.shock_shape))
        forecast = np.zeros((len(demand), *self._std_devs.shape))
        known, t = np.nonzero(np.triu(np.broadcast_to(self._shares, self._std_devs.shape)))
        forecast[:, known, t] = self._forecasts(demand, known, t)
        spread = season.spread(season.share_from(seen[:, None], seen[:-1]), seen[:, None])
        return Paths(demand[:, None], forecast[:, None], spread[None, None])

    def sample_at(self, shocks: Floats, windows: Windows) -> Sample:
        """As `paths`, with only the forecasts that some window needs."""
        demand = self._season.at_shocks(shocks)
        begins, window, period, (first,), (stop,) = windows.schedule
        periods = np.arange(demand.shape[1])
        seen = np.repeat(np.arange(len(periods) + 1), np.diff(begins))
        inside = (first[:, None] <= periods) & (periods < stop[:, None])
        entry, t = np.nonzero(inside & (seen[:, None] > 0))
        needed = np.unique(seen[entry] * len(periods) + t)
        known, t = np.divmod(needed, len(periods))
        totals = np.zeros((len(demand), len(needed) + 1))
        np.cumsum(self._forecasts(demand, known, t) - self.mean[0, t], axis=1, out=totals[:, 1:])
        before, through = needed.searchsorted(seen * len(periods) + np.array([first, stop]))
        revisions = np.empty((len(windows.seen), *demand.shape, 1))
        revisions[window, :, period, 0] = (totals[:, through] - totals[:, before]).T
        return Sample(demand[..., None], revisions)

    def _forecasts(self, demand: Floats, known: Ints, t: Ints) -> Floats:
        """[path, pair]: the forecast of each period `t` after `known` periods of demand."""
        season, seen = self._season, self._seen
        so_far = np.pad(np.cumsum(demand, axis=1), ((0, 0), (1, 0)))
        level = season.level_base[seen] + season.demand_weight[seen] * so_far
        return excess(level[:, known] * self._shares[t], self._std_devs[known, t])
