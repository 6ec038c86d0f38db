"""Building a config's parts, each distinct one once, and knowing which are users' code."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..pipeline.designs import DESIGNS
from ..pipeline.estimators import ESTIMATORS
from ..pipeline.laws import LAWS
from ..pipeline.models import MODELS
from ..pipeline.parts import Registry, imports_code
from .config.short_forms import spelt_out
from .config.trees import KeyPath, Tree, as_text
from .locations import Locations

REGISTRIES: dict[str, Registry[Any]] = {
    "model": MODELS,
    "design": DESIGNS,
    "estimators": ESTIMATORS,
    "laws": LAWS,
}


class Parts:
    """The parts of one study. A sweep of thousands of cells has few distinct ones."""

    def __init__(self, locations: Locations) -> None:
        self._locations = locations
        self._built: dict[str, Any] = {}
        self.fingerprints: dict[str, dict[str, str]] = {}
        """For each place in the config with plug-ins, the digest of their code by settings."""
        self.plugins: list[Any] = []
        """Their classes and functions."""

    def build(self, path: KeyPath, spec: Tree) -> Any:
        key = json.dumps([path, spec], sort_keys=True, default=id)
        if key not in self._built:
            complete = self._locations.filled(spec) if path == ("design",) else spec
            part = self._built[key] = REGISTRIES[path[0]].build(complete, path)
            if fingerprint := part.fingerprint():
                self.fingerprints.setdefault(".".join(path), {})[as_text(spec)] = fingerprint
                self.plugins += [v for v in spec.values() if callable(v) or ":" in str(v)]
        return self._built[key]


def foreign_keys(path: KeyPath, kind: Any, others: Iterable[Any]) -> set[str]:
    """The settings that some of the `others` have and `kind` has not."""
    names = [name for name in others if name != kind and isinstance(name, str)]
    if not names:
        return set()
    known = REGISTRIES[path[0]].kinds()
    if not isinstance(kind, str) or kind not in known:
        return set()
    theirs = {key for name in names if name in known for key in known[name].model_fields}
    return theirs - set(known[kind].model_fields)


def code_named(config: Tree) -> set[str]:
    """Every ``module:Name`` that building a config might import, in its short forms too."""
    return set(imports_code(spelt_out(config)))


def find_modules_in(folders: Iterable[Path]) -> None:
    """Let ``my_module:Name`` come from these folders, as it would for ``python -m``."""
    sys.path.extend(folder for folder in map(str, folders) if folder not in sys.path)
