"""The study inside a store. Its config is data, and imports nothing unless the user trusts it."""

from collections.abc import Iterable

from ..pipeline.errors import InputError
from ..storage.manifest import Manifest
from ..storage.objects import Objects
from .config.composition import recompose
from .config.trees import Tree, with_value
from .locations import Locations
from .parts import code_named
from .study import Study


def refuse_code(config: Tree, url: str, flag: str) -> None:
    """Refuse a config that names modules, since importing one runs it."""
    if names := sorted(code_named(config)):
        raise InputError(
            f"the config inside {url} names code to import: {', '.join(names)}. Nothing was "
            f"imported. If you trust the store, pass {flag}"
        )


def stored_study(objects: Objects, manifest: Manifest, overrides: Iterable[str] = ()) -> Study:
    """The study that made a store, aimed at where the store is now, with its copies of files."""
    config = with_value(manifest.config, ("store", "url"), objects.url)
    locations = Locations.stored(objects, manifest.inputs, Locations())
    return Study.of(recompose(config, overrides), locations)
