"""Forecasts along a demand path, revised as each period's surprise becomes known."""

import numpy as np

from hedgeplan_kernels.jit import Floats, kernel


@kernel
def revise_forecasts(mean: Floats, response: Floats, shocks: Floats) -> Floats:
    """The forecast of every period after each number of periods seen, cut at 0.

    `mean` is [product, period], `shocks` [path, product, period], and `response[p, j, t]` the
    effect of a unit shock in period j on period t >= j. The result is [path, product, seen,
    period]; its last row of `seen` is the demand itself.
    """
    paths, products, periods = shocks.shape
    out = np.empty((paths, products, periods + 1, periods))
    uncut = np.empty(periods)
    for path in range(paths):
        for product in range(products):
            for t in range(periods):
                uncut[t] = mean[product, t]
                out[path, product, 0, t] = max(uncut[t], 0.0)
            for seen in range(periods):
                shock = shocks[path, product, seen]
                for t in range(periods):
                    uncut[t] += response[product, seen, t] * shock
                    out[path, product, seen + 1, t] = max(uncut[t], 0.0)
    return out
