"""Requests as plain dictionaries."""

import itertools

import numpy as np

# Prajapati (2008), Tables 3.1 and 3.2, then Table 5.1.
THESIS_HISTORY = [
    *[405, 352, 474, 445, 465, 727, 519, 607, 517, 515, 603, 418],
    *[439, 485, 697, 641, 749, 799, 712, 830, 693, 766, 675, 562],
    *[615, 701, 800, 944, 910, 1013, 881, 981],
]
THESIS_SCENARIOS = [
    [823, 827, 833, 633, 819, 831, 1018, 1013, 1032, 1365, 1054, 1190],
    [982, 894, 821, 844, 837, 989, 1002, 790, 1130, 1409, 1390, 1250],
    [869, 885, 824, 633, 836, 950, 1012, 795, 1036, 1375, 1385, 1248],
]


def scenario_set(paths, probabilities=None, products=("unit",)):
    """`paths` is [scenario, period] for one product, or [scenario, product, period]."""
    paths = np.asarray(paths, dtype=float).reshape(len(paths), len(products), -1)
    scenarios = [
        {
            "series": [
                {"product": name, "values": values.tolist()}
                for name, values in zip(products, path, strict=True)
            ],
            "probability": None if probabilities is None else probabilities[index],
        }
        for index, path in enumerate(paths)
    ]
    return {"scenario_set": {"scenarios": scenarios}}


def independent(*distributions, product="unit"):
    return {"independent": {"series": [{"product": product, "periods": list(distributions)}]}}


def normal(mean, std_dev):
    return {"normal": {"mean": mean, "std_dev": std_dev}}


def history(values=THESIS_HISTORY, **settings):
    series = [{"product": "unit", "values": list(values)}]
    return {"history": {"series": series, "season_length": 12, **settings}}


def thesis(product=(), resource=(), **problem):
    unit = {"initial_inventory": 1500, "safety_stock": 200, "holding_cost": 100 / 12}
    line = {
        "regular_capacity": 983,
        "minimum_use": 650,
        "overtime_capacity": 197,
        "overtime_cost": 27 * 8 / 2.6,
        "overtime_only_when_full": True,
        "fixed_cost": 54000,
    }
    return {
        "periods": 12,
        "committed_periods": 4,
        "products": [{"id": "unit", **unit, **dict(product)}],
        "resources": [{"id": "line", **line, **dict(resource)}],
        "demand": scenario_set(THESIS_SCENARIOS),
        **problem,
    }


def simple(periods, demand, product=(), resource=(), **problem):
    return {
        "periods": periods,
        "products": [{"id": "unit", **dict(product)}],
        "resources": [{"id": "line", "regular_capacity": 1000, **dict(resource)}],
        "demand": demand,
        **problem,
    }


def random_problem(
    rng, products=1, scenarios=3, shortages=("backlog_cost", "lost_sale_cost", ""), periods=None
):
    """Every cost differs by period, so that ties between plans are unlikely."""
    periods = periods or int(rng.integers(1, 8))

    def varying(low, high):
        return rng.uniform(low, high, periods).tolist()

    def sometimes(value):
        return value if rng.random() < 0.6 else None

    resources = [
        {
            "id": f"r{r}",
            "regular_capacity": varying(70 * products, 140 * products),
            "minimum_use": sometimes(varying(0, 70)),
            "overtime_capacity": sometimes(varying(0, 60)),
            "overtime_cost": varying(1, 15),
            "overtime_only_when_full": bool(rng.random() < 0.6),
            "fixed_cost": sometimes(varying(0, 50)),
        }
        for r in range(max(products - 1, 1))
    ]
    items = []
    for p in range(products):
        item = {
            "id": f"p{p}",
            "resource": f"r{p % len(resources)}",
            "capacity_per_unit": rng.uniform(0.7, 1.4),
            "initial_inventory": rng.uniform(-30, 150),
            "safety_stock": sometimes(varying(0, 40)),
            "unit_cost": sometimes(varying(0, 8)),
            "holding_cost": varying(0.1, 3),
            "subcontract_cost": varying(15, 40) if rng.random() < 0.2 else None,
            "scheduled_receipts": varying(0, 30) if rng.random() < 0.2 else None,
        }
        if shortage := rng.choice(shortages):
            item[str(shortage)] = varying(4, 30)
        items.append(item)
    demand = rng.uniform(20, 170, (scenarios, products, periods))
    return {
        "periods": periods,
        "committed_periods": int(rng.integers(0, periods + 1)),
        "products": items,
        "resources": resources,
        "demand": scenario_set(demand, rng.dirichlet([5] * scenarios), [i["id"] for i in items]),
    }


def rich_problem(
    rng, scenarios=3, lumpy=True, shortages=("backlog_cost", "lost_sale_cost", ""), periods=None
):
    """A small plant with some of every feature. Its scenarios share their first periods."""
    problem = random_problem(
        rng, int(rng.integers(1, 4)), scenarios, shortages, periods or int(rng.integers(2, 5))
    )
    products, periods = problem["products"], problem["periods"]

    def maybe(chance, entry, **fields):
        if rng.random() < chance:
            entry.update(fields)

    for p, product in enumerate(products):
        maybe(0.2, product, final_inventory=rng.uniform(0, 40))
        maybe(0.2, product, lead_time=1, initial_inventory=rng.uniform(150, 250))
        maybe(0.2, product, subcontract_cost=rng.uniform(10, 30), subcontract_capacity=40.5)
        maybe(0.4 * lumpy, product, setup_cost=rng.uniform(20, 200), setup_time=rng.uniform(0, 20))
        maybe(0.2 * lumpy, product, minimum_lot=rng.uniform(20, 80))
        maybe(0.2 * lumpy, product, lot_multiple=15)
        maybe(0.15 * lumpy, product, whole_units=True)
        if p + 1 < len(products):
            maybe(
                0.3, product, components=[{"product": f"p{p + 1}", "quantity": rng.uniform(0.2, 1)}]
            )
    for resource in problem["resources"]:
        crew = {
            "initial_workers": 4,
            "capacity_per_worker": rng.uniform(20, 40),
            "overtime_per_worker": 6,
            "wage": rng.uniform(20, 90),
            "hire_cost": rng.uniform(5, 60),
            "layoff_cost": rng.uniform(5, 60),
            "whole_workers": bool(lumpy and rng.random() < 0.5),
            "maximum_workers": 9 if rng.random() < 0.5 else None,
        }
        maybe(0.3, resource, workforce=crew, regular_capacity=None, overtime_capacity=None)
    kind = str(rng.choice(["per_unit_made", "per_unit_stocked"]))
    uses = [{"product": product["id"], kind: rng.uniform(0.5, 1.5)} for product in products]
    carries = kind == "per_unit_made" and rng.random() < 0.5
    limit = {
        "id": "shared",
        "capacity": 130.0 * len(products),
        "uses": uses,
        "carries_over": carries,
    }
    maybe(0.4, problem, limits=[limit])
    listed = problem["demand"]["scenario_set"]["scenarios"]
    for earlier, later in itertools.pairwise(listed):
        alike = int(rng.integers(periods))
        for first, second in zip(earlier["series"], later["series"], strict=True):
            second["values"][:alike] = first["values"][:alike]
    return problem


def uncertain_plant(seed, *, lumpy=True, shortages=("backlog_cost", "lost_sale_cost", "")):
    """A small plant with some of every feature, and demand that is sampled or forecast."""
    rng = np.random.default_rng(seed)
    problem = rich_problem(rng, 1, lumpy, shortages, int(rng.integers(3, 8)))
    ids = [product["id"] for product in problem["products"]]
    if seed % 2:
        series = [{"product": name, "values": rng.uniform(40, 130, 14)} for name in ids]
        demand = {"history": {"series": series}}
    else:
        gammas = [{"gamma": {"mean": rng.uniform(50, 110), "std_dev": 25}} for _ in ids]
        series = [{"product": name, "periods": g} for name, g in zip(ids, gammas, strict=True)]
        demand = {"independent": {"series": series}}
    notice = int(rng.integers(0, 4))
    return problem | {"demand": demand, "committed_periods": notice, "staging": "ROLLING"}


def full_tree(outcomes, periods):
    return scenario_set(list(itertools.product(outcomes, repeat=periods)))


def codes(response):
    return {warning.code for warning in response.warnings}


# Norouzi (2012), section 2.7: three updates a period, here with correlations of 0.5, 0.1 and -0.3.
UPDATES = np.array([[353.44, 147.58, 23.5], [147.58, 246.49, -58.875], [23.5, -58.875, 156.25]])
LOG_UPDATES = np.array([[0.09, 0.0375, 0.03], [0.0375, 0.0625, 0.025], [0.03, 0.025, 0.04]])


def matrix(rows):
    return {"rows": [{"values": row} for row in np.asarray(rows, dtype=float)]}


def evolution(updates=UPDATES, forecast=(110, 95), kind="ADDITIVE", products=("unit",), mean=100):
    series = [{"product": name, "forecast": forecast, "long_run_mean": mean} for name in products]
    return {"evolution": {"kind": kind, "series": series, "update_covariance": matrix(updates)}}


def multiplicative(updates=LOG_UPDATES, **fields):
    return evolution(updates, kind="MULTIPLICATIVE", **fields)
