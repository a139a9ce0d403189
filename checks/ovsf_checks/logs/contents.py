"""A file's bytes, which can be read from the start again and again, even if a pipe gives them."""

import gzip
import io
import os
import sys
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ovsf_checks.runtime.errors import UsageError

MAX_EXPANSION = 200
"""How many times its own size a gzip file may unpack to. Real logs reach about 10 to 30."""
HARMLESS_BYTES = 32 << 20
"""Up to this size, unpacked, any expansion is taken."""

_GZIP = b"\x1f\x8b"
_UNPACK = "compressed; unpack it, or pipe it in and name the file as -"
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\xfd7zXZ": _UNPACK,
    b"\x28\xb5\x2f\xfd": _UNPACK,
    b"BZh91AY": _UNPACK,
    _GZIP: "compressed twice; unpack it once",
}
_HEAD_BYTES = 256


class _Spool:
    """A pipe, and a temporary file with all that has come out of it so far."""

    def __init__(self, path: str) -> None:
        self._pipe = os.dup(sys.stdin.fileno()) if path == "-" else os.open(path, os.O_RDONLY)
        self._kept = tempfile.TemporaryFile()  # noqa: SIM115  (closed with this object)
        weakref.finalize(self, self._kept.close)
        weakref.finalize(self, os.close, self._pipe)

    def read(self, position: int, most: int) -> bytes:
        self._kept.seek(position)
        if not (data := self._kept.read(most)):
            self._kept.write(data := os.read(self._pipe, most))
        return data


class _SpoolReader(io.RawIOBase):
    """One pass over a spool."""

    def __init__(self, spool: _Spool) -> None:
        self._spool, self._position = spool, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._spool.read(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class Contents:
    """The bytes of a path, or of standard input for `-`. Gzip is known by its first bytes."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.name = "standard input" if path == "-" else path
        self._spool: _Spool | None = None
        self._is_measured = False

    @contextmanager
    def opened(self) -> Iterator[tuple[bytes, io.BufferedReader | gzip.GzipFile]]:
        """The first few bytes, and a stream of all. Any failure to read becomes a `UsageError`."""
        try:
            with ExitStack() as stack:
                stream: io.BufferedReader | gzip.GzipFile = stack.enter_context(self._raw())
                if stream.peek(len(_GZIP)).startswith(_GZIP):
                    self._measure()
                    stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
                head = stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
                for mark, what in _NOT_TEXT.items():
                    if head.startswith(mark):
                        raise UsageError(f"{self.name} is {what}")
                yield head, stream
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise UsageError(f"{self.name} is gzip, but damaged or cut off ({error})") from None
        except OSError as error:
            raise UsageError(f"cannot read {self.name}: {error.strerror}") from None

    def _raw(self) -> io.BufferedReader:
        if self.path != "-" and os.path.isfile(self.path):
            return open(self.path, "rb")
        self._spool = self._spool or _Spool(self.path)
        return io.BufferedReader(_SpoolReader(self._spool), 1 << 16)

    def _measure(self) -> None:
        """Refuse a gzip file that expands beyond the limit.

        Unpacking is far quicker than judging, so it is all done once before any row is read.
        """
        if self._is_measured:
            return
        size = 0
        with self._raw() as packed, gzip.GzipFile(fileobj=packed) as unpacked:
            while piece := unpacked.read(1 << 20):
                size += len(piece)
                if size > max(HARMLESS_BYTES, MAX_EXPANSION * packed.tell()):
                    raise UsageError(
                        f"{self.name} expands to more than {MAX_EXPANSION} times its size, which "
                        "is the limit for gzip. If it is a real log, unpack it first"
                    )
        self._is_measured = True
