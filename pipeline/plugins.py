"""Users' own code: finding it by name, and telling when it has been edited."""

import hashlib
import inspect
import pkgutil
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from .errors import KeyPath, SettingError

_PACKAGE = __name__.partition(".")[0]


def is_built_in(code: Any) -> bool:
    return str(getattr(code, "__module__", "")).startswith(f"{_PACKAGE}.pipeline")


def reference(code: Any) -> str:
    """The ``module:Name`` of a class or function."""
    code = code.func if isinstance(code, partial) else code
    named = code if hasattr(code, "__qualname__") else type(code)
    return f"{named.__module__}:{named.__qualname__}"


def load(name: str, path: KeyPath = ()) -> Any:
    """Import ``module:Name``."""
    try:
        return pkgutil.resolve_name(name)
    except Exception as error:
        raise SettingError(
            path,
            f"can't import {name!r} ({type(error).__name__}: {error}). "
            "Put its module in the working directory, or install it.",
        ) from None


def installed(group: str) -> dict[str, str]:
    """The ``module:Name`` of each entry point in a group."""
    return {entry.name: entry.value for entry in entry_points(group=group)}


def imports_code(config: Any) -> list[str]:
    """Every ``module:Name`` that building a raw config's parts would import."""
    return sorted(set(_references(config, names_code=False)))


def _references(node: Any, names_code: bool) -> Iterator[str]:
    if isinstance(node, Mapping):
        for key, value in node.items():
            yield from _references(value, str(key).split(".")[-1] in ("kind", "drift", "weights"))
    elif isinstance(node, list | tuple):
        for value in node:
            yield from _references(value, names_code)
    elif names_code and isinstance(node, str) and ":" in node:
        yield node


def fingerprint(*candidates: Any) -> str | None:
    """Hash the users' classes and functions among ``candidates``; None if there are none.

    The hash covers what each one does: its bytecode and constants, and the values and functions
    that it names, followed through the user's own modules but not into installed libraries.
    Comments and line numbers don't count.
    """
    code = [item for item in candidates if callable(item) and not is_built_in(item)]
    if not code:
        return None
    homes = {reference(item).split(":")[0].split(".")[0] for item in code}
    text = "\n".join(_Describer(homes).describe(code))
    return hashlib.sha256(text.encode()).hexdigest()


class _Describer:
    """Writes out a function or class and all that it depends on, the same in every process."""

    def __init__(self, homes: set[str]) -> None:
        self._homes = homes
        self._seen: set[int] = set()

    def describe(self, item: Any) -> Iterator[str]:
        if isinstance(item, str | bytes | int | float | complex | np.generic | None):
            yield repr(item)
        elif isinstance(item, np.ndarray):
            yield hashlib.sha256(repr(item.tolist()).encode()).hexdigest()
        elif isinstance(item, set | frozenset):
            yield from sorted(map(repr, item))
        elif isinstance(item, list | tuple | Mapping):
            for member in item.items() if isinstance(item, Mapping) else item:
                yield from self.describe(member)
        elif isinstance(item, CodeType):
            yield from self.describe([item.co_code, item.co_names, item.co_consts])
        elif isinstance(item, partial):
            yield from self.describe([item.func, item.args, item.keywords])
        elif isinstance(item, staticmethod | classmethod) or inspect.ismethod(item):
            yield from self.describe(item.__func__)
        elif isinstance(item, property):
            yield from self.describe(item.fget)
        elif not isinstance(item, ModuleType) and id(item) not in self._seen:
            self._seen.add(id(item))
            yield from self._definition(item)

    def _definition(self, item: Any) -> Iterator[str]:
        if not self._is_users(getattr(item, "__module__", None)):
            yield reference(item)
        elif isinstance(item, type):
            members = {key: value for key, value in vars(item).items() if not key.startswith("_")}
            methods = [value for value in vars(item).values() if inspect.isfunction(value)]
            defaults = [repr(field) for field in getattr(item, "model_fields", {}).items()]
            defaults = [re.sub(r"0x[0-9a-f]+", "", text) for text in defaults]
            yield from self.describe([item.__bases__, members, methods, defaults])
        elif inspect.isfunction(function := inspect.unwrap(item)):
            yield from self.describe([function.__code__, function.__defaults__])
            yield from self.describe([function.__kwdefaults__, list(self._named(function))])
        else:
            yield from self.describe([type(item), getattr(item, "__dict__", None)])

    def _named(self, function: Any) -> Iterator[Any]:
        """The objects that a function reaches by name."""
        names = list(_names(function.__code__))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a cell that was never filled
                yield cell.cell_contents
        for value in (function.__globals__.get(name) for name in names):
            if isinstance(value, ModuleType) and self._is_users(value.__name__):
                yield from (getattr(value, name, None) for name in names)
            yield value

    def _is_users(self, module: str | None) -> bool:
        top = str(module).split(".")[0]
        if top in self._homes:
            return True
        file = getattr(sys.modules.get(str(module)), "__file__", None)
        if file is None or top == _PACKAGE:
            return False
        installed_at = Path(file).is_relative_to(sysconfig.get_path("stdlib"))
        return not installed_at and not {"site-packages", "dist-packages"} & {*Path(file).parts}


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
