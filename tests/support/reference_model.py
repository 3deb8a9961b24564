"""The production model as a paper would print it: scalar loops, and a binary wherever one could
matter. It shares no code with the service."""

import itertools
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

BIG = 2e3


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
        high = np.where(integer, np.floor(high), high)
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


def optimal_cost(problem, *, multistage=False, fixed=None, cvar=None):
    """None when infeasible. `fixed[product]` pins regular output in the first periods.

    Under the profit objective, revenue is taken off."""
    program, periods, lead = Program(), problem["periods"], problem.get("committed_periods", 0)
    weight, tail = cvar or (0, 1)
    rolling = problem.get("staging") == "ROLLING"
    scenarios, unmet = problem["demand"]["scenario_set"]["scenarios"], defaultdict(list)
    for s, scenario in enumerate(scenarios):
        chance = scenario["probability"] or 1 / len(scenarios)
        demand = {series["product"]: series["values"] for series in scenario["series"]}

        def knowing(t, lag, s=s, demand=demand):
            """Decisions that know the same things are the same variable."""
            if multistage or rolling:
                return tuple(tuple(d[: max(t + 1 - lag, 0)]) for d in demand.values())
            return "all" if t < lag else s

        path = Path(program, problem, demand, lambda t: knowing(t, lead), lambda t: knowing(t, 0))
        for t in range(periods):
            for product in problem["products"]:
                path.make(product, t, (fixed or {}).get(product["id"], []))
            for product in problem["products"]:
                unmet[product["id"], t] += [(chance, key) for key in path.stock(product, t)]
            for resource in problem["resources"]:
                path.resource(resource, t)
            for limit in problem.get("limits", []):
                path.limit(limit, t)
        for price, key in path.costs:
            program.cost[key] += (1 - weight) * chance * price
        threshold, excess = (
            program.variable("threshold", low=-np.inf),
            program.variable("excess", s),
        )
        program.require([*path.costs, (-1, threshold), (-1, excess)], high=0)
        program.cost[threshold], program.cost[excess] = weight, weight * chance / tail
    for p, product in enumerate(problem["products"]):
        if target := product.get("target_fill_rate"):
            mean = sum(
                (s["probability"] or 1 / len(scenarios)) * np.array(s["series"][p]["values"])
                for s in scenarios
            )
            for span in [[t] for t in range(periods)] if rolling else [list(range(periods))]:
                terms = [term for t in span for term in unmet[product["id"], t]]
                program.require(terms, high=(1 - target) * mean[span].sum())
    variable = program.minimum()
    entries = itertools.product(problem["resources"], range(periods))
    return None if variable is None else variable + sum(at(r, "fixed_cost", t) for r, t in entries)


def cost_to_make(problem, name, t):
    product = next(each for each in problem["products"] if each["id"] == name)
    lines = product.get("components", [])
    parts = sum(line["quantity"] * cost_to_make(problem, line["product"], t) for line in lines)
    resources = problem["resources"]
    resource = next(r for r in resources if r["id"] == product.get("resource", resources[0]["id"]))
    if crew := resource.get("workforce"):
        hours = product.get("capacity_per_unit", 1) / at(crew, "capacity_per_worker", t)
        parts += hours * at(crew, "wage", t)
    return at(product, "unit_cost", t) + parts


class Path:
    """One scenario's variables, constraints and costs."""

    def __init__(self, program, problem, demand, early, late):
        self.new, self.require, self.problem = program.variable, program.require, problem
        self.demand, self.early, self.late, self.costs = demand, early, late, []

    def output(self, name, t, per_unit=1):
        return [
            (per_unit, ("regular", name, t, self.early(t))),
            (per_unit, ("overtime", name, t, self.late(t))),
        ]

    def make(self, product, t, pinned):
        name, whole = product["id"], product.get("whole_units", False)
        regular, overtime = (self.new(*key, integer=whole) for _, key in self.output(name, t))
        setup = self.new("setup", name, t, self.early(t), high=1, integer=True)
        self.require([*self.output(name, t), (-BIG, setup)], high=0)
        self.require([*self.output(name, t), (-product.get("minimum_lot", 0), setup)], low=0)
        if size := product.get("lot_multiple"):
            lots = self.new("lots", name, t, self.late(t), integer=True)
            self.require([*self.output(name, t), (-size, lots)], 0, 0)
        if t < len(pinned):
            self.require([(1, regular)], pinned[t], pinned[t])
        self.costs += [(at(product, "unit_cost", t), key) for key in (regular, overtime)]
        self.costs.append((at(product, "setup_cost", t), setup))

    def stock(self, product, t):
        """Returns the variables of unmet demand."""
        problem, name, new, now = self.problem, product["id"], self.new, self.late(t)
        profit, rolling = problem.get("objective") == "PROFIT", problem.get("staging") == "ROLLING"
        loses = product.get("lost_sale_cost") or (profit and not product.get("backlog_cost"))
        last, salvage = t + 1 == problem["periods"], product.get("salvage_value", 0)
        waits = not loses and (product.get("backlog_cost") or product.get("target_fill_rate"))
        initial, safety = product.get("initial_inventory", 0), at(product, "safety_stock", t)
        demand = self.demand[name][t] if name in self.demand else 0
        owed = demand + (max(-initial, 0) if t == 0 else 0)
        stock = new("stock", name, t, now, low=0 if waits or loses else safety)
        backlog = new("backlog", name, t, now, high=np.inf if waits else 0)
        lost, below = (
            new("lost", name, t, now, high=owed if loses else 0),
            new("below", name, t, now),
        )
        most = (
            at(product, "subcontract_capacity", t, np.inf) if product.get("subcontract_cost") else 0
        )
        bought = new("bought", name, t, now, high=most, integer=product.get("whole_units", False))
        cyclic = problem.get("cyclic_inventory")
        opening = (
            new("opening", name) if cyclic else new("opening", name, low=initial, high=initial)
        )

        waited = [(-1, ("backlog", name, t - 1, self.late(t - 1)))] if t else []
        inflow = [(1, ("stock", name, t - 1, self.late(t - 1))), *waited] if t else [(1, opening)]
        if (started := t - product.get("lead_time", 0)) >= 0:
            inflow += self.output(name, started)
        used = [
            term
            for parent in problem["products"]
            for line in parent.get("components", [])
            if line["product"] == name
            for term in self.output(parent["id"], t, -line["quantity"])
        ]
        net, need = [(1, stock), (-1, backlog)], demand - at(product, "scheduled_receipts", t)
        self.require(
            [*inflow, *used, (1, bought), (1, lost), (-1, stock), (1, backlog)], need, need
        )
        self.require([(1, backlog), *waited], high=owed)
        self.require([(1, stock), (1, below)], low=safety)
        tempted = waits and (safety or profit) and not used
        if tempted or (waits and last and salvage) or (loses and rolling and not used):
            short = new("short", name, t, now, high=1, integer=True)
            self.require([(1, backlog), (1, lost), (-BIG, short)], high=0)
            self.require([(1, stock), (BIG, short)], high=BIG)
        if t + 1 in problem.get("common_inventory_periods", []):
            self.require([*net, (-1, new("common", name, t, low=-np.inf))], 0, 0)
        if last:
            self.costs += [(-salvage, stock), (rolling * cost_to_make(problem, name, t), backlog)]
            self.require(net, low=product.get("final_inventory", -np.inf))
            if cyclic:
                self.require([*net, (-1, opening)], 0, 0)

        shortage = at(product, "backlog_cost", t) + at(product, "lost_sale_cost", t)
        price = at(product, "price", t) * profit
        delivered = [(owed, new("one", low=1, high=1)), (-1, lost), (-1, backlog)]
        delivered += [(1, key) for _, key in waited]
        self.costs += [(-price * sign, key) for sign, key in delivered]
        later = 0 if loses or last else at(product, "price", t + 1) * profit
        full = max(shortage + price - later, 0)
        self.costs += [
            (at(product, "holding_cost", t), stock),
            (shortage, backlog),
            (shortage, lost),
            (at(product, "below_safety_stock_cost", t, full / 4), below),
            (at(product, "subcontract_cost", t), bought),
        ]
        return [backlog, lost]

    def resource(self, resource, t):
        name, crew, now = resource["id"], resource.get("workforce") or {}, self.early(t)
        made = [p for p in self.problem["products"] if p.get("resource", name) == name]
        regular, overtime = zip(
            *(self.output(p["id"], t, p.get("capacity_per_unit", 1)) for p in made), strict=True
        )
        load = [*regular, *((p.get("setup_time", 0), ("setup", p["id"], t, now)) for p in made)]
        most = at(crew, "maximum_workers", t, np.inf) if crew else 0
        workers = self.new(
            "workers", name, t, now, high=most, integer=crew.get("whole_workers", False)
        )
        hired, fired = self.new("hired", name, t, now), self.new("fired", name, t, now)
        before = [(-1, ("workers", name, t - 1, self.early(t - 1)))] if t else []
        start = crew.get("initial_workers", 0) * (t == 0)
        self.require([(1, workers), (-1, hired), (1, fired), *before], start, start)

        capacity, staffed = (
            at(resource, "regular_capacity", t),
            (-at(crew, "capacity_per_worker", t), workers),
        )
        self.require(load, low=at(resource, "minimum_use", t))
        self.require([*load, staffed], high=capacity)
        self.require(
            [*overtime, (-at(crew, "overtime_per_worker", t), workers)],
            high=at(resource, "overtime_capacity", t),
        )
        if resource.get("overtime_only_when_full"):
            full = self.new("full", name, t, now, high=1, integer=True)
            no_unit_fits = min(
                p.get("capacity_per_unit", 1) * p.get("whole_units", 0) for p in made
            )
            self.require([*load, staffed, (-BIG, full)], low=capacity - 0.999 * no_unit_fits - BIG)
            self.require([*overtime, (-BIG, full)], high=0)
        self.costs += [
            (per_unit * at(resource, "overtime_cost", t), key) for per_unit, key in overtime
        ]
        prices = (at(crew, "wage", t), crew.get("hire_cost", 0), crew.get("layoff_cost", 0))
        self.costs += zip(prices, (workers, hired, fired), strict=True)

    def limit(self, limit, t):
        counted, terms = range(0 if limit.get("carries_over") else t, t + 1), []
        for use, u in itertools.product(limit["uses"], counted):
            terms += self.output(use["product"], u, use.get("per_unit_made", 0))
            terms.append(
                (use.get("per_unit_stocked", 0), ("stock", use["product"], u, self.late(u)))
            )
        self.require(terms, high=sum(at(limit, "capacity", u) for u in counted))
