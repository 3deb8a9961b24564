"""Inverse transform sampling from tables of quantiles by standard normal score."""

from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints, inline, kernel

NODES_PER_UNIT = 64
REACH = 8.25  # No uniform number of 52 bits has a score beyond this.
NODES = int(2 * REACH * NODES_PER_UNIT) + 1
_BLOCK = 512  # Cells whose parameters stay in the fastest cache while all paths pass.


class Curves(NamedTuple):
    """Cells whose amount is `low + scale x curve(score)`, cut at 0.

    A cell's curve lies the share `blend` of the way from the row of `table` that begins at `start`
    to the next row. A row has NODES values, at evenly spaced scores from -REACH to REACH.
    """

    table: Floats
    start: Ints
    blend: Floats
    low: Floats
    scale: Floats


class Steps(NamedTuple):
    """Cells with listed amounts, each of which is taken above its threshold score.

    A cell has `size` entries from `start` on, and then one with an infinite threshold.
    """

    thresholds: Floats
    amounts: Floats
    start: Ints
    size: Ints  # 0 for a cell that has a curve instead.


@kernel
def to_amounts(values: Floats, curves: Curves, steps: Steps) -> None:
    """Replace the scores [path, cell] by their amounts."""
    paths, cells = values.shape
    places, shares, listed = np.empty(_BLOCK, np.int64), np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, cells, _BLOCK):
        start, size = steps.start[first:], steps.size[first : first + _BLOCK]
        fewest = most = size[0]
        for each in size:
            fewest, most = min(fewest, each), max(most, each)
        for path in range(paths):
            row = values[path, first : first + _BLOCK]
            if most:
                _search(steps, first, most, row, places)
                for i in range(len(row)):
                    listed[i] = steps.amounts[np.uint64(start[i] + places[i])]
            if not fewest:
                _interpolate(curves, first, row, places, shares)
            if most:
                for i in range(len(row)):
                    row[i] = listed[i] if size[i] else row[i]


@inline
def _interpolate(curves: Curves, first: int, row: Floats, places: Ints, shares: Floats) -> None:
    """In three loops, so that the two without table look-ups are vectorised."""
    table, start, blend = curves.table, curves.start[first:], curves.blend[first:]
    for i in range(len(row)):
        position = min(max((row[i] + REACH) * NODES_PER_UNIT, 0.0), NODES - 1.000001)
        places[i], shares[i] = start[i] + int(position), position - int(position)
    for i in range(len(row)):
        # Unsigned indices spare Numba's test for negative ones.
        at = places[i]
        left, right = table[np.uint64(at)], table[np.uint64(at + 1)]
        left += blend[i] * (table[np.uint64(at + NODES)] - left)
        right += blend[i] * (table[np.uint64(at + NODES + 1)] - right)
        row[i] = left + shares[i] * (right - left)
    low, scale = curves.low[first:], curves.scale[first:]
    for i in range(len(row)):
        row[i] = max(low[i] + scale[i] * row[i], 0.0)


@inline
def _search(steps: Steps, first: int, most: int, row: Floats, places: Ints) -> None:
    """Binary search for all cells a level at a time, so that no look-up waits for another."""
    start, size, stride = steps.start[first:], steps.size[first:], 1
    for i in range(len(row)):
        places[i] = 0
    while 2 * stride < most:
        stride *= 2
    while stride:
        for i in range(len(row)):
            # The entry after a cell's last has an infinite threshold.
            threshold = steps.thresholds[np.uint64(start[i] + min(places[i] + stride, size[i]))]
            places[i] += stride * (row[i] > threshold)
        stride //= 2
