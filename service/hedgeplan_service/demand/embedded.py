"""Demand for some of a plant's products, among others that have none."""

import dataclasses

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_service.demand.source import Demand, Paths, Sample, Windows
from hedgeplan_service.demand.tree import Branching, Tree
from hedgeplan_service.sampling import Sampling


class Embedded(Demand):
    """`inner` describes the products where `present` holds."""

    def __init__(self, inner: Demand, present: Flags) -> None:
        self.inner, self._present, self.dates = inner, present, inner.dates
        self.is_independent_over_time = inner.is_independent_over_time
        self.mean = self._widen(inner.mean[None])[0]
        if listed := inner.all_scenarios:
            self.all_scenarios = dataclasses.replace(listed, demand=self._widen(listed.demand))

    @property
    def is_known(self) -> bool:
        """The inner demand's."""
        return self.inner.is_known

    @property
    def shock_shape(self) -> tuple[int, ...]:
        """The inner demand's."""
        return self.inner.shock_shape

    def at_shocks(self, shocks: Floats) -> Floats:
        """The inner demand's, and zeros."""
        return self._widen(self.inner.at_shocks(shocks))

    def tree(self, branching: Branching) -> Tree:
        """The inner demand's, and zeros."""
        tree = self.inner.tree(dataclasses.replace(branching, products=len(self.inner.mean)))
        return dataclasses.replace(tree, values=[self._widen(level) for level in tree.values])

    def paths(self, sampling: Sampling, which: range) -> Paths:
        """The inner demand's, and zeros."""
        paths = self.inner.paths(sampling, which)
        return Paths(*map(self._widen, (paths.demand, paths.forecast, paths.spread)))

    @property
    def sample_shape(self) -> tuple[int, ...]:
        """The inner demand's."""
        return self.inner.sample_shape

    def sample_at(self, shocks: Floats, windows: Windows) -> Sample:
        """The inner demand's, and zeros."""
        return self._widen_sample(self.inner.sample_at(shocks, windows.of_products(self._present)))

    def sample(self, sampling: Sampling, which: range, windows: Windows) -> Sample:
        """The inner demand's, and zeros."""
        own = windows.of_products(self._present)
        return self._widen_sample(self.inner.sample(sampling, which, own))

    def stratified_sample(self, sampling: Sampling, windows: Windows) -> Sample:
        """The inner demand's, and zeros."""
        own = windows.of_products(self._present)
        return self._widen_sample(self.inner.stratified_sample(sampling, own))

    def _widen_sample(self, sample: Sample) -> Sample:
        def widen(values: Floats) -> Floats:
            # Taking is several times faster than assigning through a mask on the last axis.
            wide: Floats = values.take(self._present.cumsum() - 1, axis=-1, mode="clip")
            wide *= self._present.astype(np.float64)
            return wide

        demand, revisions = sample
        return Sample(widen(demand), None if revisions is None else widen(revisions))

    def _widen(self, values: Floats) -> Floats:
        wide = np.zeros((len(values), len(self._present), *values.shape[2:]))
        wide[:, self._present] = values
        return wide
