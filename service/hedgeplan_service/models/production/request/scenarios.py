"""Reading which scenarios a plan is to be made for."""

import math

import numpy as np

from hedgeplan_service.demand.embedded import Embedded
from hedgeplan_service.demand.scenarios.tree_request import tree_scenarios
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.demand.tree import MAX_BRANCHES, Branching, read_branching
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production.methods.choice import MAX_SIZES, Method, suits_kernel
from hedgeplan_service.models.production.problem import Plant, Problem
from hedgeplan_service.notices import Notices
from hedgeplan_service.risk import Risk
from hedgeplan_service.sampling import Stream, read_sampling

# By how scenarios are solved: the default scenarios x products x periods, then the fewest and the
# most scenarios by default.
_KERNEL, _LINEAR, _LUMPY = (200_000, 200, 2_000), (20_000, 20, 200), (600, 5, 50)
_LINEAR_TREE = (20_000, 20, 1_000)  # Its scenarios share their early periods.
_OTHERS_PER_PRODUCT = 4
# A default tree's first branches: the fewest, and enough for one product and for several.
_FIRST_BRANCHES = (8, 24, 48)


def read_scenarios(request: Fields, problem: Problem, risk: Risk, notices: Notices) -> Scenarios:
    """A scenario set as it is, or a sample or a tree of the demand."""
    plant, demand, each = problem.plant, problem.demand, problem.demand.mean.size
    if request.has("tree") and not plant.multistage:
        raise request.error("tree", "needs problem.staging to be STAGING_MULTISTAGE")
    by_kernel = suits_kernel(plant, risk)
    most = MAX_SIZES[Method.KERNEL if by_kernel else Method.EXTENSIVE] // _crowding(plant)
    if (listed := demand.all_scenarios) and not request.has("tree"):
        path, measure = "problem.demand.scenario_set.scenarios", "scenarios x products x periods"
        request.check_size(path, listed.demand.size, most, measure)
        return listed

    sampling = read_sampling(request, Stream.PLANNING, default_scenarios(plant, risk), most // each)
    if not plant.multistage:
        return demand.scenarios(sampling)
    products = len(demand.inner.mean if isinstance(demand, Embedded) else demand.mean)
    branching = _default_tree(plant, sampling.count, products, sampling.seed)
    if request.has("tree"):
        branching = read_branching(request.child("tree"), products, plant.shape[1], sampling.seed)
    elif 1 in branching.branches:
        message = (
            f"From period {branching.branches.index(1) + 1} the tree does not branch, so the plan "
            "takes demand there as certain. Set tree.branches to spread the branches otherwise."
        )
        notices.add("TREE_STOPS_BRANCHING", message)
    return tree_scenarios(request.child("tree"), demand, branching, most, notices)


def default_scenarios(plant: Plant, risk: Risk) -> int:
    """How many to draw: fewer where each takes longer to solve."""
    lumpy = plant.is_lumpy or risk.penalises_spread
    size, fewest, usual = _KERNEL if suits_kernel(plant, risk) else _LUMPY if lumpy else _LINEAR
    if plant.multistage and plant.committed_periods and not (lumpy or plant.has_binaries):
        size, fewest, usual = _LINEAR_TREE
    return int(np.clip(size // math.prod(plant.shape), fewest, usual))


def _crowding(plant: Plant) -> int:
    """How many times over the rest of a plant outweighs its products, if it does."""
    limits = plant.limits
    uses = np.count_nonzero(limits.per_unit_made) + np.count_nonzero(limits.per_unit_stocked)
    others = len(plant.resources.ids) + len(plant.bill.parent) + int(uses)
    return max(others // (_OTHERS_PER_PRODUCT * plant.shape[0]), 1)


def _default_tree(plant: Plant, count: int, products: int, seed: int) -> Branching:
    """A tree of at most `count` scenarios.

    Commitments are quantiles of the total demand from the first period on. Many branches in that
    period resolve all of these totals, so later periods need only keep their variance.
    """
    periods = plant.shape[1]
    if not plant.committed_periods:
        return Branching(_even_branches(count, products, periods), products, seed)
    covered = min(plant.committed_periods + int(plant.products.lead_time.max()), periods - 1)
    fewest, enough = _FIRST_BRANCHES[0], _FIRST_BRANCHES[1 + (products > 1)]
    first = min(max(count >> covered, fewest), enough, count)
    later = _even_branches(count // first, products, periods - 1)
    first = min(count // math.prod(later), MAX_BRANCHES)
    return Branching((first, *later), products, seed, quantised=True)


def _even_branches(count: int, products: int, periods: int) -> tuple[int, ...]:
    """Two branches in as many periods as fit, then a third from the first period on."""
    doubled = min(count.bit_length() - 1, periods)
    branches, leaves = [2] * doubled + [1] * (periods - doubled), 2**doubled
    for wanted in range(3, max(6, products + 2)):
        for t in range(doubled):
            if branches[t] == wanted - 1 and leaves // (wanted - 1) * wanted <= count:
                branches[t], leaves = wanted, leaves // (wanted - 1) * wanted
    return tuple(branches)
