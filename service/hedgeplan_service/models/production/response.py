"""The parts that the responses of PlanProduction and SimulateProduction are made of."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.solve_pb2 import SolveResult
from hedgeplan.v1.statistics_pb2 import Summary
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.flows import revenue
from hedgeplan_service.models.production.formulation.build import Prices
from hedgeplan_service.models.production.plan import Plan
from hedgeplan_service.models.production.problem import Commitments, Plant, Task
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.solver.limits import solve_result
from hedgeplan_service.summary import bands, summarise


def commitments(plant: Plant, decided: Commitments) -> Iterator[pb.Commitment]:
    """What is decided now, by product, followed by what is frozen beyond that."""
    frozen, later = plant.frozen, slice(decided.periods, None)
    regular = np.hstack([decided.regular, frozen.regular[:, later]])
    setups = np.hstack([decided.setups, frozen.setups[:, later]])
    workers = np.hstack([decided.workers, frozen.workers[:, later]])
    lengths = np.count_nonzero(~np.isnan(regular), axis=1).tolist()
    for p, (product, length) in enumerate(zip(plant.products.ids, lengths, strict=True)):
        yield pb.Commitment(
            product=product,
            values=regular[p, :length].tolist(),
            opening_inventory=max(decided.opening[p], 0.0) if plant.cyclic else None,
            common_inventory=decided.agreed_stock[p, : len(plant.common_periods)].tolist(),
            **_setups_and_workers(plant, p, setups[:, :length], workers[:, :length]),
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
            subcontracted=expected["bought"][p].tolist(),
            setup_probability=np.minimum(expected["setups"][p], 1.0).tolist()
            if plant.products.has_setups[p]
            else None,
        )


def resource_outcomes(
    plant: Plant, tally: Tally, prices: Prices | None = None
) -> Iterator[pb.ResourceOutcome]:
    """How each resource is used."""
    expected = tally.expected
    regular = plant.load(expected["regular"], expected["setups"])
    overtime = plant.load(expected["overtime"])
    for r, resource in enumerate(plant.resources.ids):
        yield pb.ResourceOutcome(
            resource=resource,
            regular_load=regular[r].tolist(),
            overtime_load=overtime[r].tolist(),
            workers=expected["workers"][r].tolist() if plant.resources.staffed[r] else None,
            capacity_price=prices.regular_capacity[r].tolist() if prices else None,
            overtime_price=prices.overtime_capacity[r].tolist() if prices else None,
        )


def limit_outcomes(
    plant: Plant, tally: Tally, prices: Prices | None = None
) -> Iterator[pb.LimitOutcome]:
    """How each shared limit is used."""
    expected = tally.expected
    use = plant.limits.use(
        expected["regular"] + expected["overtime"], expected["stock"] + expected["backlog"]
    )
    for index, limit in enumerate(plant.limits.ids):
        value = prices.shared_limit[index].tolist() if prices else None
        yield pb.LimitOutcome(limit=limit, use=use[index].tolist(), capacity_price=value)


def cost(task: Task, best: Plan, levels: Floats, *, sampled: bool) -> Summary:
    """A plan's cost over its scenarios. A tree's are no random sample, whatever the demand."""
    exact = not sampled or task.plant.multistage
    return summarise(best.cost, task.scenarios.probability, levels, exact=exact)


def profit(task: Task, best: Plan, levels: Floats, *, sampled: bool) -> Summary | None:
    """The same for its revenue less cost; None when nothing has a price."""
    if not task.plant.products.price.any():
        return None
    earned = revenue(task.plant, best.commitments, best.flows) - best.cost
    exact = not sampled or task.plant.multistage
    return summarise(earned, task.scenarios.probability, levels, exact=exact, high_is_bad=False)


def cost_and_profit(
    tally: Tally, weights: Floats | None, levels: Floats
) -> tuple[Summary, Summary | None]:
    """Over a simulation's paths. `weights` are set when those are all the scenarios."""
    cost, is_exact = tally.paths("cost"), weights is not None
    earned = None
    if "revenue" in tally.per_path:
        margin = tally.paths("revenue") - cost
        earned = summarise(margin, weights, levels, exact=is_exact, high_is_bad=False)
    return summarise(cost, weights, levels, exact=is_exact), earned


def solve(best: Plan) -> SolveResult:
    """How a plan was found, and how good it is."""
    return solve_result(best.quality, best.method.value, best.seconds)


def _setups_and_workers(plant: Plant, p: int, setups: Floats, workers: Floats) -> dict[str, Any]:
    """The two fields, each only where it applies to the product."""
    products, r = plant.products, plant.products.resource[p]
    return {
        "setups": (setups[p] > 0).tolist() if products.has_setups[p] else None,
        "workers": workers[r, ~np.isnan(workers[r])].tolist()
        if plant.resources.staffed[r]
        else None,
    }


def scenario_plans(plant: Plant, scenarios: Scenarios, best: Plan) -> Iterator[pb.ScenarioPlan]:
    """The plan in each scenario."""
    flows = best.flows
    for s, probability in enumerate(scenarios.probability):
        products = [
            pb.ScenarioPlan.ProductPlan(
                product=product,
                demand=flows.demand[s, p].tolist(),
                regular_output=flows.regular[s, p].tolist(),
                overtime_output=flows.overtime[s, p].tolist(),
                inventory=flows.stock[s, p].tolist(),
                lost_sales=flows.lost[s, p].tolist(),
                subcontracted=flows.bought[s, p].tolist(),
                **_setups_and_workers(plant, p, flows.setups[s], flows.workers[s]),
            )
            for p, product in enumerate(plant.products.ids)
        ]
        yield pb.ScenarioPlan(
            name=scenarios.name(s), probability=probability, cost=best.cost[s], products=products
        )
