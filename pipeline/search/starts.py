"""Where to start polishing along several axes.

The criterion has a narrow, almost level ridge, which a coarse grid shows as a string of false
basins. So the last axis is first minimised between its nodes, and basins are sought in the result.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial

from ..arrays import Array, Indices
from .base import Points
from .scan import Scan, basins

_MOST_STARTS = 4


def starts(scan: Scan) -> Points:
    """A few points for each replicate, one in every basin that could hold its minimum."""
    values = np.moveaxis(scan.values, -2, 0)
    falls = values[1:] < values[:-1] - scan.rounding
    is_minimum = np.isfinite(values)
    is_minimum[1:] &= falls
    is_minimum[:-1] &= ~falls
    node, *place = np.nonzero(is_minimum)
    shift, lowest = _between_nodes(values, node, place)
    reduced = np.full(values.shape[1:], np.inf)
    np.minimum.at(reduced, tuple(place), lowest)
    in_basin, depth = basins(reduced, scan.rounding)
    best = reduced.reshape(-1, len(scan.rows)).min(axis=0) + 100 * scan.rounding
    *outer, row = place
    promising = in_basin[*place] & ~(lowest - depth[*place] > best[row])
    chosen = _lowest_few(np.flatnonzero(promising), row, lowest)
    points = scan.points(
        np.ravel_multi_index([*outer, node], scan.log_det.shape)[chosen], row[chosen]
    )
    last = scan.nodes[-1]
    points.position[-1] = np.interp((node + shift)[chosen], np.arange(len(last)), last)
    return points


def _between_nodes(values: Array, node: Indices, place: Sequence[Indices]) -> tuple[Array, Array]:
    """The minimum near each node of a quartic along the first axis: its offset, and its value."""
    count = min(5, len(values))
    first = np.clip(node - count // 2, 0, len(values) - count)
    stencil = values[first + np.arange(count)[:, None], *place]
    quartic = np.linalg.inv(polynomial.polyvander(np.arange(count), count - 1)) @ stencil
    offsets = np.linspace(-0.7, 0.7, 29)[:, None]
    tried = np.clip(node - first + offsets, 0, count - 1)
    curve = polynomial.polyval(tried, quartic, tensor=False)
    best = np.nan_to_num(curve, nan=np.inf).argmin(axis=0)[None]
    x, lowest = (np.take_along_axis(array, best, axis=0)[0] for array in (tried, curve))
    own = values[node, *place]
    return np.where(lowest < own, first + x - node, 0), np.where(lowest < own, lowest, own)


def _lowest_few(candidates: Indices, row: Indices, value: Array) -> Indices:
    ordered = candidates[np.lexsort((value[candidates], row[candidates]))]
    rank = np.arange(len(ordered)) - np.searchsorted(row[ordered], row[ordered])
    return ordered[rank < _MOST_STARTS]
