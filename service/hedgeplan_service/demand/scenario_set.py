"""Demand given as explicit paths. Those that start alike form a tree."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.demand.bundling import bundle
from hedgeplan_service.demand.probabilities import normalised
from hedgeplan_service.demand.source import Demand, Paths, Sample, Scenarios, Windows
from hedgeplan_service.demand.tree import Branching, Tree
from hedgeplan_service.fields import MAX_NAME_LENGTH, MAX_NUMBER, SMALLEST_NUMBER, Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling

MAX_SCENARIOS = 1_000_000
MAX_VALUES = 20_000_000


class ScenarioSet(Demand):
    """Seeing part of a path rules out the scenarios that start otherwise."""

    def __init__(self, scenarios: Scenarios) -> None:
        self.all_scenarios = self._listed = scenarios
        self.mean = scenarios.mean

    @property
    def shock_shape(self) -> tuple[int, ...]:
        """One shock picks a scenario."""
        return (1,)

    def at_shocks(self, shocks: Floats) -> Floats:
        """The scenarios picked."""
        return self._listed.demand[self._pick(ndtr(shocks[:, 0]))]

    def tree(self, branching: Branching) -> Tree:
        """Scenarios that are alike so far, merged."""
        return bundle(self._listed.demand, self._listed.probability, branching.branches)

    def _pick(self, chances: Floats) -> Ints:
        return np.searchsorted(np.cumsum(self._listed.probability)[:-1], chances)

    def _choose(self, sampling: Sampling, which: range) -> Ints:
        if self.exact_weights(sampling) is None:
            return self._pick(sampling.uniforms(which, 1)[:, 0])
        return np.arange(which.start, which.stop)

    def sample_at(self, shocks: Floats, windows: Windows) -> Sample:
        """The scenarios picked."""
        return self._sample_of(self._pick(ndtr(shocks[:, 0])), windows)

    def sample(self, sampling: Sampling, which: range, windows: Windows) -> Sample:
        """The same scenarios as `paths` takes."""
        return self._sample_of(self._choose(sampling, which), windows)

    def stratified_sample(self, sampling: Sampling, windows: Windows) -> Sample:
        """Systematic sampling, shuffled: each scenario's count is within 1 of that expected."""
        drawn = sampling.uniforms(range(1), sampling.count + 1)[0]
        chosen = self._pick((drawn[1:].argsort() + drawn[0]) / sampling.count)
        return self._sample_of(chosen, windows)

    def _sample_of(self, chosen: Ints, windows: Windows) -> Sample:
        demand = self._listed.demand[chosen]
        by_period = np.ascontiguousarray(demand.swapaxes(1, 2))
        if len(self._listed.demand) == 1:
            return Sample(by_period, None)
        begins, window, period, first, stop = windows.schedule
        revisions = np.zeros((len(windows.seen), *by_period.shape))
        product, own = np.arange(len(self.mean)), _running(demand - self.mean)
        for seen in (np.flatnonzero(np.diff(begins[1:])) + 1).tolist():
            totals = own
            if seen < len(self._branchings):
                nodes, mean, _ = self._branchings[seen]
                node, forecast = nodes[chosen], demand.copy()
                forecast[node >= 0, :, seen:] = mean[node[node >= 0]]
                totals = _running(forecast - self.mean)
            for entry in range(begins[seen], begins[seen + 1]):
                sums = totals[:, product, stop[:, entry]] - totals[:, product, first[:, entry]]
                revisions[window[entry], :, period[entry]] = sums
        return Sample(by_period, revisions)

    def paths(self, sampling: Sampling, which: range) -> Paths:
        """The scenarios in order, or draws from them when fewer are wanted than there are."""
        chosen = self._choose(sampling, which)
        demand = self._listed.demand[chosen]
        # A scenario that has been told apart from all others is known to its end.
        forecast = np.repeat(demand[:, :, None], demand.shape[-1] + 1, axis=2)
        spread = np.zeros(forecast.shape)
        for seen, (node, mean, std_dev) in enumerate(self._branchings):
            unsure = np.flatnonzero(node[chosen] >= 0)
            forecast[unsure, :, seen, seen:] = mean[node[chosen[unsure]]]
            spread[unsure, :, seen, seen:] = std_dev[node[chosen[unsure]]]
        return Paths(demand, forecast, spread)

    @functools.cached_property
    def _branchings(self) -> list[tuple[Ints, Floats, Floats]]:
        """After each number of periods: each scenario's node, and each node's forecast and spread.

        Only nodes with several scenarios are kept; a scenario on its own has node -1.
        """
        demand, probability = self._listed.demand, self._listed.probability
        levels = []
        for seen, nodes in enumerate(tree_nodes(demand)[:-1]):
            shared = np.bincount(nodes)[nodes] > 1
            if not shared.any():
                break
            node = np.full(len(demand), -1)
            node[shared] = group = np.unique(nodes[shared], return_inverse=True)[1]
            rest, weight = demand[shared, :, seen:], probability[shared]
            mean = _group_means(rest, group, weight)
            variance = _group_means(np.cumsum(rest - mean[group], axis=-1) ** 2, group, weight)
            levels.append((node, mean, np.sqrt(variance)))
        return levels


def tree_nodes(demand: Floats) -> Ints:
    """[seen, scenario]: numbers that are equal where scenarios agree in the periods seen."""
    scenarios, _, periods = demand.shape
    nodes = np.zeros((periods + 1, scenarios), dtype=np.int64)
    for t in range(periods):
        if nodes[t].max() == scenarios - 1:
            nodes[t + 1 :] = nodes[t]
            break
        keys = np.column_stack([nodes[t], demand[:, :, t]])
        nodes[t + 1] = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return nodes


def _running(values: Floats) -> Floats:
    """The sums of the first 0, 1, 2, ... periods."""
    totals = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=totals[..., 1:])
    return totals


def _group_means(values: Floats, group: Ints, weight: Floats) -> Floats:
    sums = np.zeros((group.max() + 1, *values.shape[1:]))
    np.add.at(sums, group, values * (weight / np.bincount(group, weight)[group])[:, None, None])
    return sums


def read_scenario_set(
    source: Fields, products: Sequence[str], periods: int, notices: Notices
) -> Demand:
    """A `ScenarioSet` message."""
    size = len(source.message.scenarios) * len(products) * periods
    source.check_size("scenarios", size, MAX_VALUES, "scenarios x products x periods")
    source.check_size("scenarios", len(source.message.scenarios), MAX_SCENARIOS, "its length")
    demand, names, chances = _read_at_once(source, products, periods) or _read_each(
        source, products, periods
    )
    probability = normalised(chances, source, "scenarios")
    kept = np.flatnonzero(probability)
    if len(kept) < len(names):
        notices.add("SCENARIOS_LEFT_OUT", "Scenarios with probability 0 are left out.")
    return ScenarioSet(Scenarios(demand[kept], probability[kept], tuple(names[i] for i in kept)))


def _read_each(
    source: Fields, products: Sequence[str], periods: int
) -> tuple[Floats, list[str], Floats]:
    """Demand, names and probabilities, with an error for whatever is wrong."""
    scenarios = source.children("scenarios", MAX_SCENARIOS)
    demand, chances = np.empty((len(scenarios), len(products), periods)), np.empty(len(scenarios))
    weighted = any(scenario.has("probability") for scenario in scenarios)
    for index, scenario in enumerate(scenarios):
        for product, series in enumerate(scenario.per_product("series", products)):
            demand[index, product] = series.per_period("values", periods, None)
        if weighted and not scenario.has("probability"):
            raise scenario.error("probability", "give it for all scenarios, or for none")
        chances[index] = scenario.number("probability", 1 / len(scenarios), high=1.0)
    return (
        demand,
        [each.text("name", str(index + 1)) for index, each in enumerate(scenarios)],
        chances,
    )


def _read_at_once(
    source: Fields, products: Sequence[str], periods: int
) -> tuple[Floats, list[str], Floats] | None:
    """The same several times faster, for a faultless set in full and in order; otherwise None."""
    scenarios, expected = source.message.scenarios, [(product, periods) for product in products]
    demand, names, chances = np.empty((len(scenarios), len(products), periods)), [], []
    for index, scenario in enumerate(scenarios):
        first = scenario.series[: len(products) + 1]  # One too many is enough to give up.
        series = [(each.product, each.values) for each in first]
        if [(product, len(values)) for product, values in series] != expected:
            return None
        for product, (_, values) in enumerate(series):
            demand[index, product] = values
        names.append(scenario.name or str(index + 1))
        chances += [scenario.probability] if scenario.HasField("probability") else []
    if not names or len(chances) not in (0, len(names)) or max(map(len, names)) > MAX_NAME_LENGTH:
        return None
    probability = np.array(chances) if chances else np.full(len(names), 1 / len(names))
    for numbers, most in ((demand, MAX_NUMBER), (probability, 1)):
        if not 0 <= numbers.min() <= numbers.max() <= most:
            return None
        numbers[numbers < SMALLEST_NUMBER] = 0.0
    return demand, names, probability
