"""A production plan and its simulation: the decision first, then its consequences."""

from collections.abc import Sequence

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.solve_pb2 import SOLVE_METHOD_POLICY_TUNING
from hedgeplan.v1.statistics_pb2 import Summary
from hedgeplan_service.views import production_decisions as decisions
from hedgeplan_service.views import production_figures as figures
from hedgeplan_service.views import text
from hedgeplan_service.views.blocks import Block, Facts, Heading, Table
from hedgeplan_service.views.production_analysis import findings, sweep_table
from hedgeplan_service.views.production_trust import Request, Response, making

_MOST_COLUMNS, _WIDTH_OF_COLUMNS = 12, 96


def plan_view(request: Request, plan: pb.PlanProductionResponse) -> list[Block]:
    """What to commit to, what that will cost, and why."""
    rows = decisions.rows(request, plan) | figures.rows(request, plan) | findings(request, plan)
    rows |= making(request, plan)
    if plan.solve.method == SOLVE_METHOD_POLICY_TUNING:
        rows["Based on"] = text.counted(plan.scenario_count, "demand path")
    return [Facts(rows), *sweep_table(request, plan), *_tables(plan)]


def simulation_view(request: Request, run: pb.SimulateProductionResponse) -> list[Block]:
    """What the commitments cost on fresh demand. Their plan's request tells what was frozen."""
    rows = decisions.rows(request, run) | figures.rows(request, run)
    if run.HasField("mean_plan"):
        theirs = run.mean_plan
        label, gain, how = (
            "Gain" if figures.for_profit(request) else "Saving",
            theirs.saving,
            "over",
        )
        if gain.mean < -1.96 * gain.standard_error - 1e-9 * abs(run.cost.mean):
            label, how = "Loss", "against"
            gain = Summary(mean=-gain.mean, standard_error=gain.standard_error)
        rows[label] = (
            f"{text.estimate(gain)} {how} planning on the mean forecast, which gives\n"
            + figures.service(theirs.fill_rate, theirs.stockout_probability)
        )
    rows["Based on"] = text.paired_paths(run.path_count, run.mean_plan.saving)
    return [Facts(rows), *_tables(run)]


def headline(request: Request, response: Response) -> str:
    """Any doubt, the decision, and what can be achieved."""
    return f"{decisions.sentence(request, response)} {figures.sentence(request, response)}"


def _tables(response: Response) -> list[Block]:
    parts: list[Block] = []
    for product in response.products[: text.MAX_DETAILED]:
        scale = max(*product.demand.mean, *product.regular_output, *product.subcontracted)
        parts += ["", Heading(product.product)] if len(response.products) > 1 else [""]
        parts.append(
            Table(
                {"Period": text.period_names(response.dates, len(product.regular_output))},
                {"Demand": text.numbers(product.demand.mean, scale)},
                text.range_column(product.demand.quantiles, scale),
                {"Make": text.numbers(product.regular_output, scale)},
                {"Overtime": text.numbers(product.overtime_output, scale)},
                {"Buy": text.numbers(product.subcontracted, scale)}
                if any(product.subcontracted)
                else {},
                {"Stock": text.numbers(product.inventory.mean, scale)},
                text.range_column(product.inventory.quantiles, scale),
                {"Runs out": [text.percent(chance) for chance in product.stockout_probability]},
            )
        )
    if len(response.products) > 1 or response.limits or response.resources[0].workers:
        names = text.period_names(response.dates, len(response.resources[0].regular_load))
        shown = min(_MOST_COLUMNS, _WIDTH_OF_COLUMNS // (len(names[0]) + 2))
        parts += ["", Heading("Expected use"), _use(response, names[:shown])]
        parts += text.left_out(len(names), shown, "period")
    return parts + text.left_out(len(response.products))


def _use(response: Response, names: Sequence[str]) -> Block:
    """A row for each resource's load, overtime and workers, and for each limit."""
    rows: list[tuple[str, Sequence[float]]] = []
    for each in response.resources[: text.MAX_DETAILED]:
        kinds = (
            ("", each.regular_load),
            (" overtime", each.overtime_load),
            (" workers", each.workers),
        )
        rows += [(each.resource + kind, values) for kind, values in kinds if any(values)]
    rows += [(each.limit, each.use) for each in response.limits[: text.MAX_DETAILED]]
    cells = [text.numbers(values) for _, values in rows]
    periods = {name: [row[t] for row in cells] for t, name in enumerate(names)}
    return Table({"Period": [text.printable(label) for label, _ in rows]}, periods)
