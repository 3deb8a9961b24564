"""The production model as a paper would print it: scalar loops, and a binary wherever one could
matter. It shares no code with the service."""

import itertools
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

BIG = 1e4


class Program:
    def __init__(self):
        self.bounds, self.cost, self.rows = {}, defaultdict(float), []

    def variable(self, *key, low=0.0, high=np.inf, integer=False):
        self.bounds.setdefault(key, (low, high, integer))
        return key

    def require(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((terms, low, high))

    def minimum(self):
        index = {key: i for i, key in enumerate(self.bounds)}
        matrix = dok_array((len(self.rows), len(index)))
        for row, (terms, _, _) in enumerate(self.rows):
            for coefficient, key in terms:
                matrix[row, index[key]] += coefficient
        low, high, integer = zip(*self.bounds.values(), strict=True)
        result = milp(
            [self.cost[key] for key in index],
            constraints=LinearConstraint(matrix, *list(zip(*self.rows, strict=True))[1:]),
            bounds=Bounds(low, high),
            integrality=integer,
            options={"mip_rel_gap": 1e-9},
        )
        return result.fun


def at(entry, name, t, default=0.0):
    value = entry.get(name)
    return default if value is None else value[t] if isinstance(value, list) else value


def optimal_cost(problem, *, multistage=False, fixed=None):
    """None when infeasible. `fixed[product]` pins regular output in the first periods."""
    program, periods = Program(), problem["periods"]
    lead, scenarios = (
        problem.get("committed_periods", 0),
        problem["demand"]["scenario_set"]["scenarios"],
    )
    for s, scenario in enumerate(scenarios):
        chance = scenario["probability"] or 1 / len(scenarios)
        demand = {series["product"]: series["values"] for series in scenario["series"]}
        for t in range(periods):
            # Decisions that know the same things are the same variable.
            early, late = ("all" if t < lead else s), s
            if multistage:
                early, late = (
                    tuple(tuple(d[: max(t + 1 - lag, 0)]) for d in demand.values())
                    for lag in (lead, 0)
                )
            for product in problem["products"]:
                pinned = (fixed or {}).get(product["id"], [])
                _product(program, problem, product, s, t, early, late, chance, demand, pinned)
            for resource in problem["resources"]:
                _resource(program, problem, resource, t, early, late, chance)
    variable = program.minimum()
    entries = itertools.product(problem["resources"], range(periods))
    return None if variable is None else variable + sum(at(r, "fixed_cost", t) for r, t in entries)


def _product(program, problem, product, s, t, early, late, chance, demand, pinned):
    name, new = product["id"], program.variable
    waits, loses = product.get("backlog_cost"), product.get("lost_sale_cost")
    initial, safety = product.get("initial_inventory", 0), at(product, "safety_stock", t)
    regular, overtime = new("regular", name, t, early), new("overtime", name, t, late)
    stock = new("stock", name, t, s, low=0 if waits or loses else safety)
    backlog = new("backlog", name, t, s, high=np.inf if waits else 0)
    owed = demand[name][t] + (max(-initial, 0) if t == 0 else 0)
    lost, below = new("lost", name, t, s, high=owed if loses else 0), new("below", name, t, s)
    if problem.get("cyclic_inventory"):
        opening = new("opening", name)
    else:
        opening = new("opening", name, low=initial, high=initial)

    before = (
        [(1, ("stock", name, t - 1, s)), (-1, ("backlog", name, t - 1, s))] if t else [(1, opening)]
    )
    net = [(1, stock), (-1, backlog)]
    supply = [(1, regular), (1, overtime), (1, lost), (-1, stock), (1, backlog)]
    program.require(before + supply, demand[name][t], demand[name][t])
    program.require([(1, stock), (1, below)], low=safety)
    if waits and safety:
        short = new("short", name, t, s, high=1, integer=True)
        program.require([(1, backlog), (-BIG, short)], high=0)
        program.require([(1, stock), (BIG, short)], high=BIG)
    if t < len(pinned):
        program.require([(1, regular)], pinned[t], pinned[t])
    if t + 1 in problem.get("common_inventory_periods", []):
        program.require([*net, (-1, new("common", name, t, low=-np.inf))], 0, 0)
    if t + 1 == problem["periods"] and problem.get("cyclic_inventory"):
        program.require([*net, (-1, opening)], 0, 0)

    shortage = at(product, "backlog_cost", t) + at(product, "lost_sale_cost", t)
    for key, price in {
        regular: at(product, "unit_cost", t),
        overtime: at(product, "unit_cost", t),
        stock: at(product, "holding_cost", t),
        backlog: shortage,
        lost: shortage,
        below: at(product, "below_safety_stock_cost", t, shortage / 4),
    }.items():
        program.cost[key] += chance * price


def _resource(program, problem, resource, t, early, late, chance):
    made = [p for p in problem["products"] if p.get("resource", resource["id"]) == resource["id"]]
    regular = [(p.get("capacity_per_unit", 1), ("regular", p["id"], t, early)) for p in made]
    overtime = [(p.get("capacity_per_unit", 1), ("overtime", p["id"], t, late)) for p in made]
    capacity, extra = at(resource, "regular_capacity", t), at(resource, "overtime_capacity", t)
    program.require(regular, at(resource, "minimum_use", t), capacity)
    program.require(overtime, high=extra)
    if resource.get("overtime_only_when_full"):
        full = program.variable("full", resource["id"], t, early, high=1, integer=True)
        program.require([*regular, (-capacity, full)], low=0)
        program.require([*overtime, (-extra, full)], high=0)
    for per_unit, key in overtime:
        program.cost[key] += chance * per_unit * at(resource, "overtime_cost", t)
