"""The gRPC front: the routes, health checks and reflection."""

from collections.abc import Mapping
from typing import Any

import grpc
from google.rpc import code_pb2, error_details_pb2, status_pb2
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from grpc_status import rpc_status

from hedgeplan import HedgeplanError, InvalidRequestError
from hedgeplan._contract import MAX_MESSAGE_BYTES
from hedgeplan_service.runtime.dispatch import Dispatcher
from hedgeplan_service.runtime.route import Route
from hedgeplan_service.runtime.settings import Address, StartupError

# A status travels in metadata, where gRPC replaces a long one by an error about its size.
_MAX_ERROR_BYTES = 1_200
_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.so_reuseport", 0),  # Otherwise two servers silently share a port.
)


class GrpcServer:
    """Holds its port from creation, and takes calls from `start`."""

    def __init__(
        self, address: Address, routes: Mapping[str, Route], dispatcher: Dispatcher
    ) -> None:
        self._server = grpc.aio.server(options=_OPTIONS)
        self._health = health.aio.HealthServicer()
        self._services = sorted({route.rpc.service for route in routes.values()})
        for service in self._services:
            handlers = {
                name: _handler(name, dispatcher)
                for name, route in routes.items()
                if route.rpc.service == service
            }
            generic = grpc.method_handlers_generic_handler(service, handlers)
            self._server.add_generic_rpc_handlers([generic])
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        reflected = [*self._services, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(reflected, self._server)
        try:
            self.address = Address(address.host, self._server.add_insecure_port(str(address)))
        except RuntimeError:
            raise StartupError(f"cannot listen on {address}; is the port taken?") from None

    async def start(self) -> None:
        """Take calls."""
        for service in self._services:
            await self._health.set(service, health_pb2.HealthCheckResponse.SERVING)
        await self._server.start()

    async def stop(self, drain_seconds: float) -> None:
        """Refuse new calls, and give the running ones time to finish."""
        await self._health.enter_graceful_shutdown()
        await self._server.stop(drain_seconds)


def _handler(rpc: str, dispatcher: Dispatcher) -> "grpc.RpcMethodHandler[bytes, bytes]":
    async def handle(payload: bytes, context: Any) -> bytes:
        outcome = await dispatcher.call(rpc, payload, context.time_remaining())
        if outcome.error:
            await context.abort_with_status(rpc_status.to_status(_status(outcome.error)))
        return outcome.response

    return grpc.unary_unary_rpc_method_handler(handle)


def _status(error: HedgeplanError) -> status_pb2.Status:
    status = status_pb2.Status(code=code_pb2.Code.Value(error.code), message=_clip(str(error)))
    if isinstance(error, InvalidRequestError):
        details = error_details_pb2.BadRequest()
        details.field_violations.add(field=error.field, description=_clip(error.problem))
        status.details.add().Pack(details)
    return status


def _clip(text: str) -> str:
    return text.encode()[:_MAX_ERROR_BYTES].decode(errors="ignore")
