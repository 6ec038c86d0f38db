"""Reading a store: its results, and the data behind any replicate."""

import operator
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..pipeline.errors import InputError
from ..storage.audit import find_losses, published_damage
from ..storage.errors import IncompleteStore
from ..storage.layout import Index
from ..storage.manifest import Manifest, read_manifest, root_fault
from ..storage.objects import Objects, connect
from .config.short_forms import spelt_out
from .config.trees import as_text, plain

if TYPE_CHECKING:
    import xarray as xr


def open_results(store: str | os.PathLike[str], *, partial: bool = False) -> "xr.DataTree":
    """The store's groups, with replicates read only when used.

    A store that is unfinished or has lost chunks raises `IncompleteStore`, unless `partial` is
    set. Then ``attrs["complete"]`` is false, and unfinished cells have blank summaries.
    """
    objects = connect(store)
    manifest = read_manifest(objects)
    losses = find_losses(objects, manifest) if manifest.complete else {}
    if manifest.complete and not losses:
        return _open(objects, manifest)
    if not partial:
        raise _incomplete(objects, losses)
    if root_fault(objects) or "replicates" not in (tree := _open(objects, manifest)).children:
        raise IncompleteStore(
            f"{objects.url} is incomplete: its arrays are not laid out. Unless a run is doing "
            "that now, `microergodic rerun` on it will"
        )
    tree["summary"] = _summary_so_far(objects, manifest)
    for node in (tree, tree["replicates"], tree["summary"]):
        node.attrs["complete"] = False
    return tree


def _open(objects: Objects, manifest: Manifest) -> "xr.DataTree":
    from ..storage.opening import open_tree

    try:
        return open_tree(objects)
    except (RuntimeError, ValueError) as error:
        if damage := published_damage(objects, manifest):
            raise _incomplete(objects, damage) from error
        raise


def _incomplete(objects: Objects, damage: Mapping[str, str]) -> IncompleteStore:
    for key, fault in damage.items():
        return IncompleteStore(
            f"{objects.url} is damaged, so incomplete: {key} is {fault}. `microergodic verify` "
            "lists all the damage, and `microergodic rerun` repairs it"
        )
    return IncompleteStore(
        f"{objects.url} is incomplete: its run is still going, or was stopped. `microergodic "
        "rerun` on it finishes it, and open_results(…, partial=True) opens what there is"
    )


def _summary_so_far(objects: Objects, manifest: Manifest) -> "xr.Dataset":
    import xarray as xr

    from ..storage.summaries import gather
    from .aggregation import summary_table

    table = summary_table(manifest)
    arrays = gather(objects, manifest, table, [slice(0, n) for n in manifest.shape], partial=True)
    variables = {
        name: ((*manifest.layout.dims, *about.dims), arrays[name], {"long_name": about.long_name})
        for name, about in table.variables.items()
    }
    return xr.Dataset(variables, {**manifest.axes, **table.coordinates})


def replay(
    store: str | os.PathLike[str],
    replicates: int | Iterable[int] = 0,
    *,
    trust: bool = False,
    **labels: Any,
) -> "xr.Dataset":
    """The very data that the estimators saw in some replicates of one cell, simulated again.

    Name the cell by its labels, as in ``n=101``. A dimension with one label, or that varies only
    an estimator, may be left out. A plug-in model or design is imported only with `trust`.
    """
    import xarray as xr

    from .clusters.blas import one_blas_thread
    from .growth import outdated_estimators, refuse_if_edited
    from .provenance import describe_change
    from .stored import refuse_code, stored_study
    from .tasks import labelled_samples

    objects = connect(store)
    manifest = read_manifest(objects)
    if not trust:
        refuse_code(_without_estimators(spelt_out(manifest.config)), objects.url, "trust=True")
    refuse_if_edited(objects, manifest)
    study = stored_study(objects, manifest)
    optional = [axis.name for axis in study.axes if axis.path[:1] == ("estimators",)]
    index = _find_cell(manifest.axes, labels, optional)
    cell, indices = study.cell(index), _indices(replicates)
    outdated_estimators(objects, manifest, study)  # Refuses an edited model or design.
    if change := describe_change(manifest.versions):
        warnings.warn(change, stacklevel=2)
    with one_blas_thread():
        samples = labelled_samples(cell, indices)
    variables = {
        name: (dims, values, {"long_name": f"{name} of each observation"})
        for name, (dims, values) in samples.items()
    }
    named = {dim: label for dim, label in manifest.labels(index).items() if dim not in optional}
    return xr.Dataset(variables, {"replicate": indices, **named})


def _without_estimators(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that decide the data, wherever they stand."""
    sections = [config, config.get("sweep", {}), *config.get("cases", {}).values()]
    kept = [{key: section.get(key) for key in ("model", "design")} for section in sections]
    return {"cases": dict(zip(map(str, range(len(kept))), kept, strict=True))}


def _find_cell(
    axes: Mapping[str, list[Any]], labels: Mapping[str, Any], optional: list[str]
) -> Index:
    for name in labels.keys() - axes.keys():
        raise InputError(
            f"{name} is not a dimension of the sweep, which has {', '.join(axes) or 'none'}"
        )
    index = []
    for dim, values in axes.items():
        texts = list(map(as_text, values))
        free = dim not in labels and (len(values) == 1 or dim in optional)
        wanted = texts[0] if free else as_text(plain(labels.get(dim, "")))
        if wanted not in texts:
            raise InputError(f"name the cell: {dim} must be one of {', '.join(texts[:20])}")
        index.append(texts.index(wanted))
    return tuple(index)


def _indices(replicates: int | Iterable[int]) -> list[int]:
    given = plain(replicates)
    try:
        indices = list(map(operator.index, given if isinstance(given, Iterable) else [given]))
    except TypeError:
        indices = []
    if not indices or min(indices) < 0:
        raise InputError("replicates must be whole numbers from 0 up, such as [7] or range(10)")
    return indices
