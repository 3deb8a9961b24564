"""A history's seasonal pattern, kept only as far as it stands out from noise."""

import math

import numpy as np

from hedgeplan_kernels.jit import Floats, kernel


@kernel
def seasonal_pattern(history: Floats, length: int) -> tuple[Floats, float]:
    """Each phase's mean distance from a centred moving average, and the share of it to believe.

    The share is 1 less the ratio of the variance that noise gives those means to the variance
    they have. NaN marks a gap.
    """
    half, sums, counts, squares = length // 2, np.zeros(length), np.zeros(length), 0.0
    for t in range(len(history)):
        # Near the ends the window stops moving, so that short histories lose no points.
        centre = min(max(t, half), len(history) - 1 - half)
        if math.isnan(history[t]) or (centre != t and len(history) >= 3 * length):
            continue
        total, weights = 0.0, 0.0
        for u in range(centre - half, centre + half + 1):
            if not math.isnan(history[u]):
                weight = 0.5 if 2 * abs(u - centre) == length else 1.0
                total, weights = total + weight * history[u], weights + weight
        distance = history[t] - total / weights
        sums[t % length] += distance
        counts[t % length] += 1
        squares += distance * distance

    points, phases, explained, mean = 0.0, 0, 0.0, 0.0
    for phase in range(length):
        if counts[phase]:
            sums[phase] /= counts[phase]
            points, phases, mean = points + counts[phase], phases + 1, mean + sums[phase]
    for phase in range(length):
        if counts[phase]:
            squares -= counts[phase] * sums[phase] ** 2
            sums[phase] -= mean / phases
            explained += counts[phase] * sums[phase] ** 2
    if phases < 2 or points <= phases or explained < 1e-20:
        return sums, 0.0
    noise = max(squares, 0.0) / (points - phases)
    return sums, max(1 - noise * (phases - 1) / explained, 0.0)
