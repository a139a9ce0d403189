"""Imports a file or a module that a user has named: an algorithm, a plugin or an allocator."""

import importlib
import os
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path
from types import ModuleType

INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
"""The folders of Python's own modules and of installed packages."""

_OURS = ("ovsf_model", "ovsf_specs", "ovsf_checks")

_one_at_a_time = threading.RLock()


def is_file_name(name: str) -> bool:
    """Whether the user means a file, and not a module to be found on Python's path."""
    if name.endswith(".py") or os.sep in name:
        return True
    return Path(name).is_file() and not PathFinder.find_spec(name, [os.getcwd(), *sys.path])


def import_users(name: str, ahead: bool = False) -> ModuleType:
    """Import a file, or a module from the working folder or the path, unless that has been done.

    The folder is put on the path, so that the code can import its neighbours: at the end, or
    `ahead` of the installed packages in a process that runs nothing but the user's code.
    """
    path = Path(name).resolve() if is_file_name(name) else None
    folder = str(path.parent if path else Path.cwd())
    if ahead:
        sys.path.insert(0, folder)
    elif folder not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    if path is None:
        return importlib.import_module(name)
    for module in list(sys.modules.values()):
        if _file_of(module) == str(path):
            return module
    taken = path.stem in sys.modules or path.stem in sys.stdlib_module_names
    return import_file(f"{path.stem}_{len(sys.modules)}" if taken else path.stem, path)


def import_file(name: str, path: Path) -> ModuleType:
    """Run a file as the module of that name. It is compiled from its text, never from a cache."""
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextmanager
def imported_for_one_run() -> Iterator[set[str]]:
    """Forget the user's modules that are first imported within this, when it ends.

    The next run in this process then reads their files anew, and so sees any edit, and what they
    register. Installed packages stay, but for those whose names are added to the set.
    """
    with _one_at_a_time:
        before, packages = set(sys.modules), set[str]()
        was, sys.dont_write_bytecode = sys.dont_write_bytecode, True  # it could hide a quick edit
        try:
            yield packages
        finally:
            sys.dont_write_bytecode = was
            new = set(sys.modules) - before
            staying = {*_OURS, *(_package(name) for name in new if _is_compiled(name))}
            for name in new:
                if _package(name) not in staying and (
                    _package(name) in packages or _is_users(name)
                ):
                    _forget(name)


def _file_of(module: object) -> str:
    """A module's file, read from its dictionary: asking for an attribute can import more."""
    return getattr(module, "__dict__", {}).get("__file__") or ""


def _package(name: str) -> str:
    return name.partition(".")[0]


def _is_compiled(name: str) -> bool:
    """Whether a module is machine code, whose package cannot safely be imported a second time."""
    return _file_of(sys.modules.get(name)).endswith(tuple(EXTENSION_SUFFIXES))


def _is_users(name: str) -> bool:
    file = _file_of(sys.modules.get(name))
    return file.endswith(".py") and not file.startswith(INSTALLED)


def _forget(name: str) -> None:
    """Drop a module, from its package too, or `from package import module` would find it."""
    module = sys.modules.pop(name)
    package, _, last = name.rpartition(".")
    if getattr(sys.modules.get(package), "__dict__", {}).get(last) is module:
        delattr(sys.modules[package], last)
