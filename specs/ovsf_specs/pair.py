"""Lets an event be used as the named tuple `(id, level)`, which is public as `Operation`.

Users' properties and programs unpack, index and compare events in that way. Our own code reads
their fields and tells them apart by type.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Self


class Pair:
    """An event without an id or a level has `None` in its place."""

    __slots__ = ()
    _fields = ("id", "level")

    id: Any
    level: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.id, self.level))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, at: int | slice) -> Any:
        return (self.id, self.level)[at]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pair | tuple) and tuple(self) == tuple(other)

    def __lt__(self, other: Self | tuple[Any, ...]) -> bool:
        return tuple(self) < tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))


Sequence.register(Pair)
