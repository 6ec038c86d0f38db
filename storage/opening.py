"""A store as an xarray tree."""

from pathlib import Path

import xarray as xr
from zarr.storage import LocalStore, ObjectStore

from .bucket import Bucket
from .objects import Objects

EAGER_BYTES = 64 << 20


def open_tree(objects: Objects) -> xr.DataTree:
    """Open the store as it stands, complete or not. Replicates and samples are read on demand.

    Small arrays that a later run rewrites are read now, so that the tree stays valid while the
    store grows.
    """
    store = (
        ObjectStore(objects.client, read_only=True)
        if isinstance(objects, Bucket)
        else LocalStore(Path(objects.url), read_only=True)
    )
    tree = xr.open_datatree(store, engine="zarr", consolidated=True, zarr_format=3)  # type: ignore[arg-type]
    for name in {"replicates", "summary"} & set(tree.children):
        variables = tree.children[name].variables.values()
        small = [variable for variable in variables if "replicate" not in variable.dims]
        if sum(variable.nbytes for variable in small) < EAGER_BYTES:
            for variable in small:
                variable.load()
    return tree
