"""Rolling plans below the RPC: a policy, and the paths that it takes."""

import numpy as np

from hedgeplan._messages import fill
from hedgeplan.v1.plant_pb2 import ProductionProblem
from hedgeplan_kernels.simd import LANES
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.request.problem import read_problem
from hedgeplan_service.models.production.rolling.paths import Blocks, windows_of
from hedgeplan_service.models.production.rolling.runner import Runner
from hedgeplan_service.models.production.rolling.search import find_policy
from hedgeplan_service.notices import Notices
from hedgeplan_service.risk import Risk
from hedgeplan_service.sampling import Sampling, Stream
from hedgeplan_service.solver.limits import Limits
from tests.support.problems import rich_problem

PRICED = ("backlog_cost", "lost_sale_cost")


def uncertain_plant(seed, *, lumpy=True, shortages=(*PRICED, "")):
    """A small plant with some of every feature, and demand that is sampled or forecast."""
    rng = np.random.default_rng(seed)
    problem = rich_problem(rng, 1, lumpy, shortages, int(rng.integers(3, 8)))
    ids = [product["id"] for product in problem["products"]]
    if seed % 2:
        series = [{"product": name, "values": rng.uniform(40, 130, 14)} for name in ids]
        demand = {"history": {"series": series}}
    else:
        gammas = [{"gamma": {"mean": rng.uniform(50, 110), "std_dev": 25}} for _ in ids]
        series = [{"product": name, "periods": g} for name, g in zip(ids, gammas, strict=True)]
        demand = {"independent": {"series": series}}
    notice = int(rng.integers(0, 4))
    return problem | {"demand": demand, "committed_periods": notice, "staging": "ROLLING"}


def read(fields):
    fill(message := ProductionProblem(), fields)
    return read_problem(Fields(message), Notices())


def runner_for(fields, *, tuned=True):
    """The policy of a plant that is one group, on sixteen fresh paths."""
    problem = read(fields)
    limits = Limits() if tuned else Limits(seconds=0)
    (policy,) = find_policy(problem, problem.plant.uncommitted(), Risk(), limits)
    sampling = Sampling(LANES, 0, Stream.SIMULATION)
    sample = problem.demand.sample(sampling, range(LANES), windows_of(problem.plant))
    return Runner(policy, Blocks.of(sample, policy.group))


def run(runner):
    """What happens on the runner's first sixteen paths."""
    runner.forward(np.zeros(len(runner.policy.tables.periods), int))
    cells, decided = runner.block.cells, runner.block.decisions["quantity"]
    on_hand, backlog = cells["on_hand"][1:], cells["backlog"][1:]
    amounts = (cells["demand"][:-1], *decided, cells["lost"][:-1], on_hand - backlog)
    others = (np.minimum(on_hand, backlog), cells["setup"][:-1], runner.block.lines["workers"])
    return Flows(*(each.T.copy() for each in (*amounts, *others)))
