"""Timing, and reporting a ratio against its target."""

import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def best_of(repeats: int, function: Callable[[], Result]) -> tuple[float, Result]:
    """The shortest time in seconds over several runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def report(work: str, ours: float, theirs: float, target: float | None = None) -> None:
    """Print one comparison of two times."""
    ratio = theirs / ours
    verdict = (
        "" if target is None else f"  target {target:g}x {'met' if ratio >= target else 'MISSED'}"
    )
    print(f"{work:<58} {ours:9.4f} s  baseline {theirs:9.3f} s  {ratio:9,.1f}x{verdict}")
