"""Many distributions as tables of quantiles, from which a kernel draws them all at once.

A family with a shape has a row for each shape on a fine grid, computed once per process. Blending
two neighbouring rows keeps the mean, and errs in the deviation only to second order.
"""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.quantiles import NODES, REACH, Curves, Steps
from hedgeplan_service.demand.distributions import Distribution
from hedgeplan_service.demand.families import FAMILIES

_SCORES = np.linspace(-REACH, REACH, NODES)
_ROWS_PER_UNIT = 128


def tabulate(cells: Sequence[Distribution]) -> tuple[Curves, Steps]:
    """The tables for some distributions, in their order."""
    members: dict[str, list[int]] = {}
    for index, cell in enumerate(cells):
        members.setdefault(cell.family, []).append(index)
    listed = members.pop("empirical", [])
    rows: list[Floats] = []
    start, (blend, low, scale) = np.zeros(len(cells), np.int64), np.zeros((3, len(cells)))
    for family, indices in members.items():
        which, parameters = np.array(indices), [cells[index].parameters for index in indices]
        row, blend[which], low[which], scale[which] = _place(family, *np.array(parameters).T)
        needed = np.flatnonzero(np.bincount(np.append(row, row + 1)))
        start[which] = (len(rows) + needed.searchsorted(row)) * NODES
        rows += [_row(family, index) for index in needed.tolist()]
    return Curves(np.array(rows).ravel(), start, blend, low, scale), _steps(cells, listed)


def _place(family: str, *parameters: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """The row below each distribution's shape, the way to the next, its location and its scale."""
    first, last = parameters[0], parameters[-1]
    none = np.zeros(len(first))
    if family in ("normal", "uniform"):
        return none.astype(np.int64), none, first, last if family == "normal" else last - first
    if family == "triangular":
        mode = _ROWS_PER_UNIT * (parameters[1] - first) / np.where(last > first, last - first, 1.0)
        row = np.minimum(mode.astype(np.int64), _ROWS_PER_UNIT - 1)
        return row, mode - row, first, last - first
    variation = last / first
    row = (_ROWS_PER_UNIT * np.sqrt(np.log1p(variation**2))).astype(np.int64)
    below, above = _variation(row), _variation(row + 1)
    return row, (variation - below) / (above - below), none, first


def _variation(row: Ints | int) -> Floats:
    """A row's coefficient of variation. Rows are evenly spaced in a lognormal's sigma."""
    return np.asarray(np.sqrt(np.expm1((row / _ROWS_PER_UNIT) ** 2)))


@functools.cache
def _row(family: str, index: int) -> Floats:
    """The quantiles of a family's standard member: of mean 1, or between 0 and 1."""
    at_score = FAMILIES[family].at_score
    if family == "normal":
        return _SCORES
    if family == "uniform":
        return at_score(_SCORES, 0.0, 1.0)
    if family == "triangular":
        return at_score(_SCORES, 0.0, index / _ROWS_PER_UNIT, 1.0)
    return at_score(_SCORES, 1.0, _variation(index))


def _steps(cells: Sequence[Distribution], listed: Sequence[int]) -> Steps:
    """The empirical distributions. One that serves every period is stored once."""
    start, count = np.zeros((2, len(cells)), np.int64)
    end, size = np.ones(1), 1
    below, amounts, starts = [end], [end], {}
    for index in listed:
        if (cell := cells[index]).listed is None:
            continue
        values, weights = cell.listed
        if id(cell) not in starts:
            starts[id(cell)], size = size, size + len(values) + 1
            below += [np.zeros(1), weights[:-1].cumsum(), end]
            amounts += [values, end]
        start[index], count[index] = starts[id(cell)], len(values)
    thresholds = ndtri(np.minimum(np.concatenate(below), 1.0))
    return Steps(thresholds, np.concatenate(amounts), start, count)
