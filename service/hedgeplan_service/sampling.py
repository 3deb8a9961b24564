"""Which random numbers each part of a calculation uses."""

import enum
import math
from dataclasses import dataclass

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.random import fill_latin_normals, fill_normals, to_normal, uniforms
from hedgeplan_service.fields import Fields

MAX_PATHS = 10_000_000
_SOBOL_WIDTH = 2_000  # Further dimensions gain nothing over random numbers.
_SOBOL_BITS = 30


class Stream(enum.IntEnum):
    """Independent streams under one seed, so nothing is judged on the paths it was fitted to."""

    PLANNING = 1
    TUNING = 2
    SIMULATION = 3
    VALIDATION = 4


@dataclass(frozen=True)
class Sampling:
    """A number of random paths."""

    count: int
    seed: int
    stream: Stream

    def uniforms(self, paths: range, width: int) -> Floats:
        """`width` uniform numbers for each of some of the paths."""
        return uniforms(np.uint64(self.seed), int(self.stream), paths.start, len(paths), width)

    def normals(self, paths: range, shape: tuple[int, ...]) -> Floats:
        """An array of standard normal numbers for each of some of the paths."""
        out = np.empty((len(paths), math.prod(shape)))
        fill_normals(np.uint64(self.seed), int(self.stream), paths.start, out)
        return out.reshape(len(paths), *shape)

    def latin_normals(self, shape: tuple[int, ...]) -> Floats:
        """The same for all paths as a Latin hypercube, in time and memory linear in its size."""
        out = np.empty((self.count, math.prod(shape)))
        fill_latin_normals(np.uint64(self.seed), int(self.stream), out)
        return out.reshape(self.count, *shape)

    def stratified_normals(self, shape: tuple[int, ...]) -> Floats:
        """The Latin hypercube behind seeded scenarios. It sorts, so it suits small samples."""
        width = int(np.prod(shape))
        order, offset = np.hsplit(self.uniforms(range(self.count), 2 * width), 2)
        chances = (order.argsort(axis=0) + offset) / self.count
        return to_normal(np.minimum(chances, 1 - 2.0**-53).ravel()).reshape(-1, *shape)

    def quasi_normals(self, shape: tuple[int, ...]) -> Floats:
        """The same from scrambled Sobol points, which are most even along the first entries."""
        width = int(np.prod(shape))
        even = min(width, _SOBOL_WIDTH)
        chances = self.uniforms(range(self.count), width)
        chances[:, :even] = Sobol(even, self.seed, self.stream).take(self.count)
        return to_normal(chances.ravel()).reshape(-1, *shape)


class Sobol:
    """A scrambled Sobol sequence, drawn in order."""

    def __init__(self, width: int, *seeds: int) -> None:
        from scipy.stats import qmc  # It takes most of a second to import.

        self._engine = qmc.Sobol(width, bits=_SOBOL_BITS, rng=np.random.default_rng(seeds))

    def take(self, count: int) -> Floats:
        """The next points, strictly between 0 and 1."""
        # SciPy warns of a first draw whose size is not a power of 2.
        first = self._engine.random(int(self._engine.num_generated == 0))
        points = np.concatenate([first, self._engine.random(count - len(first))])
        return points + 2.0 ** -(_SOBOL_BITS + 1)


def read_sampling(
    request: Fields, stream: Stream, default: int, limit: int, *, fewest: int = 2
) -> Sampling:
    """A request's `sampling` field. Two paths are the fewest that give a standard error."""
    sampling = request.child("sampling")
    count = sampling.count("count", min(default, limit), low=fewest, limit=limit)
    return Sampling(count, sampling.message.seed, stream)
