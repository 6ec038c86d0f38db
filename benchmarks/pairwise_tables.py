"""Tables 1 and 2 of Bachoc, Bevilacqua and Velandia (2019), against L-BFGS-B for each replicate."""

import numpy as np
from scipy.optimize import minimize

from timing import Row, disagreement, fit_all, make_cell, simulate, timed

SIZES, LAGS, REPLICATES, SAMPLE = (51, 101, 201, 401, 801), (1, 10, 20, 30), 5000, 12
BOX = {"decay": [0.01, 2500], "variance": [0.01, 5]}
ESTIMATORS = [{"kind": "mle", "bounds": BOX}] + [
    {"kind": kind, "lags": lags, "bounds": BOX}
    for lags in LAGS
    for kind in ("pairwise", "pairwise_conditional")
]


def loop(points, samples, kind, lags=1, **_):
    """The script that this package replaces: a vectorised criterion, started at the truth."""
    first = np.concatenate([np.arange(len(points) - k) for k in range(1, lags + 1)])
    second = np.concatenate([np.arange(k, len(points)) for k in range(1, lags + 1)])
    gaps = points[second] - points[first]

    def criterion(parameters, a, b):
        decay, variance = parameters
        rho = np.exp(-decay * gaps)
        slack = variance * (1 - rho * rho)
        forward = np.sum(np.log(slack) + (b - rho * a) ** 2 / slack)
        if kind == "pairwise_conditional":
            return forward + np.sum(np.log(slack) + (a - rho * b) ** 2 / slack)
        alone = a[:1] if kind == "mle" else a
        return forward + len(alone) * np.log(variance) + alone @ alone / variance

    bounds = [BOX["decay"], BOX["variance"]]
    return [
        minimize(criterion, [15, 1], (y[first], y[second]), "L-BFGS-B", bounds=bounds).x.prod()
        for y in samples
    ]


def main():
    simulating = fitting = looping = drawing = 0.0
    ours, theirs = [], []
    for size in SIZES:
        cell = make_cell({"kind": "exponential", "decay": 15}, {"kind": "grid", "n": size})
        seconds, samples = timed(lambda: simulate(cell, REPLICATES), 3)
        simulating += seconds
        seconds, estimates = timed(lambda: fit_all(cell, samples, *ESTIMATORS), 3)
        fitting += seconds
        drawing += timed(lambda: np.random.default_rng(1).standard_normal((REPLICATES, size)), 3)[0]
        points, few = cell.sites.points[:, 0], samples[0].values[:SAMPLE]
        for estimator, estimate in zip(ESTIMATORS, estimates, strict=True):
            seconds, products = timed(lambda: loop(points, few, **estimator))
            looping += seconds * REPLICATES / SAMPLE
            ours += estimate["microergodic"][:SAMPLE].tolist()
            theirs += products
    apart, fits = disagreement(np.array(ours), theirs), REPLICATES * len(SIZES) * len(ESTIMATORS)
    both = (fitting + simulating) / fits
    Row("Pairwise tables, fitting", "L-BFGS-B", fitting / fits, looping / fits, apart).show()
    Row(
        "Pairwise tables, simulating too", "L-BFGS-B", both, (looping + simulating) / fits, apart
    ).show()
    Row("Pairwise tables, simulating too", "drawing the normals", both, drawing / fits).show()


if __name__ == "__main__":
    main()
