"""The distribution of one uncertain amount, cut at 0."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.families import FAMILIES, GAMMA_IS_KNOWN, chance_below
from hedgeplan_service.demand.probabilities import normalised
from hedgeplan_service.fields import MAX_NUMBER, SMALLEST_NUMBER, Fields

MAX_EMPIRICAL_VALUES = 1_000_000
_SMALLEST_MEAN = 1e-9


class Distribution(NamedTuple):
    """One of `FAMILIES` with its parameters, or listed amounts; and its moments after the cut."""

    family: str
    parameters: tuple[float, ...]
    mean: float
    variance: float
    listed: tuple[Floats, Floats] | None = None  # Ascending amounts and their chances.

    @property
    def normal(self) -> tuple[float, float] | None:
        """Its mean and deviation before the cut, if it is normal or a known amount."""
        if self.variance == 0:
            return self.mean, 0.0
        return (self.parameters[0], self.parameters[1]) if self.family == "normal" else None

    def at_score(self, score: Floats) -> Floats:
        """The amounts at standard normal scores."""
        if self.listed is None:
            return FAMILIES[self.family].at_score(score, *self.parameters)
        values, weights = self.listed
        return values[np.cumsum(weights)[:-1].searchsorted(chance_below(score))]


NO_DEMAND = Distribution("uniform", (0.0, 0.0), 0.0, 0.0)


def read_distribution(distribution: Fields) -> Distribution:
    """A `Distribution` message."""
    kind, parameters = distribution.one_of("kind")
    if kind not in _BY_MOMENTS:
        return _READERS[kind](parameters)
    mean = parameters.number("mean", low=0.0 if kind == "normal" else _SMALLEST_MEAN)
    return _BY_MOMENTS[kind](mean, parameters.number("std_dev"))


def read_distributions(owner: Fields, name: str) -> list[Distribution]:
    """A list of them. Ordinary means and deviations skip `Fields`, which is far slower."""
    found = []
    for index, message in enumerate(getattr(owner.message, name)):
        if (kind := message.WhichOneof("kind")) in _BY_MOMENTS:
            parameters = getattr(message, kind)
            mean, std_dev = parameters.mean, parameters.std_dev
            if _SMALLEST_MEAN <= mean <= MAX_NUMBER and SMALLEST_NUMBER <= std_dev <= MAX_NUMBER:
                found.append(_BY_MOMENTS[kind](mean, std_dev))
                continue
        found.append(read_distribution(Fields(message, f"{owner.path_of(name)}[{index}]")))
    return found


def _normal(centre: float, scale: float) -> Distribution:
    if scale <= 1e-12 * centre:
        return Distribution("normal", (centre, 0.0), centre, 0.0)
    z = centre / scale
    cut, density = float(special.ndtr(-z)), math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    lift = density - z * cut  # What the cut adds to the mean, in standard deviations.
    variance = scale**2 * (1 - cut - z * lift - lift**2)
    return Distribution("normal", (centre, scale), centre + scale * lift, variance)


def _lognormal(mean: float, std_dev: float) -> Distribution:
    return Distribution("lognormal", (mean, std_dev), mean, std_dev**2)


def _gamma(mean: float, std_dev: float) -> Distribution:
    variance = std_dev**2 if std_dev / mean > GAMMA_IS_KNOWN else 0.0
    return Distribution("gamma", (mean, std_dev), mean, variance)


def _uniform(fields: Fields) -> Distribution:
    low = fields.number("min")
    high = fields.number("max", low=low)
    return Distribution("uniform", (low, high), (low + high) / 2, (high - low) ** 2 / 12)


def _triangular(fields: Fields) -> Distribution:
    low, mode, high = (fields.number(name) for name in ("min", "mode", "max"))
    if not low <= mode <= high:
        raise fields.error("", f"needs min <= mode <= max, not {low:g}, {mode:g} and {high:g}")
    variance = ((high - low) ** 2 - (mode - low) * (high - mode)) / 18
    return Distribution("triangular", (low, mode, high), (low + mode + high) / 3, variance)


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
    mean = float(np.sum(weights * values))
    variance = float(np.sum(weights * (values - mean) ** 2))
    return Distribution("empirical", (mean,), mean, variance, (values, weights))


_BY_MOMENTS = {"normal": _normal, "lognormal": _lognormal, "gamma": _gamma}
_READERS = {"uniform": _uniform, "triangular": _triangular, "empirical": _empirical}
