"""Reading a CSV or TSV file's rows by their columns' roles, guessing nothing."""

import contextlib
import csv
import datetime
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from hedgeplan._errors import InputFileError, quoted

# For each role, the header names that mean it.
Columns: TypeAlias = Mapping[str, Sequence[str]]

PRODUCT_NAMES = ("product", "product_id", "item", "sku")
_DATE = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?)(?:[T ]00:00(?::00)?Z?)?)?", re.ASCII)
_QUARTER = re.compile(r"(\d{4})[- ]?[Qq]([1-4])", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}", re.ASCII)
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class LineError(Exception):
    """A line number, and what is wrong on that line."""


@contextlib.contextmanager
def errors_in(path: Path) -> Iterator[None]:
    """Report a `LineError` as an error in this file."""
    try:
        yield
    except LineError as error:
        raise InputFileError("{}, line {}: {}".format(path, *error.args)) from None


def records(
    text: str, columns: Columns, required: Sequence[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row below the header, as its line number and its cells by role."""
    header_line, delimiter, header = _find_header(text, columns, required)
    found = {role: header.index(role) for role in columns if role in header}
    lines = itertools.islice(io.StringIO(text), header_line, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    spellings: dict[str, str] = {}
    try:
        for cells in reader:
            line, cells = header_line + reader.line_num, [cell.strip() for cell in cells]
            if any(cells[len(header) :]):
                raise LineError(line, "more cells than the header; write 1234.5, with no commas")
            if any(cells):
                cells += [""] * (len(header) - len(cells))
                if "product" in found:
                    _check_product(cells[found["product"]], line, spellings)
                yield line, {role: cells[index] for role, index in found.items()}
    except csv.Error as error:
        raise LineError(header_line + reader.line_num, f"not valid CSV ({error})") from None


def _check_product(name: str, line: int, spellings: dict[str, str]) -> None:
    """Ids that differ only invisibly would silently split one product's rows in two."""
    if not name:
        raise LineError(line, "the product is empty")
    looks = " ".join(unicodedata.normalize("NFKC", name).split())
    if (first := spellings.setdefault(looks, name)) != name:
        raise LineError(line, f"the product {name!a:.60} is spelt {first!a:.60} on an earlier line")


def _find_header(
    text: str, columns: Columns, required: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The header's line number, its delimiter, and the role of each column."""
    roles = {name: role for role, names in columns.items() for name in names}
    for number, line in enumerate(itertools.islice(io.StringIO(text), 50), 1):
        for delimiter in ",;\t|":
            names = (re.sub(r"[\s-]+", "_", n.strip('" \t\n')) for n in line.split(delimiter))
            header = [roles.get(name.lower(), "") for name in names]
            if set(required) <= set(header):
                if twice := [role for role in columns if header.count(role) > 1]:
                    raise LineError(number, f"two columns could be the {twice[0]}; rename one")
                return number, delimiter, header
    raise LineError(1, f"expected a header with the columns {', '.join(required)}")


def date(cell: str, line: int) -> datetime.date:
    """A date with its year first."""
    try:
        if match := _QUARTER.fullmatch(cell):
            return datetime.date(int(match[1]), 3 * int(match[2]) - 2, 1)
        if match := _DATE.fullmatch(cell):
            return datetime.date(*(int(part or 1) for part in match.groups()))
    except ValueError:
        pass
    raise LineError(line, f"write the date as YYYY-MM-DD, YYYY-MM or 2025Q1, not {quoted(cell)}")


def amount(cell: str, line: int) -> float | None:
    """A plain number; None for an empty cell."""
    if not cell:
        return None
    if not _NUMBER.fullmatch(cell):
        raise LineError(line, f"expected an amount of 0 or more, like 1234.5, not {quoted(cell)}")
    return float(cell)


def check_points(rows: Sequence[tuple[int, dict[str, str]]], roles: Sequence[str]) -> None:
    """Refuse a point that could separate thousands, unless another in its column cannot."""
    for role in roles:
        pointed = [(line, cells[role]) for line, cells in rows if "." in cells.get(role, "")]
        if pointed and all(_THOUSANDS.fullmatch(cell) for _, cell in pointed):
            line, cell = pointed[0]
            whole = cell.replace(".", "")
            raise LineError(line, f"{cell} could be {whole}; write {whole} or {cell}0")
