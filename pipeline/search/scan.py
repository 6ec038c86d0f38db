"""The criterion on a coarse grid, and the basins that it shows."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Indices, Mask
from .base import Axis, Points, Profile, Surface


class Scan:
    """``values[*grid, replicate]``, infinite where the criterion is undefined."""

    def __init__(self, axes: Sequence[Axis], surface: Surface, profile: Profile) -> None:
        self.axes = axes
        self.nodes = [axis.nodes() for axis in axes]
        self.log_det, self.squares = surface(self.nodes, None)
        self.values = profile.value(self.squares)
        self.values += profile.components * self.log_det[..., None]
        np.copyto(self.values, np.inf, where=~np.isfinite(self.values))
        self._flat = self.values.reshape(-1, self.values.shape[-1])
        self.rows = np.arange(self._flat.shape[1])
        self.best = self.points(self._flat.argmin(axis=0), self.rows)
        #: Values that differ by less are equal to rounding.
        self.rounding = (
            8 * np.finfo(float).eps * (1 + abs(self.best.value) + abs(self.best.log_det))
        )

    def points(self, node: Indices, row: Indices) -> Points:
        """Nodes, by their flat index, as points of some replicates."""
        index = np.unravel_index(node, self.log_det.shape) if self.axes else ()
        position = [nodes[at] for nodes, at in zip(self.nodes, index, strict=True)]
        return Points(
            row.copy(),
            np.reshape(position, (len(self.axes), len(row))),
            self.log_det.ravel()[node],
            self.squares.reshape(len(self.squares), *self._flat.shape)[:, node, row],
            self._flat[node, row],
            np.full(len(row), np.inf),
            np.full(len(row), np.inf),
        )

    def best_on_boundary(self) -> Points:
        """Among equals the highest node wins, since a criterion goes flat at large decays."""
        inside = np.zeros(self.log_det.shape, dtype=bool)
        inside[(slice(1, -1),) * len(self.axes)] = True
        outer = np.flatnonzero(~inside)[::-1]
        values = self._flat[outer]
        level = values <= values.min(axis=0) + self.rounding
        return self.points(outer[level.argmax(axis=0)], self.rows)

    def basins(self) -> Mask:
        """The local minima whose surroundings could go below the lowest node, as ``[*grid, row]``.

        Between nodes, a convex function falls by no more than it rises to a neighbour. On a level
        stretch only the first node counts.
        """
        is_minimum = np.isfinite(self.values)
        rise = np.zeros(self.values.shape)
        for axis in range(len(self.axes)):
            steps = np.moveaxis(np.diff(self.values, axis=axis), axis, 0)
            minimum, most = np.moveaxis(is_minimum, axis, 0), np.moveaxis(rise, axis, 0)
            falls = steps < -self.rounding
            minimum[1:] &= falls
            minimum[:-1] &= ~falls
            size = np.abs(steps, out=steps)
            most[1:-1] += np.maximum(size[:-1], size[1:])
            most[0] += size[0] + size[1]
            most[-1] += size[-1] + size[-2]
        return is_minimum & ~(self.values - rise > self.best.value + 100 * self.rounding)  # type: ignore[no-any-return]
