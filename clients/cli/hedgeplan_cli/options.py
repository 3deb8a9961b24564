"""Option types and options that several commands have."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(dir_okay=False, path_type=Path)
SECONDS = click.FloatRange(0, 1e7, min_open=True)
SECONDS.name = "seconds"
THREADS = click.IntRange(1, 1024)
THREADS.name = "count"


def setting(flag: str, **details: Any) -> Callable[[Command], Command]:
    """An option that can also be set by its `HEDGEPLAN_*` variable."""
    variable = "HEDGEPLAN_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, envvar=variable, show_envvar=True, show_default=True, **details)


history = click.option(
    "--history", type=FILE, help="Take demand from this CSV file of past demand."
)
seed = click.option("--seed", type=int, help="Draw other random paths.  [default: 0]")
