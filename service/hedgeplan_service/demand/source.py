"""What a planner may ask of demand, whichever source it comes from."""

import abc
from dataclasses import dataclass

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.tree import Branching, Tree
from hedgeplan_service.demand.windows import Sample, Windows
from hedgeplan_service.sampling import Sampling

__all__ = ["Demand", "Paths", "Sample", "Scenarios", "Windows"]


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


class Demand(abc.ABC):
    """Uncertain demand for some products over some periods."""

    mean: Floats  # [product, period]
    dates: tuple[str, ...] = ()
    # Every way demand can go, when those are few enough to list.
    all_scenarios: Scenarios | None = None
    is_independent_over_time = False

    @property
    def is_known(self) -> bool:
        """Whether it can only be its mean."""
        return self.all_scenarios is not None and len(self.all_scenarios.demand) == 1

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

    @property
    def sample_shape(self) -> tuple[int, ...]:
        """The shocks behind one path of a `Sample`."""
        return self.shock_shape

    @abc.abstractmethod
    def sample_at(self, shocks: Floats, windows: Windows) -> Sample:
        """The sample that each path's shocks lead to. It may overwrite them."""

    def sample(self, sampling: Sampling, which: range, windows: Windows) -> Sample:
        """Some of the paths to simulate, in memory that is linear in the periods."""
        return self.sample_at(sampling.normals(which, self.sample_shape), windows)

    def stratified_sample(self, sampling: Sampling, windows: Windows) -> Sample:
        """All `sampling.count` paths, equally likely, from a Latin hypercube of the shocks."""
        return self.sample_at(sampling.latin_normals(self.sample_shape), windows)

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
