"""Adding up flows over paths, a chunk at a time, in bounded memory."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_service.models.production.flows import Flows, costs, off_target, over_limits, revenue
from hedgeplan_service.models.production.problem import Commitments, Plant

# Quantiles by period come from the first paths that hold this many values; all else uses all.
BAND_VALUES = 5_000_000
_AMOUNTS = (
    "demand",
    "regular",
    "overtime",
    "bought",
    "lost",
    "stock",
    "backlog",
    "setups",
    "workers",
)


@dataclass
class Tally:
    """Probability-weighted sums over paths, and the little that is kept path by path."""

    cost_by_cause: dict[str, float]
    expected: dict[str, Floats]  # Each [product or resource, period].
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
        ran_out = flows.backlog + flows.lost > flows.noise
        amounts = {"late": flows.late * ran_out, "ran_out": ran_out}
        amounts |= {name: getattr(flows, name) for name in _AMOUNTS}
        events = _events(plant, commitments, flows, ran_out)
        per_path = {"cost": [np.sum(list(by_cause.values()), axis=0)]}
        if plant.products.price.any():
            per_path["revenue"] = [revenue(plant, commitments, flows)]
        if keep:
            per_path |= {"demand": [flows.demand], "stock": [flows.stock]}
        return cls(
            {cause: float(np.sum(weights * cost)) for cause, cost in by_cause.items()},
            {name: _expected(each, weights) for name, each in amounts.items()},
            {name: float(weights[each].sum()) for name, each in events.items()},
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
        if len(chunks := self.per_path[name]) > 1:
            chunks[:] = [np.concatenate(chunks)]
        return chunks[0]

    def chance(self, event: str) -> float:
        """The chance that a path `ran_out`, was `off_target` or `over_limit`, or `broke_rule`.

        A policy can also leave a component `overdrawn`, or a line `off_load`; a solver cannot.
        """
        return min(self.chances.get(event, 0.0), 1.0)

    def fill_rate(self, product: int | slice = slice(None)) -> float:
        """The share of demand met in its own period."""
        demand, late = (float(self.expected[name][product].sum()) for name in ("demand", "late"))
        return 1 - late / demand if demand else 1.0


def _expected(amounts: np.ndarray, weights: Floats) -> Floats:
    if not any(amounts.strides):  # A broadcast 0.
        return np.zeros(amounts.shape[1:])
    expected: Floats = np.einsum("n,npt->pt", weights, amounts)
    return expected


def _events(
    plant: Plant, commitments: Commitments, flows: Flows, ran_out: Flags
) -> dict[str, Flags]:
    """Whether each thing happens at all on each path."""

    def ever(happens: Flags) -> Flags:
        return np.asarray(happens.any(axis=(1, 2)))

    off = ever(off_target(plant, commitments, flows)[..., None] > flows.noise)
    over = np.zeros_like(off)
    if plant.limits.ids:
        over = ever(over_limits(plant, flows) > 1e-6 * (1 + plant.limits.capacity))
    broke = off | over | ever(flows.stock < plant.products.floor - flows.noise)
    return {"ran_out": ever(ran_out), "off_target": off, "over_limit": over, "broke_rule": broke}
