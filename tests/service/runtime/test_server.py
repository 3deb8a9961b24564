import subprocess

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from hedgeplan import (
    DeadlineExceededError,
    InfeasibleError,
    InvalidRequestError,
)
from tests.support.problems import history, scenario_set, thesis
from tests.support.requests import ENDLESS, QUICK
from tests.support.server import HEDGEPLAN


def test_remote_and_in_process_answers_are_the_same(client, remote):
    problem = thesis({"backlog_cost": 150}, demand=history())
    commitments = remote.plan_production(problem=problem).commitments
    assert commitments == client.plan_production(problem=problem).commitments
    request = {"problem": problem, "commitments": commitments}
    assert remote.simulate_production(request) == client.simulate_production(request)
    assert remote.forecast_demand(history()["history"]) == client.forecast_demand(
        history()["history"]
    )


@pytest.mark.parametrize(
    ("problem", "kind"),
    [
        (thesis({"holding_cost": -1}), InvalidRequestError),
        (thesis({"resource": "é" * 200}), InvalidRequestError),
        (thesis(demand=scenario_set([[9999]])), InfeasibleError),
    ],
)
def test_remote_and_in_process_errors_are_the_same(client, remote, problem, kind):
    errors = []
    for each in (client, remote):
        with pytest.raises(kind) as caught:
            each.plan_production(problem=problem)
        errors.append((str(caught.value), getattr(caught.value, "field", None)))
    assert errors[0] == errors[1]


@pytest.mark.parametrize(("payload", "words"), [(b"\xff", "not a"), (b"\xf8\x07\x01", "not know")])
def test_bytes_that_are_not_understood_are_refused(server, payload, words):
    with grpc.insecure_channel(server.grpc) as channel, pytest.raises(grpc.RpcError) as caught:
        channel.unary_unary("/hedgeplan.v1.PlanService/PlanProduction")(payload)
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert words in caught.value.details()


def test_health_and_reflection(server):
    with grpc.insecure_channel(server.grpc) as channel:
        assert (
            "hedgeplan.v1.PlanService" in ProtoReflectionDescriptorDatabase(channel).get_services()
        )
        for service in ("", "hedgeplan.v1.SimulateService"):
            request = health_pb2.HealthCheckRequest(service=service)
            reply = health_pb2_grpc.HealthStub(channel).Check(request)
            assert reply.status == reply.SERVING
    assert (server.get("/healthz"), server.get("/readyz")) == ("ok\n", "ready\n")


def test_metrics_count_the_work_done_in_workers(server, remote):
    def readings():
        return [
            server.metric("hedgeplan_calls_total", rpc="PlanProduction", code="OK"),
            server.metric("hedgeplan_call_seconds_count", rpc="SimulateProduction"),
            server.metric("hedgeplan_solver_seconds_count", rpc="PlanProduction", status="optimal"),
            server.metric("hedgeplan_kernel_seconds_count", kernel="production"),
            server.metric("hedgeplan_kernel_paths_total", kernel="production"),
        ]

    before = readings()
    remote.plan_production(QUICK)
    remote.simulate_production(ENDLESS | {"sampling": {"count": 3}})
    assert [now - then for now, then in zip(readings(), before, strict=True)] == [1, 1, 1, 1, 3]


def test_logs_name_the_call_but_hold_no_data(server, remote):
    with pytest.raises(InvalidRequestError):
        remote.plan_production(problem=thesis({"id": "secret", "holding_cost": -987654}))
    event = server.events("call")[-1]
    assert (event["code"], event["field"]) == (
        "INVALID_ARGUMENT",
        "problem.products[0].holding_cost",
    )
    assert "secret" not in server.log_path.read_text()
    assert "-987654" not in server.log_path.read_text()


@pytest.mark.parametrize("flag", ["--grpc", "--http"])
def test_a_taken_port_is_an_error(server, flag, tmp_path):
    ports = {"--grpc": "127.0.0.1:0", "--http": "127.0.0.1:0", flag: getattr(server, flag[2:])}
    command = [
        HEDGEPLAN,
        "serve",
        "--state-dir",
        tmp_path,
        *(word for pair in ports.items() for word in pair),
    ]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert result.stderr.startswith(f"Error: cannot listen on {ports[flag]}")


def test_an_in_process_deadline_stops_the_work_too(client):
    with pytest.raises(DeadlineExceededError):
        client.simulate_production(ENDLESS, timeout=0.2)
