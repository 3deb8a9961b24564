"""The last release without rolling plans, run in a process of its own as a baseline.

As a script, this is that process: it answers one request with whichever hedgeplan it imports.
"""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hedgeplan
from benchmarks.rows import MissingDataError
from hedgeplan._messages import fill
from hedgeplan.v1 import production_pb2 as pb

COMMIT = "e7c6176"
_ROOT = Path(__file__).parents[1]
_SOURCES = ("kernels", "service", "clients/python")
_MESSAGES = {
    "plan_production": (pb.PlanProductionRequest, pb.PlanProductionResponse),
    "simulate_production": (pb.SimulateProductionRequest, pb.SimulateProductionResponse),
}


def request_for(method: str, **fields: Any) -> Any:
    """A `Client` method's request, built beforehand so that no timing includes that."""
    fill(request := _MESSAGES[method][0](), fields)
    return request


def call(folder: Path, method: str, first: Any, request: Any) -> tuple[float, Any]:
    """The seconds that a request takes, and its response. A `first` one compiles the kernels."""
    for name, message in (("first", first), ("request", request)):
        (folder / name).write_bytes(message.SerializeToString())
    paths = [*(folder / each for each in _SOURCES), _ROOT]
    seconds = subprocess.check_output(
        [sys.executable, "-m", "benchmarks.release", method],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))},
    )
    return float(seconds), _MESSAGES[method][1].FromString((folder / "response").read_bytes())


@contextlib.contextmanager
def unpacked() -> Iterator[Path]:
    """A temporary folder with its source."""
    command = ["git", "archive", COMMIT, *_SOURCES]
    try:
        archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise MissingDataError(f"the baseline needs a git checkout with {COMMIT}") from None
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(archive)) as files,
    ):
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
        yield Path(folder)


def _answer(method: str) -> None:
    assert Path(hedgeplan.__file__).resolve().is_relative_to(Path.cwd().resolve())
    answer, read = getattr(hedgeplan.Client(), method), _MESSAGES[method][0].FromString
    first, request = (read(Path(name).read_bytes()) for name in ("first", "request"))
    answer(first)
    start = time.perf_counter()
    response = answer(request)
    print(time.perf_counter() - start)
    Path("response").write_bytes(response.SerializeToString())


if __name__ == "__main__":
    _answer(sys.argv[1])
