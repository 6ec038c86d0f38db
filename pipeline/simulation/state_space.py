"""Matérn processes of smoothness p + ½ on a line, in O(n) and at any spacing.

In x = decay × location, such a process is white noise passed p + 1 times through the filter
exp(−x). The outputs of the p + 1 stages form a Markov state, with a triangular transition and
innovations whose covariances are incomplete gamma functions. Nothing is found by subtracting
nearly equal numbers, so the sampler stays exact long after a Cholesky factor has failed.
"""

import math
from typing import ClassVar

import numpy as np

from ..arrays import Array
from ..models import Isotropic, Model
from ..sites import Sites
from .base import SAMPLERS, Sampler

#: Beyond this the innovations' covariance, which resembles a Hilbert matrix, loses its digits.
_GREATEST_SMOOTHNESS = 6.5


def state_size(model: Model, sites: Sites) -> int:
    """The p + 1 stages of the state, or 0 if the process has none."""
    nu = model.matern_smoothness if isinstance(model, Isotropic) else None
    if sites.dimension > 1 or nu is None or nu % 1 != 0.5 or nu > _GREATEST_SMOOTHNESS:
        return 0
    return int(nu) + 1


@SAMPLERS.register("state_space")
class StateSpace(Sampler):
    rank: ClassVar[int] = 10

    @classmethod
    def suits(cls, model: Model, sites: Sites) -> bool:
        return state_size(model, sites) > 0

    def __init__(self, model: Model, sites: Sites) -> None:
        assert isinstance(model, Isotropic)
        self._stages = stages = state_size(model, sites)
        self.normals = stages * sites.size
        points = np.arange(sites.size)
        gaps = model.decay * sites.distance(points[1:], points[:-1])
        self._transition = [np.exp(-gaps) * gaps**k / math.factorial(k) for k in range(stages)]
        covariance = innovation_covariance(np.concatenate([[np.inf], gaps]), stages)
        self._root = _cholesky(covariance * model.point_variance / covariance[0, -1, -1])

    def transform(self, normals: Array) -> Array:
        noise = normals.reshape(len(normals), self._stages, -1)
        states: list[Array] = []
        for stage in range(self._stages):
            drive = self._root[stage, 0] * noise[:, 0]
            for earlier, state in enumerate(states):
                drive += self._root[stage, earlier + 1] * noise[:, earlier + 1]
                drive[:, 1:] += self._transition[stage - earlier] * state[:, :-1]
            states.append(_recur(self._transition[0], drive))
        return states[-1]

    @classmethod
    def costs(cls, size: int) -> tuple[float, float]:
        return 2e-7 * size, 1e-8 * size


def innovation_covariance(gaps: Array, stages: int) -> Array:
    """∫ exp(−2s) s^(j+k) / (j! k!) ds over (0, gap), as ``[gap, j, k]``."""
    if stages == 1:
        return -np.expm1(-2 * gaps)[:, None, None] / 2
    from scipy.special import comb, gammainc

    j, k = np.indices((stages, stages))
    shares = gammainc(np.arange(1, 2 * stages), 2 * gaps[:, None])
    return comb(j + k, j) / 2.0 ** (j + k + 1) * shares[:, j + k]  # type: ignore[no-any-return]


def _cholesky(covariance: Array) -> Array:
    """The factors as ``[j, k, gap]``. A repeated location has no innovation."""
    root = np.zeros_like(covariance)
    moving = covariance[:, -1, -1] > 0
    root[moving] = np.linalg.cholesky(covariance[moving])
    return np.ascontiguousarray(root.transpose(1, 2, 0))


def _recur(factors: Array, drive: Array) -> Array:
    """y[:, i] = factors[i − 1] y[:, i − 1] + drive[:, i], as a bidiagonal solve."""
    from scipy.linalg.lapack import dtbtrs

    band = np.ones((2, drive.shape[1]))
    band[0, 1:] = -factors
    return dtbtrs(band, drive.T, uplo="U", trans="T", diag="U", overwrite_b=True)[0].T  # type: ignore[no-any-return]
