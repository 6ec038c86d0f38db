"""Users' own code: finding it by name, and telling when it has been edited."""

import copyreg
import dis
import hashlib
import inspect
import pkgutil
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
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
    code = [item for item in _callables(candidates) if not is_built_in(item)]
    if not code:
        return None
    homes = {reference(item).split(":")[0].split(".")[0] for item in code}
    text = "\n".join(_Describer(homes).describe(code))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _callables(settings: Any) -> Iterator[Any]:
    """The code among settings, which may be nested, as the model that an estimator assumes is."""
    if callable(settings):
        yield settings
    elif isinstance(settings, Mapping):
        yield from map(load, imports_code(settings))
        yield from _callables([settings[key] for key in sorted(settings, key=str)])
    elif isinstance(settings, list | tuple):
        for value in settings:
            yield from _callables(value)


class _Describer:
    """Writes out a function or class and all that it depends on, the same in every process."""

    def __init__(self, homes: set[str]) -> None:
        self._homes = homes
        # Each object is kept with its number, or a later one could be given the same id.
        self._seen: dict[int, tuple[int, Any]] = {}

    def describe(self, item: Any) -> Iterator[str]:
        if isinstance(item, str | bytes | int | float | complex | np.generic | None):
            yield repr(item.item() if isinstance(item, np.generic) else item)
        elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
            yield f"{item.dtype} {item.shape} {hashlib.sha256(item.tobytes()).hexdigest()}"
        elif type(item) in (set, frozenset):
            yield from sorted("".join(_Describer(self._homes).describe(each)) for each in item)
        elif type(item) is tuple:
            yield from self._members(item)
        elif id(item) in self._seen:
            yield f"see {self._seen[id(item)][0]}"
        else:
            self._seen[id(item)] = len(self._seen), item
            yield from self._members(self._content(item))

    def _members(self, members: Any) -> Iterator[str]:
        yield "("
        for member in members:
            yield from self.describe(member)
        yield ")"

    def _content(self, item: Any) -> Any:
        if type(item) in (list, dict):
            return item.items() if isinstance(item, dict) else item
        if isinstance(item, ModuleType):
            return []  # Only what a function takes from it counts.
        if isinstance(item, CodeType):
            count = item.co_argcount + item.co_kwonlyargcount
            body = [item.co_code, item.co_exceptiontable, item.co_names, item.co_consts]
            return [*body, item.co_varnames[:count]]
        if isinstance(item, FunctionType):
            return self._function(item)
        if isinstance(item, type):
            return self._class(item)
        if isinstance(item, property | cached_property):
            return [item.fget if isinstance(item, property) else item.func]
        if inspect.ismethod(item):
            return [item.__func__, item.__self__]
        if isinstance(item, staticmethod | classmethod) or "__wrapped__" in _state(item):
            return [type(item), item.__wrapped__]
        return _instance(item)

    def _function(self, function: FunctionType) -> list[Any]:
        enclosed = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a cell that was never filled
                enclosed.append(cell.cell_contents)
        if not self._is_users(function.__globals__.get("__name__")):
            # A library's function, which may be a decorator's wrapper round a user's.
            return [function.__qualname__, list(filter(callable, enclosed))]
        steps = list(_instructions(function.__code__))
        names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        named = [*enclosed, *map(function.__globals__.get, names), *self._imported(function, steps)]
        attributes = [step.argval for step in steps if step.opcode in dis.hasname]
        for value in named:  # The list grows, so as to follow package.module.name.
            if isinstance(value, ModuleType) and self._is_users(value.__name__):
                taken = [vars(value).get(name) for name in attributes]
                named += [new for new in taken if not any(new is old for old in named)]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, named]

    def _imported(self, function: FunctionType, steps: list[dis.Instruction]) -> Iterator[Any]:
        """The user's own modules that a function imports in its body."""
        for at, step in enumerate(steps):
            if step.opname != "IMPORT_NAME":
                continue
            with suppress(Exception):  # The function will raise it again when it is called.
                written = "." * steps[at - 2].argval + step.argval
                name = resolve_name(written, function.__globals__.get("__package__"))
                top = name.partition(".")[0]
                if self._is_users(top, getattr(find_spec(top), "origin", None)):
                    __import__(name, fromlist=steps[at - 1].argval or ())
                    yield import_module(name)

    def _class(self, item: type) -> list[Any]:
        if not self._is_users(item.__module__):
            return [item.__module__.partition(".")[0], item.__qualname__]
        members = {
            name: value
            for name, value in vars(item).items()
            if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
            if name not in ("kind", "model_config")
        }
        declared = getattr(item, "model_fields", {}) | getattr(item, "__private_attributes__", {})
        defaults = {name: (at.default, at.default_factory) for name, at in declared.items()}
        return [item.__bases__, members, defaults]

    def _is_users(self, module: str | None, file: str | None = None) -> bool:
        top = str(module).split(".")[0]
        if top in self._homes or top == "__main__":
            return True
        file = file or getattr(sys.modules.get(str(module)), "__file__", None)
        if file is None or top == _PACKAGE or top in sys.stdlib_module_names:
            return False
        installed_at = Path(file).is_relative_to(sysconfig.get_path("purelib"))
        return not installed_at and not {"site-packages", "dist-packages"} & {*Path(file).parts}


def _instance(item: Any) -> list[Any]:
    """Any other object, by the recipe that pickle would follow to make it again."""
    try:
        registered = copyreg.dispatch_table.get(type(item))
        recipe = registered(item) if registered else item.__reduce_ex__(4)
    except Exception:  # a lock, an open file
        return [type(item)]
    parts = [recipe] if isinstance(recipe, str) else recipe
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _state(item: Any) -> Mapping[str, Any]:
    return getattr(item, "__dict__", {})


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
