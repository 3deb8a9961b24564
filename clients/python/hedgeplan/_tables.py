"""Any response as flat tables, named after its fields."""

import datetime
import functools
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from google.protobuf.message import Message

Row: TypeAlias = dict[str, Any]

# Descriptions of models and shapes, which are of use only as JSON.
_LEFT_OUT = {
    "dates",
    "mps",
    "tree",
    "histogram",
    "covariance",
    "evolution",
    "season",
    "tuned_policy",
}
_NOT_BY_PERIOD = {
    "Accuracy.forecast",
    "Commitment.common_inventory",
    "Decomposition.seasonal_factors",
    "PlanMixResponse.miss_probabilities",
    "ProfitBounds.by_stage",
    "SimulateMixResponse.miss_probabilities",
    "StageStock.pipeline",
}
_WRAPPERS = ("outcome", "scenario_set")  # Their names would only lengthen those within them.
_FIRST = (
    "commitments_by_period",
    "decisions_by_period",
    "outputs_by_period",
    "scenarios_series_by_period",
)


def tables(response: Message) -> dict[str, dict[str, list[Any]]]:
    """Each table's columns by name, ready for `pandas.DataFrame` or `polars.DataFrame`.

    A list of messages is a table, and its lists of one value per period are another, whose name
    ends in `by_period`. What is left of the response itself is the table `summary`. A plan's
    decisions, or the scenarios' demand, come first; in `summary`, its achievable figures do.
    """
    found = _Tables(getattr(response, "period", 1))
    found.add(response, "", {}, getattr(response, "dates", ()))
    ordered = sorted(found.rows.items(), key=lambda item: _rank(item[0]))
    return {name: _columns(rows) for name, rows in ordered if rows}


def _rank(name: str) -> int:
    return (name not in _FIRST) + (name == "warnings") + 2 * (name == "summary")


class _Tables:
    def __init__(self, first_period: int) -> None:
        self.rows: dict[str, list[Row]] = {}
        self._first_period = first_period

    def add(self, message: Any, name: str, keys: Row, dates: Sequence[str]) -> None:
        """Add a message's row to the table `name`, after the `keys` that say whose it is."""
        dates = getattr(message, "dates", dates)
        by_period = self.rows.setdefault(_joined(name, "by_period"), [])
        row, series, lists = _flatten(message, "")
        for t in range(max(map(len, series.values()), default=0)):
            when: Row = {"period": self._first_period + t}
            when |= {"date": datetime.date.fromisoformat(dates[t])} if t < len(dates) else {}
            values = {column: each[t] for column, each in series.items() if t < len(each)}
            by_period.append(keys | when | values)
        own = self.rows.setdefault(name or "summary", [])
        if row.keys() - keys.keys():
            own.append(keys | row)
        for field, items in lists.items():
            for position, item in enumerate(items, 1):
                if not isinstance(item, Message):
                    entry = keys | {"position": position, "value": item}
                    self.rows.setdefault(_joined(name, field), []).append(entry)
                    continue
                key, value = _key(item, position)
                outer = {
                    _joined(name, k) if k in item.DESCRIPTOR.fields_by_name or k == key else k: v
                    for k, v in keys.items()
                }
                self.add(item, _joined(name, field), outer | {key: value}, dates)


def _flatten(message: Any, prefix: str) -> tuple[Row, dict[str, Any], dict[str, Any]]:
    """A message's single values, its lists by period, and its other lists, each by column."""
    row: Row = {}
    series: dict[str, Any] = {}
    lists: dict[str, Any] = {}
    for field in _fields(message.DESCRIPTOR):
        value, kind = getattr(message, field.name), getattr(field.message_type, "name", "")
        column = _joined(prefix, "quantity" if field.name == "values" else field.name)
        is_left_out = field.name in _LEFT_OUT or field.full_name.endswith("DemandResponse.mean")
        if is_left_out or (field.has_presence and not message.HasField(field.name)):
            continue
        if kind == "Quantile":
            row |= {_joined(prefix, f"p{100 * each.level:g}"): each.value for each in value}
        elif kind == "QuantileSeries":
            series |= {_joined(prefix, f"p{100 * each.level:g}"): each.values for each in value}
        elif field.is_repeated:
            is_other = kind or f"{message.DESCRIPTOR.name}.{field.name}" in _NOT_BY_PERIOD
            (lists if is_other else series)[column] = value
        elif kind == "Duration":
            row[column] = value.ToTimedelta().total_seconds()
        elif kind:
            for whole, part in zip(
                (row, series, lists),
                _flatten(value, prefix if field.name in _WRAPPERS else column),
                strict=True,
            ):
                whole |= part
        else:
            row[column] = _plain(field, value)
    return row, series, lists


@functools.cache
def _fields(descriptor: Any) -> list[Any]:
    """A production plan's achievable figures lead its other, perhaps optimistic, ones."""
    is_plan = descriptor.name == "PlanProductionResponse"
    return sorted(descriptor.fields, key=lambda f: not (is_plan and f.name.startswith("rolling_")))


def _key(item: Any, position: int) -> tuple[str, Any]:
    first = item.DESCRIPTOR.fields[0]
    if first.type == first.TYPE_STRING or first.name in ("policy", "method"):
        return first.name, _plain(first, getattr(item, first.name))
    return "period" if item.DESCRIPTOR.name == "ObservationMix" else "position", position


def _plain(field: Any, value: Any) -> Any:
    if not field.enum_type:
        return value
    prefix = field.enum_type.values[0].name.removesuffix("UNSPECIFIED")
    named = field.enum_type.values_by_number.get(value)
    return named.name.removeprefix(prefix).lower() if named else value


def _joined(*names: str) -> str:
    return "_".join(filter(None, names))


def _columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}
