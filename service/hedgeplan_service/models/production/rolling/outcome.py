"""What comes of planning again each period. Plans, simulations and `rolling_cost` all ask here."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.analysis import infeasibility
from hedgeplan_service.models.production.analysis.reasons import Reasons
from hedgeplan_service.models.production.cautions import LARGE_GAP
from hedgeplan_service.models.production.methods.choice import Method
from hedgeplan_service.models.production.plan import plan
from hedgeplan_service.models.production.problem import Commitments, Plant, Problem, Task
from hedgeplan_service.models.production.rolling import evaluation
from hedgeplan_service.models.production.rolling.explanation import Explanation, explain
from hedgeplan_service.models.production.rolling.search import (
    find_policy,
    mean_policy,
    trusting_policy,
)
from hedgeplan_service.models.production.softening import impossible_commitments, softened
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.risk import Risk
from hedgeplan_service.sampling import MAX_PATHS, Sampling
from hedgeplan_service.solver.highs import OutOfTimeError
from hedgeplan_service.solver.limits import DEFAULT_SECONDS, Limits, Quality

# A decision looks through its notice and lead time: the limit on products x periods x those.
MAX_LOOK_AHEAD = 30_000_000
# In paths x products x periods: the default, with the fewest and the most paths; and the limit.
_USUAL_PATHS, _MOST_VALUES = (52_000_000, 256, 10_000), 20_000_000_000
# The most scenarios x products x periods that are solved exactly, without and with whole numbers.
_EXACT_LINEAR, _EXACT_INTEGER = 20_000, 1_000


@dataclass(frozen=True)
class Experiment:
    """A policy to find, and the paths to run it on."""

    problem: Problem
    sampling: Sampling
    risk: Risk = field(default_factory=Risk)
    limits: Limits = field(default_factory=lambda: Limits(relative_gap=1e-6))
    tunes: bool = False  # Whether the kernel is used even where a solver would be exact.


@dataclass(frozen=True)
class Outcome:
    """What is committed, and what follows."""

    commitments: Commitments
    tally: Tally
    weights: Floats | None  # The paths' probabilities if they are all there are.
    explanation: Explanation | None
    quality: Quality | None = None  # Set when a solver found the policy.

    def net_cost(self, plant: Plant) -> Floats:
        """[path]: less revenue under the profit objective."""
        cost = self.tally.paths("cost")
        return cost - self.tally.paths("revenue") if plant.maximises_profit else cost

    def objective(self, plant: Plant, risk: Risk) -> float:
        """What a plan minimises."""
        net = self.net_cost(plant)
        return risk.value(
            net, np.full(len(net), 1 / len(net)) if self.weights is None else self.weights
        )


def path_counts(plant: Plant) -> tuple[int, int]:
    """The default and the largest number of paths."""
    size = plant.shape[0] * plant.shape[1]
    default = int(np.clip(_USUAL_PATHS[0] // size, *_USUAL_PATHS[1:]))
    return default, min(_MOST_VALUES // size, MAX_PATHS)


def look_ahead(plant: Plant) -> int:
    """The sum over products and periods of how many periods a decision looks through."""
    ahead = np.minimum(plant.products.lead_time + max(plant.committed_periods, 1), plant.shape[1])
    return int(ahead.sum()) * plant.shape[1]


def roll(experiment: Experiment, given: Commitments | None = None) -> Outcome:
    """The outcome after some commitments; or, without any, that of a plan, with its explanation.

    On a small tree of scenarios the best policy is a multistage program's. Any other is the
    kernel's, which also steps in when the solver's search ends far from its bound.
    """
    if (scenarios := _small_tree(experiment)) is None:
        return _by_kernel(experiment, given)
    try:
        solved = _by_solver(experiment, scenarios, given)
    except OutOfTimeError:
        return _by_kernel(experiment, given)
    quality, plant = solved.quality, experiment.problem.plant
    assert quality
    if quality.optimal or quality.objective - quality.bound <= LARGE_GAP * abs(quality.objective):
        return solved
    other = _by_kernel(dataclasses.replace(experiment, limits=Limits()), given)
    objective = other.objective(plant, experiment.risk)
    if objective >= quality.objective or other.tally.chance("broke_rule"):
        return solved
    return dataclasses.replace(other, quality=Quality(False, objective, quality.bound))


def trust_the_mean(experiment: Experiment, ours: Commitments) -> Outcome:
    """That of a planner who takes the mean forecast as certain, and commits as far ahead."""
    problem = experiment.problem
    start = dataclasses.replace(
        problem.plant.uncommitted(), opening=ours.opening, agreed_stock=ours.agreed_stock
    )
    first = Problem(
        dataclasses.replace(problem.plant, committed_periods=ours.periods), problem.demand
    )
    theirs = evaluation.first_decisions(first, mean_policy(first, start), start)
    policies = trusting_policy(problem, theirs)
    step = "Simulating the mean-forecast plan"
    found = evaluation.evaluate(problem, policies, experiment.sampling, step, priced=False)
    tally = evaluation.tally_of(problem.plant, ours.opening, policies, found)
    return Outcome(theirs, tally, problem.demand.exact_weights(experiment.sampling), None)


def _by_kernel(experiment: Experiment, given: Commitments | None) -> Outcome:
    problem, sampling, plant = experiment.problem, experiment.sampling, experiment.problem.plant
    start = given or plant.uncommitted()
    policies = find_policy(problem, start, experiment.risk, experiment.limits)
    found = evaluation.evaluate(problem, policies, sampling, "Simulating", priced=given is None)
    tally = evaluation.tally_of(plant, start.opening, policies, found)
    if tally.chance("overdrawn") > 1 - 1e-9:
        raise impossible_commitments()
    weights = problem.demand.exact_weights(sampling)
    if given:
        return Outcome(given, tally, weights, None)
    work.report("Describing the plan")
    commitments = evaluation.first_decisions(problem, policies, start)
    return Outcome(commitments, tally, weights, explain(plant, policies, found))


def _small_tree(experiment: Experiment) -> Scenarios | None:
    """All the ways demand can go, if they are few enough to solve for. Known demand always is."""
    plant, demand = experiment.problem.plant, experiment.problem.demand
    if experiment.tunes:
        return None
    if not demand.all_scenarios or demand.exact_weights(experiment.sampling) is None:
        return None
    if len(demand.all_scenarios.demand) == 1:
        return demand.all_scenarios
    most = _EXACT_INTEGER if plant.is_lumpy or plant.has_binaries else _EXACT_LINEAR
    return demand.all_scenarios if demand.all_scenarios.demand.size <= most else None


def _by_solver(experiment: Experiment, scenarios: Scenarios, given: Commitments | None) -> Outcome:
    """A plan must keep the hard rules. After given commitments they are kept as far as can be."""
    plant, chance, limits = experiment.problem.plant, scenarios.probability, experiment.limits
    rolling = dataclasses.replace(plant, multistage=True, rolling=True)
    task = Task(
        softened(rolling, keep_targets=True) if given else rolling,
        scenarios,
        experiment.risk,
        given,
    )
    if np.isinf(limits.seconds):
        limits = dataclasses.replace(limits, seconds=DEFAULT_SECONDS)
    if (best := plan(task, limits, Method.EXTENSIVE, priced=given is None)) is None:
        raise impossible_commitments() if given else infeasibility.explain(task, sampled=False)
    tally = Tally.of(plant, given or best.commitments, best.flows, chance)
    if given:
        return Outcome(given, tally, chance, None, best.quality)
    assert best.prices
    reasons = Reasons(plant, best.flows, chance)
    explanation = Explanation(best.prices, reasons.bottlenecks(best.prices), [*reasons.shortages()])
    return Outcome(best.commitments, tally, chance, explanation, best.quality)
