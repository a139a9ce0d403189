"""Loads a user's algorithm and plugins. Whatever goes wrong names their file and line."""

import os
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import ovsf_model
import ovsf_specs
from ovsf_checks.runtime.errors import UsageError, known, quoted
from ovsf_checks.runtime.importing import import_users, imported_for_one_run, is_file_name
from ovsf_model import ALGORITHMS, Algorithm
from ovsf_specs import BUILT_IN, PROPERTIES, Catalogue, Failure, Property
from ovsf_specs.property import new_names_only, set_aside

_NOT_THEIRS = (
    "<",
    sysconfig.get_path("stdlib"),
    f"{Path(__file__).parent.parent}{os.sep}",
    *(f"{package.__path__[0]}{os.sep}" for package in (ovsf_model, ovsf_specs)),
)


def described(error: BaseException, what: str = "") -> str:
    """An exception in a user's code as one line, with the innermost place that is theirs."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {type(error).__name__}: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    places = [frame for frame in frames if not frame.filename.startswith(_NOT_THEIRS)]
    where = f"{places[-1].filename}, line {places[-1].lineno}: " if places else ""
    return where + (what or f"{type(error).__name__}: {error}".removesuffix(": "))


def load_module(name: str) -> ModuleType:
    """Import a user's file or module. Anything that goes wrong is a mistake in the call."""
    if is_file_name(name):
        try:
            Path(name).open("rb").close()
        except OSError as error:
            raise UsageError(f"cannot read {name}: {error.strerror}") from None
    try:
        with new_names_only(), redirect_stdout(sys.stderr):
            return import_users(name)
    except (Exception, SystemExit) as error:
        raise UsageError(f"cannot import {name}: {described(error)}") from None


@contextmanager
def loading(plugins: Iterable[str], extra: Iterable[Property] = ()) -> Iterator[Catalogue]:
    """Load one run's plugins, and within the block any other file that it needs.

    When the block ends, the catalogue has the register's properties, those that the files
    registered, and the `extra` ones. The register itself is left as it was.
    """
    catalogue = dict(PROPERTIES)
    with imported_for_one_run() as packages, set_aside() as registered:
        for plugin in plugins:
            load_module(plugin)
        yield catalogue
        packages.update(map(_package_of, registered.values()))
    for prop in (*registered.values(), *extra):
        if catalogue.setdefault(prop.name, prop) is not prop:
            raise UsageError(f"there is already a property named {prop.name!r}")


def _package_of(prop: Property) -> str:
    """The package that defines a property's predicate, and so is taken to have registered it."""
    predicate = prop.on_step or prop.on_state
    module = getattr(getattr(predicate, "func", predicate), "__module__", None)
    return str(module).partition(".")[0]


def load_algorithm(spec: str) -> Algorithm:
    """The algorithm that `--algorithm` names: an entry of `ALGORITHMS`, or FILE_OR_MODULE:NAME."""
    if not (":" in spec or spec.endswith(".py")):
        return ALGORITHMS[known("algorithm", spec, ALGORITHMS)]
    where, _, name = spec.rpartition(":")
    if not (where and name):
        raise UsageError(f"--algorithm {spec}: write FILE_OR_MODULE:NAME")
    names = vars(load_module(where))
    if name not in names:
        there = [key for key, value in names.items() if isinstance(value, Algorithm)]
        raise UsageError(f"{where} has no {name!r}. Its algorithms: {', '.join(there) or 'none'}")
    return checked_algorithm(names[name], f"{_place(where, name)}: {name}")


def spec_of(algorithm: Algorithm) -> str:
    """What `--algorithm` would call an algorithm, as far as its functions tell where it is."""
    for function in (algorithm.request, algorithm.release):
        names = getattr(function, "__globals__", {})
        for name, value in names.items():
            if value is algorithm and "__file__" in names:
                return f"{names['__file__']}:{name}"
    return algorithm.name


def checked_algorithm(found: object, what: str) -> Algorithm:
    """Return what the user gave as an algorithm, if it is one. `what` names it in the error."""
    if not isinstance(found, Algorithm):
        raise UsageError(f"{what} is a {type(found).__name__}, not an ovsf_model.Algorithm")
    for part in ("request", "release"):
        if not callable(getattr(found, part)):
            raise UsageError(f"{what} has a {part} that is not a function")
    if found.potential is not None and not callable(found.potential):
        raise UsageError(f"{what} has a potential that is not a function")
    if not isinstance(found.invariant, tuple | list | None):
        raise UsageError(f"{what} has an invariant that is not a tuple of properties' names")
    return found


def is_built_in(prop: Property) -> bool:
    """Whether a property is the project's own, whose forms are known to agree."""
    return prop in BUILT_IN


def guarded(prop: Property) -> Property:
    """Wrap a user's predicates, so that a crash in one is an error and not a verdict."""
    if is_built_in(prop):
        return prop
    if not (prop.on_state or prop.on_step):
        raise UsageError(f"the property {prop.name!r} needs a predicate: on_state or on_step")

    def guard(predicate: Callable[..., object]) -> Callable[..., Failure | None]:
        def checked(*arguments: object) -> Failure | None:
            try:
                result = predicate(*arguments)
            except Exception as error:
                raise UsageError(f"the predicate of {prop.name!r}: {described(error)}") from None
            if result is None or isinstance(result, Failure):
                return result
            code = getattr(predicate, "__code__", None)
            place = f"{code.co_filename}, line {code.co_firstlineno}: " if code else ""
            raise UsageError(
                f"{place}the predicate of {prop.name!r} returns {quoted(result)}; "
                "it should return None where the property holds, and a Failure where it does not"
            )

        return checked

    on_state, on_step = (part and guard(part) for part in (prop.on_state, prop.on_step))
    return replace(prop, on_state=on_state, on_step=on_step)


def _place(where: str, name: str) -> str:
    """Where a module defines a name: its file, and the last top-level line that binds it."""
    file = load_module(where).__file__ or where
    try:
        lines = Path(file).read_text(errors="replace").splitlines()
    except OSError:
        return where
    heads = (f"{name} ", f"{name}=", f"{name}:", f"def {name}(", f"class {name}")
    numbers = [number for number, line in enumerate(lines, 1) if line.startswith(heads)]
    return f"{file}, line {numbers[-1]}" if numbers else file
