"""Demand with a distribution per product and period, independent over time."""

import functools
from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.quantiles import Curves, Steps, to_amounts
from hedgeplan_service.demand.covariance import lower_factor
from hedgeplan_service.demand.distributions import Distribution, read_distributions
from hedgeplan_service.demand.probabilities import positions, read_correlation
from hedgeplan_service.demand.quantile_tables import tabulate
from hedgeplan_service.demand.source import Demand, Paths, Sample, Windows
from hedgeplan_service.demand.tree import Branching, Tree, with_moments
from hedgeplan_service.fields import Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling


class Independent(Demand):
    """Seeing part of a path says nothing about the rest."""

    is_independent_over_time = True

    def __init__(self, distributions: list[list[Distribution]], mixing: Floats | None) -> None:
        self.distributions = distributions  # [product][period]
        self.mixing = mixing  # Turns independent scores into ones correlated across products.
        self.mean = np.array([[each.mean for each in row] for row in distributions])

    @property
    def is_known(self) -> bool:
        """Whether no distribution has any spread."""
        return not any(each.variance for row in self.distributions for each in row)

    def at_shocks(self, shocks: Floats) -> Floats:
        """Each amount is its distribution's at the correlated score."""
        scores = shocks if self.mixing is None else shocks @ self.mixing.T
        demand = np.empty((len(shocks), *self.mean.shape))
        for product, row in enumerate(self.distributions):
            for period, distribution in enumerate(row):
                demand[:, product, period] = distribution.at_score(scores[:, period, product])
        return demand

    def steps(self, branching: Branching) -> list[Floats]:
        """Per period, each branch's demand as [product, periods on]: 0 in the later periods."""
        products, periods = self.mean.shape
        mixing = np.eye(products) if self.mixing is None else self.mixing
        steps = []
        for t in range(periods):
            scores = branching.step(t, mixing.T[..., None])[..., 0]
            steps.append(np.zeros((len(scores), products, periods - t)))
            for p, row in enumerate(self.distributions):
                steps[t][:, p, 0] = _branches(row[t], scores[:, p], branching.weights(t))
        return steps

    def tree(self, branching: Branching) -> Tree:
        """Every node of a period has the same branches."""
        return branching.expand(np.zeros(self.mean.shape), self.steps(branching))

    def paths(self, sampling: Sampling, which: range) -> Paths:
        """Random paths, all with the same forecast."""
        return Paths(self.at_shocks(sampling.normals(which, self.shock_shape)), *self._outlook)

    def sample_at(self, shocks: Floats, windows: Windows) -> Sample:
        """As `at_shocks`, but from tables: means and deviations are right to 0.1 %."""
        scores = shocks.reshape(-1, len(self.mean))
        if self.mixing is not None:
            scores = scores @ self.mixing.T
        to_amounts(scores.reshape(len(shocks), self.mean.size), *self._tables)
        return Sample(scores.reshape(shocks.shape), None)

    @functools.cached_property
    def _tables(self) -> tuple[Curves, Steps]:
        return tabulate(
            [each for period in zip(*self.distributions, strict=True) for each in period]
        )

    @functools.cached_property
    def _outlook(self) -> tuple[Floats, Floats]:
        periods = self.mean.shape[1]
        variance = np.array([[each.variance for each in row] for row in self.distributions])
        unseen = np.triu(np.ones((periods + 1, periods)))
        spread = np.sqrt(np.cumsum(variance[:, None] * unseen, axis=-1))
        return (self.mean[:, None] * unseen)[None], spread[None]


def _branches(distribution: Distribution, scores: Floats, weights: Floats) -> Floats:
    values = distribution.at_score(scores)
    if distribution.normal:
        return values
    return with_moments(values, scores, weights, distribution.mean, distribution.variance)


def read_independent(source: Fields, products: Sequence[str], periods: int, _: Notices) -> Demand:
    """An `IndependentDemand` message."""
    distributions = []
    for series in source.per_product("series", products):
        series.check_per_period("periods", periods)
        row = read_distributions(series, "periods")
        distributions.append(row * (periods // len(row)))
    if not source.has("correlation"):
        return Independent(distributions, None)
    order = positions(source, products)
    correlation = read_correlation(source, "correlation", len(products))[np.ix_(order, order)]
    return Independent(distributions, lower_factor(correlation))
