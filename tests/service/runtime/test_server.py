import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from hedgeplan import (
    Client,
    DeadlineExceededError,
    HedgeplanError,
    InfeasibleError,
    InvalidRequestError,
)
from hedgeplan._messages import fill
from hedgeplan.v1 import production_pb2, services_pb2_grpc
from tests.support.problems import history, independent, normal, scenario_set, simple, thesis
from tests.support.server import HEDGEPLAN, is_running, running_server, wait_until

QUICK = {"problem": thesis()}
# Takes many minutes.
ENDLESS = {
    "problem": simple(200, independent(normal(900, 99)), {"holding_cost": 1, "backlog_cost": 9}),
    "sampling": {"count": 400_000},
}


@pytest.fixture(scope="module")
def lone():
    """A server with one worker, so that a test knows which process has its call."""
    with running_server("--workers", "1") as server:
        yield server


def ready_worker(server):
    with Client(server.grpc, timeout=60) as remote:
        remote.plan_production(QUICK)
    return server.events("worker_ready")[-1]["pid"]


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
    remote.simulate_production(QUICK)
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


def test_a_deadline_kills_the_work(lone):
    worker = ready_worker(lone)
    with Client(lone.grpc) as remote, pytest.raises(DeadlineExceededError):
        remote.simulate_production(ENDLESS, timeout=0.5)
    wait_until(lambda: not is_running(worker), seconds=5)
    assert lone.metric("hedgeplan_calls_total", code="DEADLINE_EXCEEDED") == 1
    assert ready_worker(lone) != worker


def test_a_cancel_kills_the_work_and_the_queue_moves_on(lone):
    worker, request = ready_worker(lone), production_pb2.SimulateProductionRequest()
    fill(request, ENDLESS)
    with grpc.insecure_channel(lone.grpc) as channel, ThreadPoolExecutor() as threads:
        call = services_pb2_grpc.SimulateServiceStub(channel).SimulateProduction.future(request)
        wait_until(lambda: lone.metric("hedgeplan_busy_workers") == 1)
        waiting = threads.submit(ready_worker, lone)
        wait_until(lambda: lone.metric("hedgeplan_queue_depth") == 1)
        call.cancel()
        wait_until(lambda: not is_running(worker), seconds=5)
        assert waiting.result() != worker
    assert lone.metric("hedgeplan_calls_total", code="CANCELLED") == 1


def test_a_dying_worker_fails_only_its_own_call(lone):
    worker = ready_worker(lone)
    with Client(lone.grpc) as remote, ThreadPoolExecutor() as threads:
        call = threads.submit(remote.simulate_production, ENDLESS)
        wait_until(lambda: lone.metric("hedgeplan_busy_workers") == 1)
        os.kill(worker, signal.SIGKILL)
        with pytest.raises(HedgeplanError, match="died"):
            call.result()
    idle = ready_worker(lone)
    os.kill(idle, signal.SIGKILL)
    wait_until(lambda: not is_running(idle))
    assert ready_worker(lone) not in (worker, idle)


def test_sigterm_lets_a_running_call_finish():
    slow = {"problem": thesis(demand=history()), "sampling": {"count": 200_000}}
    with running_server("--workers", "1") as server, Client(server.grpc) as remote:
        worker = ready_worker(server)
        with ThreadPoolExecutor() as threads:
            call = threads.submit(remote.simulate_production, slow)
            wait_until(lambda: server.metric("hedgeplan_busy_workers") == 1)
            server.process.terminate()
            assert call.result().path_count == 200_000
        assert server.process.wait(20) == 0
        wait_until(lambda: not is_running(worker))


@pytest.mark.parametrize("flag", ["--grpc", "--http"])
def test_a_taken_port_is_an_error(server, flag):
    ports = {"--grpc": "127.0.0.1:0", "--http": "127.0.0.1:0", flag: getattr(server, flag[2:])}
    command = [HEDGEPLAN, "serve", *(word for pair in ports.items() for word in pair)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert result.stderr.startswith(f"Error: cannot listen on {ports[flag]}")


def test_an_in_process_deadline_stops_the_work_too(client):
    with pytest.raises(DeadlineExceededError):
        client.simulate_production(ENDLESS, timeout=0.2)
