"""Demand distributions in discrete form: loss functions, or a partition's conditional means.

By Jensen's inequality, no convex function has a higher mean on those atoms than on the whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.distributions import Distribution
from hedgeplan_service.demand.families import FAMILIES

_BLOCK = 2_000  # Distributions at once, which bounds the memory.


class Atoms(NamedTuple):
    """Each is [..., atom], by ascending amount."""

    amount: Floats
    probability: Floats

    def merged(self, size: int) -> "Atoms":
        """With each run of `size` atoms as one."""
        shape = (*self.amount.shape[:-1], -1, size)
        amount, weight = self.amount.reshape(shape), self.probability.reshape(shape)
        return Atoms(np.average(amount, axis=-1, weights=weight + 1e-100), weight.sum(axis=-1))


def atoms_of(table: Sequence[Sequence[Distribution]], count: int) -> Atoms:
    """[product, period, atom]. Any partition is valid; this one reaches far into the upper tail."""
    distributions = [each for row in table for each in row]
    scores = np.linspace(-1, 1, count + 1)[1:-1] * (2 + count**0.5 / 7) + 0.4
    amount, probability = np.empty((2, len(distributions), count))
    families = np.array([each.family for each in distributions])
    for name in np.unique(families).tolist():
        rows = np.flatnonzero(families == name)
        members = [distributions[row] for row in rows]
        if name in FAMILIES:
            for part in (slice(first, first + _BLOCK) for first in range(0, len(rows), _BLOCK)):
                amount[rows[part]], probability[rows[part]] = _of_family(members[part], scores)
        else:
            distinct = {id(each): each for each in members}
            found = {key: _of_list(each, scores) for key, each in distinct.items()}
            amount[rows], probability[rows] = np.stack([found[id(each)] for each in members], 1)
    return Atoms(*(each.reshape(len(table), -1, count) for each in (amount, probability)))


def loss_function(table: Sequence[Sequence[Distribution]], amounts: Floats) -> Floats:
    """[2, product, period, amount]: E max(D - x, 0) and P(D > x), at x [product, amount]."""
    found = np.empty((2, len(table), len(table[0]), amounts.shape[1]))
    for row, at, loss, beyond in zip(table, amounts, *found, strict=True):
        mean = np.array([[each.mean] for each in row])
        for name in {each.family for each in row} & FAMILIES.keys():
            which = [t for t, each in enumerate(row) if each.family == name]
            parameters = np.array([row[t].parameters for t in which]).T[..., None]
            loss[which] = mean[which] - FAMILIES[name].sales(at, *parameters)
            beyond[which] = FAMILIES[name].beyond(at, *parameters)
        for t, each in enumerate(row):
            if each.listed is not None:
                values, weights = each.listed
                passed = values.searchsorted(at, "right")
                beyond[t] = 1 - np.append(0.0, np.cumsum(weights))[passed]
                sold = np.append(0.0, np.cumsum(weights * values))[passed] + at * beyond[t]
                loss[t] = each.mean - sold
    return found


def _of_family(members: list[Distribution], scores: Floats) -> Atoms:
    name, mean = members[0].family, np.array([[each.mean] for each in members])
    parameters = np.array([each.parameters for each in members]).T[..., None]
    # A gamma's quantiles are slow to find, and a lognormal's are near them.
    edges = FAMILIES["lognormal" if name == "gamma" else name].at_score(scores, *parameters)
    beyond = FAMILIES[name].beyond(edges, *parameters)
    partial_mean = FAMILIES[name].sales(edges, *parameters) - edges * beyond
    return _between(edges, 1 - beyond, partial_mean, mean)


def _of_list(distribution: Distribution, scores: Floats) -> Atoms:
    assert distribution.listed is not None
    values, weights = distribution.listed
    if len(values) <= len(scores) + 1:
        spare = (0, len(scores) + 1 - len(values))
        return Atoms(np.pad(values, spare, "edge"), np.pad(weights, spare))
    edges = distribution.at_score(scores)
    last = values.searchsorted(edges, "right") - 1
    below, partial_mean = np.cumsum(weights)[last], np.cumsum(weights * values)[last]
    return _between(edges, below, partial_mean, np.array([distribution.mean]))


def _between(edges: Floats, below: Floats, partial_mean: Floats, mean: Floats) -> Atoms:
    """From P(D <= edge) and E[D; D <= edge]. Clipping only mends the rounding of empty cells."""
    probability = np.maximum(np.diff(below, prepend=0.0, append=1.0), 0.0)
    amount = np.diff(partial_mean, prepend=0.0, append=mean) / np.maximum(probability, 1e-14)
    lower = np.concatenate([0 * mean, edges], axis=-1)
    upper = np.concatenate([edges, np.inf + mean], axis=-1)
    return Atoms(np.clip(amount, lower, upper), probability)
