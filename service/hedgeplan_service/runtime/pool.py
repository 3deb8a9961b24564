"""Warm worker processes, each of which can be killed without disturbing the others.

HiGHS can overrun a time limit and a kernel cannot be interrupted, so the only sure way to stop
work is to kill its process. The pools of `concurrent.futures` and pebble share one queue and its
locks among their workers, and break when the wrong one dies; here each has a socket of its own.
"""

import asyncio
import multiprocessing
import pickle
import socket
from dataclasses import dataclass
from multiprocessing.process import BaseProcess

from hedgeplan import HedgeplanError
from hedgeplan_service.runtime.logs import log
from hedgeplan_service.runtime.metrics import Metrics
from hedgeplan_service.runtime.settings import StartupError
from hedgeplan_service.runtime.worker import LENGTH, Application, Outcome, frame, run_worker

_DELIVERY_ATTEMPTS = 3
_RETRY_SECONDS = 1.0


@dataclass(frozen=True)
class _Worker:
    process: BaseProcess
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    async def receive(self) -> Outcome:
        (size,) = LENGTH.unpack(await self.reader.readexactly(LENGTH.size))
        outcome: Outcome = pickle.loads(await self.reader.readexactly(size))
        return outcome


class WorkerPool:
    """Runs calls in order of arrival. Cancelling `run` kills the work and replaces its worker."""

    def __init__(self, application: Application, threads: int, metrics: Metrics) -> None:
        self._application, self._threads, self._metrics = application, threads, metrics
        self._idle: asyncio.Queue[_Worker] = asyncio.Queue()
        self._processes: set[BaseProcess] = set()
        self._replacements: set[asyncio.Task[None]] = set()

    async def start(self, size: int) -> None:
        """Start the workers and wait until all are warm."""
        if not all(await asyncio.gather(*(self._add_worker() for _ in range(size)))):
            raise StartupError("a worker failed to start; its error is above")

    async def stop(self) -> None:
        """Kill all workers."""
        for replacement in self._replacements:
            replacement.cancel()
        for process in self._processes:
            process.kill()
        while not self._idle.empty():
            self._idle.get_nowait().writer.close()
        await asyncio.gather(*self._replacements, return_exceptions=True)

    async def run(self, rpc: str, payload: bytes) -> Outcome:
        """Answer a call in the next free worker."""
        for _ in range(_DELIVERY_ATTEMPTS):
            worker = await self._next_worker()
            try:
                with self._metrics.busy_workers.track_inprogress():
                    worker.writer.write(frame((rpc, payload)))
                    outcome = await worker.receive()
            except asyncio.CancelledError:
                self._replace(worker, "cancelled")
                raise
            except ConnectionError:  # It was already dying, and never read the call.
                self._replace(worker, "died")
            except asyncio.IncompleteReadError:
                self._replace(worker, "died")
                break
            else:
                self._idle.put_nowait(worker)
                return outcome
        return Outcome(error=HedgeplanError("the worker computing this call died"))

    async def _next_worker(self) -> _Worker:
        with self._metrics.queue_depth.track_inprogress():
            while (worker := await self._idle.get()).reader.at_eof():
                self._replace(worker, "died")
        return worker

    async def _add_worker(self) -> bool:
        ours, theirs = socket.socketpair()
        # Never fork: gRPC's threads would not survive it.
        process = multiprocessing.get_context("spawn").Process(
            target=run_worker, args=(theirs, self._application, self._threads)
        )
        with theirs:
            process.start()
        self._processes.add(process)
        worker = _Worker(process, *await asyncio.open_connection(sock=ours, limit=2**22))
        try:
            await worker.receive()
        except (asyncio.IncompleteReadError, ConnectionError):
            self._discard(worker)
            return False
        log.info("worker_ready", pid=process.pid)
        self._idle.put_nowait(worker)
        return True

    def _discard(self, worker: _Worker) -> None:
        worker.process.kill()
        worker.writer.close()
        self._processes.discard(worker.process)

    def _replace(self, worker: _Worker, reason: str) -> None:
        async def keep_trying() -> None:
            while not await self._add_worker():
                log.error("worker_failed_to_start")
                await asyncio.sleep(_RETRY_SECONDS)

        self._discard(worker)
        self._metrics.worker_restarts.labels(reason).inc()
        log.info("worker_replaced", pid=worker.process.pid, reason=reason)
        task = asyncio.create_task(keep_trying())
        self._replacements.add(task)
        task.add_done_callback(self._replacements.discard)
