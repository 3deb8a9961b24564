"""Made-up plants: seasonal gamma demand on shared lines whose peak exceeds their capacity."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Lines:
    """Products are dealt to the lines in turn. A plant has either setups or overtime."""

    products: int
    periods: int
    lines: int
    seed: int
    setups: bool = False
    capacity: float = 1.15  # As a multiple of the mean load.

    def problem(self, staging: str = "STAGING_ROLLING", *, known: bool = False) -> dict[str, Any]:
        """For PlanProduction. With `known`, demand is certain to be its mean."""
        random, count = np.random.default_rng(self.seed), self.products
        size = random.lognormal(4, 1, count)
        variation, hours, holding, backlog_ratio, setup_ratio = (
            random.uniform(low, high, count)
            for low, high in ((0.2, 0.6), (0.5, 2), (0.2, 2), (8, 25), (1, 4))
        )
        season = 1 + 0.3 * np.sin(2 * np.pi * (np.arange(self.periods) / self.periods - 0.4))
        line = np.arange(count) % self.lines
        products, series = [], []
        for p in range(count):
            product = {
                "id": f"p{p}",
                "resource": f"line{line[p]}",
                "capacity_per_unit": hours[p],
                "initial_inventory": 0.8 * size[p],
                "holding_cost": [holding[p]],
                "backlog_cost": [holding[p] * backlog_ratio[p]],
            }
            if self.setups:
                product["setup_cost"] = [holding[p] * size[p] * setup_ratio[p]]
                product["setup_time"] = 0.1 * size[p] * hours[p]
            means = (size[p] * season).tolist()
            gammas = [{"gamma": {"mean": mean, "std_dev": mean * variation[p]}} for mean in means]
            products.append(product)
            series.append(
                {"product": f"p{p}"} | ({"values": means} if known else {"periods": gammas})
            )
        resources = [
            {
                "id": f"line{r}",
                "regular_capacity": [self.capacity * load],
                "overtime_capacity": [0.0 if self.setups else 0.1 * load],
                "overtime_cost": [4.0],
            }
            for r, load in enumerate(np.bincount(line, size * hours))
        ]
        certain = {"scenario_set": {"scenarios": [{"series": series}]}}
        return {
            "periods": self.periods,
            "committed_periods": 2,
            "staging": staging,
            "products": products,
            "resources": resources,
            "demand": certain if known else {"independent": {"series": series}},
        }


PLANTS = {
    "lines-20": Lines(20, 12, 2, seed=1),
    "lines-200": Lines(200, 26, 4, seed=2),
    "lines-1000": Lines(1_000, 52, 10, seed=4),
    "lines-10000": Lines(10_000, 26, 50, seed=6),
    "setups-40": Lines(40, 16, 2, seed=3, setups=True, capacity=1.25),
    "setups-500": Lines(500, 26, 10, seed=5, setups=True, capacity=1.25),
}
