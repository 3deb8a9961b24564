"""Counter-based random numbers.

A number depends only on its key, path and position. Paths can so be drawn in any order, in chunks
of any size and on any number of threads, with the same result.
"""

import numpy as np

from hedgeplan_kernels.jit import Floats, inline, kernel

# SplitMix64's increment and finaliser (Steele, Lea and Flood 2014; Stafford's constants).
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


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
def uniform(key: np.uint64, index: int) -> float:
    """The `index`th number of the stream `key`, strictly between 0 and 1."""
    return (np.float64(np.int64(branch(key, index) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def uniforms(seed: np.uint64, stream: int, first_path: int, paths: int, width: int) -> Floats:
    """`width` uniform numbers for each of `paths` paths, from `first_path` on."""
    key = branch(_mix(seed), stream)
    out = np.empty((paths, width))
    for path in range(paths):
        path_key = branch(key, first_path + path)
        for index in range(width):
            out[path, index] = uniform(path_key, index)
    return out
