"""Numbers, dates and phrases in a planner's notation."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence

from hedgeplan.v1 import solve_pb2
from hedgeplan.v1.evolution_pb2 import TotalDemand
from hedgeplan.v1.statistics_pb2 import QuantileSeries, Summary
from hedgeplan.v1.warning_pb2 import Warning
from hedgeplan_service.views.blocks import Block, Note

MAX_DETAILED = 10  # Products shown period by period; --json has all.
_NAMED_IN_WARNING = 3


def printable(text: str) -> str:
    """The text with anything that could steer a terminal spelt out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def number(value: float, scale: float | None = None) -> str:
    """A number rounded to suit `scale`, by default its own size."""
    size = abs(value if scale is None else scale)
    decimals = 0 if size >= 100 or size < 1e-6 else 2 - math.floor(math.log10(size))
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def numbers(values: Sequence[float], scale: float | None = None) -> list[str]:
    """A column of numbers, all rounded alike."""
    scale = max(map(abs, values), default=0.0) if scale is None else scale
    return [number(value, scale) for value in values]


def signed(change: float) -> str:
    """A change, with its sign."""
    shown = number(change)
    return f"+{shown}" if change > 0 and shown != "0" else shown


def percent(share: float) -> str:
    """A share, never rounded to 0 % or 100 % unless it is."""
    if 1e-12 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 - 1e-12 else f"{share:.1%}"


def period_names(dates: Sequence[str], count: int, first: int = 1) -> list[str]:
    """Months by name, other dates as they are, and numbers without dates."""
    if not dates:
        return [str(first + t) for t in range(count)]
    if all(date.endswith("-01") for date in dates):
        return [f"{datetime.date.fromisoformat(date):%b %Y}" for date in dates]
    return list(dates)


def first_periods(dates: Sequence[str], count: int) -> str:
    """The first `count` periods, as a sentence names them."""
    return periods_between(dates, 0, count)


def periods_between(dates: Sequence[str], start: int, end: int) -> str:
    """The periods after the first `start`, up to period `end`."""
    names = period_names(dates, end)[start:end]
    span = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    return span if dates else f"period{'s' * (len(names) > 1)} {span}"


def range_column(quantiles: Sequence[QuantileSeries], scale: float) -> dict[str, list[str]]:
    """The widest range that the quantiles give, as a table column; none if there is no range."""
    low, high = (pick(quantiles, key=lambda each: each.level) for pick in (min, max))
    lows, highs = numbers(low.values, scale), numbers(high.values, scale)
    if lows == highs:
        return {}
    width = max(map(len, highs))
    cells = [f"{first} to {second:>{width}}" for first, second in zip(lows, highs, strict=True)]
    return {f"{100 * (high.level - low.level):g}% range": cells}


def estimate(summary: Summary) -> str:
    """An expected value with its sampling error at 95 % confidence, if it has any."""
    error = 1.96 * summary.standard_error
    mean, doubt = numbers([summary.mean, error], min(abs(summary.mean), 100 * error or math.inf))
    return f"{mean} ± {doubt}" if error > 1e-9 * abs(summary.mean) else number(summary.mean)


def counted(count: int, noun: str) -> str:
    """A count of things."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str], most: int = 4) -> str:
    """A few things as a sentence names them."""
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with a number after any repeat."""
    counts = (names[:index].count(name) for index, name in enumerate(names))
    return [f"{name} ({n + 1})" if n else name for name, n in zip(names, counts, strict=True)]


def paired_paths(count: int, difference: Summary) -> str:
    """What a comparison rests on."""
    paired = ", the same for both plans; ± is 95% confidence" if difference.standard_error else ""
    return counted(count, "demand path") + paired


def spread(summary: Summary | TotalDemand) -> str:
    """An expected value with its range."""
    low, high = (pick(summary.quantiles, key=lambda each: each.level) for pick in (min, max))
    scale = max(abs(summary.mean), (high.value - low.value) / 100)  # A profit can be near 0.
    ends = numbers([low.value, high.value], scale)
    if ends[0] == ends[1]:
        return number(summary.mean)
    chance = f"{100 * (high.level - low.level):g}%"
    return f"{number(summary.mean, scale)}, with a {chance} chance of {ends[0]} to {ends[1]}"


def quality(solve: solve_pb2.SolveResult, objective: float | None = None) -> str:
    """How a search ended. With the `objective`, a gap of over 100 % is given in money."""
    if solve.method == solve_pb2.SOLVE_METHOD_POLICY_TUNING:
        return _tuning(solve, objective)
    method = words(solve_pb2.SolveMethod.Name(solve.method), "SOLVE_METHOD_")
    if solve.status != solve_pb2.SOLVE_STATUS_FEASIBLE:
        return f"Optimal, by {method}"
    gap = f"within {_gap(solve, objective, 2)} of optimal"
    gap = gap if solve.HasField("gap") else "of unknown quality"
    if solve.limit == solve_pb2.SOLVE_LIMIT_TIME:
        return f"Stopped by the time limit {gap}, by {method}"
    return f"The best found by {method}; {gap if solve.HasField('gap') else 'not proven optimal'}"


def _tuning(solve: solve_pb2.SolveResult, objective: float | None) -> str:
    """Tuning never proves a plan optimal, so only the time limit is worth a remark."""
    how = "Tuned by simulation" + " until the time limit" * (
        solve.limit == solve_pb2.SOLVE_LIMIT_TIME
    )
    if not solve.HasField("gap"):
        return f"{how}; its distance from the best is not known"
    if solve.gap < 0.0005:
        return f"{how}; the best possible, within sampling error"
    return f"{how}; at most {_gap(solve, objective, 1)} from the best possible"


def _gap(solve: solve_pb2.SolveResult, objective: float | None, decimals: int) -> str:
    if objective is not None and solve.gap > 1:
        return number(objective - solve.bound)
    return f"{solve.gap:.{decimals}%}"


def words(name: str, prefix: str) -> str:
    """An enum value's name as plain words."""
    return name.removeprefix(prefix).replace("_", " ").lower()


def left_out(count: int, shown: int = MAX_DETAILED, noun: str = "product") -> list[Block]:
    """A note on those not shown in detail."""
    more = count - shown
    subject = f"{counted(more, f'more {noun}')} {'is' if more == 1 else 'are'}"
    return ["", f"{subject} in the output of --json."] if more > 0 else []


def warnings(all_warnings: Iterable[Warning]) -> list[Block]:
    """Each warning once, with the products it concerns. Many that differ in figures become one."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for warning in all_warnings:
        kind = re.sub(r"-?\d[\d,.]*", "0", warning.message) if warning.product else warning.message
        products = kinds.setdefault(kind, {}).setdefault(warning.message, [])
        products.extend(filter(None, [warning.product]))
    lines: list[Block] = [""] if kinds else []
    for messages in kinds.values():
        if len(messages) <= _NAMED_IN_WARNING:
            lines += [_note(names, message) for message, names in messages.items()]
            continue
        names, first = [name for each in messages.values() for name in each], next(iter(messages))
        others = f"These figures are for {names[0]}; the others' are in the output of --json."
        lines.append(_note(names, f"{first} {others}"))
    return lines


def _note(names: Sequence[str], message: str) -> Note:
    more = len(names) - _NAMED_IN_WARNING
    who = ", ".join(names[:_NAMED_IN_WARNING]) + (f" and {more:,} more" if more > 0 else "")
    return Note(f"Note{f' ({who})' if who else ''}: {message}")
