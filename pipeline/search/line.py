"""Polishing along a single axis, where a change in the slope's sign brackets every minimum."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array, Indices, Mask
from . import chebyshev
from .base import Axis, Points, Profile, Surface
from .interpolant import Local
from .scan import Scan

_ZOOMS = (4, 16)


def polish_on_line(scan: Scan, fallback: Points, surface: Surface, profile: Profile) -> Points:
    (axis,), (nodes,) = scan.axes, scan.nodes
    basins, usable = scan.basins(), np.isfinite(scan.log_det)
    cells = (basins[:-1] | basins[1:]) & (usable[:-1] & usable[1:])[:, None]
    found = _search_cells(axis, nodes, cells, scan.rows, surface, profile)
    best = _with_bounds(fallback, found, scan)
    for zoom in _ZOOMS:
        if not len(doubtful := best.take(best.unsettled & np.isfinite(best.value))):
            break
        nodes = axis.nodes(zoom)
        gap = nodes[1] - nodes[0]
        reach = np.clip(np.nan_to_num(3 * doubtful.error, nan=np.inf), gap / 4, 4 * gap) + gap / 2
        cells = abs(nodes[:-1, None] + gap / 2 - doubtful.position) < reach
        closer = _search_cells(axis, nodes, cells, doubtful.row, surface, profile, zoom)
        for points in map(Points.lowest, [Points.join(closer)] if closer else []):
            surer = points.take(points.error < best.error[points.row])
            best.put(surer.row, surer)
        best = _with_bounds(best, [], scan)
    return best


def _with_bounds(best: Points, found: list[Points], scan: Scan) -> Points:
    """The lowest points, with a bound preferred wherever it is as low to rounding."""
    if found:
        lowest = Points.join(found).lowest()
        lower = lowest.take(lowest.value < best.value[lowest.row])
        best.put(lower.row, lower)
    bound = scan.best_on_boundary()
    bound.error[:] = 0
    level = np.flatnonzero(bound.value <= best.value + scan.rounding)
    best.put(level, bound.take(level))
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
    """The local minima in ``cells[between two nodes, row]``."""
    most = max(round(axis.width / axis.step), 1)
    found = []
    for start, stop in _panels(cells.any(axis=1), most):
        inside = rows[cells[start:stop].any(axis=0)]
        low, high = nodes[start], nodes[stop]
        degree = axis.degree((high - low) * math.sqrt(zoom))
        found.append(_Panel(low, high, degree, inside, surface, profile).minima())
    return found


def _panels(wanted: Mask, most: int) -> Iterator[tuple[int, int]]:
    """Cut each run of wanted cells into equal pieces of at most ``most``."""
    changes = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).tolist()
    for start, stop in zip(changes[::2], changes[1::2], strict=True):
        pieces = math.ceil((stop - start) / most)
        cuts = [start + (stop - start) * piece // pieces for piece in range(pieces + 1)]
        yield from zip(cuts[:-1], cuts[1:], strict=True)


class _Panel:
    """Interpolants over one interval, for some replicates, in a coordinate x on [−1, 1]."""

    def __init__(
        self,
        low: float,
        high: float,
        degree: int,
        rows: Indices,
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
        self._slopes = Local.at(log_det[:, None], scaled, profile).slope(
            (to_slopes @ self._log_det)[:, None], to_slopes @ self._scaled
        )

    def minima(self) -> Points:
        falling = self._slopes < 0
        node, column = np.nonzero(falling[:-1] > falling[1:])
        ends = chebyshev.nodes(self._degree)[[node, node + 1]]
        slopes = self._slopes[[node, node + 1], column]
        scaled = self._scaled.take(column, axis=2)
        derivative = chebyshev.differentiator(self._degree)
        log_det_both = np.stack([self._log_det, derivative @ self._log_det])
        scaled_both = np.concatenate([scaled, derivative @ scaled])

        def evaluate(x: Array, which: Indices | None) -> tuple[Array, Array]:
            basis = chebyshev.basis(x, self._degree)
            chosen = scaled_both if which is None else scaled_both.take(which, axis=2)
            return log_det_both @ basis, np.einsum("skr,kr->sr", chosen, basis)

        def slope(x: Array, which: Indices | None) -> Array:
            (log_det, log_det_slope), both = evaluate(x, which)
            local = Local.at(log_det, both[: len(scaled)], self._profile)
            return local.slope(log_det_slope, both[len(scaled) :])

        x, curvature = _roots(slope, ends, slopes)
        (log_det, _), both = evaluate(x, None)
        local = Local.at(log_det, both[: len(scaled)], self._profile)
        last = np.moveaxis(scaled[:, -4:], 1, 0)
        noise = local.error(chebyshev.truncation(self._log_det[-4:]), chebyshev.truncation(last))
        return Points(
            self._rows[column],
            (self._low + self._half * (x + 1))[None],
            log_det,
            local.squares,
            self._profile.components * log_det + self._profile.value(local.squares),
            noise * self._degree * self._half / curvature,
            noise,
        )


def _roots(
    function: Callable[[Array, Indices | None], Array], ends: Array, values: Array
) -> tuple[Array, Array]:
    """The roots of many rising functions inside ``ends[2, :]``, and their mean gradients there.

    Secant steps converge in three or four evaluations. A kink can make a step tiny far from the
    root, so a step is trusted only if the last two secants agree; otherwise bisection takes over.
    """
    (low, high), (last, last_value) = ends, (ends[1], values[1])
    gradient = chord = (values[1] - values[0]) / (high - low)
    x = high - values[1] / chord
    roots, active = x.copy(), np.arange(len(x))
    for iteration in range(100):
        value = function(x, None if len(active) == len(roots) else active)
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        secant = (value - last_value) / (x - last)
        step = -value / secant
        steady = (secant < 2 * gradient) & (gradient < 2 * secant)
        trusted = steady & (abs(step) < 1e-5) & (abs(step * (x - last)) < 1e-10)
        inside = (x + step > low) & (x + step < high) & (steady | (iteration % 2 == 0))
        last, last_value, gradient = x, value, secant
        x = np.where(inside | trusted, x + step, (low + high) / 2)
        x = np.where(value == 0, last, x)
        roots[active] = x
        going = ~trusted & (high - low > 1e-12) & (value != 0)
        if not going.any():
            break
        if not going.all():
            state = (active, x, low, high, last, last_value, gradient)
            active, x, low, high, last, last_value, gradient = (part[going] for part in state)
    return np.clip(roots, *ends), chord
