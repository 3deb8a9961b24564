"""An RPC and the function that answers it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import DecodeError, Message

from hedgeplan import InvalidRequestError
from hedgeplan._contract import Rpc
from hedgeplan_service import work


@dataclass(frozen=True)
class Route:
    """Every way in, remote or in-process, ends in `call`."""

    rpc: Rpc
    function: Callable[[Any], Message]

    def call(self, request: Message, timeout: float | None = None) -> Message:
        """The response. A failure the caller can act on is raised as a `HedgeplanError`."""
        with work.using(deadline=math.inf if timeout is None else time.monotonic() + timeout):
            return self.function(request)

    def parse(self, payload: bytes) -> Message:
        """The request in `payload`. Ignoring a field would answer another question, so none is."""
        try:
            request = self.rpc.request_type.FromString(payload)
        except DecodeError:
            raise InvalidRequestError("", f"this is not a {self.rpc.name}Request") from None
        size = request.ByteSize()
        request.DiscardUnknownFields()
        if request.ByteSize() != size:
            problem = "the request has fields that this server does not know; upgrade the server"
            raise InvalidRequestError("", problem)
        return request
