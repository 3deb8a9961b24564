"""Stepping through days, weeks, months and quarters."""

import datetime
from collections.abc import Sequence

# A period's length as (days, months).
_LENGTHS = {"day": (1, 0), "week": (7, 0), "month": (0, 1), "quarter": (0, 3)}


def shift(start: datetime.date, period: str, count: int) -> datetime.date:
    """The first day of the period `count` after that of `start`. Weeks keep its weekday."""
    days, months = _LENGTHS[period]
    if days:
        return start + datetime.timedelta(days * count)
    year, month = divmod(start.year * 12 + start.month - 1 + months * count, 12)
    return datetime.date(year, month + 1, 1)


def periods_between(start: datetime.date, end: datetime.date, period: str) -> float:
    """How many periods `end` lies after `start`; fractional when they are out of step."""
    days, months = _LENGTHS[period]
    if days:
        return (end - start).days / days
    return ((end.year - start.year) * 12 + end.month - start.month) / months


def period_of(neighbours: Sequence[tuple[datetime.date, datetime.date]]) -> str:
    """The period that pairs of successive dates are a whole number of, and some just one of."""
    # The last day of one month and the first of the next are not a month apart.
    far_apart = all((later - earlier).days > 21 for earlier, later in neighbours)
    for period in ("quarter", "month") if far_apart else ("week",):
        steps = [periods_between(earlier, later, period) for earlier, later in neighbours]
        if min(steps) == 1 and all(step.is_integer() for step in steps):
            return period
    return "day"
