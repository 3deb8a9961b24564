"""Demand sources, read from plain dictionaries."""

from hedgeplan._messages import fill
from hedgeplan.v1.demand_pb2 import DemandModel
from hedgeplan_service.demand.request import read_demand
from hedgeplan_service.fields import Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling, Stream


def source(fields, periods, products=("unit",)):
    message = DemandModel()
    fill(message, fields)
    return read_demand(Fields(message, "demand"), products, periods, Notices())


def draw(demand, count):
    sampling = Sampling(count, 1, Stream.SIMULATION)
    return demand.paths(sampling, range(demand.path_count(sampling)))
