"""The distribution of a sum of lognormals, with one normal factor integrated out exactly.

Given all other factors the sum is a convex function of the chosen one, so it is below a threshold
on one interval of that factor, whose chance is known. Averaging those chances over the other
factors is far smoother than counting draws.
"""

import math

import numpy as np

from hedgeplan_kernels.jit import Floats, inline, kernel

# Interpolating the normal tail in a table is several times faster than erfc, and within 1e-4 of it.
_REACH, _PER_UNIT = 8.0, 256.0
_TAILS = np.array([math.erfc(z / math.sqrt(2)) / 2 for z in np.arange(-8.0, 8.01, 1 / _PER_UNIT)])


@kernel
def chances_around(log_sums: Floats, weights: Floats, scores: Floats, thresholds: Floats) -> Floats:
    """[below or above, threshold]: weighted sums of each draw's chance of being on that side.

    `log_sums[draw, k]` is the sum's logarithm with the factor at the evenly spaced `scores[k]`,
    beyond which it has no mass to speak of. `thresholds` are logarithms too, ascending.
    """
    out, last = np.zeros((2, len(thresholds))), len(scores) - 1
    for draw in range(len(log_sums)):
        curve, weight, lowest = log_sums[draw], weights[draw], 0
        while lowest < last and curve[lowest + 1] < curve[lowest]:
            lowest += 1
        left = right = lowest
        for index, threshold in enumerate(thresholds):
            below, above = 0.0, 1.0
            if threshold > curve[lowest]:
                while right <= last and curve[right] < threshold:
                    right += 1
                while left >= 0 and curve[left] < threshold:
                    left -= 1
                above = 0.0
                if right <= last:
                    above += _upper_tail(_crossing(curve, scores, right - 1, right, threshold))
                if left >= 0:
                    above += _upper_tail(-_crossing(curve, scores, left + 1, left, threshold))
                below = 1.0 - above
            out[0, index] += weight * below
            out[1, index] += weight * above
    return out


@inline
def _crossing(curve: Floats, scores: Floats, under: int, over: int, threshold: float) -> float:
    """Where a parabola through two neighbouring points, and one more, meets the threshold."""
    middle = min(max(under, 1), len(curve) - 2)
    bend = max(curve[middle - 1] - 2 * curve[middle] + curve[middle + 1], 0.0) / 2
    slope, rise = curve[over] - curve[under] - bend, threshold - curve[under]
    share = 2 * rise / (slope + math.sqrt(slope * slope + 4 * bend * rise))
    return float(scores[under] + min(share, 1.0) * (scores[over] - scores[under]))


@inline
def _upper_tail(score: float) -> float:
    position = (min(max(score, -_REACH), _REACH) + _REACH) * _PER_UNIT
    index = np.uint64(position)
    near, far = _TAILS[index], _TAILS[index + np.uint64(1)]
    return float(near + (position - index) * (far - near))
