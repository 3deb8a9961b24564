"""Planning again for each value of one parameter (Prajapati 2008, section 5.3)."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from hedgeplan import InfeasibleError
from hedgeplan._errors import quoted
from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.probabilities import normalised
from hedgeplan_service.fields import MAX_NUMBER, Fields, unknown
from hedgeplan_service.models.production.problem import Task
from hedgeplan_service.models.production.request.frozen import FrozenError, with_room
from hedgeplan_service.models.production.request.salvage import salvage_refusal
from hedgeplan_service.solver.highs import OutOfTimeError
from hedgeplan_service.solver.limits import Limits

MAX_POINTS = 100
# Each value, and how to make its task. Tasks are made one at a time, since a plant can be large.
Points = list[tuple[float, Callable[[], Task]]]


def read_sweep(request: Fields, task: Task) -> Points:
    """A request's `sweep`."""
    if not request.has("sweep"):
        return []
    sweep = request.child("sweep")
    if sweep.message.parameter == pb.SWEEP_PARAMETER_SCENARIO_PROBABILITIES:
        return _probabilities(sweep, task)
    change = sweep.choice("parameter", _changes(request, sweep, task))
    values = sweep.numbers("values", MAX_POINTS).tolist()
    for value in values:
        change(value)  # Any bad value is refused before the planning starts.
    return [(value, functools.partial(change, value)) for value in values]


def _changes(request: Fields, sweep: Fields, task: Task) -> dict[int, Callable[[float], Task]]:
    plant, resources = task.plant, task.plant.resources

    def changed(own: Floats | float, value: float, most: float = MAX_NUMBER) -> Floats:
        new = np.asarray(own) * value if sweep.message.relative else np.full(np.shape(own), value)
        if new.max() > most:
            raise sweep.error("values", f"{value:g} gives {new.max():g}, but the limit is {most:g}")
        return new

    def chosen(kind: str, ids: Sequence[str]) -> np.ndarray:
        if (target := sweep.text("target", "")) and target not in ids:
            raise sweep.error("target", unknown(kind, target, ids))
        return np.array([[not target or name == target] for name in ids])

    def capacity(fixed: str, per_worker: str, value: float) -> Task:
        which, staffed = chosen("resource", resources.ids), resources.staffed[:, None]
        arrays = {
            name: np.where(
                which & applies, changed(getattr(resources, name), value), getattr(resources, name)
            )
            for name, applies in ((fixed, ~staffed), (per_worker, staffed))
        }
        if (arrays.get("regular_capacity", np.inf) < resources.minimum_use * ~staffed).any():
            raise sweep.error("values", f"{value:g} leaves less capacity than minimum_use")
        try:
            return dataclasses.replace(task, plant=with_room(plant.with_resources(**arrays)))
        except FrozenError as error:
            raise sweep.error("values", f"with {value:g}, the frozen values {error}") from None

    def holding(value: float) -> Task:
        own = plant.products.holding_cost
        cost = np.where(chosen("product", plant.products.ids), changed(own, value), own)
        new = plant.with_products(holding_cost=cost)
        if refusal := salvage_refusal(new):
            whose = f"the salvage_value of {quoted(plant.products.ids[refusal[0]])}"
            raise sweep.error("values", f"with {value:g}, {whose} {refusal[1]}")
        return dataclasses.replace(task, plant=new)

    def risk(value: float) -> Task:
        measure = request.message.risk.WhichOneof("measure")
        if not measure:
            raise request.error("risk", "is required to sweep its weight")
        name, most = ("cvar_weight", 1.0) if measure == "cvar" else ("variance_weight", 1e3)
        weight = {name: float(changed(getattr(task.risk, name), value, most))}
        return dataclasses.replace(task, risk=dataclasses.replace(task.risk, **weight))

    return {
        pb.SWEEP_PARAMETER_OVERTIME_CAPACITY: functools.partial(
            capacity, "overtime_capacity", "overtime_per_worker"
        ),
        pb.SWEEP_PARAMETER_REGULAR_CAPACITY: functools.partial(
            capacity, "regular_capacity", "capacity_per_worker"
        ),
        pb.SWEEP_PARAMETER_HOLDING_COST: holding,
        pb.SWEEP_PARAMETER_RISK_WEIGHT: risk,
    }


def _probabilities(sweep: Fields, task: Task) -> Points:
    points: Points = []
    for number, row in enumerate(sweep.child("probabilities").children("rows", MAX_POINTS), 1):
        count = len(task.scenarios.demand)
        if len(row.message.values) != count:
            raise row.error("values", f"needs a probability for each of the {count} scenarios")
        chances = normalised(row.numbers("values", count, low=1e-12, high=1.0), row, "values")
        scenarios = dataclasses.replace(task.scenarios, probability=chances)
        points.append((number, functools.partial(dataclasses.replace, task, scenarios=scenarios)))
    return points


def run_sweep(
    points: Points, limits: Limits, solve: Callable[[Task, Limits, str], pb.SweepPoint]
) -> list[pb.SweepPoint]:
    """The curve. The points share the time that is left; `solve` also takes a point's name."""
    curve = []
    for index, (value, make) in enumerate(points):
        work.report("Sweeping", index / len(points))
        share, name = limits.share(1 / (len(points) - index)), f"The sweep's plan for {value:g}"
        try:
            with work.using(progress=None):
                curve.append(solve(make(), share, name))
        except (InfeasibleError, OutOfTimeError) as failure:
            curve.append(pb.SweepPoint(failure=str(failure)))
        curve[-1].value = value
    return curve
