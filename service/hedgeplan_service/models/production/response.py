"""The parts that the responses of PlanProduction and SimulateProduction are made of."""

from collections.abc import Iterator

import numpy as np

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.problem import Commitments, Plant
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.summary import bands


def commitments(plant: Plant, decided: Commitments) -> Iterator[pb.Commitment]:
    """What is decided now, by product."""
    for p, product in enumerate(plant.products.ids):
        yield pb.Commitment(
            product=product,
            values=decided.regular[p].tolist(),
            opening_inventory=max(decided.opening[p], 0.0) if plant.cyclic else None,
            common_inventory=decided.agreed_stock[p, : len(plant.common_periods)].tolist(),
        )


def product_outcomes(
    plant: Plant, tally: Tally, weights: Floats | None, levels: Floats
) -> Iterator[pb.ProductOutcome]:
    """What happens to each product."""
    expected, demand, stock = tally.expected, tally.paths("demand"), tally.paths("stock")
    for p, product in enumerate(plant.products.ids):
        yield pb.ProductOutcome(
            product=product,
            demand=bands(expected["demand"][p], demand[:, p], weights, levels),
            inventory=bands(expected["stock"][p], stock[:, p], weights, levels),
            regular_output=expected["regular"][p].tolist(),
            overtime_output=expected["overtime"][p].tolist(),
            backlog=expected["backlog"][p].tolist(),
            lost_sales=expected["lost"][p].tolist(),
            stockout_probability=np.minimum(expected["ran_out"][p], 1.0).tolist(),
            fill_rate=tally.fill_rate(p),
        )


def resource_outcomes(plant: Plant, tally: Tally) -> Iterator[pb.ResourceOutcome]:
    """How each resource is used."""
    regular, overtime = (plant.load(tally.expected[name]) for name in ("regular", "overtime"))
    for r, resource in enumerate(plant.resources.ids):
        yield pb.ResourceOutcome(
            resource=resource, regular_load=regular[r].tolist(), overtime_load=overtime[r].tolist()
        )


def scenario_plans(
    plant: Plant, scenarios: Scenarios, flows: Flows, cost: Floats
) -> Iterator[pb.ScenarioPlan]:
    """The plan in each scenario."""
    for s, probability in enumerate(scenarios.probability):
        products = [
            pb.ScenarioPlan.ProductPlan(
                product=product,
                demand=flows.demand[s, p].tolist(),
                regular_output=flows.regular[s, p].tolist(),
                overtime_output=flows.overtime[s, p].tolist(),
                inventory=flows.stock[s, p].tolist(),
                lost_sales=flows.lost[s, p].tolist(),
            )
            for p, product in enumerate(plant.products.ids)
        ]
        yield pb.ScenarioPlan(
            name=scenarios.name(s), probability=probability, cost=cost[s], products=products
        )
