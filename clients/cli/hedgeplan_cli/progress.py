"""Showing the step that long work is at, on a terminal's standard error."""

import contextlib
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from hedgeplan_service.views.text import printable


@contextlib.contextmanager
def showing(first_step: str) -> Iterator[Callable[[str, float | None], None]]:
    """Show a step until the block ends. Yields a function of a later step and the share done."""
    console, step_column = Console(stderr=True), TextColumn("{task.description}", markup=False)
    columns = (SpinnerColumn(), step_column, BarColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        console.show_cursor()  # Ctrl-C ends the process with no chance to restore it.
        task = bar.add_task(printable(first_step), total=None)

        def update(step: str, done: float | None) -> None:
            nonlocal task
            if step != bar.tasks[0].description:
                bar.remove_task(task)
                task = bar.add_task(step, total=None if done is None else 1)
            bar.update(task, completed=done)

        yield update
