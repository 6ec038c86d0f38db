"""Reading overrides, in Hydra's grammar."""

from collections.abc import Iterable
from itertools import islice

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from ...pipeline.errors import InputError
from .changes import Change
from .trees import ABSENT

MOST_JOBS = 1000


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
