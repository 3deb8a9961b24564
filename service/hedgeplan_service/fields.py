"""Reading a request's fields into checked values, with errors that name the field's path."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from hedgeplan import InvalidRequestError
from hedgeplan._errors import quoted
from hedgeplan_kernels.jit import Floats

Choice = TypeVar("Choice")

# Beyond this, double precision no longer resolves the solver's tolerances.
MAX_NUMBER = 1e12
SMALLEST_NUMBER = 1e-30  # Anything nearer to 0 counts as 0, so that no ratio overflows.
MAX_PERIODS = 1_000
MAX_PRODUCTS = 10_000
MAX_PRODUCT_PERIODS = 520_000
MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class Fields:
    """A message, and where it sits in the request."""

    message: Any
    path: str = ""

    def path_of(self, name: str) -> str:
        """The full path of a field, or of this message when `name` is empty."""
        return ".".join(filter(None, (self.path, name)))

    def error(self, name: str, problem: str) -> InvalidRequestError:
        """An error about a field, to raise."""
        return InvalidRequestError(self.path_of(name), problem)

    def has(self, name: str) -> bool:
        """Whether a field is set. One without presence counts as unset at its zero."""
        if self.message.DESCRIPTOR.fields_by_name[name].has_presence:
            return bool(self.message.HasField(name))
        return bool(getattr(self.message, name))

    def child(self, name: str) -> "Fields":
        """A nested message; an unset one reads as empty."""
        return Fields(getattr(self.message, name), self.path_of(name))

    def children(self, name: str, limit: int, *, required: bool = True) -> list["Fields"]:
        """A list of nested messages."""
        items, path = self._list(name, limit, required), self.path_of(name)
        return [Fields(item, f"{path}[{index}]") for index, item in enumerate(items)]

    def one_of(self, group: str) -> tuple[str, "Fields"]:
        """The name and content of the field chosen in a required oneof."""
        name = self.message.WhichOneof(group)
        if name is None:
            options = self.message.DESCRIPTOR.oneofs_by_name[group].fields
            raise self.error("", f"set one of {', '.join(option.name for option in options)}")
        return name, self.child(name)

    def text(self, name: str, default: str | None = None) -> str:
        """A name or id, required unless it has a default."""
        value: str = getattr(self.message, name)
        if len(value) > MAX_NAME_LENGTH:
            raise self.error(name, f"the limit is {MAX_NAME_LENGTH} characters")
        if value:
            return value
        if default is None:
            raise self.error(name, "is required")
        return default

    def choice(self, name: str, options: Mapping[int, Choice]) -> Choice:
        """What an enum's value stands for."""
        value = getattr(self.message, name)
        if value not in options:
            names = self.message.DESCRIPTOR.fields_by_name[name].enum_type.values_by_number
            known = ", ".join(names[number].name for number in options if number)
            raise self.error(name, f"must be one of {known}")
        return options[value]

    def count(self, name: str, default: int | None, *, low: int = 1, limit: int) -> int:
        """A whole number, required unless it has a default."""
        if not self.has(name):
            if default is None:
                raise self.error(name, "is required")
            return default
        value: int = getattr(self.message, name)
        if value < low:
            raise self.error(name, f"must be at least {low}, not {value}")
        if value > limit:
            raise self.error(name, f"is {value:,}, but the limit here is {limit:,}")
        return value

    def number(
        self, name: str, default: float = 0.0, *, low: float = 0.0, high: float = MAX_NUMBER
    ) -> float:
        """A finite number within bounds."""
        value: float = getattr(self.message, name) if self.has(name) else default
        if not low <= value <= high:
            raise self.error(name, _out_of_range(value, low, high))
        return value if abs(value) >= SMALLEST_NUMBER else 0.0

    def numbers(
        self,
        name: str,
        limit: int,
        *,
        required: bool = True,
        low: float = 0.0,
        high: float = MAX_NUMBER,
    ) -> Floats:
        """A list of finite numbers within bounds."""
        values = np.array(self._list(name, limit, required), dtype=np.float64)
        if len(values) and not (low <= values.min() and values.max() <= high):
            index = int(np.argmin((values >= low) & (values <= high)))
            where = f"{name}[{index}]" if len(values) > 1 else name
            raise self.error(where, _out_of_range(values[index], low, high))
        values[np.abs(values) < SMALLEST_NUMBER] = 0.0
        return values

    def per_period(
        self, name: str, periods: int, default: float | Floats | None = 0.0, *, low: float = 0.0
    ) -> Floats:
        """One value per period, from a list of one or of all. Required when `default` is None."""
        if default is not None and not self.has(name):
            return np.full(periods, default)
        self.check_per_period(name, periods)
        values = self.numbers(name, periods, low=low)
        return values if len(values) == periods else np.full(periods, values[0])

    def check_per_period(self, name: str, periods: int) -> None:
        """Refuse a list that has neither one entry nor one per period."""
        given = len(getattr(self.message, name))
        if given not in (1, periods):
            fix = f"give one for every period, or one for each of the {periods}"
            raise self.error(name, f"has {given or 'no'} values; {fix}")

    def matrix(self, name: str, size: int, largest: float = MAX_NUMBER) -> Floats:
        """A square matrix with `size` rows."""
        given = getattr(self.message, name).rows
        if len(given) != size or any(len(row.values) != size for row in given):
            raise self.error(name, f"must have {size} rows of {size} values")
        rows = self.child(name).children("rows", size)
        return np.array([row.numbers("values", size, low=-largest, high=largest) for row in rows])

    def keyed(
        self, name: str, key: str, limit: int, *, required: bool = True
    ) -> dict[str, "Fields"]:
        """A list of nested messages by their unique `key` field, in order."""
        found: dict[str, Fields] = {}
        for item in self.children(name, limit, required=required):
            if (text := item.text(key)) in found:
                raise item.error(key, f"{quoted(text)} is already used by {found[text].path}")
            found[text] = item
        return found

    def per_product(
        self, name: str, products: Sequence[str], key: str = "product"
    ) -> Iterator["Fields"]:
        """A list with exactly one entry for each product, put in the order of `products`."""
        found = self.keyed(name, key, MAX_PRODUCTS)
        if strangers := found.keys() - set(products):
            first = next(product for product in found if product in strangers)
            raise found[first].error(key, unknown("product", first, products))
        for product in products:
            if product not in found:
                raise self.error(name, f"has no entry for the product {quoted(product)}")
            yield found[product]

    def check_size(self, name: str, size: int, limit: int, measure: str) -> None:
        """Refuse a request that is too large, before anything that large is allocated."""
        if size > limit:
            raise self.error(name, f"{measure} is {size:,}, but the limit is {limit:,}")

    def _list(self, name: str, limit: int, required: bool) -> Any:
        items = getattr(self.message, name)
        if required and not items:
            raise self.error(name, "is required")
        self.check_size(name, len(items), limit, "its length")
        return items


def unknown(kind: str, name: str, known: Sequence[str]) -> str:
    """Say that a name refers to nothing, and what it could refer to."""
    shown = ", ".join(quoted(other) for other in known[:5]) + (", ..." if len(known) > 5 else "")
    return f"there is no {kind} {quoted(name)}; use one of {shown}"


def _out_of_range(value: float, low: float, high: float) -> str:
    if not np.isfinite(value):
        return f"must be a finite number, not {value}"
    if value < low:
        return f"must be at least {low:g}, not {value:g}"
    return f"is {value:g}, but the limit is {high:g}"
