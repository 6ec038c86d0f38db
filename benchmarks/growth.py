"""Time and peak memory at ten times the points and ten times the replicates."""

import tracemalloc

from microergodic.pipeline.estimators import ESTIMATORS
from microergodic.pipeline.replicates import fit_replicates

from timing import make_cell, timed, warm_up

EXPONENTIAL = {"kind": "exponential", "decay": 15}
MATERN = {"kind": "matern", "smoothness": 1.5, "decay": 15}
GRID, LINE, PLANE = {"kind": "grid"}, {"kind": "uniform"}, {"kind": "uniform", "dimension": 2}
PAIRS, MLE = {"kind": "pairwise", "lags": 30}, {"kind": "mle"}
VECCHIA = {"kind": "vecchia", "neighbours": 30}

#: Model, design, estimator, the smaller and the larger design, and replicates.
WORKLOADS = {
    "Pairwise, 30 lags": (EXPONENTIAL, GRID, PAIRS, {"n": 801}, {"n": 8010}, 5120),
    "Exponential MLE": (EXPONENTIAL, LINE, MLE, {"n": 801}, {"n": 8010}, 2048),
    "Exponential MLE, long": (EXPONENTIAL, LINE, MLE, {"n": 10**5}, {"n": 10**6}, 64),
    "Matérn MLE": (MATERN, PLANE, MLE, {"n": 300}, {"n": 3000}, 2048),
    "Matérn MLE, nugget": (
        MATERN | {"nugget": 0.1},
        PLANE,
        MLE | {"free": ["nugget"]},
        {"n": 150},
        {"n": 1500},
        2048,
    ),
    "Vecchia on a grid": (MATERN, GRID, VECCHIA, {"shape": [100, 100]}, {"shape": [316, 317]}, 200),
}


def measure(model, design, estimator, replicates):
    """Seconds to simulate and fit, and the peak of NumPy's and Python's allocations in MB."""
    cell, estimators = make_cell(model, design), {"only": ESTIMATORS.build(estimator)}
    warm_up(cell, estimator)
    tracemalloc.start()
    seconds, fits = timed(lambda: fit_replicates(cell, estimators, 0, replicates))
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    assert fits["only"].usable.all()
    return cell.size, seconds, peak


def main():
    for name, (model, design, estimator, small, large, replicates) in WORKLOADS.items():
        size, seconds, peak = measure(model, design | small, estimator, replicates)
        print(f"{name}: n = {size:,}, {replicates:,} replicates: {seconds:.2f} s, {peak:.0f} MB")
        for label, sized, count in (
            ("n", large, replicates),
            ("replicates", small, 10 * replicates),
        ):
            _, longer, higher = measure(model, design | sized, estimator, count)
            print(f"  10 × {label}: {longer / seconds:.1f}× the time, {higher:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
