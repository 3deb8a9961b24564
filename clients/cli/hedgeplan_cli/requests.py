"""Putting a request together from files and flags."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar

from google.protobuf.message import Message

from hedgeplan import InputFileError, InvalidRequestError, read_history, read_request
from hedgeplan._messages import fill
from hedgeplan.v1.demand_pb2 import DemandModel

Request = TypeVar("Request", bound=Message)


def load(
    path: Path,
    kind: type[Request],
    sibling: type[Message] | None = None,
    skip: Collection[str] = (),
) -> Request:
    """The request in a file. One file can serve a plan and its simulation, each its `sibling`."""
    ignored = {*skip, *(_names(sibling) - _names(kind) if sibling else ())}
    fields = {name: value for name, value in read_request(path).items() if name not in ignored}
    return _parse(path, kind, fields)


def load_decisions(path: Path, kind: type[Request], name: str) -> Request:
    """The field `name` of a plan saved with --json."""
    fields = read_request(path)
    if name not in fields:
        raise InputFileError(f"{path}: has no {name}; expected the output of plan --json")
    return _parse(path, kind, {name: fields[name]})


def override(message: Message, path: str = "", /, **flags: Any) -> None:
    """Set the fields whose flags were given. `path` is where the message sits in its request."""
    fill(message, flags, path)


def use_history(demand: DemandModel, path: Path, products: Sequence[str]) -> None:
    """Make a history file the source of demand, keeping any forecast settings already there."""
    history = read_history(path, product=products[0] if len(products) == 1 else "demand")
    series = [each for each in history.series if each.product in products]
    override(demand.history, series=series or history.series, period=history.period)


def _parse(path: Path, kind: type[Request], fields: dict[str, Any]) -> Request:
    request = kind()
    try:
        fill(request, fields)
    except InvalidRequestError as error:
        raise InputFileError(f"{path}: {error}") from None
    return request


def _names(kind: type[Message]) -> set[str]:
    return {name for field in kind.DESCRIPTOR.fields for name in (field.name, field.json_name)}
