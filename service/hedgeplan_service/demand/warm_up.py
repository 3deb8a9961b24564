"""Tiny calls that reach every kernel the demand sources use."""

from typing import Any, TypeAlias

import numpy as np

from hedgeplan._messages import fill
from hedgeplan.v1.demand_pb2 import DemandModel
from hedgeplan_service.demand.request import read_demand
from hedgeplan_service.demand.source import Windows
from hedgeplan_service.fields import Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling, Stream

Calls: TypeAlias = list[tuple[str, dict[str, Any]]]

HISTORY = {"series": [{"product": "a", "values": [9, 12, 10, 14, 11, 13, 12, 15]}]}
EVOLUTION = {
    "evolution": {
        "kind": "MULTIPLICATIVE",
        "series": [{"product": "a", "long_run_mean": 10}],
        "update_covariance": [[0.01]],
    }
}
_INDEPENDENT = {"independent": {"series": [{"product": "a", "periods": {"normal": {"mean": 1}}}]}}

CALLS: Calls = [
    ("ForecastDemand", {**HISTORY, "season_length": 2}),
    ("GenerateScenarios", {"demand": EVOLUTION, "periods": 2, "tree": {"branches": 2}}),
]


def draw_samples() -> None:
    """Reach the kernels that draw demand paths, without planning for each source."""
    seen, sampling = np.arange(2)[None], Sampling(2, 0, Stream.TUNING)
    windows = Windows(seen, seen[None], seen[None] + 1)
    for fields in (_INDEPENDENT, {"history": HISTORY}, EVOLUTION):
        fill(model := DemandModel(), fields)
        demand = read_demand(Fields(model), ["a"], 2, Notices())
        demand.stratified_sample(sampling, windows)
        demand.paths(sampling, range(2))
