"""Choosing how to plan."""

import numpy as np

from hedgeplan_service.demand.evolution.source import Evolution
from hedgeplan_service.demand.evolution.totals import Adder
from hedgeplan_service.models.base_stock.by_formula import plan_by_formula
from hedgeplan_service.models.base_stock.by_sampling import plan_by_sampling
from hedgeplan_service.models.base_stock.problem import Plan, Problem
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling

MAX_SAMPLE_VALUES = 20_000_000  # Paths x periods.
_DEFAULT_WORK = 1_000_000_000  # Paths x periods^2.
_DEFAULT_PATHS = (1_000, 100_000)


def sample_sizes(problem: Problem) -> tuple[int, int]:
    """The default and the largest number of paths to plan on."""
    periods = problem.demand.mean.size
    return int(np.clip(_DEFAULT_WORK // periods**2, *_DEFAULT_PATHS)), MAX_SAMPLE_VALUES // periods


def plan(
    problem: Problem, sampling: Sampling, notices: Notices, match_moments: bool = False
) -> Plan:
    """By formula where there is one."""
    demand = problem.demand
    if isinstance(demand, Evolution):
        return plan_by_formula(problem, demand, Adder(demand.multiplies, match_moments, notices))
    return plan_by_sampling(problem, sampling)
