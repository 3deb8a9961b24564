"""The inside of a worker process: warm up, then answer one call at a time."""

import multiprocessing
import os
import pickle
import signal
import socket
import struct
import threading
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from hedgeplan import HedgeplanError, InvalidRequestError
from hedgeplan._contract import MAX_MESSAGE_BYTES
from hedgeplan_service import work
from hedgeplan_service.runtime.route import Route

LENGTH = struct.Struct("!Q")


@dataclass(frozen=True)
class Application:
    """What a server serves. `warm_up` runs in each worker before it takes calls."""

    routes: Mapping[str, Route]
    warm_up: Callable[[], None]


@dataclass
class Outcome:
    """How a call ended. Messages cross as bytes, so the server's event loop never parses one."""

    response: bytes = b""
    error: HedgeplanError | None = None
    trace: str = ""  # Where an unexpected error arose.
    runs: list[work.SolverRun | work.KernelRun] = field(default_factory=list)


def frame(content: object) -> bytes:
    """An object as it travels over the private socket between a server and its worker."""
    body = pickle.dumps(content)
    return LENGTH.pack(len(body)) + body


def run_worker(connection: socket.socket, application: Application, threads: int) -> None:
    """Serve until the server closes the connection."""
    # A signal to the whole process group must leave the server to drain its calls.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with work.using(threads=threads), connection.makefile("rb") as stream:
        application.warm_up()
        connection.sendall(frame(Outcome()))
        while header := stream.read(LENGTH.size):
            rpc, payload = pickle.loads(stream.read(*LENGTH.unpack(header)))
            connection.sendall(frame(_answer(application.routes[rpc], payload)))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _answer(route: Route, payload: bytes) -> Outcome:
    outcome = Outcome()
    try:
        with work.using(runs=outcome.runs):
            response = route.call(route.parse(payload)).SerializeToString()
        if len(response) > MAX_MESSAGE_BYTES:
            limit = f"{MAX_MESSAGE_BYTES // 2**20} MiB"
            raise InvalidRequestError("", f"the answer is over the limit of {limit}; ask for less")
        outcome.response = response
    except HedgeplanError as error:
        outcome.error = error
    except Exception as error:
        outcome.error = HedgeplanError("the server failed unexpectedly; its log has the details")
        # The exception's own text is left out, because it may quote the request.
        outcome.trace = "".join([*traceback.format_tb(error.__traceback__), type(error).__name__])
    return outcome
