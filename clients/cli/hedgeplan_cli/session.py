"""What every computing command shares: where it runs, its progress display and its output."""

import contextlib
import functools
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import click
from google.protobuf import json_format
from google.protobuf.message import Message
from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from hedgeplan import Client
from hedgeplan_cli.options import SECONDS, THREADS, setting
from hedgeplan_cli.views import text


@dataclass(frozen=True)
class Session:
    """One command's connection to the service."""

    server: str | None
    timeout: float | None
    threads: int | None
    as_json: bool

    def call(self, rpc: str, request: Message) -> Any:
        """Make a call, showing progress on a terminal."""
        with (
            _progress_display(rpc) as progress,
            self._circumstances(progress),
            Client(self.server, timeout=self.timeout) as client,
        ):
            return client.call(rpc, request)

    def show(self, response: Any, view: Callable[[], list[RenderableType]] | None = None) -> None:
        """Print a response as JSON, or as its view followed by its warnings."""
        if self.as_json or view is None:
            fields = json_format.MessageToDict(
                response,
                preserving_proto_field_name=True,
                always_print_fields_with_no_presence=True,
            )
            click.echo(json.dumps(fields, indent=2))
        else:
            text.show([*view(), *text.warnings(response.warnings)])

    def _circumstances(
        self, progress: Callable[[str, float | None], None]
    ) -> contextlib.AbstractContextManager[None]:
        if self.server is not None:
            return contextlib.nullcontext()
        from hedgeplan_service import work

        return work.using(progress=progress, threads=self.threads or work.usable_cores())


@contextlib.contextmanager
def _progress_display(rpc: str) -> Iterator[Callable[[str, float | None], None]]:
    console = Console(stderr=True)
    columns = (SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        console.show_cursor()  # Ctrl-C ends the process with no chance to restore it.
        task = bar.add_task(f"Running {rpc}", total=None)

        def update(step: str, done: float | None) -> None:
            nonlocal task
            if step != bar.tasks[0].description:
                bar.remove_task(task)
                task = bar.add_task(step, total=None if done is None else 1)
            bar.update(task, completed=done)

        yield update


def with_session(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options, and pass them to it as a `Session`."""

    @click.option("--json", "as_json", is_flag=True, help="Print the response as JSON.")
    @setting("--server", metavar="HOST:PORT", help="Call this server instead of computing here.")
    @setting("--timeout", type=SECONDS, help="Give up on a call after this long.")
    @setting("--threads", type=THREADS, help="Threads to compute on here.  [default: all cores]")
    @functools.wraps(command)
    def run(
        as_json: bool, server: str | None, timeout: float | None, threads: int | None, **own: Any
    ) -> None:
        command(Session(server, timeout, threads, as_json), **own)

    return run
