"""Scenarios, side by side."""

from rich.console import RenderableType

from hedgeplan.v1 import scenarios_pb2 as pb
from hedgeplan_cli.views import text

_SHOWN = 8


def scenarios_view(response: pb.GenerateScenariosResponse) -> list[RenderableType]:
    """The likeliest few; --json has all."""
    if response.tree:
        sizes = " / ".join(f"{len(level.probabilities):,}" for level in response.tree)
        return [
            text.facts({"Nodes per period": f"{sizes}; their values are in the output of --json"})
        ]
    scenarios = response.scenario_set.scenarios
    shown = sorted(scenarios, key=lambda each: -each.probability)[:_SHOWN]
    rows = {"Scenarios": f"{len(scenarios):,}"}
    if len(shown) < len(scenarios):
        rows["Scenarios"] += f", of which the likeliest {len(shown)} are shown; --json has all"
    if response.HasField("reduction_distance"):
        rows["Detail lost"] = f"{text.percent(response.reduction_distance)} of the spread"
    parts: list[RenderableType] = [text.facts(rows)]
    for p, series in enumerate(shown[0].series[: text.MAX_DETAILED]):
        scale = max(max(each.series[p].values) for each in shown)
        labels = {"Scenario": ["Chance", *text.period_names(response.dates, len(series.values))]}
        columns = [
            {
                text.printable(each.name): [
                    text.percent(each.probability),
                    *text.numbers(each.series[p].values, scale),
                ]
            }
            for each in shown
        ]
        parts += ["", text.heading(series.product), text.table(labels, *columns)]
    return parts + text.left_out(len(shown[0].series))
