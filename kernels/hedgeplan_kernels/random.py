"""Counter-based random numbers.

A number depends only on its key, path and position. Paths can so be drawn in any order, in chunks
of any size and on any number of threads, with the same result.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hedgeplan_kernels.jit import Floats, inline, kernel

# SplitMix64's increment and finaliser (Steele, Lea and Flood 2014; Stafford's constants).
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)

_BLOCK = 2048  # Numbers that pass through each step together, within the fastest cache.

# Acklam's rational approximation of the normal quantile, highest power first.
_TAIL = 0.02425
# fmt: off
_CENTRE_TOP = (-3.969683028665376e1, 2.209460984245205e2, -2.759285104469687e2,
               1.383577518672690e2, -3.066479806614716e1, 2.506628277459239)
_CENTRE_BOTTOM = (-5.447609879822406e1, 1.615858368580409e2, -1.556989798598866e2,
                  6.680131188771972e1, -1.328068155288572e1, 1.0)
_TAIL_TOP = (-7.784894002430293e-3, -3.223964580411365e-1, -2.400758277161838,
             -2.549732539343734, 4.374664141464968, 2.938163982698783)
_TAIL_BOTTOM = (0.0, 7.784695709041462e-3, 3.224671290700398e-1,
                2.445134137142996, 3.754408661907416, 1.0)
# fmt: on


@inline
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inline
def branch(key: np.uint64, index: int) -> np.uint64:
    """The key of the `index`th independent stream under `key`."""
    return _mix(key + np.uint64(index + 1) * _STEP)


@inline
def stream_key(seed: np.uint64, stream: int) -> np.uint64:
    """The key whose branches are the paths of one stream."""
    return branch(_mix(seed), stream)


@inline
def to_uniform(bits: np.uint64) -> float:
    """The leading 52 bits as a number strictly between 0 and 1."""
    return (np.float64(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inline
def uniform(key: np.uint64, index: int) -> float:
    """The `index`th number of the stream `key`, strictly between 0 and 1."""
    return to_uniform(branch(key, index))


@kernel
def uniforms(seed: np.uint64, stream: int, first_path: int, paths: int, width: int) -> Floats:
    """`width` uniform numbers for each of `paths` paths, from `first_path` on."""
    key = stream_key(seed, stream)
    out = np.empty((paths, width))
    for path in range(paths):
        path_key = branch(key, first_path + path)
        for index in range(width):
            out[path, index] = uniform(path_key, index)
    return out


@kernel
def to_normal(chances: Floats) -> Floats:
    """The standard normal quantiles of a flat array, to a relative error of about 1e-9."""
    out = np.empty(len(chances))
    _fill_quantiles(chances, out, np.empty(len(chances), np.uint64))
    return out


@kernel
def fill_normals(seed: np.uint64, stream: int, first_path: int, out: Floats) -> None:
    """Set [path, position] to the normal quantiles of the same numbers as `uniforms` gives."""
    key, (paths, width) = stream_key(seed, stream), out.shape
    flat, chances, tails = out.reshape(-1), np.empty(2 * _BLOCK), np.empty(2 * _BLOCK, np.uint64)
    done = waiting = 0
    for path in range(paths):
        path_key = branch(key, first_path + path)
        for first in range(0, width, _BLOCK):
            part = chances[waiting : waiting + min(_BLOCK, width - first)]
            for i in range(len(part)):
                part[i] = uniform(path_key, first + i)
            waiting += len(part)
            if waiting >= _BLOCK or done + waiting == len(flat):
                _fill_quantiles(chances[:waiting], flat[done:], tails)
                done, waiting = done + waiting, 0


@kernel
def fill_latin_normals(seed: np.uint64, stream: int, out: Floats) -> None:
    """Set [path, position] to a Latin hypercube: each position has one path in every stratum."""
    key, (paths, width) = branch(stream_key(seed, stream), -1), out.shape
    block = min(max(4 * _BLOCK // paths, 16), width)
    chances, scores = np.zeros(paths * block), np.empty(paths * block)
    tails, places = np.empty(paths * block, np.uint64), np.empty(block, np.uint64)
    drawn = np.empty(block)
    for first in range(0, width, block):
        # Fisher and Yates's shuffle, inside out, for a block of positions at once.
        for stratum in range(paths):
            stratum_key = branch(key, stratum)
            for i in range(block):
                bits = branch(stratum_key, first + i)
                other = (bits >> np.uint64(32)) * np.uint64(stratum + 1) >> np.uint64(32)
                places[i] = other * np.uint64(block) + np.uint64(i)
                within = (np.int64(bits & np.uint64(2**28 - 1)) + 0.5) * 2.0**-28
                drawn[i] = (stratum + within) * (1 / paths)
            own = chances[stratum * block :]
            for i in range(block):
                own[i] = chances[places[i]]
                chances[places[i]] = drawn[i]
        _fill_quantiles(chances, scores, tails)
        for path in range(paths):
            source, target = scores[path * block :], out[path, first : first + block]
            for i in range(len(target)):
                target[i] = source[i]


@inline
def _fill_quantiles(chances: Floats, out: Floats, tails: NDArray[np.uint64]) -> None:
    # The centre's formula is applied to all, because without a branch the loop is vectorised.
    for i in range(len(chances)):
        q = chances[i] - 0.5
        out[i] = q * _horner(_CENTRE_TOP, q * q) / _horner(_CENTRE_BOTTOM, q * q)
    # The tails are listed first, or the compiler would take a logarithm of every number too.
    count = 0
    for i in range(len(chances)):
        tails[np.uint64(count)] = i
        count += abs(chances[i] - 0.5) > 0.5 - _TAIL
    for i in tails[:count]:
        q = math.sqrt(-2.0 * math.log(min(chances[i], 1.0 - chances[i])))
        out[i] = math.copysign(_horner(_TAIL_TOP, q) / _horner(_TAIL_BOTTOM, q), chances[i] - 0.5)


@inline
def _horner(c: tuple[float, ...], x: float) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]
