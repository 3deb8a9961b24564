"""The distribution of one uncertain amount, cut at 0."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.probabilities import normalised
from hedgeplan_service.fields import Fields

MAX_EMPIRICAL_VALUES = 1_000_000
_SMALLEST_MEAN = 1e-9


@dataclass(frozen=True)
class Distribution:
    """Its moments after the cut, and its value at a standard normal score."""

    mean: float
    variance: float
    at_score: Callable[[Floats], Floats]
    normal: tuple[float, float] | None = None  # Its mean and deviation before the cut, if normal.


def read_distribution(distribution: Fields) -> Distribution:
    """A `Distribution` message."""
    kind, parameters = distribution.one_of("kind")
    return _FAMILIES[kind](parameters)


def _known(amount: float) -> Distribution:
    return Distribution(amount, 0.0, lambda score: np.full(score.shape, amount), (amount, 0.0))


def _normal(fields: Fields) -> Distribution:
    centre, scale = fields.number("mean"), fields.number("std_dev")
    if scale <= 1e-12 * centre:
        return _known(centre)
    z = centre / scale
    cut, density = float(special.ndtr(-z)), math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    lift = density - z * cut  # What the cut adds to the mean, in standard deviations.
    variance = scale**2 * (1 - cut - z * lift - lift**2)
    return Distribution(
        centre + scale * lift,
        variance,
        lambda score: np.maximum(centre + scale * score, 0.0),
        (centre, scale),
    )


def _lognormal(fields: Fields) -> Distribution:
    mean, std_dev = fields.number("mean", low=_SMALLEST_MEAN), fields.number("std_dev")
    sigma = math.sqrt(math.log1p((std_dev / mean) ** 2))
    return Distribution(mean, std_dev**2, lambda score: mean * np.exp(sigma * (score - sigma / 2)))


def _gamma(fields: Fields) -> Distribution:
    mean, std_dev = fields.number("mean", low=_SMALLEST_MEAN), fields.number("std_dev")
    if std_dev <= 1e-7 * mean:
        return _known(mean)
    shape, scale = (mean / std_dev) ** 2, std_dev**2 / mean

    def at_score(score: Floats) -> Floats:
        return np.asarray(scale * special.gammaincinv(shape, _chance(score)), dtype=np.float64)

    return Distribution(mean, std_dev**2, at_score)


def _uniform(fields: Fields) -> Distribution:
    low = fields.number("min")
    width = fields.number("max", low=low) - low
    return Distribution(low + width / 2, width**2 / 12, lambda score: low + width * _chance(score))


def _triangular(fields: Fields) -> Distribution:
    low, mode, high = (fields.number(name) for name in ("min", "mode", "max"))
    if not low <= mode <= high:
        raise fields.error("", f"needs min <= mode <= max, not {low:g}, {mode:g} and {high:g}")
    width, rise, fall = high - low, mode - low, high - mode

    def at_score(score: Floats) -> Floats:
        chance = _chance(score)
        below, above = np.sqrt(chance * width * rise), np.sqrt((1 - chance) * width * fall)
        return np.where(chance * width < rise, low + below, high - above)

    return Distribution((low + mode + high) / 3, (width**2 - rise * fall) / 18, at_score)


def _empirical(fields: Fields) -> Distribution:
    values = fields.numbers("values", MAX_EMPIRICAL_VALUES)
    weights = np.full(len(values), 1 / len(values))
    if fields.has("probabilities"):
        given = fields.numbers("probabilities", MAX_EMPIRICAL_VALUES, high=1.0)
        if len(given) != len(values):
            raise fields.error("probabilities", f"has {len(given)} values, not {len(values)}")
        weights = normalised(given, fields, "probabilities")
    order = np.argsort(values)
    values, weights = values[order], weights[order]
    mean, steps = float(np.sum(weights * values)), np.cumsum(weights)[:-1]
    variance = float(np.sum(weights * (values - mean) ** 2))
    return Distribution(mean, variance, lambda score: values[steps.searchsorted(_chance(score))])


def _chance(score: Floats) -> Floats:
    """Kept inside (0, 1), where every quantile is finite."""
    chance: Floats = np.clip(special.ndtr(score), 2.0**-53, 1 - 2.0**-53)
    return chance


_FAMILIES = {
    "normal": _normal,
    "lognormal": _lognormal,
    "gamma": _gamma,
    "uniform": _uniform,
    "triangular": _triangular,
    "empirical": _empirical,
}
