"""What a planner may ask of demand, whichever source it comes from."""

import abc
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.demand.tree import Branching, Tree
from hedgeplan_service.sampling import Sampling


@dataclass(frozen=True)
class Scenarios:
    """Demand paths to plan for."""

    demand: Floats  # [scenario, product, period]
    probability: Floats
    names: tuple[str, ...] = ()  # Empty when they are only numbered.

    @classmethod
    def equally_likely(cls, demand: Floats) -> "Scenarios":
        """Scenarios with the same chance each."""
        return cls(demand, np.full(len(demand), 1 / len(demand)))

    @property
    def mean(self) -> Floats:
        """[product, period]: expected demand."""
        mean: Floats = np.average(self.demand, axis=0, weights=self.probability)
        return mean

    def name(self, index: int) -> str:
        """What a scenario is called."""
        return self.names[index] if self.names else str(index + 1)


@dataclass(frozen=True)
class Paths:
    """Demand paths to simulate, with what could be known along them.

    `forecast[path, product, seen, t]` is the demand expected in period t after `seen` periods,
    and `spread` the standard deviation of all demand from then through t. Only t >= seen is
    meaningful. Either has a single path when it is the same on all.
    """

    demand: Floats  # [path, product, period]
    forecast: Floats
    spread: Floats


@dataclass(frozen=True)
class Windows:
    """Runs of periods whose total demand a policy forecasts, for each product and period."""

    seen: Ints  # [window, period]: how many periods' demand is known, from 0 to all.
    first: Ints  # [window, product, period]: the first period summed, at least `seen`.
    stop: Ints  # [window, product, period]: one past the last. Empty unless it is above `first`.


class Sample(NamedTuple):
    """Demand paths for a whole plant, with the revisions of its forecasts over some `Windows`.

    A revision is the sum over a window of the forecast after `seen` periods less `Demand.mean`.
    It depends only on what is known by then, and is 0 when `seen` is.
    """

    demand: Floats  # [path, period, product]
    revisions: Floats | None  # [window, path, period, product]; None if forecasts never change.


class Demand(abc.ABC):
    """Uncertain demand for some products over some periods."""

    mean: Floats  # [product, period]
    dates: tuple[str, ...] = ()
    # Every way demand can go, when those are few enough to list.
    all_scenarios: Scenarios | None = None
    is_independent_over_time = False

    @property
    def shock_shape(self) -> tuple[int, ...]:
        """The independent standard normal shocks behind one path, the most telling first."""
        return self.mean.shape[::-1]

    @abc.abstractmethod
    def at_shocks(self, shocks: Floats) -> Floats:
        """[path, product, period]: the demand that each path's shocks lead to."""

    @abc.abstractmethod
    def tree(self, branching: Branching) -> Tree:
        """Paths that branch each period."""

    def scenarios(self, sampling: Sampling) -> Scenarios:
        """All scenarios where they are listed, and otherwise a stratified sample."""
        if self.all_scenarios:
            return self.all_scenarios
        return Scenarios.equally_likely(
            self.at_shocks(sampling.stratified_normals(self.shock_shape))
        )

    @abc.abstractmethod
    def paths(self, sampling: Sampling, which: range) -> Paths:
        """Some of the paths to simulate."""

    def sample(self, sampling: Sampling, which: range, windows: Windows) -> Sample:
        """Some of the paths to simulate, in memory that is linear in the periods."""
        paths = self.paths(sampling, which)
        demand = np.ascontiguousarray(paths.demand.swapaxes(1, 2))
        if self.is_independent_over_time:
            return Sample(demand, None)
        change = np.cumsum(paths.forecast - self.mean[:, None], axis=-1)
        change = np.pad(change, ((0, 0), (0, 0), (0, 0), (1, 0)))
        product, seen = np.arange(len(self.mean))[:, None], windows.seen[:, None]
        first = np.minimum(windows.first, windows.stop)
        sums = change[:, product, seen, windows.stop] - change[:, product, seen, first]
        return Sample(demand, np.ascontiguousarray((sums * (seen > 0)).transpose(1, 0, 3, 2)))

    def stratified_sample(self, sampling: Sampling, windows: Windows) -> Sample:
        """All `sampling.count` paths, equally likely and more even than random ones."""
        if (weights := self.exact_weights(sampling)) is None:
            return self.sample(sampling, range(sampling.count), windows)
        demand, revisions = self.sample(sampling, range(len(weights)), windows)
        order = sampling.uniforms(range(1), sampling.count)[0].argsort()
        chosen = np.searchsorted(np.cumsum(weights)[:-1], (order + 0.5) / sampling.count)
        return Sample(demand[chosen], None if revisions is None else revisions.take(chosen, 1))

    def exact_weights(self, sampling: Sampling) -> Floats | None:
        """The paths' chances when they are all the scenarios, in order; None for a sample."""
        listed = self.all_scenarios
        return listed.probability if listed and len(listed.demand) <= sampling.count else None

    def path_count(self, sampling: Sampling) -> int:
        """How many paths there are to simulate."""
        weights = self.exact_weights(sampling)
        return sampling.count if weights is None else len(weights)

    def chances(self, sampling: Sampling, which: range | None = None) -> Floats:
        """The chance of each path to simulate, or of some of them."""
        which = range(self.path_count(sampling)) if which is None else which
        weights = self.exact_weights(sampling)
        if weights is None:
            return np.full(len(which), 1 / sampling.count)
        return weights[which.start : which.stop]
