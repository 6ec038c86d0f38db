"""The statistics that a profile needs, from a form that can only square one vector at a time."""

import math

import numpy as np

from ..arrays import Array, Indices
from ..models import Isotropic
from ..sites import Sample
from .box import Box, Interval, family
from .forms import Form
from .profile import entries


class Gram:
    """Centres a sample, and gives Q between any two of its components and a constant.

    A cross term is (Q(a + b) − Q(a) − Q(b)) / 2, which keeps its digits as long as a and b are of
    one size. So each column is first scaled to the data's spread.
    """

    def __init__(self, sample: Sample, box: Box) -> None:
        values = sample.values.reshape(len(sample), sample.sites.size, -1)
        means = [span for name, span in box.intervals.items() if family(name) == "mean"]
        self._components, self._count = len(means), len(sample)
        self.has_constant = not means[0].is_point
        self._entries = entries(self._components, self.has_constant)
        bounded = self.has_constant and not all(map(math.isinf, means[0]))
        if not self.has_constant:
            self.centres = np.array([[span.low for span in means]])
        elif bounded:  # one centre and one spread, so that all replicates have the same bounds
            self.centres = np.clip(values.mean(keepdims=True)[0], *means[0])
        else:
            self.centres = values.mean(axis=1)
        if len(self._entries) == 1 and not self.centres.any():
            self._probes = sample
            return
        centred = values - self.centres[:, None]
        spreads = np.sqrt(np.einsum("rpc,rpc->cr", centred, centred) / values.shape[1])
        self._spreads = np.where(spreads > 0, spreads, 1.0)
        if bounded:
            self._spreads[:] = self._spreads.mean()
        #: The value of the constant column, in which the profile measures the means.
        self.unit = self._spreads[0]
        self.mean_interval = Interval(*((np.array(means[0]) - self.centres[0, 0]) / self.unit[0]))
        columns = [np.ascontiguousarray(column) for column in np.moveaxis(centred, 2, 0)]
        # One sample holds them all, so that each node's matrix is factored once.
        probes = [self._probe(columns, a, b) for a, b in self._entries]
        self._probes = Sample(sample.sites, np.concatenate(probes))

    def _probe(self, columns: list[Array], a: int, b: int) -> Array:
        if a == len(columns):
            return np.ones((1, columns[0].shape[1]))
        if a == b:
            return columns[a]
        other = columns[b] if b < len(columns) else self.unit[:, None]
        return columns[a] + self._balance(a, b)[:, None] * other

    def _balance(self, a: int, b: int) -> Array:
        """The factor that brings column b to column a's size."""
        return self._spreads[a] / self._spreads[b % self._components]  # type: ignore[no-any-return]

    @property
    def mean_square(self) -> float:
        """A typical variance of the first component."""
        return float(np.median(np.mean(self._probes.values[: self._count] ** 2, axis=1))) or 1.0

    def evaluate(
        self, form: Form, rows: Indices | None, model: Isotropic, decays: Array, ratios: Array
    ) -> tuple[Array, Array]:
        """``L[decay, ratio]`` and ``Q[statistic, decay, ratio, row]``."""
        if len(self._entries) == 1:
            log_det, squares = form.evaluate(self._probes, rows, model, decays, ratios)
            return log_det, squares[None]
        chosen = np.arange(self._count) if rows is None else rows
        varying = len(self._entries) - self.has_constant
        stacked = (self._count * np.arange(varying)[:, None] + chosen).ravel()
        if self.has_constant:
            stacked = np.append(stacked, varying * self._count)
        log_det, flat = form.evaluate(self._probes, stacked, model, decays, ratios)
        parts = np.split(flat, len(chosen) * np.arange(1, len(self._entries)), axis=-1)
        if self.has_constant:
            parts[-1] = parts[-1] * self.unit[chosen] ** 2
        square = dict(zip(self._entries, parts, strict=True))
        for a, b in self._entries:
            if a != b:
                factor = self._balance(a, b)[chosen]
                cross = square[a, b] - square[a, a] - factor**2 * square[b, b]
                square[a, b] = cross / (2 * factor)
        return log_det, np.stack(list(square.values()))
