"""Running benchmarks, each in a process of its own."""

import importlib
import multiprocessing
import time
import traceback
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

from benchmarks import results
from benchmarks.rows import Figure, MissingDataError, Speed

# In the order of the tables.
NAMES = (
    "production_planning",
    "mpi_sppy",
    "lot_sizing",
    "rolling_exact",
    "rolling",
    "rolling_scale",
    "rolling_car_parts",
    "rolling_food",
    "mix",
    "season",
    "efficiency",
    "base_stock",
    "releases",
    "lognormal_sum",
    "scenario_tree",
    "forecasting",
    "forecasting_others",
    "reading",
    "replay",
    "machine",
    "service",
    "start_up",
)


def run(names: Sequence[str], *, save: bool) -> list[str]:
    """Returns those that failed. They keep their last rows, as do those that lack data."""
    found, failed = results.load(), []
    for name in names:
        print(f"{name}:", flush=True)
        start = time.monotonic()
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                found[name] = results.entry(process.submit(_rows_of, name).result())
        except MissingDataError as error:
            print(f"Skipped: {error}")
        except Exception:
            traceback.print_exc()
            failed.append(name)
            found.get(name, {})["failed"] = True
        print(f"{name} took {time.monotonic() - start:.0f} s\n", flush=True)
        if save:
            results.save({each: found[each] for each in NAMES if each in found})
    return failed


def _rows_of(name: str) -> list[Speed | Figure]:
    rows = []
    for row in importlib.import_module(f"benchmarks.{name}").rows():
        print(results.line(row), flush=True)
        rows.append(row)
    return rows
