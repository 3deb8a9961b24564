"""What the server tells Prometheus."""

from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from hedgeplan_service.work import KernelRun, SolverRun

_SECONDS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)


class Metrics:
    """One server's metrics. Those measured in a worker come back with its answer."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"hedgeplan_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"hedgeplan_{name}", meaning, registry=registry)

        def seconds(name: str, meaning: str, *labels: str) -> Histogram:
            name = f"hedgeplan_{name}_seconds"
            return Histogram(name, meaning, labels, registry=registry, buckets=_SECONDS)

        self._calls = counter("calls", "Calls finished.", "rpc", "code")
        self._latency = seconds("call", "Time to answer a call, with its wait.", "rpc")
        self._solver = seconds("solver", "Time per search for a plan.", "rpc", "status")
        self._kernel = seconds("kernel", "Time per run of a kernel.", "kernel")
        self._paths = counter("kernel_paths", "Paths run by kernels.", "kernel")
        self.queue_depth = gauge("queue_depth", "Calls waiting for a worker.")
        self.busy_workers = gauge("busy_workers", "Workers computing a call.")
        self.worker_restarts = counter("worker_restarts", "Workers replaced.", "reason")

    def record_call(
        self, rpc: str, code: str, seconds: float, runs: Iterable[SolverRun | KernelRun]
    ) -> None:
        """Count a finished call and the work it did."""
        self._calls.labels(rpc, code).inc()
        self._latency.labels(rpc).observe(seconds)
        for run in runs:
            if isinstance(run, SolverRun):
                self._solver.labels(rpc, run.status).observe(run.seconds)
            else:
                self._kernel.labels(run.kernel).observe(run.seconds)
                self._paths.labels(run.kernel).inc(run.paths)
