"""The HTTP front: metrics and probes."""

import asyncio
import contextlib
import socket
from collections.abc import Iterator

import uvicorn
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from hedgeplan_service.runtime.metrics import Metrics
from hedgeplan_service.runtime.settings import Address, StartupError


class _Uvicorn(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to the server as a whole."""
        yield


class HttpServer:
    """Answers from creation, so that probes can tell a warming server from a dead one."""

    def __init__(self, address: Address, metrics: Metrics) -> None:
        self.ready, self._metrics = False, metrics
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        try:
            listener = socket.create_server((address.host, address.port), family=family)
        except OSError as error:
            raise StartupError(f"cannot listen on {address}: {error.strerror}") from None
        self.address = Address(address.host, listener.getsockname()[1])
        app = Starlette(
            routes=[
                Route("/metrics", self._serve_metrics),
                Route("/healthz", self._serve_health),
                Route("/readyz", self._serve_readiness),
            ]
        )
        config = uvicorn.Config(
            app, log_config=None, access_log=False, lifespan="off", timeout_graceful_shutdown=1
        )
        self._server = _Uvicorn(config)
        self._serving = asyncio.create_task(self._server.serve([listener]))

    async def stop(self) -> None:
        """Close the port."""
        self._server.should_exit = True
        await self._serving

    async def _serve_metrics(self, _: Request) -> Response:
        return Response(generate_latest(self._metrics.registry), media_type=CONTENT_TYPE_LATEST)

    async def _serve_health(self, _: Request) -> Response:
        return PlainTextResponse("ok\n")

    async def _serve_readiness(self, _: Request) -> Response:
        return PlainTextResponse("ready\n") if self.ready else PlainTextResponse("not ready\n", 503)
