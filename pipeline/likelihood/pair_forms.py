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
#: Values, and pairs, worked on at a time: few enough to stay in the cache.
_SLICE, _PIECE = 1 << 16, 256
_MOST_KEPT = 1 << 20


class _Piece(NamedTuple):
    """Some pairs, the fixed distances that they go to, and their ``shares[distance, pair]``."""

    first: Indices
    second: Indices
    columns: slice
    shares: Array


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
            self._scales: Array = np.ones(len(self._distances))
            self._totals: Array = np.zeros(len(self._distances))
            for piece in self._kept_pieces or self._pieces():
                self._totals[piece.columns] += piece.shares.sum(axis=1)
        else:
            lags = np.arange(1, len(self._by_lag) + 1)
            self._distances, self._scales = sites.distance(lags, lags * 0), self._by_lag
            self._totals = self._by_lag * (sites.size - lags)

    def evaluate(
        self, sample: Sample, rows: Indices | None, model: Isotropic, decays: Array, ratios: Array
    ) -> tuple[Array, Array]:
        sums = sample.remember(self, lambda: self._sums(sample))
        total = 1 + ratios[..., None]
        complement = model.complement_at(decays[:, None, None] * self._distances)
        complement = (complement + ratios[..., None]) / total
        slack = complement * (2 - complement)
        factors = np.ones((*ratios.shape, len(sums)))
        factors[..., :-1:2] = self._scales * (2 / slack - 1)
        factors[..., 1::2] = self._scales * (2 * complement / (2 - complement))
        factors /= total
        squares = factors.reshape(ratios.size, -1) @ (sums if rows is None else sums.take(rows, 1))
        log_det = 2 * np.log(slack) @ self._totals + self._count * np.log1p(ratios)
        return log_det, squares.reshape(*ratios.shape, -1)

    def _sums(self, sample: Sample) -> Array:
        """Each distance's squared differences and products, then the squares: ``[sum, row]``."""
        sums = np.empty((2 * len(self._distances) + 1, len(sample)))
        by_distance = sums[:-1].reshape(-1, 2, len(sample))
        if self._by_lag is None:
            step = max(_SLICE // self._sites.size, 64)
            for start in range(0, len(sample), step):
                rows = slice(start, start + step)
                by_distance[..., rows] = self._irregular_sums(sample.values[rows].T.copy())
        else:
            by_distance[:] = lagged_sums(sample, len(self._by_lag))
        extra = self._pairs.singles[self._unusual] - self._usual
        sums[-1] = sample.values[:, self._unusual] ** 2 @ extra
        if self._usual:
            sums[-1] += self._usual * sample.sum_of_squares
        return sums

    def _irregular_sums(self, by_point: Array) -> Array:
        sums = np.zeros((len(self._distances), 2 * by_point.shape[1]))
        for piece in self._kept_pieces or self._pieces():
            first, second = by_point.take(piece.first, axis=0), by_point.take(piece.second, axis=0)
            both = np.empty((len(first), 2, first.shape[1]))
            np.multiply(first, second, out=both[:, 1])
            first -= second
            np.multiply(first, first, out=both[:, 0])
            sums[piece.columns] += piece.shares @ both.reshape(len(first), -1)
        return sums.reshape(len(sums), 2, -1)

    @cached_property
    def _kept_pieces(self) -> list[_Piece]:
        """Empty if they would take too much memory, and are to be made again each time."""
        return list(self._pieces()) if len(self._pairs.weights) <= _MOST_KEPT else []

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

    def _pieces(self) -> Iterator[_Piece]:
        (order, distances), pairs = self._sorted, self._pairs
        column = 0
        for group in self._groups:
            columns = slice(column, column := column + len(group.distances))
            for start in range(group.pairs.start, group.pairs.stop, _PIECE):
                run = slice(start, min(start + _PIECE, group.pairs.stop))
                if group.interpolated:
                    x = 2 * np.log(distances[run] / group.distances[0]) / self._panel - 1
                    shares = chebyshev.fitter(_DEGREE).T @ chebyshev.basis(x, _DEGREE)
                else:
                    shares = (group.distances[:, None] == distances[run]).astype(float)
                members = order[run]
                shares *= pairs.weights[members]
                yield _Piece(pairs.first[members], pairs.second[members], columns, shares)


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
