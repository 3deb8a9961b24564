"""mpi-sppy's L-shaped method on the 20-product problem, with HiGHS, in one process."""

import multiprocessing

import pyomo.environ as pyo
from mpisppy.opt.lshaped import LShapedMethod
from mpisppy.utils.sputils import attach_root_node

import hedgeplan
from benchmarks import plants
from benchmarks.timing import best_of, report

GAP, MOST_SECONDS = 1e-3, 300


def scenario(name: str, plant: plants.OneLine) -> pyo.ConcreteModel:
    """One scenario of the model that `printed_model` builds for all."""
    demand, model = plant.demand[int(name.removeprefix("s"))], pyo.ConcreteModel()
    products, periods = map(range, demand.shape)
    for block in ("regular", "overtime", "stock", "backlog"):
        model.add_component(block, pyo.Var(products, periods, domain=pyo.NonNegativeReals))
    model.rules = pyo.ConstraintList()
    for t in periods:
        for output, most in ((model.regular, plant.capacity), (model.overtime, plant.overtime)):
            model.rules.add(sum(plant.per_unit[p] * output[p, t] for p in products) <= most)
        for p in products:
            before = model.stock[p, t - 1] - model.backlog[p, t - 1] if t else plant.initial[p]
            made, after = (
                model.regular[p, t] + model.overtime[p, t],
                model.stock[p, t] - model.backlog[p, t],
            )
            model.rules.add(before + made - after == demand[p, t])
    model.cost = pyo.Objective(
        expr=sum(
            plant.holding[p] * model.stock[p, t]
            + plant.backlog[p] * model.backlog[p, t]
            + plant.overtime_cost * plant.per_unit[p] * model.overtime[p, t]
            for p in products
            for t in periods
        )
    )
    attach_root_node(
        model, 0, [model.regular[p, t] for p in products for t in range(plant.committed)]
    )
    model._mpisppy_probability = 1 / len(plant.demand)
    return model


def solve(plant: plants.OneLine, cost: float) -> float:
    """Its bound when it stops. Its tolerance is per scenario, so the gap is shared among them."""
    names = [f"s{index}" for index in range(len(plant.demand))]
    options = {"root_solver": "highs", "sp_solver": "highs"}
    options |= {"valid_eta_lb": dict.fromkeys(names, 0.0), "max_iter": 1_000, "verbose": False}
    options |= {"tol": GAP * cost / len(names)}
    method = LShapedMethod(options, names, scenario, scenario_creator_kwargs={"plant": plant})
    method.lshaped_algorithm()
    return method._LShaped_bound


def main(scenarios: int) -> None:
    """It is stopped if it takes too long."""
    plant = plants.family(20, 12, scenarios)
    client, request = hedgeplan.Client(), plant.request(GAP)
    ours, plan = best_of(2, lambda: client.plan_production(request))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        running = pool.apply_async(solve, (plant, plan.expected_cost))
        try:
            theirs, bound = best_of(1, lambda: running.get(MOST_SECONDS))
        except multiprocessing.TimeoutError:
            print(
                f"{scenarios} scenarios: ours {ours:.1f} s; mpi-sppy not done in {MOST_SECONDS} s"
            )
            return
    assert abs(bound / plan.expected_cost - 1) < 2 * GAP
    report(f"20 products, {scenarios} scenarios, against mpi-sppy", ours, theirs)


if __name__ == "__main__":
    main(20)
    main(500)
