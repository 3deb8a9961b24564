"""`hedgeplan serve`."""

import asyncio
from typing import Any

import click

from hedgeplan_cli.options import SECONDS, THREADS, setting


@click.command()
@setting("--grpc", default="127.0.0.1:50051", metavar="HOST:PORT", help="Where to serve gRPC.")
@setting("--http", default="127.0.0.1:8080", metavar="HOST:PORT", help="Where to serve HTTP.")
@setting("--workers", type=THREADS, help="Calls computed at once.  [default: cores, from 2 to 8]")
@setting("--threads", type=THREADS, help="Threads per call.  [default: all cores]")
@setting("--max-call-seconds", type=SECONDS, default=900, help="The longest any call may take.")
@setting("--drain-seconds", type=SECONDS, default=15, help="Time for calls to end at shutdown.")
@setting("--allow-unauthenticated", is_flag=True, help="Allow an address other than loopback.")
@setting(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    help="The least serious events to log.",
)
def serve(
    grpc: str, http: str, workers: int | None, threads: int | None, log_level: str, **others: Any
) -> None:
    """Run the server."""
    # Imported here so that other commands, and --help, do not wait for the service to load.
    from hedgeplan_service.routes import ROUTES
    from hedgeplan_service.runtime import logs, server
    from hedgeplan_service.runtime.settings import Address, Settings, StartupError
    from hedgeplan_service.runtime.worker import Application
    from hedgeplan_service.warm_up import warm_up
    from hedgeplan_service.work import usable_cores

    logs.configure(log_level)
    try:
        settings = Settings(
            grpc=Address.parse(grpc),
            http=Address.parse(http),
            workers=workers or min(max(usable_cores(), 2), 8),
            threads=threads or usable_cores(),
            **others,
        )
        asyncio.run(server.serve(Application(ROUTES, warm_up), settings))
    except StartupError as error:
        raise click.ClickException(str(error)) from None
