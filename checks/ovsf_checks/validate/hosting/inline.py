"""Runs a class in the caller's own thread, where nothing guards against a hang or a crash."""

from dataclasses import dataclass

from ovsf_checks.validate.hosting.server import Server
from ovsf_checks.validate.hosting.targets import Connection, PythonClass


class _Calls:
    def __init__(self, server: Server) -> None:
        self._server = server

    def exchange(self, line: bytes, calls: int = 1) -> bytes:
        return self._server.answer_or_tell(line.decode()).encode()

    def evidence(self, with_reply: bool) -> str:
        return ""

    def stop(self) -> None:
        pass


@dataclass
class Inline(PythonClass):
    def __post_init__(self) -> None:
        assert not isinstance(self.source, str)
        self.server = Server(self.source)

    def connect(self, timeout: float, one_core: bool = True) -> Connection:
        return _Calls(self.server)
