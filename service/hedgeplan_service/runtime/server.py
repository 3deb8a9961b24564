"""A server's life: take the ports, warm the workers, serve, drain."""

import asyncio
import contextlib
import signal

from hedgeplan_service.runtime.dispatch import Dispatcher
from hedgeplan_service.runtime.grpc_server import GrpcServer
from hedgeplan_service.runtime.http_server import HttpServer
from hedgeplan_service.runtime.logs import log
from hedgeplan_service.runtime.metrics import Metrics
from hedgeplan_service.runtime.pool import WorkerPool
from hedgeplan_service.runtime.settings import Settings
from hedgeplan_service.runtime.worker import Application


async def serve(application: Application, settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT."""
    running = asyncio.create_task(_run(application, settings))
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, running.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await running
    log.info("stopped")


async def _run(application: Application, settings: Settings) -> None:
    metrics = Metrics()
    pool = WorkerPool(application, settings.threads, metrics)
    dispatcher = Dispatcher(pool, metrics, settings.max_call_seconds)
    async with contextlib.AsyncExitStack() as on_exit:
        http = HttpServer(settings.http, metrics)
        on_exit.push_async_callback(http.stop)
        on_exit.push_async_callback(pool.stop)
        grpc = GrpcServer(settings.grpc, application.routes, dispatcher)
        log.info("warming_up", workers=settings.workers)
        await pool.start(settings.workers)
        await grpc.start()
        http.ready = True
        log.info("ready", grpc=str(grpc.address), http=str(http.address))
        try:
            await asyncio.Future()
        finally:
            http.ready = False
            log.info("draining")
            await grpc.stop(settings.drain_seconds)
