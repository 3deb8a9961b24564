"""Demand paths as the kernel takes them, and the forecast errors that a policy must cover."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.rolling.accounts import to_lanes
from hedgeplan_kernels.rolling.layout import OVERTIME, REGULAR
from hedgeplan_kernels.simd import LANES
from hedgeplan_service.demand.source import Demand, Sample, Windows
from hedgeplan_service.models.production.problem import Plant, Problem
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.sampling import Sampling

# A far revision is the mean of those for this many periods after the period of arrival.
_FAR_PERIODS = 4
# Errors are summarised by their means between these cumulative probabilities.
_EDGES = np.concatenate([[0.0], ndtr(np.linspace(-2.2, 2.75, 23)), [1.0]])
CHANCES = np.diff(_EDGES)
_VALUES_FOR_ERRORS, _FEWEST_FOR_ERRORS = 600_000, 128


def periods_seen(plant: Plant) -> Ints:
    """[regular or overtime, period]: how many periods' demand is known when it is decided."""
    after = np.arange(plant.shape[1]) + 1
    return np.array([np.maximum(after - plant.committed_periods, 0), after])


def windows_of(plant: Plant) -> Windows:
    """For regular output and then overtime: the periods through arrival, and some after it."""
    seen, periods = periods_seen(plant), plant.shape[1]
    arrived = np.minimum(np.arange(periods) + plant.products.lead_time[:, None] + 1, periods)
    beyond = np.minimum(arrived + _FAR_PERIODS, periods)
    regular, overtime = (np.broadcast_to(each, arrived.shape) for each in seen)
    first, stop = [regular, arrived, overtime, arrived], [arrived, beyond] * 2
    return Windows(np.repeat(seen, 2, axis=0), np.array(first), np.array(stop))


def mean_path(demand: Demand) -> Sample:
    """The one path on which demand is its forecast."""
    return Sample(np.ascontiguousarray(demand.mean.T[None]), None)


def coming_true(sample: Sample, demand: Demand, windows: Windows) -> Sample:
    """Paths known from the start, each as far from the forecast as a sample's is by half way."""
    assert sample.revisions is not None
    half, far = sample.demand.shape[1] // 2, 3
    length = np.maximum(windows.stop[far, :, half] - windows.first[far, :, half], 1)
    rise = sample.revisions[far, :, half] / length
    paths = np.maximum(demand.mean.T + rise[:, None], 0.0)
    total = np.pad(np.cumsum(paths - demand.mean.T, axis=1), ((0, 0), (1, 0), (0, 0)))
    products = np.arange(len(demand.mean))
    revisions = [
        total[:, np.maximum(stop, first).T, products] - total[:, first.T, products]
        for first, stop in zip(windows.first, windows.stop, strict=True)
    ]
    return Sample(np.ascontiguousarray(paths), np.ascontiguousarray(revisions))


@dataclass(frozen=True)
class Pool:
    """The paths that a policy is tuned on. They are drawn once, and used again and again."""

    sample: Sample
    seed: int
    is_independent_over_time: bool

    @classmethod
    def of(cls, problem: Problem, sampling: Sampling) -> Self:
        """A stratified sample of whole blocks."""
        sample = problem.demand.stratified_sample(sampling, windows_of(problem.plant))
        return cls(sample, sampling.seed, problem.demand.is_independent_over_time)

    def picks(self, purpose: int, count: int) -> Ints:
        """[block, period]: all blocks in a random order, and then in another.

        Where demand is independent over time each period has an order of its own, which makes new
        paths out of the same evenly spread values.
        """
        blocks, periods = len(self.sample.demand) // LANES, self.sample.demand.shape[1]
        shape = (math.ceil(count / blocks), blocks, periods if self.is_independent_over_time else 1)
        order = np.random.default_rng([self.seed, purpose]).random(shape).argsort(axis=1)
        picks: Ints = order.reshape(-1, shape[-1])[:count] + np.zeros(periods, int)
        return picks


@dataclass(frozen=True)
class Blocks:
    """One group's paths, sixteen at a time."""

    demand: Floats  # [block, period, product, lane]
    revisions: Floats  # [block, source, near or far, period, product, lane]; no sources for none.

    @classmethod
    def of(cls, sample: Sample, group: Group) -> Self:
        """The group's part of a sample."""
        count, periods, _ = sample.demand.shape
        blocks, shape = math.ceil(count / LANES), (periods, len(group.products), LANES)
        windows = [] if sample.revisions is None else list(sample.revisions)
        demand, revisions = np.empty((blocks, *shape)), np.empty((blocks, len(windows), *shape))
        for block in range(blocks):
            paths = slice(block * LANES, (block + 1) * LANES)
            to_lanes(sample.demand[paths], group.products, demand[block])
            for window, values in enumerate(windows):
                to_lanes(values[paths], group.products, revisions[block, window])
        if windows:
            ahead = np.clip(periods - 1 - group.arrival.T, 1, _FAR_PERIODS)
            revisions[:, 1::2] /= ahead[..., None]
        return cls(demand, revisions.reshape(blocks, len(windows) // 2, 2, *shape))


@dataclass(frozen=True)
class Errors:
    """How far demand can be from the forecast at a decision, as atoms with `CHANCES`.

    Arrays are [product, period of the decision, atom], ascending, with mean 0.
    """

    own: Floats  # A product's own demand, from a regular decision through its arrival.
    echelon: Floats  # All that it serves, until that is delivered.
    overtime: Floats  # The same, from a decision on overtime.
    step: Floats  # The change in echelon position from one regular decision to the next.

    @classmethod
    def of(cls, sample: Sample, group: Group) -> Self:
        """As they are on the first paths of a sample."""
        plant, seen = group.plant, periods_seen(group.plant)
        paths = slice(max(_VALUES_FOR_ERRORS // group.forecast.size, _FEWEST_FOR_ERRORS))

        def by_product(values: Floats) -> Floats:
            return values[paths][..., group.products].transpose(2, 1, 0)

        total = _running_total(by_product(sample.demand) - group.forecast[..., None])
        through = total[np.arange(plant.shape[0])[:, None], group.arrival + 1]
        known = [total[:, each] for each in seen]
        if sample.revisions is not None:
            known = [each + by_product(sample.revisions[2 * s]) for s, each in enumerate(known)]
        own, overtime = through - known[REGULAR], through - known[OVERTIME]
        if not len(plant.bill.parent):
            atoms = _atoms(own)
            step = np.diff(known[REGULAR], axis=1, append=known[REGULAR][:, -1:])
            return cls(atoms, atoms, _atoms(overtime), _atoms(step))
        for parent, component, quantity in plant.bill.lines():
            through[component] += quantity * through[parent, group.arrival[component]]
            for each in known:
                each[component] += quantity * each[parent]
        step = np.diff(known[REGULAR], axis=1, append=known[REGULAR][:, -1:])
        return cls(*map(_atoms, (own, through - known[REGULAR], through - known[OVERTIME], step)))


def std_dev(atoms: Floats) -> Floats:
    """[product, period]."""
    return np.sqrt(atoms**2 @ CHANCES)


def _running_total(values: Floats) -> Floats:
    total = np.zeros((len(values), values.shape[1] + 1, values.shape[2]))
    np.cumsum(values, axis=1, out=total[:, 1:])
    return total


def _atoms(values: Floats) -> Floats:
    """Conditional means between `_EDGES` along the last axis, less the mean of all."""
    if not values.any():
        return np.zeros((*values.shape[:-1], len(CHANCES)))
    steps = np.linspace(0.0, 1.0, values.shape[-1] + 1)[:, None]
    shares = np.diff(np.diff(np.minimum(steps, _EDGES), axis=0), axis=1) / CHANCES
    atoms = np.einsum("ptn,an->pta", np.sort(values), np.ascontiguousarray(shares.T))
    centred: Floats = atoms - (atoms @ CHANCES)[..., None]
    return centred
