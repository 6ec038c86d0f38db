"""Chebyshev interpolation on [−1, 1], with coefficients along the first axis."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Array


@cache
def nodes(degree: int) -> Array:
    """The extrema, ascending, both ends included."""
    return chebyshev.chebpts2(degree + 1)


def nodes_between(low: float, high: float, degree: int) -> Array:
    spread = low + (high - low) * (nodes(degree) + 1) / 2
    spread[-1] = high
    return spread


@cache
def fitter(degree: int) -> Array:
    """The matrix from values at the nodes to coefficients."""
    halved = np.ones(degree + 1)
    halved[[0, -1]] = 0.5
    orders = np.arange(degree + 1)
    angles = np.pi * (np.outer(orders, orders[::-1]) % (2 * degree)) / degree
    return 2 / degree * np.outer(halved, halved) * np.cos(angles)


@cache
def differentiator(degree: int) -> Array:
    """The matrix from coefficients to those of the derivative."""
    return np.vstack([chebyshev.chebder(np.eye(degree + 1)), np.zeros(degree + 1)])


@cache
def node_slopes(degree: int) -> Array:
    """The matrix from coefficients to the derivative at the nodes."""
    return basis(nodes(degree), degree).T @ differentiator(degree)


def basis(x: Array, degree: int) -> Array:
    """T₀(x), …, T_degree(x), by T_(m+k) = 2 T_m T_k − T_(m−k): few calls, each on many rows."""
    rows = np.empty((degree + 1, len(x)))
    rows[0], rows[1] = 1, x
    done = 1
    while done < degree:
        more = min(done, degree - done)
        new = rows[done + 1 : done + more + 1]
        np.multiply(rows[1 : more + 1], 2 * rows[done], out=new)
        new -= rows[done - more : done][::-1]
        done += more
    return rows


def truncation(last: Array) -> Array:
    """The size of the first terms left out, judged from the last four coefficients kept."""
    size = np.abs(last)
    before, tail = size[0] + size[1], size[2] + size[3]
    return tail * np.sqrt(np.fmin(tail / before, 1))  # type: ignore[no-any-return]
