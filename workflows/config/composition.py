"""Composing a config: Hydra's groups, then the user's own settings, then the overrides."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ...pipeline.errors import InputError, SettingError, suggest
from ..progress import say
from .files import read_study_file
from .interpolation import resolve, verbatim
from .overrides import Change, apply, parse_changes
from .short_forms import spelt_out
from .trees import ABSENT, KeyPath, Tree, merged, plain, value_at, with_value

Experiment = str | os.PathLike[str] | Mapping[str, Any]
"""A bundled experiment's name, the path of a YAML file, or the settings themselves."""

PACKAGE = "microergodic.conf"


@dataclass(frozen=True)
class Request:
    """A composed config, not yet checked."""

    config: Tree
    folder: Path | None = None
    """Where the study's file is. Its data files and modules are looked for there too."""


def choices(group: str) -> list[str]:
    """The names of the bundled files of one of Hydra's groups."""
    names = (entry.name for entry in (files(PACKAGE) / group).iterdir())
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


def compose(experiment: Experiment | None, overrides: Iterable[str] = ()) -> Request:
    """The config that an experiment and its overrides ask for."""
    changes = parse_changes([overrides] if isinstance(overrides, str) else overrides)
    named = [str(change.value) for change in changes if change.path == ("experiment",)]
    changes = [change for change in changes if change.path != ("experiment",)]
    if named and experiment is not None:
        raise InputError("give either a study or experiment=NAME, not both")
    own, name, folder = _own_settings(named[-1] if named else experiment)
    config = merged(_from_groups(own.pop("defaults", [])), spelt_out(own))
    if config["name"] is None or (folder and own.get("name") is None):
        config["name"] = name
    return Request(_overridden(spelt_out(config), changes), folder)


def recompose(stored: Tree, overrides: Iterable[str] = ()) -> Request:
    """A stored config with overrides. Only the overrides are interpolated."""
    # Stores hold no cluster. One that did could name a scheduler, or lines for a shell.
    settings = {key: value for key, value in stored.items() if key != "cluster"}
    config = merged(_from_groups([]), verbatim(settings))
    return Request(_overridden(config, parse_changes(overrides)))


def _own_settings(experiment: Experiment | None) -> tuple[Tree, str, Path | None]:
    """The user's settings, the study's name if they give none, and their file's folder."""
    if isinstance(experiment, DictConfig):
        try:
            return plain(OmegaConf.to_container(experiment, resolve=True)), "study", None
        except OmegaConfBaseException as error:
            raise InputError(f"can't interpolate: {str(error).splitlines()[0]}") from None
    if experiment is None or isinstance(experiment, Mapping):
        return plain(experiment or {}), "study", None
    path = Path(experiment).expanduser()
    bundled = isinstance(experiment, str) and experiment in choices("experiment")
    if not bundled and (path.suffix or len(path.parts) > 1 or path.is_file()):
        return read_study_file(path), path.stem, path.resolve().parent
    return {"defaults": [{"experiment": str(experiment)}]}, str(experiment), None


def _from_groups(defaults: Any) -> Tree:
    """What Hydra composes from the bundled groups, given a study's `defaults` list."""
    if not isinstance(defaults, list):
        raise SettingError(("defaults",), "must be a list, such as [{experiment: NAME}]")
    selections = []
    for entry in defaults:
        if isinstance(entry, dict):
            selections += [_selection(key, choice) for key, choice in entry.items()]
        elif entry != "_self_":
            group, _, choice = str(entry).rpartition("/")
            selections.append(_selection(group or "experiment", choice))
    tree: Tree = plain(_load(tuple(selections)))
    return tree


def _selection(key: str, choice: Any) -> str:
    target = key.removeprefix("override ").strip().lstrip("/")
    group = target.partition("@")[0]
    groups = ["cluster", "design", "estimator", "experiment", "model", "store"]
    if group not in groups:
        raise SettingError(("defaults",), f"unknown group {group!r}. {suggest(group, groups)}")
    if choice not in (names := choices(group)):
        raise SettingError((group,), f"unknown {group} {choice!r}. {suggest(str(choice), names)}")
    if target == "estimator":
        target = f"estimator@estimators.{choice}"
    return f"{'+' * ('@' in target)}{target}={choice}"


@cache
def _load(selections: tuple[str, ...]) -> Any:
    # Hydra's public `compose` goes through a global that the user's own Hydra app may hold.
    loader = ConfigLoaderImpl(create_config_search_path(f"pkg://{PACKAGE}"))
    try:
        composed = loader.load_configuration("config", list(selections), RunMode.RUN)
    except HydraException as error:
        raise SettingError(("defaults",), str(error).strip().splitlines()[0]) from None
    keys = [str(key) for key in composed if key != "hydra"]
    return OmegaConf.to_container(OmegaConf.masked_copy(composed, keys))


def _overridden(config: Tree, changes: list[Change]) -> Tree:
    # As in Hydra, choices of a group come before values, wherever they stand on the line.
    for change in sorted(changes, key=lambda change: not _chooses_kind(change)):
        if _chooses_kind(change):
            config = _with_kind(config, change.path, change.value)
        elif change.path == ("store",) and isinstance(change.value, str):
            url = _from_groups([])["store"]["url"] if change.value == "default" else change.value
            config = apply(config, Change(("store", "url"), url))
        else:
            config = apply(config, change)
    return _without_removed_estimators(spelt_out(resolve(config)), changes)


def _chooses_kind(change: Change) -> bool:
    path = change.path
    part = path in {("model",), ("design",), ("cluster",)} or path[:-1] == ("estimators",)
    return part and isinstance(change.value, str)


def _with_kind(config: Tree, path: KeyPath, kind: str) -> Tree:
    """Choose a group's file. Settings of the kind that it replaces stay where they still apply."""
    from ..parts import foreign_keys

    group = "estimator" if path[0] == "estimators" else path[0]
    current = value_at(config, path)
    kept = dict(current) if isinstance(current, dict) else {}
    previous = kept.get("kind", kind)
    if group == "cluster":
        kept = kept if previous == kind else {}
    else:
        for key in sorted(foreign_keys(path, kind, [previous]) & set(kept)):
            say(f"{'.'.join((*path, key))} is dropped: {kind} has no such setting.")
            del kept[key]
    if kind in choices(group):
        text = (files(PACKAGE) / group / f"{kind}.yaml").read_text("utf-8")
        kept = merged(plain(OmegaConf.to_container(OmegaConf.create(text))), kept)
    return apply(with_value(config, path, kept | {"kind": kind}), Change((*path, "kind"), kind))


def _without_removed_estimators(config: Tree, changes: list[Change]) -> Tree:
    """An estimator that is null or was deleted also leaves the sweep and the cases."""
    estimators = config.get("estimators")
    if not isinstance(estimators, dict):
        return config
    removed: list[KeyPath] = [
        ("estimators", label) for label, spec in estimators.items() if spec is None
    ]
    removed += [c.path for c in changes if c.value is ABSENT and c.path[:-1] == ("estimators",)]
    cases = config["cases"] if isinstance(config.get("cases"), dict) else {}
    for path in removed:
        for place in [(), ("sweep",), *(("cases", label) for label in cases)]:
            if value_at(config, (*place, *path)) is not ABSENT:
                config = with_value(config, (*place, *path), ABSENT)
    return config
