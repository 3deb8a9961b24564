"""Adding up flows over paths, a chunk at a time, in bounded memory."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.flows import Flows, costs, off_agreed, revenue
from hedgeplan_service.models.production.problem import Commitments, Plant

# Less than this share of an amount is rounding, not a shortage.
_NOISE = 1e-7


@dataclass
class Tally:
    """Probability-weighted sums over paths, and the little that is kept path by path."""

    cost_by_cause: dict[str, float]
    expected: dict[str, Floats]  # Each [product, period].
    chances: dict[str, float]
    per_path: dict[str, list[Floats]]  # Each a list of chunks.

    @classmethod
    def of(
        cls,
        plant: Plant,
        commitments: Commitments,
        flows: Flows,
        weights: Floats,
        keep: bool = True,
    ) -> Self:
        """The tally of some paths. `keep` keeps their demand and stock, for quantiles."""
        by_cause = costs(plant, flows)
        unmet = flows.backlog + flows.lost
        noise = _NOISE * (1 + flows.demand.max(axis=-1, keepdims=True))
        ran_out = unmet > noise
        amounts = {
            "demand": flows.demand,
            "regular": flows.regular,
            "overtime": flows.overtime,
            "lost": flows.lost,
            "stock": flows.stock,
            "backlog": flows.backlog,
            # The oldest demand is served first, so what is unmet is the period's own.
            "late": np.minimum(unmet, flows.demand) * ran_out,
            "ran_out": ran_out,
        }
        events = {"ran_out": ran_out, "off_agreed": off_agreed(plant, commitments, flows) > noise}
        per_path = {"cost": [np.sum(list(by_cause.values()), axis=0)]}
        if plant.products.price.any():
            per_path["revenue"] = [revenue(plant, commitments, flows)]
        if keep:
            per_path |= {"demand": [flows.demand], "stock": [flows.stock]}
        return cls(
            {cause: float(np.sum(weights * cost)) for cause, cost in by_cause.items()},
            {name: np.einsum("n,npt->pt", weights, each) for name, each in amounts.items()},
            {name: float(weights[each.any(axis=(1, 2))].sum()) for name, each in events.items()},
            per_path,
        )

    def add(self, other: Self) -> Self:
        """Take in the tally of further paths."""
        for cause, cost in other.cost_by_cause.items():
            self.cost_by_cause[cause] += cost
        for name, amount in other.expected.items():
            self.expected[name] += amount
        for name, chance in other.chances.items():
            self.chances[name] += chance
        for name, chunks in other.per_path.items():
            self.per_path[name] += chunks
        return self

    def paths(self, name: str) -> Floats:
        """`cost`, `revenue`, `demand` or `stock`, path by path."""
        return np.concatenate(self.per_path[name])

    def chance(self, event: str) -> float:
        """The chance that a path `ran_out`, or was `off_agreed` stock."""
        return min(self.chances[event], 1.0)

    def fill_rate(self, product: int | slice = slice(None)) -> float:
        """The share of demand met in its own period."""
        demand, late = (float(self.expected[name][product].sum()) for name in ("demand", "late"))
        return 1 - late / demand if demand else 1.0
