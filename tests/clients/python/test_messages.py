import datetime

import numpy as np
import pytest
from google.protobuf import json_format

from hedgeplan import InvalidRequestError
from hedgeplan._messages import fill
from hedgeplan.v1.production_pb2 import PlanProductionRequest, SimulateProductionRequest
from tests.support.problems import thesis


def built(fields, kind=PlanProductionRequest):
    message = kind()
    fill(message, fields)
    return message


@pytest.mark.parametrize("snake_case", [True, False])
def test_reads_the_protos_own_json(snake_case):
    extras = {"sampling": {"seed": 2**64 - 1}, "solve": {"time_limit": 1.5, "relative_gap": 0}}
    message = built({"problem": thesis(), **extras})
    assert (
        built(json_format.MessageToDict(message, preserving_proto_field_name=snake_case)) == message
    )
    assert message.sampling.seed == 2**64 - 1
    assert message.solve.HasField("relative_gap")


def test_takes_what_a_program_holds():
    message = built({"quantile_levels": np.array([0.5]), "sampling": {"count": np.int64(3)}})
    fill(message, {"quantile_levels": 0.25, "solve": {"time_limit": datetime.timedelta(minutes=1)}})
    assert (message.quantile_levels, message.sampling.count) == ([0.25], 3)
    assert message.solve.time_limit.seconds == 60


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"problem": thesis({"holding_costs": 1})},
            r"products\[0\].holding_costs: .* holding_cost\?",
        ),
        (
            {"problem": thesis({"holding_cost": [1, "1,5"]})},
            r"holding_cost\[1\]: expected a number",
        ),
        ({"problem": thesis({"id": 12})}, "id: expected text"),
        ({"problem": {"periods": 1.5}}, "periods: expected a whole number"),
        ({"problem": {"periods": True}}, "periods: expected a number"),
        ({"problem": {"periods": 2**40}}, "periods: .* out of range"),
        ({"problem": {"cyclic_inventory": "perhaps"}}, "true or false"),
        ({"problem": {"demand": {"history": {}, "independent": {}}}}, "together with history"),
        ({"problem": [1]}, "problem: expected fields"),
        ({"foresight": "SOME"}, "FORESIGHT_WHOLE_PATH"),
    ],
)
def test_errors_name_the_field(fields, message):
    with pytest.raises(InvalidRequestError, match=message):
        built(fields, SimulateProductionRequest)
