"""A low path, a high path, and draws between them (Prajapati 2008, sections 5.1 and 5.3.2)."""

from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.source import Demand, Scenarios
from hedgeplan_service.fields import Fields
from hedgeplan_service.sampling import Sampling, Stream
from hedgeplan_service.summary import weighted_quantile

_DEFAULT_ENDS = (0.1, 0.9)
_SHOCKS_FOR_QUANTILES = 4_000_000


def between(
    shape: Fields, demand: Demand | None, products: Sequence[str], periods: int, sampling: Sampling
) -> Scenarios:
    """The scenarios of a `BetweenShape`. The two paths may cross, as the thesis's do."""

    def end(name: str) -> Floats:
        if shape.has(name):
            entries = shape.per_product(name, products)
            return np.array([entry.per_period("values", periods, None) for entry in entries])
        assert demand is not None
        return demand.mean

    given = shape.has("low") or shape.has("high")
    low, high = (end("low"), end("high")) if given or not demand else _quantile_paths(demand)
    shares = sampling.uniforms(range(sampling.count), low.size).reshape(-1, *low.shape)
    paths = low + shares * (high - low)
    names = [f"between {index + 1}" for index in range(sampling.count)]
    if not shape.message.draws_only:
        paths, names = np.concatenate([[low, high], paths]), ["low", "high", *names]
    return Scenarios(paths, np.full(len(paths), 1 / len(paths)), tuple(names))


def _quantile_paths(demand: Demand) -> list[Floats]:
    count = int(np.clip(_SHOCKS_FOR_QUANTILES // np.prod(demand.shock_shape), 20, 10_000))
    sample = demand.scenarios(Sampling(count, 0, Stream.TUNING))
    return [
        np.apply_along_axis(weighted_quantile, 0, sample.demand, sample.probability, level)
        for level in _DEFAULT_ENDS
    ]
