"""Print a store's empirical quantiles against those of the asymptotic laws."""

import argparse
import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..exits import FAILED

if TYPE_CHECKING:
    import xarray as xr

MOST_CELLS_AFTER_A_RUN = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a path or s3:// URL")


def handle(options: argparse.Namespace) -> int:
    return 0 if print_summary(options.store, most_cells=None) else FAILED


def print_summary(store: str, most_cells: int | None = MOST_CELLS_AFTER_A_RUN) -> bool:
    """Print the table, which `run` also ends with, and say whether the store is complete."""
    from ..results import open_results

    results = open_results(store, partial=True)
    summary, complete = results["summary"].to_dataset(), bool(results.attrs["complete"])
    if not complete:
        print("INCOMPLETE: unfinished cells are blank. `microergodic status` says more.")
    print("Quantiles of (estimate − truth) / √law_variance, ± their Monte Carlo errors\n")
    dims = [str(dim) for dim in summary["points"].dims]
    levels = [f"{level:.4g}" for level in summary["level"].values]
    rows = [[*dims, "estimator", "parameter", "", *levels, "rmse", "fits"]]
    cells = itertools.product(*(range(summary.sizes[dim]) for dim in dims))
    previous_law = None
    for cell in itertools.islice(cells, most_cells):
        one = summary.isel(dict(zip(dims, cell, strict=True)))
        for law, row in _rows(one):
            if law is not None and law != previous_law:
                rows.append([*[""] * (len(dims) + 2), *law, "", ""])
                previous_law = law
            rows.append([*(str(one[dim].item()) for dim in dims), *row])
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    if most_cells is not None and (hidden := summary["points"].size - most_cells) > 0:
        print(f"… and {hidden:,} more cells, which `microergodic summary` shows.")
    print()
    return complete


def _rows(cell: "xr.Dataset") -> Iterator[tuple[list[str] | None, list[str]]]:
    """A row for each estimator and parameter, with the quantiles of the first law that applies."""
    names = ("rmse", "law_quantile", "empirical_quantile", "empirical_quantile_se", "fit_count")
    rmse, theory, empirical, error, counts = (cell[name].values for name in names)
    parameters = list(cell["parameter"].values)
    shown = [p for p, name in enumerate(parameters) if name.startswith("microergodic")]
    for e, estimator in enumerate(cell["estimator"].values):
        outcomes = zip(counts[e], cell["outcome"].values, strict=True)
        fits = ", ".join(f"{n:,} {outcome.replace('_', ' ')}" for n, outcome in outcomes if n)
        known = [p for p in range(len(parameters)) if not math.isnan(rmse[e, p])]
        for p in [p for p in shown if p in known] or known or shown or range(len(parameters)):
            laws = [at for at in range(cell.sizes["law"]) if not math.isnan(theory[e, p, at, 0])]
            law, quantiles = None, [""] * cell.sizes["level"]
            if laws:
                title = f"{cell['law'].values[laws[0]]} law"
                law = [title, *(f"{value: .3f}" for value in theory[e, p, laws[0]])]
                quantiles = list(map(_estimate, empirical[e, p, laws[0]], error[e, p, laws[0]]))
            size = "" if math.isnan(rmse[e, p]) else f"{rmse[e, p]:.3g}"
            source = "empirical" if laws else "no law"
            yield law, [str(estimator), parameters[p], source, *quantiles, size, fits]


def _estimate(value: Any, error: Any) -> str:
    return "" if math.isnan(value) else f"{value: .3f} ± {error:.3f}"
