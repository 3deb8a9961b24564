"""Oversized requests are refused before anything of their size is allocated."""

import pytest
from google.protobuf.descriptor import FieldDescriptor

from hedgeplan import Client, InvalidRequestError
from tests.service.test_any_request import parts_of
from tests.support.problems import history, independent, normal, simple
from tests.support.requests import SHORT, SMALL, message
from tests.support.server import running_server

LARGEST = 2**31 - 1
UNIT = independent(normal(100, 20))


@pytest.fixture(scope="module")
def capped():
    """A worker has under 300 MiB to spare here, and a refusal 10 seconds."""
    with (
        running_server("--worker-memory", 640) as server,
        Client(server.grpc, timeout=10, retries=0) as remote,
    ):
        yield remote


def many(count, **fields):
    return [{"id": f"p{p}", **fields} for p in range(count)]


def series(count, **fields):
    return [{"product": f"p{p}", **fields} for p in range(count)]


def plant(products, periods, demand=None, **others):
    demand = demand or {"independent": {"series": series(products, periods=normal(9, 1))}}
    return simple(periods, demand, products=many(products, **SHORT), **others)


def changed(rpc, fields=(), **problem):
    request = SMALL[rpc][-1]
    return rpc, request | dict(fields) | {"problem": request["problem"] | problem}


def paths(count):
    return {"sampling": {"count": count}}


USES = many(1_000, capacity=1, uses={"product": "p0"})
PAST = {"history": {"series": series(100, values=[1, 2, 3])}}
LISTED = {"scenario_set": {"scenarios": [{"series": series(100, values=1)}] * 300}}
EVOLVING = {
    "series": series(3, long_run_mean=1),
    "update_covariance": {"rows": [{"values": [0, 0, 0]}] * 3},
}
TOO_LARGE = [
    ("ForecastDemand", {"series": series(4_000, values=1), "periods": 1_000}),
    ("ProjectDemand", {"evolution": EVOLVING, "periods": 1_000}),
    ("GenerateScenarios", {"demand": UNIT, "periods": 1_000, "sampling": {"count": 1_000_000}}),
    ("GenerateScenarios", {"demand": UNIT, "periods": 60, "tree": {"branches": 100}}),
    (
        "GenerateScenarios",
        {"demand": UNIT, "periods": 1, "sampling": {"count": 50_000}, "reduce_to": 9_000},
    ),
    ("PlanProduction", {"problem": plant(600, 1_000)}),
    ("PlanProduction", {"problem": plant(100, 1_000, PAST)}),
    ("PlanProduction", {"problem": plant(100, 1_000, LISTED)}),
    ("PlanProduction", {"problem": plant(2_000, 1, limits=USES)}),
    ("PlanProduction", {"problem": plant(100, 100)} | paths(100_000)),
    ("PlanProduction", {"problem": plant(1, 40, staging="MULTISTAGE"), "tree": {"branches": 9}}),
    ("PlanProduction", {"problem": plant(100, 1_000, committed_periods=400)}),
    ("PlanProduction", {"problem": plant(100, 100, staging="ROLLING")} | paths(3_000_000)),
    ("SimulateProduction", {"problem": plant(100, 1_000, committed_periods=400)}),
    ("SimulateProduction", {"problem": plant(3, 1_000)} | paths(10_000_000)),
    ("SimulateProduction", {"problem": plant(100, 1_000), "foresight": "WHOLE_PATH"}),
    changed("PlanMix", products=many(10_000), limits=USES),
    changed("PlanMix", products=many(10_000), correlation={"rows": {"values": 1}}),
    changed("PlanMix", {"changes": [{"share": 1}] * 1_000}, products=many(10_000)),
    changed("SimulateMix", paths(1_000_000_000), products=many(10_000)),
    changed("PlanInputs", periods=1_000, observations=[{}] * 5_000),
    changed("PlanInputs", paths(10_000_000), periods=1_000, demand=UNIT),
    changed("PlanBaseStock", paths(10_000_000), periods=500, demand=history()),
    changed("SimulateBaseStock", paths(10_000_000), periods=500, demand=history()),
    changed(
        "PlanSeason",
        stages=many(100),
        demand={"season": {"shares": [0.001] * 1_000, "prior_mean": 9}},
    ),
    changed("SimulateSeason", paths(10_000_000)),
]


@pytest.mark.parametrize(("rpc", "fields"), TOO_LARGE, ids=[rpc for rpc, _ in TOO_LARGE])
def test_sizes_that_multiply_to_too_much(capped, rpc, fields):
    with pytest.raises(InvalidRequestError, match="limit"):
        capped.call(rpc, fields)


def inflated(rpc):
    """Requests in which one count or one list, of each kind that occurs, is far too large."""
    seen = set()
    for fields in SMALL[rpc]:
        for index, part in enumerate(parts_of(message(rpc, fields))):
            for field in part.DESCRIPTOR.fields:
                is_count = field.type == FieldDescriptor.TYPE_INT32
                if field.full_name in seen or not (is_count or field.is_repeated):
                    continue
                seen.add(field.full_name)
                request = message(rpc, fields)
                owner = list(parts_of(request))[index]
                if is_count and not field.is_repeated:
                    setattr(owner, field.name, LARGEST)
                else:  # Entries that are empty or 0, on the wire.
                    kind, entry = {1: (1, b"\0" * 8), 5: (0, b"\0"), 14: (0, b"\0")}.get(
                        field.type, (2, b"\0")
                    )
                    tag = field.number << 3 | kind
                    prefix = bytes([tag]) if tag < 128 else bytes([tag & 127 | 128, tag >> 7])
                    owner.MergeFromString((prefix + entry) * 1_000_001)
                yield field.full_name, request


@pytest.mark.parametrize("rpc", SMALL)
def test_any_one_size(capped, rpc):
    accepted = set()
    for name, request in inflated(rpc):
        try:
            capped.call(rpc, request)
        except InvalidRequestError:
            continue
        accepted.add(name.removeprefix("hedgeplan.v1."))
    # One bad series gets an error of its own, and does not fail the others.
    assert accepted <= {"HistorySeries.values", "HistorySeries.overrides"}
