"""L and Q of the full likelihood in O(n), for half-integer Matérn models on a line.

The state is that of ``simulation.state_space``. One Kalman filter runs at every node and for every
replicate at once. It never forms the covariance of the values, so it stays accurate at spacings
where that matrix is singular in floating point, and it takes a nugget at no extra cost.
"""

import math

import numpy as np

from ..arrays import Array, Indices
from ..models import Isotropic
from ..simulation.state_space import innovation_covariance
from ..sites import Sample, Sites

#: An innovation whose variance is below this is lost in the rounding of the values themselves.
_LEAST_VARIANCE = 1e-26
#: Points whose gains are kept at a time, and numbers in one slice of the states.
_RUN, _SLICE = 256, 1 << 16


class KalmanForm:
    """The joint density of all the points, weighted so that it counts for ``count`` of them."""

    def __init__(self, stages: int, count: float, sites: Sites) -> None:
        self._stages, self._weight = stages, count / sites.size
        points = np.arange(sites.size)
        self._gaps = np.concatenate([[np.inf], sites.distance(points[1:], points[:-1])])

    def evaluate(
        self, sample: Sample, rows: Indices | None, model: Isotropic, decays: Array, ratios: Array
    ) -> tuple[Array, Array]:
        values = sample.by_point if rows is None else sample.by_point.take(rows, axis=1)
        count, stages = values.shape[1], self._stages
        covariance = np.zeros((ratios.size, stages, stages))
        states = np.zeros((ratios.size, stages, count))
        log_det, squares = np.zeros(ratios.size), np.zeros((ratios.size, count))
        step = max(1, _SLICE // (stages * count))
        for start in range(0, len(values), _RUN):
            run = slice(start, start + _RUN)
            transitions, innovations = self._steps(self._gaps[run], decays, ratios.shape[1])
            gains, variances = _gains(covariance, transitions, innovations, ratios.ravel())
            log_det += np.log(variances).sum(axis=0)
            for first in range(0, ratios.size, step):
                nodes = slice(first, first + step)
                steps = transitions[:, nodes], gains[:, nodes], 1 / variances[:, nodes, None]
                _filter(states[nodes], squares[nodes], values[run], *steps)
        squares = self._weight * squares.reshape(*ratios.shape, count)
        return self._weight * log_det.reshape(ratios.shape), squares

    def _steps(self, gaps: Array, decays: Array, repeats: int) -> tuple[Array, Array]:
        """The transition matrices and innovation covariances, as ``[point, node, j, k]``."""
        x = np.minimum(np.outer(gaps, decays), 1e3)
        transitions = np.zeros((*x.shape, self._stages, self._stages))
        for lag in range(self._stages):
            term = np.exp(-x) * x**lag / math.factorial(lag)
            transitions += term[..., None, None] * np.eye(self._stages, k=-lag)
        stationary = innovation_covariance(np.array([np.inf]), self._stages)[0, -1, -1]
        innovations = innovation_covariance(x.ravel(), self._stages).reshape(transitions.shape)
        return transitions.repeat(repeats, axis=1), (innovations / stationary).repeat(
            repeats, axis=1
        )


def _gains(
    covariance: Array, transitions: Array, innovations: Array, ratios: Array
) -> tuple[Array, Array]:
    """The part of the filter that needs no data. It advances ``covariance`` in place."""
    gains, variances = np.empty(transitions.shape[:-1]), np.empty(transitions.shape[:2])
    for point, (transition, innovation) in enumerate(zip(transitions, innovations, strict=True)):
        predicted = transition @ covariance @ transition.swapaxes(1, 2) + innovation
        cross = predicted[:, -1]
        variances[point] = cross[:, -1] + ratios
        gains[point] = gain = cross / variances[point, :, None]
        np.subtract(predicted, gain[:, :, None] * cross[:, None], out=covariance)
        # What is left of the observed stage has a closed form, free of cancellation.
        covariance[:, -1] = covariance[:, :, -1] = gain * ratios[:, None]
    return gains, np.where(variances > _LEAST_VARIANCE, variances, np.nan)


def _filter(
    states: Array,
    squares: Array,
    values: Array,
    transitions: Array,
    gains: Array,
    precisions: Array,
) -> None:
    """Advance ``states[node, stage, row]`` over some points, adding to ``squares`` in place."""
    advance = np.matmul if states.shape[1] > 1 else np.multiply
    for value, transition, gain, precision in zip(
        values, transitions, gains, precisions, strict=True
    ):
        predicted = advance(transition, states)
        surprise = value - predicted[:, -1]
        np.multiply(gain[:, :, None], surprise[:, None], out=states)
        states += predicted
        surprise *= surprise
        surprise *= precision
        squares += surprise
