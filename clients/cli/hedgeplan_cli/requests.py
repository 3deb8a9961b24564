"""Putting a request together from files and flags."""

import copy
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click
from google.protobuf.message import Message

from hedgeplan import (
    HedgeplanError,
    InputFileError,
    InvalidRequestError,
    read_history,
    read_request,
    read_scenarios,
)
from hedgeplan._contract import RPCS, Rpc
from hedgeplan._files.reading import listed
from hedgeplan._files.request import RequestFile
from hedgeplan._files.request_lines import steps
from hedgeplan._messages import fill
from hedgeplan.v1.demand_pb2 import DemandModel, Series
from hedgeplan.v1.forecast_pb2 import HistorySeries
from hedgeplan_cli.options import DemandFile
from hedgeplan_cli.progress import showing
from hedgeplan_cli.table_options import for_any_table, refuse_unused
from hedgeplan_service.views.text import printable

Request = TypeVar("Request", bound=Message)

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")


@dataclass(frozen=True)
class _Loaded:
    """A request file: `request` is the message that flags go on to change; `as_read`, a copy."""

    path: Path
    file: RequestFile
    request: Message
    as_read: Message


# Kept so that an error from the service can be traced to its line.
_loaded: list[_Loaded] = []


def read(path: Path) -> RequestFile:
    """A file's fields. A command reads each file only once, since it may be a pipe."""
    files: dict[Path, RequestFile] = click.get_current_context().meta.setdefault(__name__, {})
    if path not in files:
        with showing(f"Reading {path.name}"):
            files[path] = read_request(path)
        tell(path, files[path].assumptions)
    return files[path]


def load(
    path: Path,
    kind: type[Request],
    sibling: type[Message] | None = None,
    skip: Collection[str] = (),
) -> Request:
    """The request in a file. One file can serve a plan and its simulation, each its `sibling`."""
    ignored = {*skip, *(_names(sibling) - _names(kind) if sibling else ())}
    file = read(path)
    request = _parse(path, file, kind, file.keys() - ignored)
    _loaded.append(_Loaded(path, file, request, copy.deepcopy(request)))
    return request


def load_for(rpc: Rpc, path: Path) -> Message:
    """The request to an RPC, from a file that may also serve its plan or its simulation."""
    kinds = ("Plan", "Simulate")
    others = (RPCS.get(rpc.name.replace(*pair)) for pair in (kinds, kinds[::-1]))
    sibling = next((each.request_type for each in others if each and each != rpc), None)
    return load(path, rpc.request_type, sibling)


def is_request(path: Path) -> bool:
    """Whether a file is named like a request rather than a table."""
    return path.suffix.lower() in (".json", ".yaml", ".yml")


def load_saved(path: Path, kind: type[Request], names: Sequence[str]) -> Request:
    """The fields among `names` of a response saved with --json."""
    file = read(path)
    if file.keys().isdisjoint(names):
        raise InputFileError(f"{path}: has no {' or '.join(names)}; save it with --json")
    return _parse(path, file, kind, names)


def override(message: Message, path: str = "", /, **flags: Any) -> None:
    """Set the fields whose flags were given. `path` is where the message sits in its request."""
    fill(message, flags, path)


def use_demand(
    demand: DemandModel, file: DemandFile, products: Sequence[str] = (), *, required: bool = True
) -> None:
    """Take demand from the file given, if any. A history keeps the request's forecast settings."""
    product = products[0] if len(products) == 1 else "demand"
    if file.saved and holds_fields(file.saved):
        refuse_unused(file.reading, None, "a table")
        sources = [field.name for field in DemandModel.DESCRIPTOR.fields]
        demand.CopyFrom(load_saved(file.saved, DemandModel, sources))
    elif file.saved:
        reading = for_any_table(file.reading)
        refuse_unused(file.reading, reading, "a history")
        found = read_scenarios(file.saved, product=product, **reading)
        scenarios = found.scenario_set.scenarios
        kept = _keep(file.saved, found.assumptions, scenarios[0].series, products)
        for scenario in scenarios:
            override(scenario, series=[each for each in scenario.series if each.product in kept])
        demand.scenario_set.CopyFrom(found.scenario_set)
    elif file.history:
        with showing(f"Reading {file.history.name}"):
            history = read_history(file.history, product=product, **file.reading)
        kept = _keep(file.history, history.assumptions, history.series, products)
        series = [each for each in history.series if each.product in kept]
        override(demand.history, series=series, period=history.period)
    elif file.reading:
        refuse_unused(file.reading, None, "a table given with --history or --demand")
    elif required and not demand.WhichOneof("source"):
        raise click.UsageError("The request has no demand; add it, or pass --history or --demand.")


def _keep(
    path: Path,
    assumptions: list[str],
    series: Iterable[Series | HistorySeries],
    products: Sequence[str],
) -> set[str]:
    """The file's products that the request has; with none, all, for the service to explain."""
    found = [each.product for each in series]
    kept = set(found).intersection(products) or set(found)
    tell(path, assumptions)
    if others := [product for product in found if product not in kept]:
        tell(path, [f"Left out: {listed(others)}, which the request does not have."])
    return kept


def tell(path: Path, assumptions: Iterable[str]) -> None:
    """Print what was assumed about a file, apart from the output."""
    for sentence in assumptions:
        click.echo(printable(f"{path.name}: {sentence}"), err=True)


def located(error: HedgeplanError) -> str:
    """An error's message, after its file and line if the field at fault came from a file."""
    if isinstance(error, InvalidRequestError):
        for each in _loaded:
            as_read, as_sent = (_at(one, error.field) for one in (each.as_read, each.request))
            if as_read == as_sent and (line := each.file.line_of(error.field)):
                return f"{each.path}, line {line}: {error}"
    return str(error)


def _at(message: Message, field: str) -> str | None:
    """What a message has at a path, as text so that NaN equals itself."""
    value: Any = message
    try:
        for step in steps(field):
            value = value[step] if isinstance(step, int) else getattr(value, step)
    except (AttributeError, IndexError, TypeError):
        return None
    return str(value)


def holds_fields(path: Path) -> bool:
    """Whether a file is a request or saved output, not a table. A pipe cannot be looked into."""
    if is_request(path) or path.suffix.lower() in _TABLES or not path.is_file():
        return path.suffix.lower() not in _TABLES
    try:
        with path.open("rb") as file:
            start = file.read(256).translate(None, b"\xef\xbb\xbf\xff\xfe\0")
    except OSError:
        return True
    return bool(re.match(rb"\s*([{#]|---\s|\w+:\s)", start))


def _parse(path: Path, file: RequestFile, kind: type[Request], names: Collection[str]) -> Request:
    request = kind()
    try:
        fill(request, {name: value for name, value in file.items() if name in names})
    except InvalidRequestError as error:
        line = file.line_of(error.field)
        raise InputFileError(f"{path}{f', line {line}' if line else ''}: {error}") from None
    return request


def _names(kind: type[Message]) -> set[str]:
    return {name for field in kind.DESCRIPTOR.fields for name in (field.name, field.json_name)}
