"""The two ways a call reaches the route table: over gRPC, or within this process."""

import importlib
from typing import Protocol

import grpc
from google.protobuf.message import Message
from google.rpc import error_details_pb2
from grpc_status import rpc_status

from hedgeplan._contract import MAX_MESSAGE_BYTES, Rpc
from hedgeplan._errors import (
    DeadlineExceededError,
    HedgeplanError,
    InfeasibleError,
    InvalidRequestError,
    UnavailableError,
)


class Transport(Protocol):
    """Carries a request to the service."""

    def call(self, rpc: Rpc, request: Message, timeout: float | None) -> Message:
        """The response; a failure is raised as a `HedgeplanError`."""

    def close(self) -> None:
        """Release the connection."""


class Remote:
    """A gRPC channel to a server."""

    def __init__(self, address: str) -> None:
        self._address = address
        options = [("grpc.max_receive_message_length", MAX_MESSAGE_BYTES)]
        self._channel = grpc.insecure_channel(address, options)

    def call(self, rpc: Rpc, request: Message, timeout: float | None) -> Message:
        """The server's response."""
        stub: grpc.UnaryUnaryMultiCallable[bytes, bytes] = self._channel.unary_unary(rpc.path)
        try:
            return rpc.response_type.FromString(stub(request.SerializeToString(), timeout=timeout))
        except grpc.RpcError as failure:
            raise self._error(failure) from None

    def close(self) -> None:
        """Close the channel."""
        self._channel.close()

    def _error(self, failure: grpc.RpcError) -> HedgeplanError:
        code, text = failure.code().name, failure.details() or ""
        if code == InvalidRequestError.code:
            status = rpc_status.from_call(failure)  # type: ignore[arg-type]
            bad_request = error_details_pb2.BadRequest()
            if status and any(detail.Unpack(bad_request) for detail in status.details):
                violation = bad_request.field_violations[0]
                return InvalidRequestError(violation.field, violation.description)
            return InvalidRequestError("", text)
        if code == UnavailableError.code:
            return UnavailableError(f"no answer from the server at {self._address}: {text}")
        kinds = {kind.code: kind for kind in (InfeasibleError, DeadlineExceededError)}
        error = kinds.get(code, HedgeplanError)(text)
        error.code = code
        return error


class InProcess:
    """The service's route table, called directly."""

    def __init__(self) -> None:
        # Found by name, because the client also installs without the service.
        try:
            self._routes = importlib.import_module("hedgeplan_service.routes").ROUTES
        except ModuleNotFoundError as error:
            problem = f"only the client is installed ({error}); give Client a server's address"
            raise UnavailableError(problem) from None

    def call(self, rpc: Rpc, request: Message, timeout: float | None) -> Message:
        """The route's response."""
        response: Message = self._routes[rpc.name].call(request, timeout)
        return response

    def close(self) -> None:
        """There is nothing to release."""
