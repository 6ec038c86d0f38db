"""Hydra's overrides, applied so that no key needs a ``+``: the schema catches misspellings."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from ...pipeline.errors import InputError, SettingError
from ..progress import say
from .trees import ABSENT, KeyPath, Tree, value_at, with_value

MOST_JOBS = 1000


@dataclass(frozen=True)
class Change:
    """One override. A deletion has the value `ABSENT`."""

    path: KeyPath
    value: Any


def parse_changes(overrides: Iterable[str]) -> list[Change]:
    """The overrides of a single job."""
    changes = []
    for text in overrides:
        override = _parse(text)
        if override.is_sweep_override():
            raise InputError(
                f"{text} lists several values. Write a list as key=[a,b], quote text as "
                "key=\"'a,b'\", or add --multirun for one job and one store a value"
            )
        path = tuple((override.package or override.key_or_group).split("."))
        value = ABSENT if override.is_delete() else override.value()
        if path == ("estimator",) and isinstance(value, str):
            path = ("estimators", value.rpartition(":")[2])
        changes.append(Change(path, value))
    return changes


def alternatives(text: str) -> list[str]:
    """The single-valued overrides that a ``--multirun`` argument stands for."""
    override = _parse(text)
    if not override.is_sweep_override():
        return [text]
    if not override.is_discrete_sweep() or (
        override.value_type and "GLOB" in override.value_type.name
    ):
        raise InputError(f"{text}: --multirun takes values as a,b,c or range(start,stop,step)")
    values = islice(override.sweep_string_iterator(), MOST_JOBS + 1)
    return [f"{override.get_key_element()}={value}" for value in values]


def _parse(text: str) -> Override:
    key, equals, value = text.partition("=")
    attempts = [text]
    if value and not set(value) & set(",[]{}'\""):
        # The shell has removed the quotes that Hydra wants around a path with brackets or accents.
        attempts.append(f"{key}='{value}'")
    for attempt in attempts if equals or text.startswith("~") else ():
        try:
            return OverridesParser.create().parse_overrides([attempt])[0]
        except HydraException:
            continue
    shown = key if "://" in value else text  # A URL may hold a password.
    raise InputError(
        f"can't read the override {shown!r}. Write key=value, as in replicates=5000, "
        "'sweep.design.n=[51,101]' or \"description='a, b'\""
    )


def apply(config: Tree, change: Change) -> Tree:
    """The config after one override, which takes effect in every cell or else is refused."""
    path, value = change.path, change.value
    if value is ABSENT:
        if value_at(config, path) is ABSENT:
            raise SettingError(path, "can't be deleted, because it is not set")
        return with_value(config, path, ABSENT)
    if isinstance(value, dict) and value and isinstance(value_at(config, path), dict):
        for key, item in value.items():
            config = apply(config, Change((*path, str(key)), item))
        return config
    cases = config.get("cases")
    for label, case in cases.items() if isinstance(cases, dict) else ():
        if value is not None and value_at(case, path) is not ABSENT:
            theirs = ".".join(("cases", label, *path))
            raise SettingError(path, f"is set by the case {label!r}. Override {theirs} instead")
    if isinstance(value_at(config, ("sweep", *path)), list):
        if isinstance(value, list) and not isinstance(value_at(config, ("sweep", *path))[0], list):
            raise SettingError(path, f"is swept. Give its values as sweep.{'.'.join(path)}=[…]")
        say(f"{'.'.join(path)} is swept, so the override narrows the sweep to that one value.")
        return with_value(config, ("sweep", *path), [value])
    return with_value(config, path, value)
