"""L and Q for one large subset: a factorisation at each node, shared by all replicates."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Indices
from ..models import Isotropic
from ..sites import Sample, Sites

#: A conditional variance below this has too few digits left for its node to be used.
LEAST_PIVOT = 1e-11
#: Smaller correlations change no digit, and their products would underflow, which is slow.
NEGLIGIBLE = 1e-20
#: With more ratios than this at one decay, one eigendecomposition beats a Cholesky factor for each.
_FEW_RATIOS = 6
_STRIP = 32


class DenseForm:
    """The weighted joint density of some points."""

    def __init__(self, points: Indices, weight: float, sites: Sites) -> None:
        self._points, self._weight, self._sites = points, weight, sites

    def evaluate(
        self, sample: Sample, rows: Indices | None, model: Isotropic, decays: Array, ratios: Array
    ) -> tuple[Array, Array]:
        values = (sample.values if rows is None else sample.values[rows]).take(self._points, axis=1)
        log_det, squares = (
            np.full(ratios.shape, np.nan),
            np.full((*ratios.shape, len(values)), np.nan),
        )
        for node, matrix in enumerate(self._correlations(model, decays)):
            self._at_decay(matrix, ratios[node], values, log_det[node], squares[node])
        return self._weight * log_det, self._weight * squares

    def _correlations(self, model: Isotropic, decays: Array) -> Iterator[Array]:
        """The lower triangle at each decay, in Fortran order, built in strips that fit the cache."""
        points = self._points
        starts = range(0, len(points), _STRIP)
        strips = [
            self._sites.distance(points[at : at + _STRIP, None], points[at:]) for at in starts
        ]
        transposed = np.zeros((len(points), len(points)))
        for decay in decays.tolist():
            for at, distances in zip(starts, strips, strict=True):
                strip = model.correlation_at(np.minimum(decay * distances, 1e30))
                np.multiply(strip, abs(strip) > NEGLIGIBLE, out=transposed[at : at + _STRIP, at:])
            yield transposed.T

    def _at_decay(
        self, matrix: Array, ratios: Array, values: Array, log_det: Array, squares: Array
    ) -> None:
        """Fill in ``log_det[ratio]`` and ``squares[ratio, row]``, except where singular."""
        if len(ratios) > _FEW_RATIOS and self._shares_eigenvectors:
            return _by_eigenvectors(matrix, ratios, values, log_det, squares)
        for index, ratio in enumerate(ratios.tolist()):
            factor = _cholesky(matrix.copy("F") if len(ratios) > 1 else matrix, ratio)
            if factor is not None:
                log_det[index], squares[index] = self._from_factor(factor, values)
        return None

    _shares_eigenvectors = True

    def _from_factor(self, factor: Array, values: Array) -> tuple[float, Array]:
        from scipy.linalg.blas import dtrsm

        white = dtrsm(1.0, factor, values.T, lower=True).T
        return 2 * np.log(factor.diagonal()).sum(), np.vecdot(white, white)


class LeaveOneOutForm(DenseForm):
    """Each point given the rest. With precision K, its residual is (K y)_i / K_ii."""

    _shares_eigenvectors = False

    def __init__(self, sites: Sites) -> None:
        super().__init__(np.arange(sites.size), 1.0, sites)

    def _from_factor(self, factor: Array, values: Array) -> tuple[float, Array]:
        from scipy.linalg.blas import dsymm
        from scipy.linalg.lapack import dpotri

        precision = dpotri(factor, lower=True, overwrite_c=True)[0]
        weighted = dsymm(1.0, precision, values.T, lower=True).T
        diagonal = precision.diagonal()
        return -np.log(diagonal).sum(), weighted**2 @ (1 / diagonal)


def _cholesky(matrix: Array, ratio: float) -> Array | None:
    from scipy.linalg.lapack import dpotrf

    matrix[np.diag_indices(len(matrix))] += ratio
    factor, failed = dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
    return None if failed or factor.diagonal().min() ** 2 < LEAST_PIVOT else factor


def _by_eigenvectors(
    matrix: Array, ratios: Array, values: Array, log_det: Array, squares: Array
) -> None:
    eigenvalues, vectors = np.linalg.eigh(matrix, UPLO="L")
    shifted = eigenvalues + ratios[:, None]
    usable = shifted[:, 0] > 1e-13 * eigenvalues[-1]
    log_det[usable] = np.log(shifted[usable]).sum(axis=1)
    squares[usable] = (1 / shifted[usable]) @ np.square(vectors.T @ values.T)
