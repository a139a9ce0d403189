"""Carries a class, or any callable, from the caller to a fresh interpreter.

Local classes, lambdas and what they refer to are copied. The rest is best imported there, but a
test may have patched it or filled its globals; then the user's own modules are copied too.
"""

import importlib
import io
import os
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace

import cloudpickle

from ovsf_checks.runtime.importing import INSTALLED, import_file
from ovsf_checks.validate.hosting.server import Factory

_LOCKS: dict[type, Callable[[], object]] = {
    type(make()): make for make in (threading.Lock, threading.RLock)
}


def _has_initializer(pool: ThreadPoolExecutor) -> bool:
    """Whether a pool of threads runs a function at the start of each.

    Python has no public way to ask. If neither private way works, the pool may have one.
    """
    if hasattr(pool, "_create_worker_context"):  # from Python 3.14
        return getattr(pool._create_worker_context(), "initializer", True) is not None
    return getattr(pool, "_initializer", True) is not None


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, factory: Factory) -> None:
        super().__init__(file := io.BytesIO())
        self.named: list[object] = []
        """What is left for the other side to import."""
        self.attributes: set[str] = set()
        """The names that the copied code uses."""
        self.dump(factory)
        self.data = file.getvalue()

    def reducer_override(self, value: object) -> object:
        """Say how a value is pickled, and note the names that it refers to.

        A thread pool or a lock is made anew. What waits for another thread cannot be.
        """
        if type(value) is ThreadPoolExecutor and not _has_initializer(value):
            return ThreadPoolExecutor, (value._max_workers,)
        if type(value) in _LOCKS:
            return _LOCKS[type(value)], ()
        if isinstance(value, threading.Thread | threading.Condition | io.IOBase) and not (
            value in (sys.stdout, sys.stderr) or isinstance(value, io.StringIO | io.BytesIO)
        ):
            raise pickle.PicklingError("it works with a thread or a file of the caller")
        reduced = super().reducer_override(value)
        if isinstance(value, CodeType):
            self.attributes.update(value.co_names)
        elif reduced is NotImplemented and isinstance(value, type | FunctionType | ModuleType):
            self.named.append(value)
        return reduced


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class _Survey:
    """Describes all of the user's that some definitions can reach, to compare two processes."""

    def __init__(self, package: str) -> None:
        self.files: dict[str, str] = {}
        """The user's modules that were met: those not installed, and those of `package`."""
        self._package = package
        self._seen: dict[int, object] = {}

    def is_theirs(self, value: object) -> bool:
        name = value.__name__ if isinstance(value, ModuleType) else value.__module__
        file = getattr(sys.modules.get(name), "__file__", None)
        if not file or (file.startswith(INSTALLED) and name.partition(".")[0] != self._package):
            return False
        self.files[name] = file
        return True

    def of(self, value: object, names: frozenset[str] = frozenset()) -> object:
        """Describe a value. Of a module, only the attributes in `names` count."""
        if isinstance(value, int | float | str | bytes | bytearray | None):
            return repr(value)
        if isinstance(value, ModuleType):
            used = names & vars(value).keys() if self.is_theirs(value) else frozenset()
            return [(name, self.of(vars(value)[name], names - {name})) for name in sorted(used)]
        if isinstance(value, set | frozenset):
            return sorted(str(_Survey(self._package).of(member)) for member in value)
        if isinstance(value, tuple):
            return [self.of(member) for member in value]
        if id(value) in self._seen:
            return None
        self._seen[id(value)] = value
        return type(value).__name__, self._parts(value)

    def _parts(self, value: object) -> object:
        if isinstance(value, FunctionType):
            code, scope = value.__code__, value.__globals__
            names = frozenset(_names(code) if self.is_theirs(value) else ())
            used = [(name, self.of(scope[name], names)) for name in sorted(names & scope.keys())]
            return code.co_qualname, code.co_firstlineno, used
        if isinstance(value, type):
            members = vars(value).items() if self.is_theirs(value) else ()
            kept = [(n, v) for n, v in members if callable(v) or not n.startswith("__")]
            return value.__qualname__, self.of((*kept, *value.__bases__))
        if isinstance(value, dict | list | deque):
            return self.of(tuple(value.items() if isinstance(value, dict) else value))
        if isinstance(value, staticmethod | classmethod | property):
            return self.of(value.fget if isinstance(value, property) else value.__func__)
        if isinstance(value, SimpleNamespace) or self.is_theirs(type(value)):
            return self.of((type(value), *getattr(value, "__dict__", {}).items()))
        return None


def _surveyed(package: str, named: list[object], names: frozenset[str]) -> tuple[object, _Survey]:
    survey = _Survey(package)
    return [survey.of(value, names) for value in named], survey


def _packed(factory: Factory) -> tuple[Callable[[], Factory], list[str]]:
    packer, package = _Packer(factory), str(factory.__module__).partition(".")[0]
    if package in sys.stdlib_module_names:
        package = ""
    named = [value for value in packer.named if _Survey(package).is_theirs(value)]
    subject = package, named, frozenset(packer.attributes)
    state, survey = _surveyed(*subject)
    files = {name: file for name, file in survey.files.items() if name != "__main__"}
    return partial(_unpacked, files, cloudpickle.dumps(subject), state, packer.data), list(files)


def imported(factory: Factory) -> Callable[[], Factory]:
    """A call that can be pickled. It gives the factory back, or fails if its modules differ."""
    return _packed(factory)[0]


def copied(factory: Factory) -> Callable[[], Factory]:
    """A call that can be pickled, and gives the factory back with copies of the user's modules."""
    names = set(_packed(factory)[1]) - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return partial(pickle.loads, _Packer(factory).data)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _unpacked(files: dict[str, str], subject: bytes, state: object, data: bytes) -> Factory:
    for name, file in files.items():
        try:
            importlib.import_module(name)
        except ModuleNotFoundError:
            sys.path.insert(0, os.path.dirname(file))
            import_file(name, Path(file))
    if _surveyed(*pickle.loads(subject))[0] != state:
        raise ImportError("the caller has changed its modules since their import")
    factory: Factory = pickle.loads(data)
    return factory
