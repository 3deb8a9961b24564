"""How far above the forecast the simulated planner should aim, found by simulation.

Each of the two decisions (regular output, overtime) has a margin in standard deviations for the
period it decides, and a drift with distance: stock built for a far-off peak is held longer, so
it is usually worth a smaller margin. The four numbers are tuned per product, on paths of their
own, starting from no hedge at all.
"""

import math
from collections.abc import Callable

import numpy as np

from hedgeplan import InvalidRequestError
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.source import Paths
from hedgeplan_service.models.production.flows import total_cost
from hedgeplan_service.models.production.problem import Commitments, Plant, Problem
from hedgeplan_service.models.production.simulation.by_kernel import KernelSimulator
from hedgeplan_service.models.production.simulation.by_solver import SolverSimulator
from hedgeplan_service.models.production.softening import softened
from hedgeplan_service.sampling import Sampling, Stream

_MOST_PATHS, _FEWEST_PATHS = 2_000, 16
_FORECAST_VALUES = 1_500_000  # The paths' size, which sets how many there are between those two.
_FIRST_MARGINS = (-0.75, 0.75, 1.5, 2.25, 3.0)
_STEPS = (0.5, 0.25, 0.125)
_MOVES_PER_STEP = 4
_SCALES = (1.0, 0.7, 0.4, 0.0)
_MOST_SOLVER_PATHS, _FEWEST_SOLVER_PATHS, _SOLVER_WORK = 48, 8, 200_000


def no_hedges(plant: Plant) -> Floats:
    """The hedges of a planner who takes the forecast as certain."""
    return np.zeros((plant.shape[0], 2, plant.shape[1]))


def tune_hedges(
    problem: Problem, commitments: Commitments, simulator: KernelSimulator, seed: int
) -> Floats:
    """[product, source, periods ahead]. A target fill rate is met as cheaply as can be found."""
    outlook, (products, periods) = softened(problem.plant), problem.plant.shape
    target, penalty = problem.plant.products.target_fill_rate, outlook.products.shortage_cost
    own_price = np.where(target[:, None] > 0, problem.plant.products.shortage_cost, penalty)
    plant = outlook.with_products(shortage_cost=own_price)
    count = int(np.clip(_FORECAST_VALUES // (products * periods**2), _FEWEST_PATHS, _MOST_PATHS))
    sampling = Sampling(count, seed, Stream.TUNING)
    paths = problem.demand.paths(sampling, range(problem.demand.path_count(sampling)))
    weights = problem.demand.exact_weights(sampling)

    def tune(which: range) -> Floats:
        only = slice(which.start, which.stop)
        own = Paths(*(a[:, only].copy() for a in (paths.demand, paths.forecast, paths.spread)))

        def expected_cost(parameters: Floats) -> float:
            work.seconds_left()
            flows = simulator.replan_one(which.start, own, _margins(parameters, periods))
            cost = np.average(total_cost(plant, commitments, flows, only), weights=weights)
            if rate := target[which.start]:
                excess = np.average(
                    (flows.late - (1 - rate) * flows.demand).sum(axis=(1, 2)), weights=weights
                )
                cost += penalty[which.start].max() * max(float(excess), 0.0)
            return float(cost)

        return _margins(_search(expected_cost) if own.spread.any() else np.zeros((2, 2)), periods)

    return np.array(list(work.map_chunks("Tuning the hedge", tune, products, 1)))


def scale_hedges(
    problem: Problem,
    commitments: Commitments,
    simulator: SolverSimulator,
    hedges: Floats,
    seed: int,
) -> Floats:
    """Hedges tuned product by product miss what products share, so the whole plant picks a part."""
    outlook, (products, periods) = softened(problem.plant), problem.plant.shape
    count = int(np.clip(_SOLVER_WORK // (products * periods**2), 0, _MOST_SOLVER_PATHS))
    if count < _FEWEST_SOLVER_PATHS or problem.plant.products.target_fill_rate.any():
        return hedges
    sampling = Sampling(count, seed, Stream.TUNING)
    paths = problem.demand.paths(sampling, range(problem.demand.path_count(sampling)))

    def expected_cost(which: range) -> float:
        try:
            flows = simulator.replan(paths, _SCALES[which.start] * hedges, rough=True)
        except InvalidRequestError:  # With no search for whole numbers, a run can get stuck.
            return math.inf
        cost = total_cost(outlook, commitments, flows)
        return float(np.average(cost, weights=problem.demand.exact_weights(sampling)))

    costs = list(work.map_chunks("Tuning the hedge", expected_cost, len(_SCALES), 1))
    return _SCALES[int(np.argmin(costs))] * hedges


def _margins(parameters: Floats, periods: int) -> Floats:
    """[source, periods ahead] from [source, margin or drift]."""
    margins: Floats = parameters[:, :1] + parameters[:, 1:] * np.log1p(np.arange(periods))
    return margins


def _search(cost_of: Callable[[Floats], float]) -> Floats:
    """A pattern search. Cost is flat where a margin is too small to matter, so it starts wide."""
    best = np.zeros((2, 2))
    known = {best.tobytes(): cost_of(best)}

    def improve(candidates: list[Floats]) -> bool:
        nonlocal best
        before = best
        for candidate in candidates:
            if (key := candidate.tobytes()) not in known:
                known[key] = cost_of(candidate)
            if known[key] < known[best.tobytes()] * (1 - 1e-12):
                best = candidate
        return best is not before

    axes = np.eye(4).reshape(4, 2, 2)
    for margin in (axes[0], axes[2]):
        improve([best + size * margin for size in _FIRST_MARGINS])
    # Margin and drift trade off, so one direction moves them against each other.
    directions = [*axes, axes[0] - axes[1] / 2, axes[2] - axes[3] / 2]
    for step in _STEPS:
        for _ in range(_MOVES_PER_STEP):
            moves = [improve([best + step * d, best - step * d]) for d in directions]
            if not any(moves):
                break
    return best
