"""Production problems as the service holds them."""

from hedgeplan._messages import fill
from hedgeplan.v1.plant_pb2 import ProductionProblem
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production.request.problem import read_problem
from hedgeplan_service.notices import Notices


def checked(problem):
    fill(message := ProductionProblem(), problem)
    return read_problem(Fields(message), Notices())
