"""Demand with a distribution per product and period, independent over time."""

import functools
from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.covariance import lower_factor
from hedgeplan_service.demand.distributions import Distribution, read_distribution
from hedgeplan_service.demand.probabilities import read_correlation
from hedgeplan_service.demand.source import Demand, Paths, Scenarios
from hedgeplan_service.fields import Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling


class Independent(Demand):
    """Seeing part of a path says nothing about the rest."""

    def __init__(self, distributions: list[list[Distribution]], mixing: Floats | None) -> None:
        self._distributions = distributions  # [product][period]
        self._mixing = mixing  # Turns independent scores into ones correlated across products.
        self.mean = np.array([[each.mean for each in row] for row in distributions])

    def scenarios(self, sampling: Sampling) -> Scenarios:
        """A stratified sample."""
        return Scenarios.equally_likely(self._at(sampling.stratified_normals(self.mean.shape)))

    def paths(self, sampling: Sampling, which: range) -> Paths:
        """Random paths, all with the same forecast."""
        return Paths(self._at(sampling.normals(which, self.mean.shape)), *self._outlook)

    @functools.cached_property
    def _outlook(self) -> tuple[Floats, Floats]:
        periods = self.mean.shape[1]
        variance = np.array([[each.variance for each in row] for row in self._distributions])
        unseen = np.triu(np.ones((periods + 1, periods)))
        spread = np.sqrt(np.cumsum(variance[:, None] * unseen, axis=-1))
        return (self.mean[:, None] * unseen)[None], spread[None]

    def _at(self, scores: Floats) -> Floats:
        if self._mixing is not None:
            scores = self._mixing @ scores
        demand = np.empty(scores.shape)
        for product, row in enumerate(self._distributions):
            for period, distribution in enumerate(row):
                demand[:, product, period] = distribution.at_score(scores[:, product, period])
        return demand


def read_independent(source: Fields, products: Sequence[str], periods: int, _: Notices) -> Demand:
    """An `IndependentDemand` message."""
    distributions = []
    for series in source.per_product("series", products):
        series.check_per_period("periods", periods)
        row = [read_distribution(each) for each in series.children("periods", periods)]
        distributions.append(row * (periods // len(row)))
    if not source.has("correlation"):
        return Independent(distributions, None)
    position = {series.product: index for index, series in enumerate(source.message.series)}
    order = [position[product] for product in products]
    correlation = read_correlation(source, "correlation", len(products))[np.ix_(order, order)]
    return Independent(distributions, lower_factor(correlation))
