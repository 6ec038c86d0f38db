"""Polishing along a single axis, where a change in the slope's sign brackets every minimum."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Array, Indices, Mask
from . import chebyshev
from .base import Axis, Points, Profile, Surface
from .interpolant import Local
from .roots import find_roots
from .scan import Scan

_ZOOMS = (4, 16)


def polish_on_line(scan: Scan, fallback: Points, surface: Surface, profile: Profile) -> Points:
    (axis,), (nodes,) = scan.axes, scan.nodes
    basins, usable = scan.basins, np.isfinite(scan.log_det)
    cells = (basins[:-1] | basins[1:]) & (usable[:-1] & usable[1:])[:, None]
    best = fallback
    for found in _search_cells(axis, nodes, cells, scan.rows, surface, profile):
        lower = found.take(found.value - found.doubt < best.value[found.row])
        best.put(lower.row, lower)
    for zoom in _ZOOMS:
        if not best.unsettled.any():
            break
        scan.prefer_bounds(best, -best.doubt)
        if not (unsettled := best.unsettled & np.isfinite(best.value)).any():
            break
        doubtful = best.take(np.flatnonzero(unsettled))
        nodes = axis.nodes(zoom)
        gap = nodes[1] - nodes[0]
        reach = np.clip(np.nan_to_num(3 * doubtful.error, nan=np.inf), gap / 4, 4 * gap) + gap / 2
        cells = abs(nodes[:-1, None] + gap / 2 - doubtful.position) < reach
        if closer := _search_cells(axis, nodes, cells, doubtful.row, surface, profile, zoom):
            found = Points.join(closer).lowest()
            surer = found.take(found.error < best.error[found.row])
            best.put(surer.row, surer)
    scan.prefer_bounds(best, best.doubt * best.unsettled)
    return best


def _search_cells(
    axis: Axis,
    nodes: Array,
    cells: Mask,
    rows: Indices,
    surface: Surface,
    profile: Profile,
    zoom: int = 1,
) -> list[Points]:
    """The lowest minima in ``cells[between two nodes, row]``, panel by panel."""
    most = max(round(axis.width / axis.step), 1)
    found = []
    for start, stop in _panels(np.logical_or.reduce(cells, axis=1), most):
        # Picking out most of the rows costs more than carrying the rest along.
        wanted = cells[start:stop].any(axis=0)
        inside = None if zoom == 1 and wanted.mean() > 0.9 else rows[wanted]
        low, high = nodes[start], nodes[stop]
        degree = axis.degree((high - low) * math.sqrt(zoom))
        found.append(_Panel(low, high, degree, inside, surface, profile).minima().lowest())
    return found


def _panels(wanted: Mask, most: int) -> Iterator[tuple[int, int]]:
    """Cut each run of wanted cells into equal pieces of at most ``most``."""
    changes = np.flatnonzero(np.diff(np.concatenate([[False], wanted, [False]]))).tolist()
    for start, stop in zip(changes[::2], changes[1::2], strict=True):
        pieces = math.ceil((stop - start) / most)
        cuts = [start + (stop - start) * piece // pieces for piece in range(pieces + 1)]
        yield from pairwise(cuts)


class _Panel:
    """Interpolants over one interval, for some replicates, in a coordinate x on [−1, 1]."""

    def __init__(
        self,
        low: float,
        high: float,
        degree: int,
        rows: Indices | None,
        surface: Surface,
        profile: Profile,
    ) -> None:
        self._low, self._half, self._degree = low, (high - low) / 2, degree
        self._rows, self._profile = rows, profile
        log_det, squares = surface([chebyshev.nodes_between(low, high, degree)], rows)
        scaled = squares * np.exp(log_det)[:, None]
        self._log_det = chebyshev.fitter(degree) @ log_det
        self._scaled = chebyshev.fitter(degree) @ scaled
        to_slopes = chebyshev.node_slopes(degree)
        self._slopes = Local.of(log_det[:, None], squares, profile).slope(
            (to_slopes @ self._log_det)[:, None], to_slopes @ self._scaled
        )

    def minima(self) -> Points:
        falling = self._slopes < 0
        turns = np.flatnonzero(falling[:-1] > falling[1:])
        node, column = np.divmod(turns, falling.shape[1])
        scaled = self._scaled.take(column, axis=2)
        derivative = chebyshev.differentiator(self._degree)
        # The last point tried, and [value or derivative, log_det then scaled squares] there.
        tried, there = np.empty(len(node)), np.empty((2, 1 + len(scaled), len(node)))

        def slope(x: Array, which: Indices | slice) -> Array:
            basis = chebyshev.basis(x, self._degree)
            both = np.empty((2, 1 + len(scaled), len(x)))
            for order, rows in enumerate((basis, derivative.T @ basis)):
                both[order, 0] = self._log_det @ rows
                np.einsum("skr,kr->sr", scaled[..., which], rows, out=both[order, 1:])
            tried[which], there[..., which] = x, both
            return Local.at(both[0, 0], both[0, 1:], self._profile).slope(both[1, 0], both[1, 1:])

        around = (node + np.arange(-1, 3)[:, None]).clip(0, self._degree)
        slopes = self._slopes.take(around * falling.shape[1] + column)
        x, curvature = find_roots(slope, chebyshev.nodes(self._degree)[around], slopes)
        statistics = there[0] + (x - tried) * there[1]
        local = Local.at(statistics[0], statistics[1:], self._profile)
        last = scaled[:, -4:].swapaxes(0, 1)
        noise = local.error(chebyshev.truncation(self._log_det[-4:]), chebyshev.truncation(last))
        found = Points(
            column if self._rows is None else self._rows[column],
            (self._low + self._half * (x + 1))[None],
            statistics[0],
            local.squares,
            self._profile.components * statistics[0] + self._profile.value(local.squares),
            noise * self._degree * self._half / curvature,
            noise,
        )
        # A poor interpolant can dip anywhere. Without its minima, the search zooms in.
        return found.take(noise < 1e-3)
