"""The criterion on a coarse grid, and the basins that it shows."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, Indices, Mask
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
        self.best = self.points(_first(self._flat == self._flat.min(axis=0)), self.rows)
        #: Values that differ by less are equal to rounding.
        self.rounding = (
            8 * np.finfo(float).eps * (1 + abs(self.best.value) + abs(self.best.log_det))
        )

    def points(self, node: Indices, row: Indices) -> Points:
        """Nodes, by their flat index, as points of some replicates."""
        index = np.unravel_index(node, self.log_det.shape) if self.axes else ()
        position = [nodes[at] for nodes, at in zip(self.nodes, index, strict=True)]
        place = node * len(self.rows) + row
        return Points(
            row.copy(),
            np.array(position).reshape(len(self.axes), len(row)),
            self.log_det.take(node),
            self.squares.reshape(len(self.squares), -1).take(place, axis=1),
            self._flat.take(place),
            *np.full((2, len(row)), np.inf),
        )

    def prefer_bounds(self, best: Points, allowance: Array) -> None:
        """Move each point to the boundary, if a node there is higher by at most an allowance."""
        outer = self._flat[self._boundary]
        least = outer.min(axis=0)
        if len(rows := np.flatnonzero(least <= best.value + allowance + self.rounding)):
            level = outer[:, rows] <= (least + self.rounding)[rows]
            bound = self.points(self._boundary[_first(level)], rows)
            bound.error[:] = 0
            best.put(rows, bound)

    @cached_property
    def _boundary(self) -> Indices:
        """Highest first, since a criterion goes flat at large decays."""
        inside = np.zeros(self.log_det.shape, dtype=bool)
        inside[(slice(1, -1),) * len(self.axes)] = True
        return np.flatnonzero(~inside)[::-1]

    @cached_property
    def basins(self) -> Mask:
        """The local minima whose surroundings could go below the lowest node: ``[*grid, row]``."""
        is_minimum, depth = basins(self.values, self.rounding)
        return is_minimum & ~(self.values - depth > self.best.value + 100 * self.rounding)


def basins(values: Array, rounding: Array) -> tuple[Mask, Array]:
    """The local minima of ``values[*grid, row]``, and how much lower it may be near each node.

    Between nodes, a convex function falls by no more than it rises to a neighbour. On a level
    stretch only the first node counts as a minimum.
    """
    is_minimum, depth = np.isfinite(values), np.zeros(values.shape)
    for axis in range(values.ndim - 1):
        along, most = values.swapaxes(0, axis), depth.swapaxes(0, axis)
        minimum = is_minimum.swapaxes(0, axis)
        steps = along[1:] - along[:-1]
        falls = steps < -rounding
        minimum[1:] &= falls
        minimum[:-1] &= ~falls
        size = np.abs(steps, out=steps)
        most[1:-1] += np.maximum(size[:-1], size[1:])
        most[0] += size[0] + size[1]
        most[-1] += size[-1] + size[-2]
    return is_minimum, depth


def _first(marks: Mask) -> Indices:
    """The first marked row of each column: several times quicker than ``argmax`` down columns."""
    countdown = np.arange(len(marks), 0, -1, dtype=np.min_scalar_type(len(marks)))[:, None]
    return len(marks) - (marks * countdown).max(axis=0).astype(np.intp)  # type: ignore[no-any-return]
