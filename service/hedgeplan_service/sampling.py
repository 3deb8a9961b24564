"""Which random numbers each part of a calculation uses."""

import enum
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.random import uniforms
from hedgeplan_service.fields import Fields


class Stream(enum.IntEnum):
    """Independent streams under one seed, so nothing is judged on the paths it was fitted to."""

    PLANNING = 1
    TUNING = 2
    SIMULATION = 3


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
        normals: Floats = ndtri(self.uniforms(paths, int(np.prod(shape))))
        return normals.reshape(-1, *shape)

    def stratified_normals(self, shape: tuple[int, ...]) -> Floats:
        """The same for all paths as a Latin hypercube, which makes a small sample more even."""
        width = int(np.prod(shape))
        order, offset = np.hsplit(self.uniforms(range(self.count), 2 * width), 2)
        chances = (order.argsort(axis=0) + offset) / self.count
        normals: Floats = ndtri(np.minimum(chances, 1 - 2.0**-53))
        return normals.reshape(-1, *shape)


def read_sampling(request: Fields, stream: Stream, default: int, limit: int) -> Sampling:
    """A request's `sampling` field. Two paths are the fewest that give a standard error."""
    sampling = request.child("sampling")
    count = sampling.count("count", min(default, limit), low=2, limit=limit)
    return Sampling(count, sampling.message.seed, stream)
