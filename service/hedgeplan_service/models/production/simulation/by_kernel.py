"""Simulating each product on a line of its own, in the compiled kernel."""

import numpy as np

from hedgeplan_kernels import production
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.source import Paths
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.lines import delayed, join, lines_of
from hedgeplan_service.models.production.problem import Commitments, Plant


class KernelSimulator:
    """Exact for a softened plant of separate lines; see `lines_of` for any other."""

    def __init__(
        self, plant: Plant, commitments: Commitments, typical: Flows | None = None
    ) -> None:
        self._plant, self._commitments = plant, commitments
        lines = lines_of(plant, commitments, typical)
        self.lines = list(map(delayed, lines, plant.products.lead_time.tolist()))

    def replan(self, paths: Paths, hedges: Floats) -> Flows:
        """All products, re-planned each period. `hedges` is [product, source, periods ahead]."""
        runs = [self._replan(p, paths, p, hedge) for p, hedge in enumerate(hedges)]
        return join(self._plant, paths.demand, runs)

    def replan_one(self, product: int, paths: Paths, hedge: Floats) -> Flows:
        """One product, on paths that hold only that product."""
        return join(self._plant, paths.demand, [self._replan(product, paths, 0, hedge)])

    def foresee(self, demand: Floats) -> Flows:
        """All products, planned with the whole path in view."""
        runs = [
            production.foresee_paths(line, self._commitments.opening[p], _own(demand, p))
            for p, line in enumerate(self.lines)
        ]
        return join(self._plant, demand, runs)

    def _replan(self, product: int, paths: Paths, column: int, hedge: Floats) -> production.Flows:
        delay = int(self._plant.products.lead_time[product])
        return production.replan_paths(
            self.lines[product],
            self._commitments.opening[product],
            self._commitments.periods + delay,
            self._plant.committed_periods + delay,
            hedge,
            *(_own(array, column) for array in (paths.demand, paths.forecast, paths.spread)),
        )


def _own(array: Floats, product: int) -> Floats:
    return np.ascontiguousarray(array[:, product])
