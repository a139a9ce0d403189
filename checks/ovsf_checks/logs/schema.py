"""Settles which column has which role, from the names and the first rows.

`Schema._candidates` is where a column gets its role. A role goes to the column that the user names,
or else to the one with the role's own name. Failing that it goes to one with a usual name, and last
to one with a rarer or a dotted name, if the first rows hold what the role needs.

No column ever loses its role. A key that first appears in a later row can only fill a vacant one.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from ovsf_checks.logs import naming as names
from ovsf_checks.logs import spelling
from ovsf_checks.logs.lines import InputFile, NamedCells
from ovsf_checks.logs.naming import Naming
from ovsf_checks.logs.spelling import folded, is_filled, label, plain
from ovsf_checks.logs.times import TimeColumn, is_timestamp
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Pool
from ovsf_specs.arenas import Arena

Record = dict[str, Any]
"""A row's values by role. Those with no role are under `unread(name)`, and a second column that
must agree with the first is under `second(role)`."""

UNREAD = "unread "
MAX_COLUMN_NAMES = 1000

_CHECKED_TWICE = ("index", "ok")
_SIZES = ("level", "sf", "size")
_SEVERITY_NUMBERS = {10, 20, 30, 40, 50, 60}


def second(role: str) -> str:
    return f"second {role}"


def unread(name: str) -> str:
    return UNREAD + name


def rivalry(role: str, columns: Sequence[str]) -> str:
    listed = " and ".join(map(quoted, columns))
    return f"the columns {listed} could each be the {role}; choose with --column {role}=NAME"


class Schema:
    """The role of each column of one file.

    Within this class a column is known by its plain name, and outside it by its label.
    """

    def __init__(
        self,
        file: InputFile,
        naming: Naming,
        pool: Pool | None,
        line: int,
        rows: Sequence[NamedCells],
        is_table: bool,
    ) -> None:
        """`line` is where the rows start. For a table the first row has all the header's names."""
        self._file, self._reading, self._pool = file, file.reading, pool
        self.naming, self.block_role, self._is_table = naming, naming.block_role, is_table
        self._labels: dict[str, str] = {}
        self._samples: dict[str, list[object]] = {}
        self._inner: set[str] = set()
        """The members of nested objects."""
        self._roles: dict[str, str] = {}
        self.used: dict[str, str] = {}
        """The column that has each role."""
        self.layouts: dict[tuple[str, ...], tuple[str, ...]] = {}
        """For the names in a row, the keys of its record."""
        self.witnesses: list[str] = []
        """The keys of the columns with no role that could yet say no to a request."""
        self.times: list[str] = []
        self._learn(rows)
        with_blocks = (names for names in set(map(tuple, rows)) if any(map(self._is_block, names)))
        self._of_chatter = set(self._labels)
        """The names that no row with a block has."""
        self._of_chatter -= {plain(name) for names in with_blocks for name in names}
        self._span = self._start_and_end()
        self._give_roles(line)
        self.has_intervals = bool(self._span)
        """Whether a row is a request and its release."""
        has_blocks = self.block_role in self.used
        self.is_snapshot = has_blocks and "op" not in self.used and not self._span
        """Whether all rows are live at once."""
        self.has_ids = "id" in self.used or not (has_blocks or self._span)
        self.times = [] if self._span else self._time_columns()
        """The columns that say when a row happened, the surest first."""
        dates = [self._labels[name] for name in self._labels if name in names.OF_DATES]
        self.date = next((name for name in dates if name not in self.times), None)
        """The column with the day, for times that have none."""
        self.witnesses = [key for key in self.witnesses if key not in map(unread, self.times)]

    @property
    def columns(self) -> list[str]:
        return list(self._labels.values())

    @property
    def ignored(self) -> list[str]:
        """The columns that have no role.

        An object's members are listed in its place if one of them is read.
        """
        opened = {self._labels[n].partition(".")[0] for n in self._inner if n in self._roles}
        return [
            text
            for name, text in self._labels.items()
            if name not in self._roles and text not in opened
            if name not in self._inner or text.partition(".")[0] in opened
        ]

    def key(self, column: str) -> str:
        """Where a record has the column's value."""
        name = plain(column) or column
        return self._roles.get(name) or unread(self._labels.get(name, label(column)))

    def sample(self, column: str) -> list[object]:
        """The column's values in the first rows, but for the empty ones."""
        return self._samples.get(plain(column), [])

    def layout(self, line: int, row: NamedCells) -> tuple[str, ...]:
        """The keys of the record for a row whose names have not been met in this order."""
        if self._learn([row]):
            self._give_roles(line)
            self.layouts.clear()
        keys = tuple(map(self.key, row))
        for key, name in zip(keys, row, strict=True):
            if not key.startswith(UNREAD) and keys.count(key) > 1:
                raise self._file.error(line, f"there are two keys named {label(name)}")
        if len(self.layouts) > MAX_COLUMN_NAMES:
            self.layouts.clear()
        self.layouts[tuple(row)] = keys
        return keys

    def _learn(self, rows: Iterable[NamedCells]) -> bool:
        """Takes in the names that are new, with their values. True if there are any."""
        known = set(self._labels)
        for row in rows:
            for key, value in row.items():
                name = plain(key) or key
                has_room = len(self._labels) < MAX_COLUMN_NAMES or self.naming.could_be(key)
                if name in known or not (has_room or name in self._labels):
                    continue
                if name not in self._labels:
                    self._labels[name], self._samples[name] = label(key) or key, []
                    if "." in key and type(row.get(key.partition(".")[0])) is dict:
                        self._inner.add(name)
                if is_filled(value):
                    self._samples[name].append(value)
        return len(self._labels) > len(known)

    def _give_roles(self, line: int) -> None:
        chosen = {role: [name] for role, name in self._span.items()}
        roles = [role for role in self.naming.roles if role not in ("start", "end")]
        for role in roles:
            chosen[role] = self._candidates(role)
        for role in sorted(roles, key=lambda role: role not in ("op", "id", self.block_role)):
            if not chosen[role] or (role == "op" and not self._fits(role, chosen[role][0])):
                chosen[role] = self._last_resorts(role, chosen) or chosen[role]
        for role, found in chosen.items():
            own = [name for name in found if self.naming.is_own(name, role)]
            held = [name for name, had in self._roles.items() if had == role and name not in found]
            held = [name for name in held if role != "op" or self._fits(role, name)]
            if held or len(own) > 1 or len(found) > (2 if role in _CHECKED_TWICE else 1):
                raise self._file.error(line, rivalry(role, [self._labels[n] for n in held + found]))
        given = {
            name: slot
            for role, found in chosen.items()
            for name, slot in zip(found, (role, second(role)), strict=False)
        }
        self._roles = {name: given[name] for name in self._labels if name in given}
        self.used = {role: self._labels[name] for name, role in self._roles.items()}
        others = [text for name, text in self._labels.items() if name not in self._roles]
        self.witnesses = [unread(text) for text in others if text not in self.times]

    def _candidates(self, role: str) -> list[str]:
        """The columns that have the role by their own or a usual name."""
        is_named = role in self._reading.columns
        free = [name for name in self._labels if name not in self._span.values()]
        outer = [name for name in free if name not in self._inner]
        own = [name for name in (free if is_named else outer) if self.naming.is_own(name, role)]
        if is_named:
            return own
        if role == "placed" and self._is_table:
            return []
        if role == "level" and own and self._is_severity("level"):
            return []
        if role in ("batch", "claimed") and not self._is_ours(role):
            return []
        usual = [name for name in outer if name in self.naming.usual.get(role, ())]
        usual = [name for name in usual if not self._holds_objects(name)]
        fitting = [name for name in usual if self._fits(role, name)]
        if role == "op" and len(self._of_chatter) < len(self._labels):
            usual = [name for name in usual if name not in self._of_chatter]
        if role in ("op", "id"):
            return own or fitting or usual
        if role in ("placed", "block_size"):
            return own or fitting
        blank = [name for name in usual if not self._samples[name] and role == "index"]
        return own + fitting or blank[:1]

    def _last_resorts(self, role: str, chosen: dict[str, list[str]]) -> list[str]:
        """The columns for a vacant role that have a rarer name, or a dotted one."""
        taken = {name for found in chosen.values() for name in found}
        free = [name for name in self._labels if name not in taken]
        free = [name for name in free if not self._holds_objects(name)]
        naming, tiers = self.naming, []
        if role in self._reading.columns or (role == self.block_role and chosen["placed"]):
            return []
        tiers.append([name for name in free if name in naming.rarer.get(role, ())])
        if self._may_be_nested(role, chosen):
            dotted = [name for name in free if "." in self._labels[name]]
            ends = {name: self._labels[name].rpartition(".")[2] for name in dotted}
            tiers.append([name for name in dotted if role in naming.could_be(name)])
            tiers.append([name for name in dotted if naming.is_own(ends[name], role)])
            tiers.append([name for name in dotted if role in naming.could_be(ends[name])])
        for tier in tiers:
            if fitting := [name for name in tier if self._fits(role, name)]:
                return fitting
        if role == "offset":  # addresses that lie outside the pool get an error of their own
            named = [name for name in free if role in naming.could_be(name)]
            return [n for n in named if self._numbers(n) or not self._samples[n]][:1]
        return []

    def _may_be_nested(self, role: str, chosen: dict[str, list[str]]) -> bool:
        """Whether a member of an inner object may take the role.

        Inner objects are searched for what a row needs, and for the answer to a nested op.
        """
        if role in ("op", "id", self.block_role):
            return True
        if role in _SIZES:
            return all("." in self._labels[n] for size in _SIZES for n in chosen.get(size, ()))
        found = chosen["op"] + chosen[self.block_role]
        return role in ("ok", "free") and any("." in self._labels[name] for name in found)

    def _is_ours(self, role: str) -> bool:
        """Whether a column named `batch` or `claimed` means what it does in our own traces.

        Others may mean anything by `batch`. Our own files have a height, and claims a word.
        """
        return "height" in self._labels or (role == "claimed" and "claim" in self._kinds_seen())

    def _kinds_seen(self) -> set[str]:
        ops = (n for n, text in self._labels.items() if "op" in self.naming.could_end_as(text))
        words = {folded(value) for name in ops for value in self._samples[name]}
        return {kind for word, kind in self._reading.kinds.items() if word in words}

    def _is_block(self, column: str) -> bool:
        return self.block_role in self.naming.could_end_as(column)

    def _holds_objects(self, name: str) -> bool:
        return bool(self._samples[name]) and all(type(v) is dict for v in self._samples[name])

    def _numbers(self, name: str) -> set[int]:
        texts = {spelling.ungrouped(folded(value), ".") for value in self._samples[name]}
        return {number for number in map(spelling.number, texts) if number is not None}

    def _is_severity(self, name: str) -> bool:
        """Whether a level is a logger's: INFO; or, beside a column with the size, words or tens."""
        values = self._samples[name]
        numbers = set(map(spelling.number, values))
        if any({"sf", "size", "cidr"} & set(self.naming.could_be(n)) for n in self._labels):
            return numbers == {None} or set() < numbers <= _SEVERITY_NUMBERS
        return numbers == {None} and not spelling.SEVERITIES.isdisjoint(map(folded, values))

    def _fits(self, role: str, name: str) -> bool:
        """Whether the first rows hold what the role needs."""
        texts = {folded(value) for value in self._samples[name]}
        pool, reading = self._pool, self._reading
        if role == "op":
            return not texts.isdisjoint(reading.kinds)
        if role == "ok" and name in names.NEGATIVE:
            return bool(texts) and texts <= spelling.TRUE | spelling.FALSE
        if role == "ok":  # a status that is always 0 means success as often as not
            said = texts if name in names.OF_REQUESTS else texts - {"0", "0.0"}
            return not said.isdisjoint({*reading.answers, *spelling.UNANSWERED})
        if role == "index":
            return any(spelling.code(text) or text in reading.no_code for text in texts)
        if role == "cidr":
            return any(spelling.is_network(t if "/" in t else f"{t}/0") for t in texts)
        if role == "placed":
            lists = [value for value in self._samples[name] if isinstance(value, list)]
            return bool(lists) and all(isinstance(e, dict) for found in lists for e in found)
        if role in ("sf", "node_sf"):
            return any(map(spelling.spreading_factor, texts))
        if isinstance(pool, Arena) and role == "offset":
            numbers = {number for number in self._numbers(name) if number >= 0}
            lowest = min(numbers - {0} or numbers, default=-1)
            return pool.base <= lowest < pool.base + pool.length
        if role == "level":
            return bool(self._numbers(name)) and not self._is_severity(name)
        if name == "size":  # beside networks it may count addresses
            return any(text.startswith("/") for text in texts)
        sizes = (spelling.size(spelling.ungrouped(text, ".")) for text in texts)
        return role == "id" or any(size is not None for size in sizes)

    def _holds_times(self, name: str) -> bool:
        """Whether most of the column's values are times."""
        trial = InputFile(self._file.contents, None, self._reading)  # its doubts are not ours
        column = TimeColumn(trial, self._samples[name])
        times = [column.read(0, value) for value in self._samples[name][:50]]
        return 2 * times.count(None) < len(times)

    def _start_and_end(self) -> dict[str, str]:
        """The two columns of an interval. In an arena, those of these names may be addresses."""
        naming, span = self.naming, dict[str, str]()
        for role in ("start", "end"):
            found = [n for n, text in self._labels.items() if role in naming.could_end_as(text)]
            span |= {role: found[0]} if found else {}
        if len(span) < 2:
            return {}
        if any(role in self._reading.columns for role in span):
            return span
        blocks = {name for name, text in self._labels.items() if self._is_block(text)}
        are_addresses = blocks == {span["start"]}
        has_own_releases = not self._kinds_seen().isdisjoint(["release", "move", "realloc"])
        are_times = all(
            self._holds_times(name) or not self._samples[name] for name in span.values()
        )
        return span if are_times and not (are_addresses or has_own_releases) else {}

    def _time_columns(self) -> list[str]:
        if "time" in self._reading.columns:
            return [self.used["time"]] if "time" in self.used else []
        free = [name for name in self._labels if name not in self._roles]
        ends = {name: plain(self._labels[name].rpartition(".")[2]) for name in free}
        named = [name for name in free if names.OF_TIMES.fullmatch(ends[name])]
        stamped = [
            name
            for name in free
            if not names.OF_SPANS.search(name) and any(map(is_timestamp, self._samples[name][:5]))
        ]
        counted = [
            name
            for name in free
            if name in names.OF_SEQUENCES and len(self._numbers(name)) == len(self._samples[name])
        ]
        dates = [name for name in free if name in names.OF_DATES]
        found = [name for name in dict.fromkeys(named + stamped) if self._holds_times(name)]
        found = found or [name for name in counted + dates if self._holds_times(name)]
        found = found or [name for name in named if re.search(r"\d", str(self._samples[name]))]
        return [self._labels[name] for name in found]
