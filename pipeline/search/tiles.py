"""Polishing along several axes, on tensor interpolants that neighbouring replicates share."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Indices, Mask
from . import chebyshev
from .base import Axis, Points, Profile, Surface
from .interpolant import Local
from .newton import descend
from .scan import Scan

_MOST_STARTS = 4
_MOST_VISITS = 40
#: Fewer points than this don't repay a wide tile along a dear axis.
_CROWD = 6
_LEAST_SCALE = 0.01


def polish_on_tiles(
    scan: Scan, fallback: Points, surface: Surface, profile: Profile
) -> tuple[Points, Mask]:
    """Walk from each basin to its minimum. Also says which walks ended at a singular node."""
    points = _starts(scan)
    scale, visits = np.ones(len(points)), np.zeros(len(points))
    blocked, walking = np.zeros(len(points), dtype=bool), np.ones(len(points), dtype=bool)
    while walking.any():
        members, tile = _next_tile(scan.axes, points, scale, walking)
        tile.interpolate(points.row[members], surface, profile)
        visits[members] += 1
        if tile.singular:
            scale[members] = tile.scale / 2.5
            blocked[members] = scale[members] < _LEAST_SCALE
            walking[members] = ~blocked[members]
            continue
        before = points.error[members]
        reached, left = tile.descend(points.take(members))
        stuck = ~left & ~(reached.error < before)  # a zoom that didn't help
        points.put(members[~stuck], reached.take(~stuck))
        scale[members] = np.where(left, np.minimum(1.5 * tile.scale, 1), tile.scale / 3)
        zoom = reached.unsettled & ~stuck & (scale[members] > _LEAST_SCALE)
        walking[members] = (left | zoom) & (visits[members] < _MOST_VISITS)
    best = Points.join([fallback, points]).lowest()
    fallback.put(best.row, best)
    edge = np.zeros(len(fallback), dtype=bool)
    edge[points.row[blocked & (points.value == fallback.value[points.row])]] = True
    scan.prefer_bounds(fallback)
    return fallback, edge


def _starts(scan: Scan) -> Points:
    """Each replicate's few lowest basins."""
    values = np.where(scan.basins, scan.values, np.inf).reshape(-1, len(scan.rows))
    lowest = np.argsort(values, axis=0)[:_MOST_STARTS]
    rank, row = np.nonzero(np.isfinite(np.take_along_axis(values, lowest, axis=0)))
    return scan.points(lowest[rank, row], row)


def _next_tile(
    axes: Sequence[Axis], points: Points, scale: Array, walking: Mask
) -> tuple[Indices, "_Tile"]:
    """A tile amid the points that can take the widest one, and the points that it holds."""
    widest = scale[walking].max()
    group = np.flatnonzero(walking & (scale > widest / 1.6))
    size = scale[group].min()
    position = points.position[:, group]
    widths = np.array([[axis.width] for axis in axes])
    middle = (abs(position - np.median(position, axis=1, keepdims=True)) / widths).max(axis=0)
    centre = position[:, [middle.argmin()]]
    near = position[:, (abs(position - centre) <= 0.4 * size * widths).all(axis=0)]
    crowded = near.shape[1] >= _CROWD
    if crowded:
        centre = near.mean(axis=1, keepdims=True)
    tile = _Tile(axes, centre[:, 0], size, crowded)
    return group[tile.holds(position)], tile


class _Tile:
    """Interpolants over one box, in coordinates x on [−1, 1]."""

    def __init__(self, axes: Sequence[Axis], centre: Array, scale: float, crowded: bool) -> None:
        self.scale = scale
        lean = [axis.dear and not crowded for axis in axes]
        least, most = np.array([(axis.low, axis.high) for axis in axes]).T
        widths = scale * np.array([axis.width for axis in axes]) * np.where(lean, 0.4, 1)
        widths = np.minimum(widths, most - least)
        low = np.maximum(np.minimum(centre - widths / 2, most - widths), least)
        high = np.where(centre + widths / 2 >= most, most, np.minimum(low + widths, most))
        self._low, self._high = low[:, None], high[:, None]
        self._half = (self._high - self._low) / 2
        self._open = (low > least)[:, None], (high < most)[:, None]
        self._degrees = [
            6 if few else axis.degree(width)
            for axis, width, few in zip(axes, widths, lean, strict=True)
        ]

    def holds(self, position: Array) -> Mask:
        """Whether each point is inside, and clear of the faces that lead on to other tiles."""
        low = self._low + 0.1 * self._half * self._open[0]
        high = self._high - 0.1 * self._half * self._open[1]
        return ((position >= low) & (position <= high)).all(axis=0)  # type: ignore[no-any-return]

    def interpolate(self, rows: Indices, surface: Surface, profile: Profile) -> None:
        sides = zip(self._low[:, 0], self._high[:, 0], self._degrees, strict=True)
        distinct, self._column = np.unique(rows, return_inverse=True)
        log_det, squares = surface([chebyshev.nodes_between(*side) for side in sides], distinct)
        self.singular = not np.isfinite(log_det).all()
        self._profile = profile
        # [row, statistic, *grid], with log_det as the first statistic of every row.
        scaled = np.moveaxis(squares * np.exp(log_det)[..., None], -1, 0)
        values = np.concatenate([np.broadcast_to(log_det, scaled[:, :1].shape), scaled], axis=1)
        for degree in self._degrees:
            values = np.tensordot(values, chebyshev.fitter(degree), axes=(2, 1))
        self._coefficients = values

    def descend(self, starts: Points) -> tuple[Points, Mask]:
        """Where each point comes to rest, and whether that is on a face, on its way out."""
        x = np.clip((starts.position - self._low) / self._half - 1, -1, 1)
        x, compliance = descend(self._derivatives, self._profile, x)
        statistics = self._derivatives(x, np.arange(len(starts)))[0]
        local = Local.at(statistics[0], statistics[1:], self._profile)
        tails = self._truncation()[:, self._column]
        noise = local.error(tails[0], tails[1:])
        left = ((x == -1) & self._open[0] | (x == 1) & self._open[1]).any(axis=0)
        error = noise * max(self._degrees) * compliance * self._half.max()
        reached = Points(
            starts.row,
            np.where(x == 1, self._high, self._low + self._half * (x + 1)),
            statistics[0],
            local.squares,
            self._profile.components * statistics[0] + self._profile.value(local.squares),
            np.where(left, np.inf, np.nan_to_num(error, nan=1e9, posinf=1e9)),
            noise,
        )
        # A value from a poor interpolant must not pass for the best.
        reached.value[~(noise < 1e-3)] = np.inf
        return reached, left

    def _truncation(self) -> Array:
        """The error of each interpolant, as ``[statistic, row]``."""
        total = np.zeros(self._coefficients.shape[:2])
        for axis in range(len(self._degrees)):
            last = np.abs(np.moveaxis(self._coefficients, axis + 2, 0)[-4:])
            total += chebyshev.truncation(last.reshape(4, *total.shape, -1).max(axis=-1))
        return total.T

    def _derivatives(self, x: Array, which: Indices) -> tuple[Array, Array, Array]:
        """The statistics ``[statistic, point]``, with their gradients and Hessians before that."""
        block = self._coefficients[self._column[which]]
        points, count = block.shape[:2]
        for coordinate, degree in zip(x[::-1], self._degrees[::-1], strict=True):
            basis, derivative = (
                chebyshev.basis(coordinate, degree).T,
                chebyshev.differentiator(degree),
            )
            orders = np.stack([basis, basis @ derivative, basis @ derivative @ derivative], axis=1)
            block = orders @ block.reshape(points, -1, degree + 1).transpose(0, 2, 1)
        # By the order of differentiation along each axis.
        table = np.moveaxis(block.reshape(points, *[3] * len(x), count), 0, -1)
        unit = np.eye(len(x), dtype=np.intp)
        first, second = (np.moveaxis(orders, -1, 0) for orders in (unit, unit + unit[:, None]))
        return table[(0,) * len(x)], table[tuple(first)], table[tuple(second)]
