"""Running a call in a worker, within its deadline, and accounting for it."""

import asyncio
import math
import time
from dataclasses import dataclass

from hedgeplan import DeadlineExceededError, InvalidRequestError
from hedgeplan_service.runtime.logs import log
from hedgeplan_service.runtime.metrics import Metrics
from hedgeplan_service.runtime.pool import WorkerPool
from hedgeplan_service.runtime.worker import Outcome

# A client hangs up at its deadline, which can be just before the server's copy of it.
_CLOCK_SLACK = 0.05


@dataclass(frozen=True)
class Dispatcher:
    """The step that every protocol shares."""

    pool: WorkerPool
    metrics: Metrics
    max_call_seconds: float

    async def call(self, rpc: str, payload: bytes, seconds_left: float | None) -> Outcome:
        """Answer a serialised request. Cancelling this stops the work."""
        allowed = min(math.inf if seconds_left is None else seconds_left, self.max_call_seconds)
        start, outcome, code = time.perf_counter(), Outcome(), "CANCELLED"
        try:
            try:
                async with asyncio.timeout(allowed):
                    outcome = await self.pool.run(rpc, payload)
            except TimeoutError:
                outcome.error = DeadlineExceededError(f"no answer within {allowed:.3g} s")
            code = outcome.error.code if outcome.error else "OK"
            return outcome
        finally:
            seconds = time.perf_counter() - start
            if code == "CANCELLED" and seconds >= allowed - _CLOCK_SLACK:
                code = DeadlineExceededError.code
            self.metrics.record_call(rpc, code, seconds, outcome.runs)
            _log_call(rpc, code, seconds, outcome)


def _log_call(rpc: str, code: str, seconds: float, outcome: Outcome) -> None:
    facts = {"rpc": rpc, "code": code, "seconds": round(seconds, 4)}
    if isinstance(outcome.error, InvalidRequestError):
        facts["field"] = outcome.error.field
    if code == "INTERNAL":
        log.error("call", **facts, error=outcome.trace or str(outcome.error))
    else:
        log.info("call", **facts)
