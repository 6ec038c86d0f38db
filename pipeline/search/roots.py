"""Roots of many rising functions at once."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, Indices


def find_roots(
    function: Callable[[Array, Indices | slice], Array], nodes: Array, values: Array
) -> tuple[Array, Array]:
    """The roots between the middle two of ``nodes[4, function]``, and the mean gradients there.

    ``function(x, which)`` evaluates some of the functions. From the start that the four nodes give,
    secant steps converge in two evaluations. A kink can make a step tiny far from the root, so a
    step is trusted only if the last two secants agree; otherwise bisection takes over.
    """
    low, high = nodes[1:3]
    chord = (values[2] - values[1]) / (high - low)
    x, gradient = _start(nodes, values, chord)
    roots = x.copy()
    active: Indices | slice = slice(None)
    last = last_value = np.full(len(x), np.nan)
    for iteration in range(100):
        value = function(x, active)
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        secant = (value - last_value) / (x - last) if iteration else gradient
        step = -value / secant
        steady = (secant < 2 * gradient) & (gradient < 2 * secant)
        trusted = steady & (abs(step) < 1e-6) & (abs(x - last) < 1e-3)
        inside = (x + step > low) & (x + step < high) & (steady | (iteration % 2 == 0))
        last, last_value, gradient = x, value, secant
        x = np.where(inside | trusted, x + step, np.where(value == 0, x, (low + high) / 2))
        roots[active] = x
        going = ~trusted & (high - low > 1e-12) & (value != 0)
        if not going.any():
            break
        if not going.all():
            active = np.arange(len(roots))[active][going]
            state = (x, low, high, last, last_value, gradient)
            x, low, high, last, last_value, gradient = (part[going] for part in state)
    return np.clip(roots, *nodes[1:3]), chord


def _start(nodes: Array, values: Array, chord: Array) -> tuple[Array, Array]:
    """A Newton step on the cubic through the four nodes, from the root of the middle chord."""
    first = (values[1:] - values[:-1]) / (nodes[1:] - nodes[:-1])
    second = (first[1:] - first[:-1]) / (nodes[2:] - nodes[:-2])
    third = (second[1] - second[0]) / (nodes[3] - nodes[0])
    x = nodes[1] - values[1] / chord
    bend, product = second[0] + third * (x - nodes[0]), (x - nodes[1]) * (x - nodes[2])
    gradient = chord + bend * (2 * x - nodes[1] - nodes[2]) + third * product
    step = -bend * product / gradient
    gradient += 2 * bend * step
    smooth = (x + step > nodes[1]) & (x + step < nodes[2]) & (gradient > 0)
    return np.where(smooth, x + step, x), np.where(smooth, gradient, chord)
