"""Demand as the end of a run of forecast updates."""

import functools
from collections.abc import Sequence

import numpy as np

from hedgeplan.v1 import evolution_pb2 as pb
from hedgeplan_kernels.evolution import evolve, follow_updates, lognormal_spreads
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.covariance import lower_factor
from hedgeplan_service.demand.probabilities import positions
from hedgeplan_service.demand.source import Demand, Paths, Sample, Windows
from hedgeplan_service.demand.tree import Branching, Tree
from hedgeplan_service.fields import MAX_NUMBER, Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling

MAX_UPDATES = 1_000  # Rows of the matrix.
MAX_JOINT = 2_000  # Products x periods, where their whole covariance is needed.
MAX_LOG_VARIANCE = 9.0
MULTIPLIES: dict[int, bool] = {
    pb.EVOLUTION_KIND_UNSPECIFIED: False,
    pb.EVOLUTION_KIND_ADDITIVE: False,
    pb.EVOLUTION_KIND_MULTIPLICATIVE: True,
}
_OFTEN_CUT = 2.326  # Standard deviations from 0 at which 1 % of demand is cut.


class Evolution(Demand):
    """`updates[p, i, q, j]` is the covariance of the updates to p at lead i and q at lead j."""

    def __init__(self, mean: Floats, long_run: Floats, updates: Floats, multiplies: bool) -> None:
        self.mean = mean
        self.long_run = long_run
        self.updates = updates
        self.multiplies = multiplies
        self.leads = updates.shape[1]
        # Updates that only reach past the last period are never drawn.
        reach = min(self.leads, mean.shape[1])
        self._matrix = updates[:, :reach, :, :reach].reshape(len(mean) * reach, -1)
        self._factor = lower_factor(self._matrix)

    def pending(self, periods: int, products: slice = slice(None)) -> Floats:
        """[p, t, q, u]: the covariance of the updates still to come to periods t and u ahead."""
        updates = self.updates[products, :periods, products, :periods]
        pending = np.zeros((len(updates), periods, len(updates), periods))
        pending[:, : self.leads, :, : self.leads] = updates
        for t in range(1, periods):
            pending[:, t, :, 1:] += pending[:, t - 1, :, :-1]
        return pending

    def excess(self, periods: int) -> Floats:
        """[product, t, lag]: the covariance of multiplicative periods t and t - lag, over means."""
        t, lag = np.ogrid[:periods, : min(self.leads, periods)]
        return np.array([np.expm1(own[t, t - lag]) * (t >= lag) for own in self._own(periods)])

    @property
    def shock_shape(self) -> tuple[int, ...]:
        """One per period and row of the matrix."""
        return self.mean.shape[1], len(self._matrix)

    def draw_updates(self, shocks: Floats) -> Floats:
        """[path, period, product, lead]: what is added to each forecast, or multiplies it."""
        flat = shocks.reshape(-1, len(self._matrix))
        updates = flat * self._factor[0] if len(self._matrix) == 1 else flat @ self._factor.T
        if self.multiplies:
            updates = np.exp(updates - np.diag(self._matrix) / 2)
        return updates.reshape(*shocks.shape[:2], len(self.mean), -1)

    def at_shocks(self, shocks: Floats) -> Floats:
        """Where each path's updates end."""
        return evolve(self.mean, self.draw_updates(shocks), self.multiplies, False)[:, :, 0]

    def paths(self, sampling: Sampling, which: range) -> Paths:
        """Random paths. Their forecasts know of the updates, which demand alone does not show."""
        updates = self.draw_updates(sampling.normals(which, self.shock_shape))
        forecast = evolve(self.mean, updates, self.multiplies, True)
        spread = lognormal_spreads(forecast, self._doubt) if self.multiplies else self._doubt
        return Paths(forecast[:, :, -1].copy(), forecast, spread)

    def sample_at(self, shocks: Floats, windows: Windows) -> Sample:
        """Where each path's updates end, and what they have added up to in each window."""
        revisions = np.zeros((len(windows.seen), len(shocks), *self.mean.shape[::-1]))
        updates = self.draw_updates(shocks)
        demand = follow_updates(self.mean, updates, self.multiplies, windows.schedule, revisions)
        return Sample(demand, revisions)

    def steps(self, branching: Branching) -> list[Floats]:
        """Per period, what each branch adds to [product, periods on], or to their logarithms."""
        products, periods = self.mean.shape
        by_period = self.pending(periods).transpose(1, 0, 3, 2).reshape(self.mean.size, -1)
        factor = lower_factor(by_period).reshape(periods, products, periods, products)
        steps = [branching.step(t, factor[t:, :, t].transpose(2, 1, 0)) for t in range(periods)]
        if self.multiplies:
            # Taking off the branches' own mean factor keeps every conditional mean exact.
            for t, step in enumerate(steps):
                step -= np.log(np.tensordot(branching.weights(t), np.exp(step), 1))
        return steps

    def tree(self, branching: Branching) -> Tree:
        """Each period branches on its demand given the demand before it."""
        steps = self.steps(branching)
        if not self.multiplies:
            return branching.expand(self.mean, steps)
        tree = branching.expand(np.zeros(self.mean.shape), steps, floor=-np.inf)
        for values, mean in zip(tree.values, self.mean.T, strict=True):
            np.exp(values, out=values)
            values *= mean
        return tree

    def _own(self, periods: int) -> list[Floats]:
        """Each product's own part of `pending`."""
        return [self.pending(periods, slice(p, p + 1))[0, :, 0] for p in range(len(self.mean))]

    @functools.cached_property
    def _doubt(self) -> Floats:
        """The additive model's spreads, or what the multiplicative one's are computed from."""
        periods = self.mean.shape[1]
        if self.multiplies:
            return self.excess(periods)
        totals = [own.cumsum(axis=0).cumsum(axis=1).diagonal() for own in self._own(periods)]
        seen, t = np.ogrid[: periods + 1, :periods]
        spread: Floats = np.sqrt(np.maximum(totals, 0.0))[:, np.maximum(t - seen, 0)] * (t >= seen)
        return spread[None]


def read_evolution(
    source: Fields, products: Sequence[str], periods: int, notices: Notices
) -> Evolution:
    """An `EvolutionDemand` message."""
    multiplies, mean, long_run = source.choice("kind", MULTIPLIES), [], []
    for series in source.per_product("series", products):
        forecast = series.numbers("forecast", 100_000, required=False)
        if not len(forecast) and not series.has("long_run_mean"):
            raise series.error("long_run_mean", "is required when there is no forecast")
        long_run.append(series.number("long_run_mean", forecast[-1] if len(forecast) else 0.0))
        mean.append(np.append(forecast, np.full(periods, long_run[-1]))[:periods])
    order = positions(source, products)
    updates = _read_updates(source, len(products))[order][:, :, order]
    variance = np.cumsum(np.einsum("pipi->pi", updates), axis=1)
    if multiplies and variance.max() > MAX_LOG_VARIANCE:
        raise source.error(
            "update_covariance",
            f"a product's variances add up to {variance.max():g}, but the limit is "
            f"{MAX_LOG_VARIANCE:g}; multiplicative ones are of logarithms, so 10 % is about 0.01",
        )
    std_dev = np.sqrt(variance[:, np.minimum(np.arange(periods), updates.shape[1] - 1)])
    for p in np.flatnonzero((mean < _OFTEN_CUT * std_dev).any(axis=1) & (not multiplies)).tolist():
        message = (
            "Additive updates would often make demand negative. Paths are cut at 0 and formulas "
            "are not, so they disagree; multiplicative updates suit such demand better."
        )
        notices.add("DEMAND_OFTEN_CUT", message, products[p])
    return Evolution(np.array(mean), np.array(long_run), updates, multiplies)


def _read_updates(source: Fields, products: int) -> Floats:
    name = "update_covariance"
    size = len(source.message.update_covariance.rows)
    source.check_size(name, size, MAX_UPDATES, "the number of rows")
    if not size or size % products:
        raise source.error(name, f"needs the same number of rows for each of {products} products")
    matrix = source.matrix(name, size, MAX_NUMBER**2)
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scaled = matrix / np.outer(*[np.where(scale > 0, scale, 1.0)] * 2)
    if np.abs(scaled - scaled.T).max() > 1e-6:
        raise source.error(name, "must be symmetric")
    # A singular matrix typed to a few digits is slightly indefinite, and is put right.
    eigenvalues, vectors = np.linalg.eigh(scaled)
    if eigenvalues[0] < -1e-4:
        problem = "is not a covariance matrix: some sum of updates would have a negative variance"
        raise source.error(name, f"{problem}; weaken the correlations")
    if eigenvalues[0] < -1e-12:
        matrix = (vectors * np.maximum(eigenvalues, 0.0)) @ vectors.T * np.outer(scale, scale)
    return ((matrix + matrix.T) / 2).reshape(products, size // products, products, -1)
