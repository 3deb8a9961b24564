"""Keeping a few scenarios that stand for many (forward selection: Heitsch and Römisch 2003)."""

import heapq

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service import work
from hedgeplan_service.demand.source import Scenarios

# Only so many scenarios are candidates that their distances to all fit in this many values.
MAX_DISTANCES = 20_000_000


def reduce(scenarios: Scenarios, count: int) -> tuple[Scenarios, float]:
    """At most `count` of the scenarios, and the distance lost as in `reduction_distance`.

    Distance is between cumulative demands, since those decide stock and shortage, with each
    product scaled by its own spread.
    """
    chance, total = scenarios.probability, len(scenarios.probability)
    points = np.cumsum(scenarios.demand, axis=-1)
    points -= np.average(points, axis=0, weights=chance)
    spread = np.sqrt(np.average(np.mean(points**2, axis=-1), axis=0, weights=chance))
    points = (points / np.where(spread > 0, spread, 1.0)[:, None]).reshape(total, -1)
    squares = np.sum(points**2, axis=1)

    candidates = _candidates(chance, MAX_DISTANCES // total)
    distance = points[candidates] @ points.T * -2 + squares + squares[candidates, None]
    np.sqrt(np.maximum(distance, 0.0, out=distance), out=distance)
    kept = sorted(_select(distance, chance, count))
    nearest = distance[kept].argmin(axis=0)
    probability = np.bincount(nearest, chance, len(kept)).astype(np.float64)
    chosen = candidates[kept][probability > 0]
    lost = chance @ distance[kept].min(axis=0) / max(chance @ np.sqrt(squares), 1e-300)
    names = tuple(scenarios.name(index) for index in chosen)
    return Scenarios(scenarios.demand[chosen], probability[probability > 0], names), float(lost)


def _candidates(chance: Floats, most: int) -> Ints:
    """All scenarios, or those reached first in a race in which the likelier ones run faster."""
    if len(chance) <= most:
        return np.arange(len(chance))
    times = np.log(np.random.default_rng(0).exponential(size=len(chance))) - np.log(chance)
    return np.sort(np.argsort(times)[:most])


def _select(distance: Floats, chance: Floats, count: int) -> list[int]:
    """Add the candidate that shortens distances most. Gains only shrink, so stale ones can wait."""
    kept = [int(np.argmin(distance @ chance))]
    nearest = distance[kept[0]].copy()
    waiting = [(-np.inf, candidate) for candidate in range(len(distance))]
    while len(kept) < count and waiting:
        _, candidate = heapq.heappop(waiting)
        gain = float(chance @ np.maximum(nearest - distance[candidate], 0.0))
        if waiting and gain < -waiting[0][0]:
            heapq.heappush(waiting, (-gain, candidate))
        elif gain > 0:
            kept.append(candidate)
            np.minimum(nearest, distance[candidate], out=nearest)
            work.report("Reducing", len(kept) / count)
    return kept
