"""Serves a class in the Python form, in a fresh interpreter or in a thread of the caller."""

import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn, TextIO

from ovsf_checks.runtime.importing import import_users, is_file_name
from ovsf_checks.runtime.processes import own_output
from ovsf_checks.validate.hosting.exceptions import located
from ovsf_checks.validate.hosting.server import Factory, Server

loading = False
"""A module that validates its own class as it is imported must not start host after host."""


def main(descriptor: int) -> NoReturn:
    """The program of a fresh interpreter. The open file holds a pickled call that loads a class."""
    messages, replies = os.fdopen(os.dup(0)), own_output()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def load() -> Factory:
        global loading
        loading = True
        with open(descriptor, "rb") as file:
            make: Factory = pickle.load(file)()
        loading = False
        return make

    try:
        serve(load, messages, replies, sys.stderr)
    finally:
        os._exit(1)  # without waiting for the class's threads


def serve(load: Callable[[], Factory], messages: TextIO, replies: TextIO, errors: TextIO) -> None:
    """Load a class, and answer messages with it until they end.

    First prints a line: empty once the class has loaded, or else what went wrong.
    """
    try:
        make = load()
    except BaseException as error:
        print(" ".join(f"{type(error).__name__}: {error}".split()), file=replies, flush=True)
        return
    print(file=replies, flush=True)
    server = Server(make)
    try:
        for line in messages:
            replies.write(server.answer_or_tell(line) + "\n")
            replies.flush()
    except BaseException as error:
        print(located(error), file=errors, flush=True)


def load_named(source: str) -> Factory:
    where, _, name = source.rpartition(":")
    if not where or not name:
        raise ValueError("write it as FILE.py:CLASS or MODULE:CLASS")
    if is_file_name(where) and not Path(where).is_file():
        raise FileNotFoundError(f"there is no Python file {where}")
    module = import_users(where, ahead=True)
    make: Factory | None = getattr(module, name, None)
    if not callable(make):
        raise AttributeError(f"{where} has no class {name}")
    return make
