"""The files that a command can write besides what it prints: a report, and tables."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from hedgeplan import tables
from hedgeplan_cli import spreadsheets
from hedgeplan_cli.options import FILE
from hedgeplan_cli.progress import showing
from hedgeplan_service.views.blocks import Facts, Note
from hedgeplan_service.views.catalogue import VIEWS
from hedgeplan_service.views.text import counted


@dataclass(frozen=True)
class Outputs:
    """`table` picks the one table that a CSV file can hold."""

    report: Path | None = None
    out: Path | None = None
    table: str | None = None

    def write(self, rpc: str, request: Any, response: Any, more: Sequence[Facts | Note]) -> None:
        """Write those that were asked for, and say so on standard error."""
        if self.report:
            from hedgeplan_service.web.report import report

            with showing("Drawing the report"):
                page = report(rpc, request, response, more)
            save(self.report, page.encode())
        if self.out:
            with showing("Making the tables"):
                found = tables(response)
            if headline := VIEWS[rpc].headline:
                found["summary"] = {"headline": [headline(request, response)]} | found["summary"]
            self._write_tables(self.out, found)

    def _write_tables(self, path: Path, found: dict[str, dict[str, list[Any]]]) -> None:
        if self.table and self.table not in found:
            raise click.BadParameter(f"this answer has {', '.join(found)}", param_hint="--table")
        name = self.table or next(iter(found))
        if path.suffix.lower() == ".xlsx":
            with showing("Writing the workbook"):
                content = spreadsheets.workbook({name: found[name]} if self.table else found)
            save(path, content)
            return
        content, guarded = spreadsheets.comma_separated(found[name])
        others = ", ".join(other for other in found if other != name and not self.table)
        save(
            path,
            content,
            f" with the table {name}" + f"; --table picks from {others}" * bool(others),
        )
        if guarded:
            change = f"{counted(guarded, 'text')} would run as a formula, so an apostrophe leads"
            click.echo(f"{change} each. A .xlsx file keeps them as they are.", err=True)


def with_outputs(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --report, --out and --table, and pass them to it as `outputs`."""

    @click.option("--report", type=FILE, metavar="FILE.html", help="Also write a page with charts.")
    @click.option(
        "--out", type=FILE, metavar="FILE.xlsx|csv", help="Also write the answer's tables."
    )
    @click.option(
        "--table", metavar="NAME", help="Only this one.  [default: all; the first for CSV]"
    )
    @functools.wraps(command)
    def run(report: Path | None, out: Path | None, table: str | None, **own: Any) -> None:
        check_path(report, "--report", (".html", ".htm"))
        check_path(out, "--out", (".xlsx", ".csv"))
        if table and not out:
            raise click.UsageError("--table goes with --out.")
        command(outputs=Outputs(report, out, table), **own)

    return run


def check_path(path: Path | None, flag: str, endings: tuple[str, ...] = ()) -> None:
    """Before any computing, so that no long run ends in a file that cannot be written."""
    if path is None:
        return
    given = click.get_current_context().params
    inputs = [
        each
        for name, each in given.items()
        if isinstance(each, Path) and f"--{name}" != flag and each.exists()
    ]
    if endings and path.suffix.lower() not in endings:
        raise click.BadParameter(f"name a {' or '.join(endings)} file", param_hint=flag)
    if not path.parent.is_dir():
        raise click.BadParameter(f"there is no folder {path.parent}", param_hint=flag)
    if path.exists() and any(map(path.samefile, inputs)):
        raise click.BadParameter("that would overwrite a file this command reads", param_hint=flag)


def save(path: Path, content: bytes, detail: str = "") -> None:
    """Write a file, and say so on standard error."""
    try:
        path.write_bytes(content)
    except OSError as error:
        raise click.FileError(str(path), error.strerror) from None
    with contextlib.suppress(BrokenPipeError):  # There may be another file to write.
        click.echo(f"Wrote {path}{detail}.", err=True)
