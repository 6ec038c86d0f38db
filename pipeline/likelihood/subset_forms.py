"""L and Q for many small subsets, a slice of them at a time.

If C is the Cholesky factor of a subset's correlation, the rows of C⁻¹ after the first ``given``
turn its values into standardised conditional residuals. The values are gathered once for all nodes.
"""

import numpy as np

from ..arrays import Array, Indices
from ..models import Isotropic
from ..sites import Sample, Sites
from .dense_forms import FEW_RATIOS, LEAST_PIVOT
from .terms import Terms

#: The numbers in one slice's matrices, and in its residuals.
_MATRICES, _RESIDUALS = 1 << 16, 1 << 19


class SubsetForm:
    def __init__(self, terms: Terms, sites: Sites) -> None:
        self._terms, self._sites = terms, sites
        self._lower = np.tril_indices(terms.size, -1)
        self._shape = _shapes(terms.subsets, sites)
        self._order = np.argsort(self._shape, kind="stable")

    def evaluate(
        self, sample: Sample, rows: Indices | None, model: Isotropic, decays: Array, ratios: Array
    ) -> tuple[Array, Array]:
        by_point = sample.by_point if rows is None else sample.by_point.take(rows, axis=1)
        terms, count = self._terms, by_point.shape[1]
        predicted = terms.size - terms.given
        log_det, squares = np.zeros(ratios.size), np.zeros((ratios.size, count))
        step = max(1, _MATRICES // terms.size**2)
        inner = max(1, _RESIDUALS // (ratios.size * predicted * count))
        for start in range(0, len(self._order), step):
            members = self._order[start : start + step]
            _, example, shape = np.unique(self._shape[members], True, True)
            own, whiteners = self._factor(terms.subsets[members[example]], model, decays, ratios)
            log_det += terms.weights[members] @ own[shape]
            for first in range(0, len(members), inner):
                some = members[first : first + inner]
                residuals = whiteners[shape[first : first + inner]] @ by_point[terms.subsets[some]]
                np.square(residuals, out=residuals)
                total = terms.weights[some] @ residuals.reshape(len(some), -1)
                squares += total.reshape(ratios.size, predicted, count).sum(axis=1)
        return log_det.reshape(ratios.shape), squares.reshape(*ratios.shape, count)

    def _factor(
        self, subsets: Indices, model: Isotropic, decays: Array, ratios: Array
    ) -> tuple[Array, Array]:
        """``L[subset, node]`` and the rows of C⁻¹ as ``[subset, node × row, point]``."""
        size, given = self._terms.size, self._terms.given
        below, beside = self._lower
        # Subsets that lie close together share most of their distances.
        distances, which = np.unique(
            self._sites.distance(subsets[:, below], subsets[:, beside]), return_inverse=True
        )
        lookup = np.zeros((len(subsets), size, size), dtype=np.intp)
        lookup[:, below, beside] = which.reshape(len(subsets), -1)
        log_det = np.empty((len(subsets), *ratios.shape))
        whiteners = np.empty((len(subsets), *ratios.shape, size - given, size))
        one_of_many = given == size - 1 and ratios.shape[1] > FEW_RATIOS
        whiten = _by_eigenvectors if one_of_many else _by_factors
        for node, decay in enumerate(decays.tolist()):
            matrices = model.correlation_at(decay * distances).take(lookup)
            log_det[:, node], whiteners[:, node] = whiten(matrices, ratios[node], given)
        return log_det.reshape(len(subsets), -1), whiteners.reshape(len(subsets), -1, size)


def _by_factors(matrices: Array, ratios: Array, given: int) -> tuple[Array, Array]:
    """``L[subset, ratio]`` and ``[subset, ratio, row, point]``, from lower triangles."""
    count, size = matrices.shape[:2]
    log_det = np.full((count, len(ratios)), np.nan)
    whiteners = np.zeros((count, len(ratios), size - given, size))
    diagonal = np.arange(size)
    for index, ratio in enumerate(ratios.tolist()):
        matrices[:, diagonal, diagonal] = 1 + ratio
        try:
            factors = np.linalg.cholesky(matrices)
        except np.linalg.LinAlgError:
            continue
        pivots = factors[:, diagonal, diagonal]
        if pivots.min() ** 2 >= LEAST_PIVOT:
            log_det[:, index] = 2 * np.log(pivots[:, given:]).sum(axis=1)
            whiteners[:, index] = _last_rows_of_inverse(factors, given)
    return log_det, whiteners


def _by_eigenvectors(matrices: Array, ratios: Array, given: int) -> tuple[Array, Array]:
    """The same for one point given the rest, whose eigenvalues a ratio only shifts."""
    diagonal = np.arange(given)
    matrices[:, diagonal, diagonal] = 1
    eigenvalues, vectors = np.linalg.eigh(matrices[:, :given, :given], UPLO="L")
    cross = matrices[:, given:, :given] @ vectors
    shifted = eigenvalues[:, None] + ratios[:, None]
    solved = cross / shifted
    variances = 1 + ratios - np.vecdot(solved, cross)
    singular = (variances.min(axis=0) < LEAST_PIVOT) | (
        shifted[..., 0].min(axis=0) < LEAST_PIVOT / 10
    )
    variances[:, singular] = np.nan
    rows = np.concatenate([-solved @ vectors.swapaxes(1, 2), np.ones_like(solved[..., :1])], axis=2)
    return np.log(variances), (rows / np.sqrt(variances)[..., None])[:, :, None]


def _last_rows_of_inverse(factors: Array, first: int) -> Array:
    """Back substitution, on all the lower-triangular factors at once."""
    size = factors.shape[1]
    rows = np.tile(np.eye(size)[first:], (len(factors), 1, 1))
    for column in reversed(range(size)):
        solved = np.vecdot(rows[:, :, column + 1 :], factors[:, None, column + 1 :, column])
        rows[:, :, column] = (rows[:, :, column] - solved) / factors[:, column, column, None]
    return rows


def _shapes(subsets: Indices, sites: Sites) -> Indices:
    """A label for each subset, equal for those that are shifts of each other on a grid."""
    if sites.grid is None:
        return np.arange(len(subsets))
    steps = np.unravel_index(subsets, sites.grid.shape)
    doubled = [2 * side for side in sites.grid.shape]  # room for lags of either sign
    place = np.ravel_multi_index(steps, doubled)
    offsets = np.ascontiguousarray(place - place[:, :1])
    rows = offsets.view(np.dtype((np.void, offsets.strides[0]))).ravel()
    return np.unique(rows, return_inverse=True)[1]
