"""What a production plan says of itself: why it is so, and how far to trust it."""

import math
import re

from hedgeplan.v1 import explanation_pb2 as why
from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_service.views import text
from hedgeplan_service.views.blocks import Block, Table
from hedgeplan_service.views.production_figures import for_profit
from hedgeplan_service.views.production_trust import Request, optimism, point_doubts

_SHOWN = 4
_INFORMATION = {
    "evpi": ("A perfect forecast", "would save {}"),
    "vss": ("Saving", "{} over committing to the plan for mean demand"),
    "frozen_mean_demand_plan_cost": ("Never re-planning", "{} on the plan for mean demand"),
    "frozen_averaged_plan_cost": ("", "{} on the average of the scenarios' own plans"),
}
_EASED = {
    why.BOTTLENECK_KIND_REGULAR_CAPACITY: "more capacity on {}",
    why.BOTTLENECK_KIND_OVERTIME_CAPACITY: "more overtime on {}",
    why.BOTTLENECK_KIND_MINIMUM_USE: "less minimum use on {}",
    why.BOTTLENECK_KIND_SHARED_LIMIT: "more of {}",
}


def findings(request: Request, plan: pb.PlanProductionResponse) -> dict[str, str]:
    """Labelled lines, for those parts that the plan has."""
    names = text.period_names(plan.dates, len(plan.products[0].regular_output))

    def when(period: int) -> str:
        return names[period - 1] if plan.dates else f"period {period}"

    largest = sorted(plan.shortages, key=lambda each: -each.expected_amount)
    lists = {
        "Held back by": [
            f"one unit {_EASED[each.kind].format(each.id)} in {when(each.period)} would save "
            f"{text.number(each.value)}"
            for each in plan.bottlenecks
        ],
        "Short": [
            f"{each.product}, {text.number(each.expected_amount)} on average in "
            f"{when(each.period)}: " + re.sub(rf" in period {each.period}\b", "", each.explanation)
            for each in largest
        ],
    }
    rows = _with_risk(request, plan) | _validation(plan)
    for label, lines in lists.items():
        more = [f"and {len(lines) - _SHOWN} more in the output of --json"] * (len(lines) > _SHOWN)
        rows |= {label: "\n".join(map(text.printable, lines[:_SHOWN] + more))} if lines else {}
    for name, (label, pattern) in _INFORMATION.items():
        if plan.value_of_information.HasField(name):  # type: ignore[arg-type]
            amount = getattr(plan.value_of_information, name)
            is_profit = name.endswith("_cost") and for_profit(request)
            shown = f"a profit of {text.number(-amount)}" if is_profit else text.number(amount)
            rows[label] = pattern.format(shown)
    return rows


def _with_risk(request: Request, plan: pb.PlanProductionResponse) -> dict[str, str]:
    name, value, mean = "cost", plan.objective_value, plan.cost.mean
    if for_profit(request):
        name, value, mean = "profit", -value, plan.profit.mean
    if not request.HasField("risk") or math.isclose(value, mean):
        return {}
    return {"With risk counted": f"a {name} of {text.number(value)}"}


def _validation(plan: pb.PlanProductionResponse) -> dict[str, str]:
    """A simulated check is left out, as it is the achievable cost again."""
    check = plan.validation
    if not check.path_count or check.simulated:
        return {}
    paths = text.counted(check.path_count, "path")
    line = f"a cost of {text.estimate(check.fresh_cost)} on {paths}, also known in advance"
    if check.HasField("optimality_gap"):
        most = text.number(check.optimality_gap_limit, check.fresh_cost.mean)
        line += f"; with 95% confidence no such plan is better by over {most}"
    return {"On fresh demand": line}


def sweep_table(request: Request, plan: pb.PlanProductionResponse) -> list[Block]:
    """The curve, if one was asked for."""
    if not (points := plan.sweep):
        return []

    def column(cells: list[str]) -> list[str]:
        return ["" if point.failure else cell for point, cell in zip(points, cells, strict=True)]

    aim = "profit" if for_profit(request) else "cost"
    money = [getattr(point, aim) for point in points]
    kind = "Optimistic" if optimism(request, plan) else "Expected"
    columns = {
        "Sweep": [f"{point.value:g}" for point in points],
        f"{kind} {aim}": column(text.numbers([each.mean for each in money])),
        "Worst 5%": column(text.numbers([each.cvar for each in money])),
        "Fill rate": column([text.percent(point.fill_rate) for point in points]),
        "Quality": column([text.quality(point.solve, point.objective_value) for point in points]),
    }
    if any(doubts := column([point_doubts(plan, point) for point in points])):
        columns["Check first"] = doubts
    failures = [text.printable(f"At {p.value:g}: {p.failure}") for p in points if p.failure]
    return ["", Table(columns), *failures]
