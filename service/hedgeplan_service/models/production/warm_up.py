"""Tiny calls that reach every kernel this planner uses."""

from hedgeplan_service.demand.warm_up import EVOLUTION, HISTORY, Calls

_PROBLEM = {
    "periods": 2,
    "products": [{"id": "a", "holding_cost": 1, "backlog_cost": 9}],
    "resources": [{"id": "line", "regular_capacity": 15}],
    "demand": {"history": HISTORY},
}

_KNOWN_SPREAD = {"independent": {"series": [{"product": "a", "periods": {"uniform": {"max": 9}}}]}}
_ROLLING = _PROBLEM | {"staging": "ROLLING", "committed_periods": 1, "demand": _KNOWN_SPREAD}
_SETUPS = [{"id": "a", "holding_cost": 1, "backlog_cost": 9, "setup_cost": 5}]
_FEW = {"sampling": {"count": 2}}

CALLS: Calls = [
    ("PlanProduction", {"problem": _PROBLEM, "sampling": {"count": 20}, "skip_validation": True}),
    ("PlanProduction", {"problem": _ROLLING} | _FEW),
    ("PlanProduction", {"problem": _ROLLING | {"products": _SETUPS}} | _FEW),
    ("SimulateProduction", {"problem": _PROBLEM} | _FEW),
    ("SimulateProduction", {"problem": _PROBLEM, "foresight": "WHOLE_PATH"}),
    ("SimulateProduction", {"problem": _PROBLEM | {"demand": EVOLUTION}} | _FEW),
]
