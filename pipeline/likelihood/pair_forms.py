"""L and Q for pairs, from a few sums over each replicate.

For a pair with correlation ρ, the two conditional densities together give

    Q = (y − y′)² (1 + ρ²) / (1 − ρ²) + 2 y y′ (1 − ρ) / (1 + ρ),     L = 2 log(1 − ρ²).

So the data enter only through sums of (y − y′)² and y y′ at each distance, and Q at any number of
decays is one matrix product. Both factors are smooth in log(distance). Where there are many
distances, each pair is therefore shared out among a few fixed ones by interpolation weights.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..models import Isotropic
from ..search import chebyshev
from ..sites import Sample, Sites
from .lagged_sums import lagged_sums
from .pairs import Pairs

#: Of the interpolation between fixed distances.
_DEGREE = 15
#: The numbers in one working array, small enough to stay in the cache.
_SLICE = 1 << 15


class _Group(NamedTuple):
    """A run of the pairs, by distance, and the fixed distances that stand for them."""

    pairs: slice
    distances: Array
    interpolated: bool


class PairForm:
    def __init__(self, pairs: Pairs, sites: Sites, panel: float) -> None:
        """``panel`` is the span of log(distance) that one interpolant may cover; 0 for none."""
        self._pairs, self._sites, self._panel = pairs, sites, panel
        # Most points share one weight, whose part comes from the sample's sum of squares.
        self._usual = pairs.singles[sites.size // 2]
        self._unusual = np.flatnonzero(pairs.singles != self._usual)
        self._count = 2 * pairs.weights.sum() + pairs.singles.sum()
        self._by_lag = _weights_by_lag(pairs, sites)
        if self._by_lag is None:
            self._distances = np.concatenate([group.distances for group in self._groups])
            self._totals: Array = np.zeros(len(self._distances))
            for _, columns, shares in self._shares(_SLICE):
                self._totals[columns] += shares.sum(axis=1)
        else:
            lags = np.arange(1, len(self._by_lag) + 1)
            self._distances = sites.distance(lags, lags * 0)
            self._totals = self._by_lag * (sites.size - lags)

    def evaluate(
        self, sample: Sample, rows: Indices | None, model: Isotropic, decays: Array, ratios: Array
    ) -> tuple[Array, Array]:
        sums = sample.remember(self, lambda: self._sums(sample))
        total = 1 + ratios[..., None]
        complement = model.complement_at(np.outer(decays, self._distances))[:, None]
        complement = (complement + ratios[..., None]) / total
        slack = complement * (2 - complement)
        factors = [2 / slack - 1, 2 * complement / (2 - complement), np.ones_like(total)]
        matrix = (np.concatenate(factors, axis=-1) / total).reshape(ratios.size, -1)
        squares = matrix @ (sums if rows is None else sums.take(rows, axis=1))
        log_det = 2 * np.log(slack) @ self._totals + self._count * np.log1p(ratios)
        return log_det, squares.reshape(*ratios.shape, -1)

    def _sums(self, sample: Sample) -> Array:
        """Squared differences by distance, then products, then squares: ``[sum, replicate]``."""
        extra = self._pairs.singles[self._unusual] - self._usual
        singles = sample.values.take(self._unusual, axis=1) ** 2 @ extra
        if self._usual:
            singles += self._usual * sample.sum_of_squares
        if self._by_lag is not None:
            both = lagged_sums(sample, len(self._by_lag)) * self._by_lag[:, None]
            return np.vstack([*both, singles])
        by_point = sample.by_point
        sums = np.zeros((2 * len(self._distances) + 1, len(sample)))
        sums[-1], both = singles, sums[:-1].reshape(2, -1, len(sample))
        for members, columns, shares in self._shares(max(_SLICE // len(sample), 16)):
            first = by_point.take(self._pairs.first[members], axis=0)
            second = by_point.take(self._pairs.second[members], axis=0)
            both[1, columns] += shares @ (first * second)
            first -= second
            both[0, columns] += shares @ np.square(first, out=first)
        return sums

    @cached_property
    def _sorted(self) -> tuple[Indices, Array]:
        distances = self._sites.distance(self._pairs.first, self._pairs.second)
        order = np.argsort(distances, kind="stable")
        return order, distances[order]

    @cached_property
    def _groups(self) -> list[_Group]:
        distances = self._sorted[1]
        groups, start = [], 0
        while start < len(distances):
            least = distances[start]
            stop = int(np.searchsorted(distances, least * np.exp(self._panel or 1), side="right"))
            run = distances[start:stop]
            distinct = run[np.diff(run, prepend=-1) > 0]
            interpolated = self._panel > 0 and len(distinct) > _DEGREE + 1
            if interpolated:
                distinct = least * np.exp(chebyshev.nodes_between(0, self._panel, _DEGREE))
            else:
                distinct = distinct[: _DEGREE + 1]
                stop = int(np.searchsorted(distances, distinct[-1], side="right"))
            groups.append(_Group(slice(start, stop), distinct, interpolated))
            start = stop
        return groups or [_Group(slice(0, 0), np.ones(1), False)]

    def _shares(self, most: int) -> Iterator[tuple[Indices, slice, Array]]:
        """Some pairs, the fixed distances they go to, and their weights ``[distance, pair]``."""
        order, distances = self._sorted
        column = 0
        for group in self._groups:
            columns = slice(column, column := column + len(group.distances))
            for outer in range(group.pairs.start, group.pairs.stop, _SLICE):
                run = slice(outer, min(outer + _SLICE, group.pairs.stop))
                if group.interpolated:
                    x = 2 * np.log(distances[run] / group.distances[0]) / self._panel - 1
                    shares = chebyshev.fitter(_DEGREE).T @ chebyshev.basis(x, _DEGREE)
                else:
                    shares = (group.distances[:, None] == distances[run]).astype(float)
                shares *= self._pairs.weights[order[run]]
                for inner in range(0, shares.shape[1], most):
                    yield order[run][inner : inner + most], columns, shares[:, inner : inner + most]


def _weights_by_lag(pairs: Pairs, sites: Sites) -> Array | None:
    """On a regular line, each lag's weight, if all the pairs of a lag have the same one."""
    if sites.grid is None or sites.dimension > 1 or not len(pairs.weights):
        return None
    lags = pairs.second - pairs.first
    counts = np.bincount(lags)[1:]
    by_lag = np.zeros(len(counts))
    by_lag[lags - 1] = pairs.weights
    complete = (counts == 0) | (counts == sites.size - np.arange(1, len(counts) + 1))
    return by_lag if complete.all() and (by_lag[lags - 1] == pairs.weights).all() else None
