"""The versions of the libraries that results depend on."""

import platform
from importlib.metadata import version

from .. import __version__

LIBRARIES = ("numpy", "scipy", "dask", "distributed", "xarray", "zarr", "numcodecs", "hydra-core")


def versions() -> dict[str, str]:
    """Those of this process."""
    own = {"microergodic": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in LIBRARIES}


def describe_change(before: dict[str, str]) -> str | None:
    """A sentence on how this process differs from the one that last wrote a store, if it does."""
    changes = [
        f"{name} {before[name]} is now {now}"
        for name, now in versions().items()
        if before.get(name, now) != now
    ]
    if not changes:
        return None
    return (
        f"Library versions have changed since the store was written: {', '.join(changes)}. "
        "New results may differ from what the old versions would give."
    )
