"""The lower bound, against exact optima."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.exact_policies import cases, counts
from benchmarks.exact_programs import SingleItem
from benchmarks.rolling_plants import Lines
from hedgeplan._messages import fill
from hedgeplan.v1.production_pb2 import PlanProductionRequest
from hedgeplan_service import work
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production.bound import lagrangian, lower_bound
from hedgeplan_service.models.production.formulation.build import Prices
from hedgeplan_service.models.production.request.problem import read_plan_problem
from hedgeplan_service.notices import Notices
from tests.support.problems import independent, normal, scenario_set
from tests.support.reference_model import optimal_cost

ROUNDING = 1 + 1e-9


def bound_of(problem, price=0.0, **others):
    fill(request := PlanProductionRequest(), {"problem": problem, **others})
    read = read_plan_problem(Fields(request), Notices())
    prices = price + np.zeros(read.plant.resources.fixed_cost.shape)
    return lower_bound(read.plant, read.demand, Prices(prices, prices, prices, prices[:0]))


def newsvendors(distribution=None, product=(), resource=(), **problem):
    return {
        "periods": 6,
        "committed_periods": 1,
        "staging": "STAGING_ROLLING",
        "products": [{"id": "unit", "holding_cost": 1, "backlog_cost": 19, **dict(product)}],
        "resources": [{"id": "line", "regular_capacity": 1000, **dict(resource)}],
        "demand": independent(distribution or normal(100, 25)),
        **problem,
    }


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        (normal(100, 20), stats.norm(100, 20)),
        ({"gamma": {"mean": 100, "std_dev": 50}}, stats.gamma(4, scale=25)),
        ({"lognormal": {"mean": 100, "std_dev": 75}}, stats.lognorm(np.log(1.5625) ** 0.5, 0, 80)),
        ({"uniform": {"min": 60, "max": 140}}, stats.uniform(60, 80)),
        ({"triangular": {"min": 0, "mode": 25, "max": 100}}, stats.triang(0.25, 0, 100)),
    ],
)
@pytest.mark.parametrize("setup_time", [0, 1])
def test_it_is_tight_on_the_newsvendor(distribution, law, setup_time):
    level = law.ppf(0.95)
    each = level - law.mean() + 20 * law.expect(lambda demand: demand - level, lb=level)
    problem = newsvendors(distribution, {"setup_time": setup_time}, resource={"fixed_cost": 5})
    least = 0.95 if setup_time else 0.995  # The lattice for setups cuts off a long tail.
    assert least <= (bound_of(problem) - 30) / (6 * each) <= 1


def single_items():
    named = cases()
    yield from (named[name] for name in ("seasonal capacity, notice 2", "overtime"))
    yield from (named[name] for name in ("unit cost and salvage", "setups, notice 2"))
    small = SingleItem(counts(np.array([3.0, 5, 2, 6, 7, 3, 4])), 7, 1, 9, opening=6, unit_cost=1)
    yield replace(small, notice=3, lead_time=1)
    yield replace(small, lead_time=3)
    yield replace(small, notice=3, lead_time=1, setup_cost=9, capacity=35)
    yield replace(small, loses_sales=True)
    yield replace(small, loses_sales=True, notice=2, salvage=0.5)
    yield replace(small, demand=counts(np.full(3, 60.0), 3), capacity=70)  # More values than atoms.


@pytest.mark.parametrize("case", list(single_items()))
def test_it_is_just_below_a_dynamic_program(case):
    assert 0.99 <= bound_of(case.problem()) / case.optimum() <= ROUNDING


def small_tree(seed, setups):
    """A random plant, the same with every path of its demand listed, and some frozen output."""
    random, periods = np.random.default_rng(seed), 4 - setups
    names, notice = ["a", "b"][: 1 + seed % 2], seed // 2 % 3

    def costs(low, high):
        return random.uniform(low, high, periods).tolist()

    def product(name):
        kind = random.integers(2 * setups, 4)
        return {
            "id": name,
            "capacity_per_unit": random.uniform(0.7, 1.3),
            "initial_inventory": random.uniform(0, 12),
            "unit_cost": costs(0, 2),
            "holding_cost": costs(0.2, 1),
            "lost_sale_cost" if kind == 0 else "backlog_cost": costs(7, 9),
            "safety_stock": costs(0, 4),
            "scheduled_receipts": costs(0, 3),
            "lead_time": int(kind == 3),
            "setup_cost": costs(0, 12 * setups),
            "setup_time": setups * random.random(),
        } | ({"subcontract_cost": costs(3, 6), "subcontract_capacity": 2} if kind < 2 else {})

    line = {
        "id": "line",
        "regular_capacity": costs(*(40, 50) if setups else (6 * len(names), 12 * len(names))),
    }
    line |= {
        "overtime_capacity": costs(0, 0 if setups else 4),
        "overtime_cost": costs(1, 4),
        "fixed_cost": 1,
    }
    plant = {"periods": periods, "committed_periods": notice, "staging": "STAGING_MULTISTAGE"}
    plant |= {"products": [product(name) for name in names], "resources": [line]}
    values = random.uniform(0, 8, (len(names), periods, 1)) + np.array([0, 8])
    series = [
        {"product": name, "periods": [{"empirical": {"values": each}} for each in rows.tolist()]}
        for name, rows in zip(names, values, strict=True)
    ]
    # The products are high and low together: the bound holds for any correlation between them.
    paths = [values[:, range(periods), way] for way in itertools.product((0, 1), repeat=periods)]
    listed = plant | {"demand": scenario_set(paths, products=names)}
    frozen = {"a": [3.0]} if notice and random.random() < 0.5 else {}
    return plant | {"demand": {"independent": {"series": series}}}, listed, frozen


@pytest.mark.parametrize("setups", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_it_never_exceeds_the_multistage_optimum(seed, setups, monkeypatch):
    monkeypatch.setattr(lagrangian, "_MOST_OVERFLOW", 1e9)
    problem, listed, frozen = small_tree(seed, setups)
    given = [{"product": name, "values": values} for name, values in frozen.items()]
    share = bound_of(problem, seed % 3, frozen=given) / optimal_cost(
        listed, multistage=True, fixed=frozen
    )
    assert (0.98 if len(problem["products"]) == 1 else 0.5) <= share <= ROUNDING


def test_prices_are_found_from_any_start_on_any_number_of_threads(monkeypatch):
    problem = Lines(24, 8, 2, seed=1, capacity=1.0).problem()
    monkeypatch.setattr(lagrangian, "_MOST_OVERFLOW", 1e9)
    with work.using(threads=1):
        found = bound_of(problem)
    with work.using(threads=2):
        assert bound_of(problem) == found
    assert bound_of(problem, price=0.5) == pytest.approx(found, rel=2e-3)
    monkeypatch.setattr(lagrangian, "best_prices", lambda line, start, steps: start)
    assert bound_of(problem) < 0.98 * found


def test_a_line_whose_products_peak_together_has_none():
    problem = Lines(10, 8, 1, seed=1, capacity=1.3).problem()
    rows = [{"values": row} for row in (0.9 + 0.1 * np.eye(10)).tolist()]
    assert bound_of(problem)
    problem["demand"]["independent"]["correlation"] = {"rows": rows}
    assert bound_of(problem) is None


@pytest.mark.parametrize(
    "problem",
    [
        newsvendors(product={"minimum_lot": 150}),
        newsvendors(product={"setup_cost": 50}, resource={"overtime_capacity": 9}),
        newsvendors(product={"setup_cost": 500}, resource={"regular_capacity": 130}),
        newsvendors(product={"backlog_cost": None}),
        newsvendors(product={"target_fill_rate": 0.99}),
        newsvendors(product={"final_inventory": 500}),
        newsvendors(product={"subcontract_cost": 3, "lead_time": 1}),
        newsvendors(product={"safety_stock": 10, "below_safety_stock_cost": 50}),
        newsvendors(resource={"minimum_use": 90}),
        newsvendors(resource={"overtime_capacity": 9}, committed_periods=3),
        newsvendors(resource={"overtime_capacity": 9, "overtime_only_when_full": True}),
        newsvendors(demand=scenario_set([[1] * 6, [2] * 6])),
        newsvendors(normal(100, 0)),
        # The relaxation would lose sales without end, to salvage the stock.
        newsvendors(
            product={"backlog_cost": None, "lost_sale_cost": 2, "unit_cost": 9, "salvage_value": 8}
        ),
        Lines(2, 8, 1, seed=1).problem(),  # Two products' load often exceeds their line.
    ],
)
def test_there_is_none_where_it_is_unproven_or_loose(problem):
    assert bound_of(problem) is None
