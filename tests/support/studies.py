"""Small studies for tests of the workflow, and ways to compare their stores."""

from pathlib import Path

import microergodic
import numpy as np
import xarray as xr
import yaml

STORE = "results/study.zarr"


def study(**changes):
    """Two cells and two estimators, on threads."""
    return {
        "name": "study",
        "replicates": 40,
        "model": {"kind": "exponential", "variance": 1.0, "decay": 15.0},
        "design": {"kind": "grid"},
        "sweep": {"design": {"n": [11, 21]}},
        "estimators": {"mle": {"kind": "mle"}, "pairs": {"kind": "pairwise", "lags": 2}},
        "cluster": {"kind": "threads", "workers": 2},
    } | changes


def probed(replicates=40, **settings):
    """A study whose one estimator can note each replicate that it fits."""
    probe = {"kind": "probes:Probe", **settings}
    return study(replicates=replicates, estimators={"probe": probe})


def write(config, path="study.yaml"):
    Path(path).write_text(yaml.safe_dump(config, sort_keys=False))
    return path


def assert_same(first, second):
    """Two stores or trees hold the same bits under the same labels."""
    trees = [
        s if isinstance(s, xr.DataTree) else microergodic.open_results(s) for s in (first, second)
    ]
    for group in ("replicates", "summary"):
        one, other = (tree[group].to_dataset() for tree in trees)
        assert dict(one.sizes) == dict(other.sizes)
        assert set(one.variables) == set(other.variables)
        other = other.sel({dim: one[dim].values.tolist() for dim in one.dims})
        for name, variable in one.variables.items():
            theirs = other[name].transpose(*variable.dims).values
            assert variable.dtype == theirs.dtype, name
            np.testing.assert_array_equal(variable.values, theirs, err_msg=f"{group}/{name}")


def snapshot(store=STORE):
    """Each file's bytes and time of writing."""
    files = (path for path in Path(store).rglob("*") if path.is_file())
    return {
        path.relative_to(store).as_posix(): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in files
    }


def rewritten(before, store=STORE):
    """The files that have been written since the snapshot."""
    return {name for name, state in snapshot(store).items() if before.get(name) != state}
