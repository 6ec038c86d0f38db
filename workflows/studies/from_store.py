"""The study inside a store. Its config is data: see `user_code` before building its parts."""

from collections.abc import Iterable

from ...storage.manifest import Manifest
from ...storage.objects import Objects
from ..config.composition import recompose
from ..config.trees import with_value
from .given_locations import Locations
from .study import Study


def stored_study(objects: Objects, manifest: Manifest, overrides: Iterable[str] = ()) -> Study:
    """The study that made a store, aimed at where the store is now, with its copies of files."""
    config = with_value(manifest.config, ("store", "url"), objects.url)
    locations = Locations.stored(objects, manifest.inputs, Locations())
    return Study.of(recompose(config, overrides), locations)
