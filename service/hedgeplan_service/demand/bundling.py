"""Making a tree from explicit paths, by merging those that are alike so far."""

import heapq
from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.demand.tree import Tree


def bundle(demand: Floats, probability: Floats, branches: Sequence[int]) -> Tree:
    """Each node's paths split into at most `branches` groups, and a node is its group's mean.

    That keeps every conditional mean, and loses the variance within groups.
    """
    groups, tree = [np.arange(len(demand))], Tree([], [], [])
    assert tree.listed_parents is not None
    for t, count in enumerate(branches):
        now = demand[:, :, t]
        scaled = now / np.where(now.std(axis=0) > 0, now.std(axis=0), 1.0)
        splits = [_split(scaled, probability, members, count) for members in groups]
        groups = [members for split in splits for members in split]
        tree.values.append(np.array([np.average(now[g], 0, probability[g]) for g in groups]))
        tree.probability.append(np.array([probability[members].sum() for members in groups]))
        tree.listed_parents.append(np.repeat(np.arange(len(splits)), list(map(len, splits))))
    return tree


def _split(points: Floats, weights: Floats, members: Ints, count: int) -> list[Ints]:
    """Halve the group with the most variance, across its longest axis, until there are enough."""

    def entry(group: Ints) -> tuple[float, int, Ints, Floats]:
        offsets = points[group] - np.average(points[group], 0, weights[group])
        scatter = float(weights[group] @ np.sum(offsets**2, axis=1))
        return -scatter * bool(np.ptp(points[group], axis=0).any()), int(group[0]), group, offsets

    if count == 1 or len(members) == 1:
        return [members]
    heap = [entry(members)]
    while len(heap) < count and heap[0][0] < -1e-24:
        *_, group, offsets = heapq.heappop(heap)
        axis = np.linalg.svd(offsets * np.sqrt(weights[group])[:, None], full_matrices=False)[2][0]
        along = offsets @ axis
        beyond = along > np.clip(0.0, along.min(), np.nextafter(along.max(), -np.inf))
        for half in (group[beyond], group[~beyond]):
            heapq.heappush(heap, entry(half))
    return sorted((group for *_, group, _ in heap), key=lambda group: points[group].mean())
