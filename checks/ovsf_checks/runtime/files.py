"""Writes files whole or not at all, so that a failure never costs what was there before."""

import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ovsf_checks.runtime.errors import UsageError


@contextmanager
def _scratch(path: str | Path) -> Iterator[tuple[Path, Path]]:
    """Make an empty file beside the target. Yields it, and the target with links followed."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".ovsf-{secrets.token_hex(6)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise UsageError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise UsageError(f"cannot write {path}: it is read-only")
        scratch.touch(exist_ok=False)
        try:
            yield scratch, target
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None


def check_writable(path: str | Path) -> None:
    """Fail now, and not after a long run, if the file could not be written."""
    with _scratch(path):
        pass


def write_whole(path: str | Path, chunks: Iterable[str], sync: bool = True) -> None:
    """Write a scratch file, and then move it into the file's place."""
    with _scratch(path) as (scratch, target):
        with scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.writelines(chunks)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)


class PipeEnd(io.BufferedWriter):
    """Writes to a descriptor whose reader may leave, as `head` does. Later writes are dropped.

    No Python code stands between the buffer and the descriptor. An interrupt there would hide
    from the buffer that its bytes had gone out, and they would be written again.
    """

    def __init__(self, descriptor: int, closefd: bool = True) -> None:
        super().__init__(io.FileIO(descriptor, "w", closefd=closefd))

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            self._give_up(error)
            return super().write(data)

    def flush(self) -> None:
        try:
            super().flush()
        except OSError as error:
            self._give_up(error)
            super().flush()

    def _give_up(self, error: OSError) -> None:
        """Send all further bytes nowhere. An error such as a full disk is raised, just once."""
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self.fileno(), os.get_inheritable(self.fileno()))
        if not isinstance(error, BrokenPipeError | ConnectionResetError):
            raise error
