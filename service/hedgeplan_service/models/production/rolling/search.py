"""Finding a whole plant's policy, one group at a time."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.simd import LANES
from hedgeplan_service import work
from hedgeplan_service.models.production.problem import Commitments, Problem
from hedgeplan_service.models.production.rolling.group_search import STEPS, GroupSearch
from hedgeplan_service.models.production.rolling.groups import Group, split
from hedgeplan_service.models.production.rolling.paths import (
    Pool,
    coming_true,
    mean_path,
    windows_of,
)
from hedgeplan_service.models.production.rolling.runner import Policy
from hedgeplan_service.risk import Risk
from hedgeplan_service.sampling import Sampling, Stream
from hedgeplan_service.solver.limits import Limits

Result = TypeVar("Result")

# Each is a number of blocks x products x periods, then the fewest and the most blocks.
_POOL = (500_000, 8, 512)
_MIXED_POOL = (160_000, 8, 256)  # Demand that is independent over time needs fewer.
_BATCH = (16_000, 2, 16)  # For a step of tuning.
_TRIAL = (80_000, 16, 128)  # For comparing policies, and for a round of reorder points.
_PATHS_IN_TAIL, _MOST_BLOCKS_FOR_RISK = 16, 32
_MEAN_STEP = "Planning on the mean forecast"
_MOST_OF_THE_PLANT = 0.6


def find_policy(
    problem: Problem, commitments: Commitments, risk: Risk, limits: Limits, seed: int = 0
) -> list[Policy]:
    """Each group's policy after the commitments. Tuning stops early if time runs out.

    A request's seed is not passed on. The same problem so gets the same policy in every call, and
    a changed problem is tuned on the same random numbers, which keeps noise out of the schedule.
    """
    size = problem.demand.mean.size
    budget = _MIXED_POOL if problem.demand.is_independent_over_time else _POOL
    pool_size, batch, trial = (_blocks(each, size) for each in (budget, _BATCH, _TRIAL))
    work.report("Drawing paths to tune on")
    pool = Pool.of(problem, Sampling(LANES * pool_size, seed, Stream.TUNING))
    groups = split(problem.plant, commitments, problem.demand.mean)

    def tuned(group: Group) -> GroupSearch:
        search = GroupSearch(group, pool.sample, pool.picks(0, trial))
        search.tune(pool.picks(1, STEPS * batch), limits)
        return search

    if not risk.cvar_weight:  # Only the policies need be kept.
        return _for_each("Tuning the policy", lambda group: tuned(group).policy, groups)
    searches = _for_each("Tuning the policy", tuned, groups)
    batch = int(np.clip(_PATHS_IN_TAIL / risk.tail / LANES, batch, _MOST_BLOCKS_FOR_RISK))
    _tune_for_risk(searches, pool, risk, batch, limits)
    return [each.policy for each in searches]


def mean_policy(problem: Problem, commitments: Commitments) -> list[Policy]:
    """One that carries out the plan for the mean forecast, with no margin."""
    mean, trial = mean_path(problem.demand), np.zeros((1, problem.plant.shape[1]), int)
    groups = split(problem.plant, commitments, problem.demand.mean)
    return _for_each(_MEAN_STEP, lambda group: GroupSearch(group, mean, trial).policy, groups)


def trusting_policy(problem: Problem, commitments: Commitments) -> list[Policy]:
    """That of a planner who takes the latest forecast as certain, and plans again when it changes.

    It is tuned on paths whose forecasts differ as revised ones do, and then come true.
    """
    size, windows = problem.demand.mean.size, windows_of(problem.plant)
    batch, trial = _blocks(_BATCH, size), _blocks(_TRIAL, size)
    pool = Pool.of(problem, Sampling(LANES * _POOL[1], 0, Stream.TUNING))
    if pool.sample.revisions is None:
        return mean_policy(problem, commitments)
    pool = dataclasses.replace(pool, sample=coming_true(pool.sample, problem.demand, windows))

    def tuned(group: Group) -> Policy:
        search = GroupSearch(group, pool.sample, pool.picks(0, min(trial, _POOL[1])))
        search.tune(pool.picks(1, STEPS * min(batch, _POOL[1])), Limits())
        return search.policy

    return _for_each(_MEAN_STEP, tuned, split(problem.plant, commitments, problem.demand.mean))


def _blocks(budget: tuple[int, int, int], size: int) -> int:
    return int(np.clip(budget[0] // size, *budget[1:]))


def _for_each(step: str, function: Callable[[Group], Result], groups: list[Group]) -> list[Result]:
    """On the call's threads; but a group that is most of the plant uses them itself."""
    sizes = np.array([len(group.products) for group in groups])
    largest = int(np.argmax(sizes))
    if sizes[largest] <= _MOST_OF_THE_PLANT * sizes.sum():
        return list(work.map_chunks(step, lambda k: function(groups[k.start]), len(groups), 1))
    others = groups[:largest] + groups[largest + 1 :]
    results = _for_each(step, function, others) if others else []
    results.insert(largest, function(groups[largest]))
    return results


def _tune_for_risk(
    searches: Sequence[GroupSearch], pool: Pool, risk: Risk, batch: int, limits: Limits
) -> None:
    """CVaR's gradient is that of the mean, with more weight on the whole plant's dearest paths."""
    tuners, starts = [each.tuner(batch) for each in searches], [s.snapshot() for s in searches]
    pieces = [range(i, i + 1) for i in range(len(searches))]

    def costs(picks: Ints) -> tuple[Floats, Floats]:
        parts = work.on_threads(lambda k: searches[k.start].runner.steered_costs(picks), pieces)
        cost = np.sum(list(parts), axis=0).ravel()
        return cost, np.full(len(cost), 1 / len(cost))

    def step(picks: Ints) -> None:
        weights = risk.tilted(*costs(picks)).reshape(-1, LANES)
        list(work.on_threads(lambda k: tuners[k.start].step(picks, weights), pieces))

    trial = pool.picks(0, 4 * batch)
    before = risk.value(*costs(trial))
    for done, picks in enumerate(np.split(pool.picks(2, STEPS * batch), STEPS)):
        if not limits.seconds_left():
            break
        work.report("Tuning the policy for risk", done / STEPS)
        step(picks)
    if not any(each.has_targets for each in searches) and risk.value(*costs(trial)) > before:
        for search, start in zip(searches, starts, strict=True):
            search.restore(start)
