"""A production plan: load against capacity, stock, and cost."""

from collections.abc import Sequence

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.plant_pb2 import Resource
from hedgeplan_service.views import charts, text
from hedgeplan_service.views.charts import MAX_CHARTED, Chart, Curves, OverTime, Ranking, Report
from hedgeplan_service.views.production import headline
from hedgeplan_service.views.production_figures import causes, figures
from hedgeplan_service.views.production_trust import Request, Response


def report(request: Request, response: Response) -> Report:
    """For a plan or its simulation."""
    periods = text.period_names(response.dates, len(response.products[0].regular_output))
    every = figures(request, response)
    aim, label = every[0].aim, " (optimistic)" * bool(every[-1].optimism)
    totals = {"This plan": every[0].money[aim]}
    if isinstance(response, pb.SimulateProductionResponse) and aim == "cost":
        totals["Planning on the mean forecast"] = response.mean_plan.cost
    found = [
        *charts.spread(f"Total {aim}{label * (len(every) == 1)}", totals),
        Ranking(f"What the cost is made of{label}", causes(response)),
    ]
    for given, load in zip(
        request.problem.resources[:MAX_CHARTED], response.resources, strict=False
    ):
        bars = {"Regular": load.regular_load, "Overtime": load.overtime_load}
        limits = _capacities(given, load.workers, len(periods))
        found.append(OverTime(f"Load on {load.resource}{label}", periods, bars=bars, limits=limits))
    for each in response.products[:MAX_CHARTED]:
        titles = (f"Demand for {each.product}", f"Closing stock of {each.product}{label}")
        for title, amounts in zip(titles, (each.demand, each.inventory), strict=True):
            lines, bands = {"Expected": amounts.mean}, charts.bands_of(amounts.quantiles)
            found.append(OverTime(title, periods, lines, bands=bands))
    if isinstance(request, pb.PlanProductionRequest) and isinstance(
        response, pb.PlanProductionResponse
    ):
        found += _sweep(request, response, aim, label)
    return Report(headline(request, response), found)


def _capacities(given: Resource, workers: Sequence[float], periods: int) -> dict[str, list[float]]:
    def each_period(values: Sequence[float]) -> list[float]:
        return list(values) if len(values) == periods else [values[0] if values else 0.0] * periods

    regular, overtime = each_period(given.regular_capacity), each_period(given.overtime_capacity)
    if workers:
        force = given.workforce
        regular, overtime = (
            [count * rate for count, rate in zip(workers, each_period(per_worker), strict=True)]
            for per_worker in (force.capacity_per_worker, force.overtime_per_worker)
        )
    in_all = [first + second for first, second in zip(regular, overtime, strict=True)]
    return {"Capacity": regular} | ({"With overtime": in_all} if any(overtime) else {})


def _sweep(
    request: pb.PlanProductionRequest, plan: pb.PlanProductionResponse, aim: str, label: str
) -> list[Chart]:
    if not (points := [each for each in plan.sweep if not each.failure]):
        return []
    parameter = text.words(pb.SweepParameter.Name(request.sweep.parameter), "SWEEP_PARAMETER_")
    curves = {
        "Expected": [(each.value, getattr(each, aim).mean) for each in points],
        "Worst 5%": [(each.value, getattr(each, aim).cvar) for each in points],
    }
    up = aim.capitalize()
    return [Curves(f"{up} against {parameter}{label}", parameter.capitalize(), up, curves)]
