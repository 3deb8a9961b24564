"""A rolling plan for thousands of slow movers, from their history."""

import csv
from typing import Any

import numpy as np

from benchmarks.rolling_calls import planned
from benchmarks.rows import Figure, Rows, data_file

_LINES = 10


def problem(histories: dict[str, list[float]]) -> dict[str, Any]:
    """A made-up plant for a year, whose lines are 80 % loaded by the mean of past demand."""
    mean = np.array([np.mean(values) for values in histories.values()])
    line = np.arange(len(mean)) % _LINES
    products = [
        {"id": name, "resource": f"line{line[p]}", "initial_inventory": 2 * mean[p]}
        | {"holding_cost": 1, "backlog_cost": 9}
        for p, name in enumerate(histories)
    ]
    series = [{"product": name, "values": values} for name, values in histories.items()]
    return {
        "periods": 12,
        "committed_periods": 1,
        "staging": "STAGING_ROLLING",
        "products": products,
        "resources": [
            {"id": f"line{r}", "regular_capacity": load / 0.8}
            for r, load in enumerate(np.bincount(line, mean))
        ],
        "demand": {"history": {"series": series, "season_length": 12}},
    }


def read() -> dict[str, list[float]]:
    """Each part's months. A history that is cut short ends at its last value."""
    with data_file("carparts_wide.csv").open(newline="", encoding="utf-8") as file:
        _, *parts = csv.reader(file)
    return {name: [float(cell) for cell in cells if cell] for name, *cells in parts}


def rows() -> Rows:
    """The whole call, forecasting included."""
    histories = read()
    planned(problem(dict(list(histories.items())[::50])))
    cost, plan = planned(problem(histories))
    yield Figure(
        f"Rolling plan of {len(histories):,} car parts x 12 months, from history",
        f"{cost}, run on {plan.scenario_count:,} paths",
        "Every part is planned",
        len(plan.commitments) == len(histories),
    )
