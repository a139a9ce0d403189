"""Gets the object code for LLVM text, from the user's cache folder or else from the compiler.

A file is named for all that went into it, and starts with a checksum of that name and the code. One
that fails the checksum, or that somebody else could have written, is passed over.
"""

import hashlib
import os
import stat
import tempfile
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from ovsf_checks.lang.llvm import binding
from ovsf_checks.lang.llvm.translate import ENTRY
from ovsf_checks.lang.llvm.writer import CannotCompile
from ovsf_checks.runtime.processes import PIPE, ChildProcess, python_file

MAX_FILES = 100
"""The folder keeps this many files, the newest."""

_one_at_a_time = threading.Lock()


def load(text: str) -> binding.MachineCode:
    """Make a program callable. Threads that ask for the same text share one compilation."""
    try:
        binding.check_executable_memory()
    except OSError as error:
        raise CannotCompile(f"this system does not let it run new machine code ({error})") from None
    with _one_at_a_time:
        return _load(text)


@lru_cache(8)
def _load(text: str) -> binding.MachineCode:
    return binding.MachineCode(object_code(text), ENTRY)


def object_code(text: str) -> bytes:
    parts = text.encode(), binding.target().encode(), Path(binding.__file__).read_bytes()
    name, folder = hashlib.sha256(b"\0".join(parts)).hexdigest() + ".kernel", _folder()
    if folder and (code := _read(folder / name)):
        return code
    code = _compile(text)
    if folder:
        with suppress(OSError):
            _write(folder / name, code)
    return code


def _compile(text: str) -> bytes:
    """Run LLVM in a process of its own, which an interrupt can end at once."""
    with ChildProcess(python_file(binding.__file__), stderr=PIPE) as compiler:
        code, errors = compiler.communicate(text.encode())
    if compiler.returncode:
        said = " ".join(errors.decode(errors="replace").split())[-400:]
        raise CannotCompile(f"LLVM ended with status {compiler.returncode}: {said}")
    return code


def _folder() -> Path | None:
    """Return the cache folder, or None if there is none that can be trusted."""
    try:
        given = Path(os.environ.get("XDG_CACHE_HOME", ""))
        caches = given if given.is_absolute() else Path.home() / ".cache"
        folder = Path(os.environ.get("OVSF_CACHE") or caches / "ovsf-verify")
        folder.mkdir(0o700, parents=True, exist_ok=True)
        return folder if _private(folder.stat()) else None
    except (OSError, RuntimeError):
        return None


def _private(status: os.stat_result) -> bool:
    """Tell whether only this user can write to a file or a folder."""
    if not hasattr(os, "geteuid"):  # Windows, where a home folder is its user's alone
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                checksum, code = file.read(32), file.read(1 << 28)
                if _private(os.fstat(file.fileno())) and checksum == _checksum(path, code):
                    return code
    return None


def _write(path: Path, code: bytes) -> None:
    descriptor, scratch = tempfile.mkstemp(".kernel", dir=path.parent)
    try:
        with open(descriptor, "wb") as file:
            file.write(_checksum(path, code) + code)
        os.replace(scratch, path)
    finally:
        Path(scratch).unlink(missing_ok=True)
    for old in sorted(path.parent.glob("*.kernel"), key=os.path.getmtime)[:-MAX_FILES]:
        old.unlink()
