"""What every method returns."""

from dataclasses import dataclass

from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.formulation.build import Prices
from hedgeplan_service.models.production.problem import Commitments
from hedgeplan_service.solver.limits import Quality


@dataclass(frozen=True)
class Result:
    """`quality` leaves out fixed cost. `prices` is there at least when it was asked for."""

    commitments: Commitments
    flows: Flows
    quality: Quality
    prices: Prices | None
