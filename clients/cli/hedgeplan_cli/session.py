"""What every computing command shares: where it runs, its progress display and its output."""

import contextlib
import functools
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click
from google.protobuf.message import Message

from hedgeplan import Client, Tls
from hedgeplan._messages import as_fields
from hedgeplan_cli import terminal
from hedgeplan_cli.options import DEFAULT_SERVER, FILE, SECONDS, THREADS, setting
from hedgeplan_cli.outputs import Outputs, with_outputs
from hedgeplan_cli.progress import showing
from hedgeplan_service.views.blocks import Block, Facts, Note
from hedgeplan_service.views.catalogue import VIEWS


@dataclass(frozen=True)
class Session:
    """One command's connection to the service."""

    server: str | None
    access: dict[str, Any]
    timeout: float | None
    threads: int | None
    as_json: bool
    outputs: Outputs

    def client(self) -> Client:
        """A client, to close after use."""
        return Client(self.server, timeout=self.timeout, **self.access)

    def call(self, rpc: str, request: Message) -> Any:
        """Make a call, showing progress on a terminal."""
        with (
            showing(f"Running {rpc}") as progress,
            self._circumstances(progress),
            self.client() as client,
        ):
            return client.call(rpc, request)

    def run(self, rpc: str, request: Message) -> None:
        """Make a call, and present its answer."""
        self.present(rpc, request, self.call(rpc, request))

    def present(self, rpc: str, request: Message, response: Any, *more: Facts | Note) -> None:
        """Print an answer, then write the files that were asked for."""
        try:
            self.show(response, lambda: VIEWS[rpc].blocks(request, response, more))
        finally:  # Even if whoever reads the output has stopped, as `head` does.
            self.outputs.write(rpc, request, response, more)

    def show(self, response: Any, view: Callable[[], list[Block]] | None = None) -> None:
        """Print a message as JSON, or as its view."""
        if self.as_json or view is None:
            with showing("Writing JSON"):
                written = json.dumps(as_fields(response), indent=2)
            click.echo(written)
        else:
            terminal.show(view())

    def _circumstances(
        self, progress: Callable[[str, float | None], None]
    ) -> contextlib.AbstractContextManager[None]:
        if self.server is not None:
            return contextlib.nullcontext()
        from hedgeplan_service import work

        return work.using(progress=progress, threads=self.threads or work.usable_cores())


def with_session(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that computes the shared options, and pass them to it as a `Session`."""
    threads = setting("--threads", type=THREADS, help="Threads to use here.  [default: all cores]")
    about_server = "Call this server instead of computing here."
    return with_outputs(threads(_with_options(command, None, about_server)))


def with_server(command: Callable[..., None]) -> Callable[..., None]:
    """The same for a command that needs a server."""
    return _with_options(command, DEFAULT_SERVER, "The server that keeps the jobs.")


def _with_options(
    command: Callable[..., None], default_server: str | None, about_server: str
) -> Callable[..., None]:
    @click.option("--json", "as_json", is_flag=True, help="Print the response as JSON.")
    @setting("--server", metavar="HOST:PORT", default=default_server, help=about_server)
    @setting("--token", help="The server's bearer token; safer as a variable.")
    @setting("--tls", is_flag=True, help="Reach the server by TLS.")
    @setting("--tls-ca", type=FILE, help="The same, trusting this authority.")
    @setting("--client-cert", type=FILE, help="The same, showing this certificate.")
    @setting("--client-key", type=FILE, help="Its private key.")
    @setting("--timeout", type=SECONDS, help="Give up on a call after this long.")
    @functools.wraps(command)
    def run(as_json: bool, server: str | None, timeout: float | None, **own: Any) -> None:
        files = Tls(*map(own.pop, ("tls_ca", "client_cert", "client_key")))
        tls = own.pop("tls") or files != Tls()
        access = {"token": own.pop("token"), "tls": tls and files}
        threads, outputs = own.pop("threads", None), own.pop("outputs", Outputs())
        command(Session(server, access, timeout, threads, as_json, outputs), **own)

    return run
