"""Likelihoods and their optima the slow way, sharing no code with the product.

A criterion is a list of ``(weight, subset)``: a signed sum of dense Gaussian log-densities.
"""

from itertools import combinations, product

import numpy as np
from scipy import optimize, special
from scipy.spatial.distance import cdist


def correlation(kind, x, shape=None):
    if kind == "matern":
        positive = np.where(x > 0, x, 1.0)
        bessel = positive**shape * special.kv(shape, positive)
        return np.where(x > 0, 2 ** (1 - shape) / special.gamma(shape) * bessel, 1.0)
    return np.exp(-(x ** {"gaussian": 2, "powered_exponential": shape}.get(kind, 1)))


def full(size):
    return [(1.0, tuple(range(size)))]


def lagged(size, weights):
    pairs = combinations(range(size), 2)
    return [(weights[j - i - 1], (i, j)) for i, j in pairs if j - i <= len(weights)]


def conditionals(weighted_pairs):
    """Each of a pair given the other."""
    return [
        term
        for weight, (i, j) in weighted_pairs
        for term in ((2 * weight, (i, j)), (-weight, (i,)), (-weight, (j,)))
    ]


def given(target, others):
    return [(1.0, (*others, target))] + ([(-1.0, tuple(others))] if len(others) else [])


class Criterion:
    """−2 × the weighted log-likelihood of one replicate."""

    def __init__(self, terms, points, values, kind="exponential", shape=None):
        self.kind, self.shape = kind, shape
        self.distances = cdist(points, points)
        self.values = np.asarray(values).reshape(len(points), -1)
        self.groups = []
        for size in {len(subset) for _, subset in terms}:
            weights, subsets = zip(*[term for term in terms if len(term[1]) == size], strict=True)
            self.groups.append((np.array(weights), np.array(subsets)))

    def __call__(self, **parameters):
        p = {"nugget": 0.0, "mean": 0.0, "smoothness": self.shape} | parameters
        matrix = correlation(self.kind, p["decay"] * self.distances, p["smoothness"])
        size = len(matrix)
        if "variance_1" in p:
            cross = p["correlation"] * np.sqrt(p["variance_1"] * p["variance_2"])
            matrix = np.kron([[p["variance_1"], cross], [cross, p["variance_2"]]], matrix)
            centred = (self.values - [p.get("mean_1", 0), p.get("mean_2", 0)]).T.ravel()
        else:
            matrix = p["variance"] * matrix + p["nugget"] * np.eye(size)
            centred = self.values[:, 0] - p["mean"]
        total = 0.0
        for weights, subsets in self.groups:
            if len(matrix) > size:
                subsets = np.hstack([subsets, subsets + size])
            blocks, y = matrix[subsets[:, :, None], subsets[:, None, :]], centred[subsets]
            forms = (y * np.linalg.solve(blocks, y[..., None])[..., 0]).sum(axis=1)
            total += weights @ (np.linalg.slogdet(2 * np.pi * blocks)[1] + forms)
        return total

    def best_variance(self, decay, bounds):
        """The criterion is a + count × log(variance) + c / variance, so two values give c."""
        count = sum(weights.sum() * subsets.shape[1] for weights, subsets in self.groups)
        one, two = self(variance=1.0, decay=decay), self(variance=2.0, decay=decay)
        return np.clip(2 * (one - two + count * np.log(2)) / count, *bounds)


def search_decay(criterion, decays, variances=(0, np.inf), nodes=150):
    """The global optimum over a box: a dense scan, then a root of the profile's slope."""

    def profile(log_decay):
        decay = np.exp(log_decay)
        return criterion(variance=criterion.best_variance(decay, variances), decay=decay)

    def slope(log_decay, step=2e-3):
        variance = criterion.best_variance(np.exp(log_decay), variances)
        at = [
            criterion(variance=variance, decay=np.exp(log_decay + k * step)) for k in (-2, -1, 1, 2)
        ]
        return (at[0] - 8 * at[1] + 8 * at[2] - at[3]) / (12 * step)

    grid = np.linspace(*np.log(decays), nodes)
    lowest = int(np.argmin([profile(node) for node in grid]))
    low, high = grid[max(lowest - 1, 0)], grid[min(lowest + 1, nodes - 1)]
    best = (
        optimize.brentq(slope, low, high, xtol=1e-11)
        if slope(low) < 0 < slope(high)
        else grid[lowest]
    )
    curvature = (slope(best + 0.01) - slope(best - 0.01)) / 0.02
    decay = np.exp(best)
    variance = criterion.best_variance(decay, variances)
    return {
        "decay": decay,
        "variance": variance,
        "criterion": profile(best),
        "curvature": curvature,
    }


def search_box(criterion, box, fixed=None, grid=5, starts=3):
    """The optimum over any box: a grid, then L-BFGS-B from its best nodes."""
    names = list(box)
    logged = np.array([box[name][0] > 0 and name[:4] not in ("corr", "mean") for name in names])
    sides = np.array(
        [np.log(box[n]) if log else box[n] for n, log in zip(names, logged, strict=True)]
    )

    def decode(x):
        return dict(zip(names, np.where(logged, np.exp(x), x), strict=True))

    def value(x):
        return criterion(**decode(x), **(fixed or {}))

    def gradient(x):
        return np.array(
            [(value(x + step) - value(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
        )

    nodes = sorted(map(np.array, product(*(np.linspace(*side, grid) for side in sides))), key=value)
    options = {"ftol": 1e-16, "gtol": 1e-9, "maxiter": 500}
    ends = [
        optimize.minimize(
            value, node, jac=gradient, bounds=sides, method="L-BFGS-B", options=options
        )
        for node in nodes[:starts]
    ]
    best = min(ends, key=lambda end: end.fun)
    return decode(best.x) | {"criterion": best.fun}
