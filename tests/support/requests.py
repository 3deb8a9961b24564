"""Small valid requests for every RPC that computes, and some that are not small."""

import numpy as np

from hedgeplan._contract import RPCS
from hedgeplan._messages import as_fields, fill
from tests.support.mixes import random_mix
from tests.support.problems import (
    THESIS_HISTORY,
    history,
    independent,
    normal,
    rich_problem,
    scenario_set,
    simple,
    thesis,
    uncertain_plant,
)

SHORT = {"holding_cost": 1, "backlog_cost": 9}
QUICK = {"problem": thesis()}  # For PlanProduction.
# For SimulateProduction; it takes many minutes.
ENDLESS = {
    "problem": simple(200, independent(normal(900, 99)), SHORT),
    "sampling": {"count": 400_000},
}

_FEW = {"sampling": {"count": 8}}
_SEASON = {"shares": [0, 0.4, 0.6], "prior_mean": 300, "prior_std_dev": 60, "noise_std_dev": 20}
_EVOLUTION = {
    "series": [{"product": "unit", "long_run_mean": 100, "forecast": [90, 110]}],
    "update_covariance": {"rows": [{"values": [0.02, 0.01]}, {"values": [0.01, 0.02]}]},
}
_DEMANDS = [
    independent(normal(100, 20)),
    scenario_set([[80, 90, 100], [80, 120, 130]], [0.4, 0.6]),
    history(THESIS_HISTORY[:8], season_length=2),
    {"evolution": _EVOLUTION | {"kind": "MULTIPLICATIVE"}},
    {"season": _SEASON | {"product": "unit"}},
]
_VINTAGES = {
    "product": "unit",
    "vintages": [{"forecast": [t % 3 + 9, t % 2 + 10], "actual": t % 4 + 8} for t in range(8)],
}
_STAGES = [
    {"id": "part", "feeds": "good", "unit_cost": 4, "salvage_value": 1, "lead_time": 1},
    {"id": "good", "unit_cost": 2, "capacity": 250},
]
_RECORD = {
    "periods": 3,
    "inputs": [{"id": "staff", "price": 2}, {"id": "hall", "fixed_amount": 1}],
    "outputs": [{"id": "unit", "holding_cost": 1}],
    "observations": [{"inputs": [5, 1], "outputs": 90}, {"inputs": [90, 1], "outputs": 9_000}],
}
_SHOP = SHORT | {
    "periods": 3,
    "clearing_function": {"segments": [{"slope": 0.5}, {"intercept": 130}]},
    "products": [{"product": "unit", "initial_wip": 150}],
}
_PROBLEMS = {
    "Production": [simple(3, each, SHORT, committed_periods=1) for each in _DEMANDS]
    + [uncertain_plant(seed) for seed in (5, 6)]
    + [rich_problem(np.random.default_rng(1))],
    "Mix": [random_mix(0, 2, contracts=True, limits=1), random_mix(4, 2, contracts=True)],
    "Season": [{"price": 12, "stages": _STAGES, "demand": {"season": _SEASON}}],
    "Inputs": [_RECORD | {"demand": each} for each in _DEMANDS],
    "Releases": [_SHOP | {"demand": each} for each in _DEMANDS],
    "BaseStock": [SHORT | {"periods": 3, "demand": each} for each in _DEMANDS],
}
SMALL = {
    "ForecastDemand": [history()["history"] | {"periods": 3}],
    "ReviseSeason": [{"season": _SEASON | {"observed": [0, 130]}}],
    "FitEvolution": [{"series": [_VINTAGES]}],
    "ProjectDemand": [{"evolution": _DEMANDS[3]["evolution"], "periods": 3}],
    "FitClearingFunction": [{"wip": [10, 40, 90, 200, 400], "output": [9, 30, 52, 75, 86]}],
    "GenerateScenarios": [
        {"demand": each, "periods": 3} | shape
        for each in _DEMANDS
        for shape in ({"fan": {}} | _FEW, {"tree": {"branches": 2}})
    ],
} | {
    verb + model: [{"problem": problem} | _FEW for problem in problems]
    for model, problems in _PROBLEMS.items()
    for verb in ("Plan", "Simulate")
}


def message(rpc, fields):
    fill(request := RPCS[rpc].request_type(), fields)
    return request


def as_json(rpc, fields):
    return as_fields(message(rpc, fields))


def timeless(response):
    """A copy without the one field that differs between two runs."""
    copy = type(response).FromString(response.SerializeToString())
    if hasattr(copy, "solve"):
        copy.solve.ClearField("time")
    return copy
