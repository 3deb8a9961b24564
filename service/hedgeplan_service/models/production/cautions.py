"""Warnings that a result is less certain than its figures look."""

import math

from hedgeplan_service.notices import Notices, amount
from hedgeplan_service.solver.limits import Quality

LARGE_GAP = 0.05
FEW = 100  # Scenarios or paths.
_ROUNDING = 1e-6  # In money: any gap is a large share of an objective of 0.


def warn_of_gap(
    quality: Quality,
    notices: Notices,
    subject: str = "The plan",
    remedy: str = "Raise solve.time_limit, lower solve.relative_gap, or use STAGING_ROLLING.",
) -> None:
    """LARGE_GAP, when a plan is far from its bound, or was stopped before it had one."""
    gap = quality.objective - quality.bound
    if not math.isfinite(gap):
        if not quality.optimal:
            problem = "was stopped before it had a bound, so it may be far from the best"
            notices.add("LARGE_GAP", f"{subject} {problem}. {remedy}")
    elif gap > max(LARGE_GAP * abs(quality.objective), _ROUNDING):
        share = f" ({gap / abs(quality.objective):.1%})" if gap < 10 * abs(quality.objective) else ""
        problem = f"may be as much as {amount(gap)}{share} worse than the best"
        notices.add("LARGE_GAP", f"{subject} {problem}. {remedy}")


def warn_of_few_scenarios(count: int, notices: Notices) -> None:
    """FEW_SCENARIOS, for a plan made for a small sample or tree of the demand."""
    if count < FEW:
        notices.add(
            "FEW_SCENARIOS",
            f"The plan rests on only {count} scenario{'s' * (count != 1)}, so others could give "
            f"quite different commitments and costs. Plan for at least {FEW}, or use "
            "STAGING_ROLLING.",
        )


def warn_of_few_paths(count: int, notices: Notices) -> None:
    """FEW_PATHS, for figures that come from a small sample of paths."""
    if count < FEW:
        notices.add(
            "FEW_PATHS",
            f"The figures come from only {count} paths, so they are rough, the quantiles most of "
            f"all. Set sampling.count to at least {FEW}.",
        )
