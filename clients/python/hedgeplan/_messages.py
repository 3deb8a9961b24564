"""Building protobuf messages from plain values, with errors that name the field.

This accepts the proto's JSON form, and also what people write by hand or hold in a program: one
number where a list is expected, arrays, ready-made messages, and enum names without their prefix.
"""

import contextlib
import difflib
import functools
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from hedgeplan._errors import InvalidRequestError, quoted
from hedgeplan.v1.statistics_pb2 import Matrix

_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
# What each of a message's simple fields takes, and how many can be set without a clash in a oneof.
_Plain: TypeAlias = tuple[dict[str, Any], int]


def fill(message: Message, value: object, path: str = "") -> None:
    """Set the fields of `message` from a mapping or a message. A list replaces what was there."""
    if isinstance(value, Message) and value.DESCRIPTOR.full_name == message.DESCRIPTOR.full_name:
        message.MergeFrom(value)
    elif isinstance(message, Duration):
        _fill_duration(message, value, path)
    elif isinstance(value, Mapping):
        _fill_fields(message, value, path)
    elif isinstance(message, Matrix) and _is_list(value):
        _fill_fields(message, {"rows": [{"values": row} for row in _items(value, True)]}, path)
    else:
        known = ", ".join(field.name for field in message.DESCRIPTOR.fields)
        raise InvalidRequestError(path, f"expected fields ({known}), not {quoted(value)}")


def as_fields(message: Message) -> dict[str, Any]:
    """The message's JSON form: the proto's own field names, with zeros written out."""
    return json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def _fill_fields(message: Message, values: Mapping[Any, object], path: str) -> None:
    taken: dict[str, str] = {}
    for key, value in values.items():
        field = _find_field(message, str(key), path)
        if value is None:
            continue
        here = f"{path}.{field.name}" if path else field.name
        slot = field.containing_oneof.name if field.containing_oneof else field.name
        if slot in taken:
            raise InvalidRequestError(here, f"cannot be set together with {taken[slot]}")
        taken[slot] = key
        if field.is_repeated:
            _fill_list(message, field, value, here)
        elif field.message_type:
            message.ClearField(field.name)
            getattr(message, field.name).SetInParent()
            fill(getattr(message, field.name), value, here)
        else:
            try:
                setattr(message, field.name, _scalar(field, value, here))
            except ValueError:
                raise InvalidRequestError(here, f"{quoted(value)} is out of range") from None


def _find_field(message: Message, key: str, path: str) -> Any:
    descriptor = message.DESCRIPTOR
    field = descriptor.fields_by_name.get(key) or descriptor.fields_by_camelcase_name.get(key)
    if field:
        return field
    known = list(descriptor.fields_by_name)
    close = difflib.get_close_matches(key[:100], known, n=1)
    others = f"the fields here are {', '.join(known)}" if known else "there are none here"
    hint = f"did you mean {close[0]}?" if close else others
    shown = key if re.fullmatch(r"\w{1,60}", key) else quoted(key)
    raise InvalidRequestError(f"{path}.{shown}" if path else shown, f"no such field; {hint}")


def _fill_list(message: Message, field: Any, value: object, path: str) -> None:
    items: list[Any] = _items(value, False) if _is_list(value) else [value]
    message.ClearField(field.name)
    target = getattr(message, field.name)
    if field.type == FieldDescriptor.TYPE_DOUBLE and set(map(type, items)) <= {float, int}:
        with contextlib.suppress(OverflowError):  # Then the loop below names the number.
            target.extend(list(map(float, items)))
            return
    if field.message_type:
        plain = _plain_fields(field.message_type)
        for index, item in enumerate(items):
            if not _fill_plain(entry := target.add(), item, plain):
                entry.Clear()
                fill(entry, item, f"{path}[{index}]")
        return
    for index, item in enumerate(items):
        try:
            target.append(_scalar(field, item, f"{path}[{index}]"))
        except ValueError:
            raise InvalidRequestError(path, f"{quoted(item)} is out of range") from None


def _fill_plain(message: Message, values: Any, plain: _Plain) -> bool:
    """Fill an empty message several times faster, if it is given only floats, text and dicts.

    On anything else this gives up half-way, and leaves conversions and errors to `fill`.
    """
    kinds, most = plain
    if type(values) is not dict or not 0 < len(values) <= most:
        return False
    for name, value in values.items():
        kind = kinds.get(name)
        if kind is float:
            if not isinstance(value, float) and not (type(value) is int and abs(value) < 2**53):
                return False
            setattr(message, name, value)
        elif kind is str and type(value) is str and value.isascii():
            setattr(message, name, value)
        elif kind is list and type(value) is list and all(isinstance(x, float) for x in value):
            getattr(message, name).extend(value)
        elif kind in (None, str, list) or not _fill_plain(
            getattr(message, name), value, _plain_fields(kind)
        ):
            return False
    return True


@functools.cache
def _plain_fields(descriptor: Any) -> _Plain:
    kinds: dict[str, Any] = {}
    for field in descriptor.fields:
        if field.type == FieldDescriptor.TYPE_DOUBLE:
            kinds[field.name] = list if field.is_repeated else float
        elif field.type == FieldDescriptor.TYPE_STRING and not field.is_repeated:
            kinds[field.name] = str
        elif field.message_type and not field.is_repeated:
            kinds[field.name] = field.message_type
    has_choice = any(len(oneof.fields) > 1 for oneof in descriptor.oneofs)
    return kinds, 1 if has_choice else len(kinds)


def _is_list(value: object) -> bool:
    is_whole = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", None) == 0
    return (isinstance(value, Iterable) or hasattr(value, "columns")) and not is_whole


def _items(values: Any, as_lists: bool) -> list[Any]:
    """A list's or an array's items, or a data frame's rows, whose empty cells are left unset."""
    if not hasattr(values, "columns"):
        return values.tolist() if hasattr(values, "tolist") else list(values)
    rows = zip(*(values[name].to_list() for name in values.columns), strict=True)
    if as_lists:
        return list(rows)
    return [
        {name: cell for name, cell in zip(values.columns, row, strict=True) if not _is_empty(cell)}
        for row in rows
    ]


def _is_empty(cell: object) -> bool:
    return (isinstance(cell, float) and math.isnan(cell)) or type(cell).__name__ == "NAType"


def _fill_duration(duration: Duration, value: object, path: str) -> None:
    try:
        seconds = value.total_seconds() if hasattr(value, "total_seconds") else value
        duration.FromNanoseconds(round(float(str(seconds).removesuffix("s")) * 1e9))
    except (ValueError, OverflowError):
        problem = f"expected seconds, such as 30s, not {quoted(value)}"
        raise InvalidRequestError(path, problem) from None


def _scalar(field: Any, value: object, path: str) -> object:
    if field.enum_type:
        return _enum_number(field, value, path)
    if field.type == FieldDescriptor.TYPE_STRING:
        if isinstance(value, str):
            return value
        raise InvalidRequestError(path, f"expected text, not {quoted(value)}; put it in quotes")
    if field.type == FieldDescriptor.TYPE_BOOL:
        if str(value).lower() in _BOOLEANS:
            return _BOOLEANS[str(value).lower()]
        raise InvalidRequestError(path, f"expected true or false, not {quoted(value)}")
    number = _number(value, path)
    if field.type == FieldDescriptor.TYPE_DOUBLE:
        return number
    if not number.is_integer():
        raise InvalidRequestError(path, f"expected a whole number, not {quoted(value)}")
    # A 64-bit seed does not survive the trip through a float.
    return int(str(value)) if str(value).isdecimal() else int(number)


def _number(value: object, path: str) -> float:
    try:
        if isinstance(value, str | numbers.Number) and not isinstance(value, bool):
            return float("nan" if value in (".nan", ".NaN") else value)  # type: ignore[arg-type]
    except (ValueError, TypeError, OverflowError):
        pass
    raise InvalidRequestError(path, f"expected a number such as 1234.5, not {quoted(value)}")


def _enum_number(field: Any, value: object, path: str) -> int:
    prefix = field.enum_type.values[0].name.removesuffix("UNSPECIFIED")
    wanted = str(value).strip().upper().replace("-", "_")
    for choice in field.enum_type.values:
        if wanted in (choice.name, choice.name.removeprefix(prefix), str(choice.number)):
            return int(choice.number)
    known = ", ".join(choice.name for choice in field.enum_type.values[1:])
    raise InvalidRequestError(path, f"expected one of {known}, not {quoted(value)}")
