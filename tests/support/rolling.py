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
