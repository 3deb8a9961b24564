"""Finding the policy: a start from mean flows, reorder points for setups, and then tuning."""

import math
import os
from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.rolling.layout import REGULAR
from hedgeplan_kernels.simd import LANES
from hedgeplan_service import work
from hedgeplan_service.demand.source import Sample
from hedgeplan_service.models.production.problem import Commitments, Problem
from hedgeplan_service.models.production.rolling.costs import steering_costs
from hedgeplan_service.models.production.rolling.fill_rates import Multipliers
from hedgeplan_service.models.production.rolling.groups import Group, split
from hedgeplan_service.models.production.rolling.levels import Margins, set_rules
from hedgeplan_service.models.production.rolling.mean_flows import plan_mean_flows
from hedgeplan_service.models.production.rolling.paths import Blocks, Errors, windows_of
from hedgeplan_service.models.production.rolling.runner import Policy, Runner
from hedgeplan_service.models.production.rolling.setups import set_reorder_points, shift_reorder_points
from hedgeplan_service.models.production.rolling.steering import Steering
from hedgeplan_service.models.production.rolling.tables import kernel_plant
from hedgeplan_service.models.production.rolling.tuning import Tuner
from hedgeplan_service.risk import Risk
from hedgeplan_service.sampling import Sampling, Stream
from hedgeplan_service.solver.limits import Limits

_STEPS = int(os.environ.get("STEPS", 200))
# Each is a number of blocks x products x periods, with the fewest and the most blocks.
_POOL = (
    int(os.environ.get("POOL", 500_000)),
    8,
    512,
)  # For the whole plant. Paths are drawn once, and used again and again.
_BATCH = (
    int(os.environ.get("BATCH", 12_000)),
    int(os.environ.get("BLOCKS", 2)),
    int(os.environ.get("MAXB", 16)),
)  # For one step.
_TRIAL = (100_000, 16, 128)  # For comparing policies, and for a round of reorder points.
_STEPS_PER_CHECK = 15
_PATHS_IN_TAIL = 16
_WORTH_TWO_THREADS = 2_000


def find_policy(
    problem: Problem, commitments: Commitments, risk: Risk, seed: int, limits: Limits
) -> list[Policy]:
    """Each group's policy after the commitments. Tuning stops early if time runs out."""
    demand, size = problem.demand, problem.demand.mean.size
    work.report("Drawing paths to tune on")
    sampling = Sampling(LANES * _blocks(_POOL, size), seed, Stream.TUNING)
    sample = demand.stratified_sample(sampling, windows_of(problem.plant))
    groups = split(problem.plant, commitments, demand.mean)
    picker = _Picker(sampling, problem.plant.shape[1], demand.is_independent_over_time)

    def find(which: range) -> _Search | Policy:
        search = _Search(groups[which.start], sample, picker.picks(0, _blocks(_TRIAL, size)))
        search.tune(picker, _blocks(_BATCH, size), limits)
        return search if risk.cvar_weight else search.policy

    # A group that is most of the plant uses the threads itself.
    found = {i: find(range(i, i + 1)) for i, g in enumerate(groups) if g.forecast.size > 0.6 * size}
    rest = [i for i in range(len(groups)) if i not in found]
    results = work.map_chunks(
        "Tuning the policy", lambda k: find(range(rest[k.start], len(groups))), len(rest), 1
    )
    ordered = [each for _, each in sorted((found | dict(zip(rest, results, strict=True))).items())]
    if searches := [each for each in ordered if isinstance(each, _Search)]:
        _tune_for_risk(searches, picker, risk, _blocks(_BATCH, size), limits)
    return [each.policy if isinstance(each, _Search) else each for each in ordered]


def trusting_policy(problem: Problem, commitments: Commitments) -> list[Policy]:
    """That of a planner who takes the mean forecast as certain."""
    mean = problem.demand.mean
    sample, picks = (
        Sample(np.ascontiguousarray(mean.T[None]), None),
        np.zeros((1, mean.shape[1]), int),
    )
    groups = split(problem.plant, commitments, mean)

    def find(which: range) -> Policy:
        return _Search(groups[which.start], sample, picks).policy

    return list(work.map_chunks("Planning on the mean forecast", find, len(groups), 1))


def _blocks(budget: tuple[int, int, int], size: int) -> int:
    return int(np.clip(budget[0] // size, *budget[1:]))


class _Picker:
    """Which blocks of the pool to run: all of them in a random order, and then in another.

    Where demand is independent over time each period has an order of its own, which makes new
    paths out of the same evenly spread values.
    """

    def __init__(self, sampling: Sampling, periods: int, independent: bool) -> None:
        self._sampling, self._periods, self._independent = sampling, periods, independent

    def picks(self, purpose: int, count: int) -> Ints:
        """[block, period]."""
        pool = self._sampling.count // LANES
        shape = (math.ceil(count / pool), pool, self._periods if self._independent else 1)
        order = np.random.default_rng([self._sampling.seed, purpose]).random(shape).argsort(axis=1)
        return order.reshape(-1, shape[-1])[:count] + np.zeros(self._periods, int)


class _Search:
    """One group's policy, from its start on."""

    def __init__(self, group: Group, sample: Sample, trial: Ints) -> None:
        work.report("Planning mean flows")
        prices, errors = Steering.of(group), Errors.of(sample, group)
        self._margins = margins = Margins(
            group, prices, errors, plan_mean_flows(group, prices, errors)
        )
        tables = kernel_plant(group, prices, errors, margins.plan)
        self.policy = Policy(
            group, tables, set_rules(margins, tables), steering_costs(group, prices)
        )
        self.runner, self._trial = Runner(self.policy, Blocks.of(sample, group)), trial
        self._multipliers = Multipliers(margins)
        self._has_jumps = group.plant.is_lumpy or group.plant.has_binaries
        if margins.has_cycle.any():
            set_reorder_points(margins, self.runner, self._multipliers, trial)
        self.policy.steering.products["shortage"] = self._multipliers.shortage_cost

    def tuner(self, blocks: int) -> Tuner:
        """One that starts from the policy as it is."""
        runners = [self.runner]
        if blocks * self.policy.group.forecast.size >= _WORTH_TWO_THREADS:
            runners.append(Runner(self.policy, self.runner.paths))
        return Tuner(self._margins, runners, self._multipliers, _STEPS)

    def tune(self, picker: _Picker, blocks: int, limits: Limits) -> None:
        """Tune for expected cost, and keep the result as far as it is better than the start."""
        tuner, weights = self.tuner(blocks), np.ones((blocks, LANES))
        has_cycle, start = self._margins.has_cycle, self.snapshot()
        # Under a target fill rate the cost itself changes, and only tuned levels are held to it.
        is_checked = not self._multipliers.targeted.any()
        best, lowest = start, self._cost()
        for step, picks in enumerate(np.split(picker.picks(1, _STEPS * blocks), _STEPS), 1):
            if not limits.seconds_left():
                break
            work.report("Tuning the policy", step / _STEPS)
            tuner.step(picks, weights)
            if is_checked and self._has_jumps and step % _STEPS_PER_CHECK == 0 and step < 0.7 * _STEPS:
                cost = self._cost()
                if os.environ.get('TRACE'): print(round(cost.mean()), end=' ')
                if cost.mean() < lowest.mean():
                    best, lowest = self.snapshot(), cost
                elif _is_clearly_above(cost, lowest):
                    self.restore(best)
                    tuner.back_off()
        tuned, but_cycles = self.snapshot(), self.snapshot()
        but_cycles[0][REGULAR, :, has_cycle] = start[0][REGULAR, :, has_cycle]
        candidates = [tuned, best, *[but_cycles] * bool(has_cycle.any())]
        self.restore(min(candidates, key=self._mean_cost) if is_checked else but_cycles)
        if is_checked and has_cycle.any() and os.environ.get('SHIFT', '1') == '1':
            shift_reorder_points(self._margins, self.runner, self._trial)

    def snapshot(self) -> list[Floats]:
        """A copy of the parameters."""
        return [each.copy() for each in self.policy.parameters]

    def restore(self, snapshot: list[Floats]) -> None:
        """Go back to a copy."""
        for own, saved in zip(self.policy.parameters, snapshot, strict=True):
            own[:] = saved

    def _cost(self) -> Floats:
        return self.runner.steered_costs(self._trial)

    def _mean_cost(self, snapshot: list[Floats]) -> float:
        self.restore(snapshot)
        return float(self._cost().mean())


def _is_clearly_above(cost: Floats, other: Floats) -> bool:
    """By more than a policy's cost wavers while it is tuned, which is a share of its spread."""
    return bool(cost.mean() - other.mean() > float(os.environ.get('WAVER', 0.1)) * other.std())


def _tune_for_risk(
    searches: Sequence[_Search], picker: _Picker, risk: Risk, blocks: int, limits: Limits
) -> None:
    """CVaR's gradient is that of the mean with more weight on the dearest paths of the plant."""
    blocks = int(np.clip(_PATHS_IN_TAIL / risk.tail / LANES, blocks, 2 * _BATCH[2]))
    tuners, starts = [each.tuner(blocks) for each in searches], [s.snapshot() for s in searches]
    pieces = [range(i, i + 1) for i in range(len(searches))]

    def costs(picks: Ints) -> tuple[Floats, Floats]:
        parts = work.on_threads(lambda k: searches[k.start].runner.steered_costs(picks), pieces)
        cost = np.sum(list(parts), axis=0).ravel()
        return cost, np.full(len(cost), 1 / len(cost))

    def step(picks: Ints) -> None:
        weights = risk.tilted(*costs(picks)).reshape(-1, LANES)
        list(work.on_threads(lambda k: tuners[k.start].step(picks, weights), pieces))

    trial = picker.picks(0, 4 * blocks)
    before = risk.value(*costs(trial))
    for done, picks in enumerate(np.split(picker.picks(2, _STEPS * blocks), _STEPS)):
        if not limits.seconds_left():
            break
        work.report("Tuning the policy for risk", done / _STEPS)
        step(picks)
    has_targets = any(each.policy.group.plant.products.target_fill_rate.any() for each in searches)
    if not has_targets and risk.value(*costs(trial)) > before:
        for search, start in zip(searches, starts, strict=True):
            search.restore(start)
