"""ProjectDemand: from its request to its response."""

import math

import numpy as np
from scipy.special import ndtri

from hedgeplan.v1 import evolution_pb2 as pb
from hedgeplan.v1.statistics_pb2 import Bands
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import summary
from hedgeplan_service.demand.evolution.source import MAX_JOINT, read_evolution
from hedgeplan_service.demand.evolution.totals import MATCHES_MOMENTS, Adder, Total, quantiles_of
from hedgeplan_service.fields import MAX_PERIODS, MAX_PRODUCTS, Fields
from hedgeplan_service.notices import Notices


def project_demand(message: pb.ProjectDemandRequest) -> pb.ProjectDemandResponse:
    """The distribution of coming demand and of its total."""
    request, notices = Fields(message), Notices()
    levels, source = summary.read_levels(request), request.child("evolution")
    products = list(source.keyed("series", "product", MAX_PRODUCTS))
    periods = request.count("periods", None, limit=MAX_PERIODS)
    request.check_size("periods", len(products) * periods, MAX_JOINT, "products x periods")
    demand = read_evolution(source, products, periods, notices)
    adder = Adder(demand.multiplies, request.choice("sum_method", MATCHES_MOMENTS), notices)

    mean, pending = demand.mean.ravel(), demand.pending(periods)
    joint = pending.reshape(len(mean), -1)
    answer = pb.ProjectDemandResponse(
        mean=mean.tolist(),
        covariance=summary.matrix(
            np.outer(mean, mean) * np.expm1(joint) if demand.multiplies else joint
        ),
        total=_describe(adder.total(mean, joint), levels),
    )
    for p, (product, own) in enumerate(zip(products, demand.mean, strict=True)):
        sigma = np.sqrt(np.diag(pending[p, :, p]))
        shift = np.outer(ndtri(levels), sigma)
        found = (
            own * np.exp(shift - sigma**2 / 2) if demand.multiplies else np.maximum(own + shift, 0)
        )
        alone = len(products) == 1
        answer.products.add(
            product=product,
            demand=Bands(mean=own.tolist(), quantiles=summary.quantile_series(levels, found)),
            total=answer.total if alone else _describe(adder.total(own, pending[p, :, p]), levels),
        )
    answer.warnings.extend(notices.messages())
    return answer


def _describe(total: Total, levels: Floats) -> pb.TotalDemand:
    return pb.TotalDemand(
        mean=total.mean,
        variance=total.variance,
        std_dev=math.sqrt(total.variance),
        quantiles=summary.quantiles(levels, quantiles_of(total, levels)),
    )
