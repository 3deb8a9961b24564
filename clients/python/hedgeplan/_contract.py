"""The RPCs of the contract, looked up by name."""

from dataclasses import dataclass

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from hedgeplan.v1 import services_pb2

MAX_MESSAGE_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Rpc:
    """One method of one service."""

    service: str
    name: str
    request_type: type[Message]
    response_type: type[Message]

    @property
    def path(self) -> str:
        """Where gRPC serves it."""
        return f"/{self.service}/{self.name}"


RPCS = {
    method.name: Rpc(
        service.full_name,
        method.name,
        GetMessageClass(method.input_type),
        GetMessageClass(method.output_type),
    )
    for service in services_pb2.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
