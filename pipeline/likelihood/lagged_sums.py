"""Sums over the pairs at each lag of a regular line, shared by all estimators of a sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..sites import Sample

#: Differences whose squares are a smaller share of the data's are summed directly.
_CANCELLATION = 1e-3


def lagged_sums(sample: Sample, lags: int) -> Array:
    """Σ (y_i − y_(i+k))² and Σ y_i y_(i+k) for k = 1, …, ``lags``, as ``[2, lag, replicate]``."""
    kept: list[Array] = sample.remember("lagged sums", list)
    if len(kept) < lags:
        kept += list(_sums(sample, len(kept) + 1, lags))
    return np.stack(kept[:lags], axis=1)


def _sums(sample: Sample, first: int, last: int) -> Array:
    """``[lag, 2, replicate]``. Each lag's bits are the same whichever others come with it."""
    values = sample.values
    size = values.shape[1]
    total = sample.sum_of_squares
    products = np.empty((last - first + 1, len(values)))
    # Rows are padded a few at a time, so that all their lags are read from the cache.
    padded = np.zeros((max(1, (1 << 15) // size), size + last))
    windows = sliding_window_view(padded, size, axis=1)[:, first:]
    for start in range(0, len(values), len(padded)):
        rows = values[start : start + len(padded)]
        padded[: len(rows), :size] = rows
        products[:, start : start + len(rows)] = np.vecdot(windows[: len(rows)], rows[:, None]).T
    edges = np.cumsum(values[:, :last].T ** 2 + values[:, : -last - 1 : -1].T ** 2, axis=0)
    differences = 2 * (total - products) - edges[first - 1 :]
    for index in np.flatnonzero((differences < _CANCELLATION * total).any(axis=1)).tolist():
        steps = values[:, first + index :] - values[:, : -first - index]
        differences[index] = np.vecdot(steps, steps)
    return np.stack([differences, products], axis=1)
