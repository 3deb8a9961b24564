"""Scenario trees, and the branches that stand in for one period's normal shocks."""

import itertools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, roots_hermitenorm

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.tree import expand
from hedgeplan_service import work
from hedgeplan_service.fields import Fields
from hedgeplan_service.sampling import Sampling, Stream

MAX_BRANCHES = 100
MAX_NODE_VALUES = 20_000_000
_LATE_PATHS = 2_048  # Their table stays in the first-level cache.
_NODES_PER_CHUNK = 1_000_000
_FEWEST_QUANTISED = 6


@dataclass(frozen=True)
class Tree:
    """Each list has an array per period, over that period's nodes."""

    values: list[Floats]  # [node, product]
    probability: list[Floats]
    listed_parents: list[Ints] | None = None  # Not needed when all nodes of a period branch alike.

    def parents(self, period: int) -> Ints:
        """Each node's position in the period before."""
        if self.listed_parents:
            return self.listed_parents[period]
        before = len(self.values[period - 1]) if period else 1
        return np.repeat(np.arange(before), len(self.values[period]) // before)

    def paths(self) -> Floats:
        """[leaf, product, period]."""
        paths = np.empty((*self.values[-1].shape, len(self.values)))
        node = np.arange(len(self.values[-1]))
        for t in reversed(range(len(self.values))):
            paths[..., t], node = self.values[t][node], self.parents(t)[node]
        return paths


@dataclass(frozen=True)
class Branching:
    """How many branches each period has, for how many products.

    One product branches at the Gauss-Hermite points, ascending. Several get equally likely points
    with the exact mean and variances, and the exact correlations when branches outnumber them.

    Gauss-Hermite points integrate smooth functions, and most lie far out in the tails. A stock
    level is a quantile and lands on a point, so a `quantised` tree puts them where demand is.
    """

    branches: tuple[int, ...]
    products: int
    seed: int = 0
    quantised: bool = False

    def weights(self, period: int) -> Floats:
        """The chance of each branch."""
        count = self.branches[period]
        weights = self._rule(count)[1] if self.products == 1 else np.ones(count)
        return weights / float(weights.sum())

    def step(self, period: int, effect: Floats) -> Floats:
        """[branch, product, periods on], from the `effect` of each of the period's unit shocks."""
        step = np.tensordot(self._points(period), effect, 1)
        if 1 < len(step) <= self.products:
            wanted, found = np.sum(effect[..., 0] ** 2, axis=0), np.mean(step[..., 0] ** 2, axis=0)
            step *= np.sqrt(wanted / np.where(found > 0, found, 1.0))[:, None]
        return step

    def expand(self, start: Floats, steps: Sequence[Floats], floor: float = 0.0) -> Tree:
        """The tree whose values are `start` [product, period] plus the steps taken."""
        tree, base, forks = Tree([], []), start.copy(), []
        with work.timed_kernel("tree", math.prod(self.branches)):
            for t, step in enumerate(steps):
                if len(step) == 1:
                    base[:, t:] += step[0]
                else:
                    forks.append((t, step, self.weights(t)))
                effects = [(step[..., t - since], weights) for since, step, weights in forks]
                values, chances = _level(base[:, t], effects, floor)
                tree.values.append(values)
                tree.probability.append(chances)
        return tree

    def _rule(self, count: int) -> tuple[Floats, Floats]:
        """One standard normal shock's points, and their weights in any unit."""
        if self.quantised and count >= _FEWEST_QUANTISED:
            return _quantiser(count)
        points, weights = roots_hermitenorm(count)
        return np.asarray(points, dtype=np.float64), weights

    def _points(self, period: int) -> Floats:
        count = self.branches[period]
        if self.products == 1:
            return self._rule(count)[0][:, None]
        sampling = Sampling(count, (self.seed + period) % 2**64, Stream.PLANNING)
        points = sampling.stratified_normals((self.products,))
        # The nearest points with mean 0 whose directions all have variance 1.
        left, _, right = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
        rank = min(count - 1, self.products)
        whitened: Floats = np.sqrt(count) * left[:, :rank] @ right[:rank]
        return whitened


def _quantiser(count: int) -> tuple[Floats, Floats]:
    """Nearly the optimal (Lloyd-Max) quantiser of a standard normal, stretched to variance 1.

    The best cells' density tends to the cube root of the normal's, which is that of N(0, 3). Each
    point is its cell's mean.
    """
    edges = math.sqrt(3) * ndtri(np.linspace(0, 1, count + 1))
    weights = np.diff(ndtr(edges))
    points = -np.diff(np.exp(-(edges**2) / 2)) / weights
    return points / np.sqrt(weights @ points**2), weights


def _level(base: Floats, forks: list[tuple[Floats, Floats]], floor: float) -> tuple[Floats, Floats]:
    """One period's nodes, from each earlier fork's effect on that period and its chances."""
    late_forks = itertools.accumulate((len(weights) for _, weights in forks[::-1]), operator.mul)
    cut = len(forks) - sum(size <= _LATE_PATHS for size in late_forks)
    early, early_chances = _all_sums(base, forks[:cut])
    late = _all_sums(np.zeros(len(base)), forks[cut:])
    chances = np.empty((len(early), len(late[0])))
    values = np.empty((*chances.shape, len(base)))

    def run(which: range) -> None:
        part = slice(which.start, which.stop)
        expand(early[part], early_chances[part], *late, floor, values[part], chances[part])

    list(work.map_chunks("Branching", run, len(early), _NODES_PER_CHUNK // len(late[0])))
    return values.reshape(-1, len(base)), chances.ravel()


def _all_sums(base: Floats, forks: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    sums, chances = base[None].copy(), np.ones(1)
    for effect, weights in forks:
        sums = (sums[:, None] + effect).reshape(-1, len(base))
        chances = np.outer(chances, weights).ravel()
    return np.ascontiguousarray(sums), chances


def with_moments(
    values: Floats, scores: Floats, weights: Floats, mean: float, variance: float
) -> Floats:
    """Branch values stretched to the mean and variance of the distribution they stand for."""
    deviation = values - weights @ values
    if np.ptp(values) == 0:  # A lumpy distribution can put all branches on one value.
        deviation = scores
    if not (found := weights @ deviation**2):
        return np.full(len(values), mean)
    # Where the full variance would need negative demand, the mean matters more.
    stretch = min(math.sqrt(variance / found), mean / max(-float(deviation.min()), 1e-300))
    stretched: Floats = mean + stretch * deviation
    return stretched


def read_branches(tree: Fields, periods: int) -> tuple[int, ...]:
    """A `TreeShape` message's branches, however large the tree that they make."""
    given = tree.per_period("branches", periods, None, low=1)
    tree.check_size("branches", int(given.max()), MAX_BRANCHES, "the largest")
    return tuple(map(int, given))


def read_branching(tree: Fields, products: int, periods: int, seed: int) -> Branching:
    """A `TreeShape` message, for a tree that is small enough to build."""
    branches, nodes = read_branches(tree, periods), 0
    for t, size in enumerate(itertools.accumulate(branches, operator.mul)):
        nodes += size
        measure = f"nodes x products by period {t + 1} (use 1 branch in later periods)"
        tree.check_size("branches", nodes * products, MAX_NODE_VALUES, measure)
    effects = max(sum(branches), products) * products * periods
    measure = "max(all branches, products) x products x periods"
    tree.check_size("branches", effects, MAX_NODE_VALUES, measure)
    return Branching(branches, products, seed)
