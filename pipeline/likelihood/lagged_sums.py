"""Sums over the pairs at each lag of a regular line, shared by all estimators of a sample."""

import numpy as np

from ..arrays import Array
from ..sites import Sample

#: Differences whose squares are a smaller share of the data's are summed directly.
_CANCELLATION = 1e-3


def lagged_sums(sample: Sample, lags: int) -> Array:
    """Σ (y_i − y_(i+k))² and Σ y_i y_(i+k) for k = 1, …, ``lags``, as ``[lag, 2, replicate]``."""
    kept: list[Array] = sample.remember("lagged sums", lambda: [np.empty((0, 2, len(sample)))])
    if len(kept[0]) < lags:
        kept[0] = np.concatenate([kept[0], _sums(sample, len(kept[0]) + 1, lags)])
    return kept[0][:lags]


def _sums(sample: Sample, first: int, last: int) -> Array:
    """``[lag, 2, replicate]``. Each lag's bits are the same whichever others come with it."""
    values = sample.values
    size = values.shape[1]
    total = sample.sum_of_squares
    products = np.empty((last - first + 1, len(values)))
    step = max(1, (1 << 16) // size)  # a few rows at a time, so that all lags read the cache
    for start in range(0, len(values), step):
        rows = values[start : start + step]
        for lag, out in enumerate(products[:, start : start + step], first):
            np.vecdot(rows[:, lag:], rows[:, :-lag], out=out)
    edges = np.cumsum(values[:, :last].T ** 2 + values[:, : -last - 1 : -1].T ** 2, axis=0)
    differences = 2 * (total - products) - edges[first - 1 :]
    for index in np.flatnonzero((differences < _CANCELLATION * total).any(axis=1)).tolist():
        steps = values[:, first + index :] - values[:, : -first - index]
        differences[index] = np.vecdot(steps, steps)
    return np.stack([differences, products], axis=1)
