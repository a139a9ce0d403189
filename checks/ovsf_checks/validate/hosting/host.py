"""Serves a class in the Python form, in a fresh interpreter or in a thread of the caller."""

import importlib
import importlib.util
import io
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import BinaryIO, NoReturn, TextIO

from ovsf_checks.runtime.files import PipeEnd
from ovsf_checks.validate.hosting.server import Factory, Server

BOOTSTRAP = (
    "import pickle, sys; file = open(int(sys.argv.pop()), 'rb'); sys.path[:] = pickle.load(file); "
    f"from {__name__} import main; main(file)"
)
"""The program of a fresh interpreter. Its file has the caller's path, and a call that loads."""

loading = False
"""A module that validates its own class as it is imported must not start host after host."""


def own_output() -> TextIO:
    """Keeps standard output for replies. Whatever else is printed goes to standard error."""
    replies = io.TextIOWrapper(
        io.BufferedWriter(PipeEnd(os.dup(1), "w")), errors="backslashreplace"
    )
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return replies


def main(file: BinaryIO) -> NoReturn:
    messages, replies = os.fdopen(os.dup(0)), own_output()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def load() -> Factory:
        global loading
        loading = True
        with file:
            make: Factory = pickle.load(file)()
        loading = False
        return make

    try:
        serve(load, messages, replies, sys.stderr)
    finally:
        os._exit(1)  # without waiting for the class's threads


def serve(load: Callable[[], Factory], messages: TextIO, replies: TextIO, errors: TextIO) -> None:
    """First prints a line: empty once the class has loaded, or else what went wrong."""
    try:
        make = load()
    except BaseException as error:
        print(" ".join(f"{type(error).__name__}: {error}".split()), file=replies, flush=True)
        return
    print(file=replies, flush=True)
    try:
        Server(make).run(messages, replies)
    except BaseException as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [f for f in frames if Path(f.filename).parent != Path(__file__).parent]
        lines = *traceback.format_list(theirs), f"{type(error).__name__}: {error}"
        print(*lines, sep="", file=errors, flush=True)


def import_file(name: str, file: str) -> ModuleType:
    path = Path(file).resolve()
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise FileNotFoundError(f"there is no Python file {file}")
    sys.path.insert(0, str(path.parent))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def load_named(source: str) -> Factory:
    where, _, name = source.rpartition(":")
    if not where or not name:
        raise ValueError("write it as FILE.py:CLASS or MODULE:CLASS")
    if where.endswith(".py") or os.sep in where:
        module = import_file(f"_ovsf_target_{Path(where).stem}", where)
    else:
        sys.path.insert(0, os.getcwd())
        module = importlib.import_module(where)
    make: Factory | None = getattr(module, name, None)
    if not callable(make):
        raise AttributeError(f"{where} has no class {name}")
    return make
