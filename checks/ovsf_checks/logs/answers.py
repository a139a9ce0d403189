"""Reads what a row of a log says was answered: yes or no, and which blocks."""

import re
from collections.abc import Callable, Iterator

from ovsf_checks.logs import doubts, spelling
from ovsf_checks.logs.columns import NEGATIVE, OF_ERRORS, OF_REQUESTS, OF_STATUS, Record, second
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.spelling import folded, plain
from ovsf_checks.runtime.errors import UsageError, quoted
from ovsf_specs import Block, Event, Id, Node, PoolError

Place = tuple[Id, Node, Block | None]
Asked = Callable[[Id], int | None]
"""The level that a live request asked for."""

_ALL_ONES = [(1 << bits) - 1 for bits in (8, 16, 32, 64)]
_ENTRY = frozenset(["id", "level", "sf", "index", "offset", "size", "cidr"])
_BARE = frozenset(["op", "id", "level", "ok", "placed", "height"])
_SECOND_OK = second("ok")


class Answers:
    def __init__(self, file: TraceFile) -> None:
        self._file, self._role, self._reading = file, file.code_role, file.reading
        self._has_said_yes = False
        if file.table and self._role not in file.columns.used:
            problem = f"has no column {self._role}, so it is a trace and not a log"
            raise UsageError(f"{file.name} {problem}. {self._how_to_name()}")
        doubts.check_columns(file)

    def _how_to_name(self) -> str:
        pools = "" if self._file.pool else "; offsets and networks need --pool"
        pools += "; offsets count from the pool's start" * (self._role == "offset")
        return f"If it has the codes, add --column {self._role}=NAME{pools}"

    def of(self, line: int, record: Record, op: Event, asked: Asked) -> tuple[bool, list[Place]]:
        """Whether the operation was granted, and what it placed."""
        file, is_request = self._file, op.level is not None
        ok = self._ok(line, record, is_request)
        places = list(self.entries(line, record, asked)) if record.get("placed") else []
        if not is_request:
            return ok is not False, places
        if ok is False:
            self._check_is_no(line, record)
            return False, places
        self._has_said_yes |= bool(ok)
        listed = [node for id, node, _ in places if id == op.id]
        if listed and self._role not in record:
            return True, places
        own = self.place(line, record, op.id, op.level, is_request=True)
        if listed:
            if own and self._role == "index" and own[1][1] != listed[0][1]:
                raise file.error(line, 'the index disagrees with that in "placed"')
            return True, places
        if ok is None:
            doubts.check_answer(file, line, own[1][1] if own else None)
        if own:
            if ok is None and "ok" in record and self._is_ok_certain():
                raise file.error(line, "there is a code, but ok is neither true nor false")
            return True, [own, *places]
        if ok is None:
            self._check_is_refusal(line, record)
        elif not self._is_protocol(record):
            hint = self._how_to_name()
            if self._role in file.columns.used:
                hint = f"If {file.columns.used['ok']} does not tell of grants, add --column ok="
            raise file.error(line, f"a grant has no code. {hint}")
        return bool(ok), places

    def _check_is_no(self, line: int, record: Record) -> None:
        """To many programs, a status of 0 is a success."""
        name = self._file.columns.used.get("ok", "")
        is_zero = folded(record.get("ok")) in ("0", "0.0") and plain(name) in OF_STATUS
        has_code = is_zero and self._given(record.get(self._role), is_request=True) is not None
        if has_code and not (self._has_said_yes or self._is_ok_certain()):
            raise self._file.error(
                line,
                f"{name} is 0, yet there is a code. If 0 is a refusal, add --column ok={name}; "
                "if it is a success, add --word granted=0 --word refused=1",
            )

    def released(self, line: int, record: Record, id: Id, level: int | None) -> Node | None:
        """The block that a release names, if it plainly names one. A 0 may stand for none."""
        if level is None or record.get(self._role) in (None, ""):
            return None
        try:
            place = self.place(line, record, id, level, is_request=True)
        except UsageError:
            return None
        return place[1] if place and place[1][1] > 0 else None

    def _is_protocol(self, record: Record) -> bool:
        """A reply in the protocol's form has said all that it placed, even if that is nothing."""
        if "placed" in record:
            return self._role not in record
        columns = self._file.columns
        return columns.used.keys() <= _BARE and not columns.ignored

    def _check_is_refusal(self, line: int, record: Record) -> None:
        """An object may leave out a code that was not given, if that is how its file says no."""
        used = self._file.columns.used
        left_out = self._role in used and "ok" not in used
        if not (self._file.table or self._role in record or left_out):
            raise self._file.error(line, f'a log needs "ok": true or false. {self._how_to_name()}')

    def is_refused(self, line: int, record: Record) -> bool:
        return self._ok(line, record, is_request=False) is False

    def _is_ok_certain(self) -> bool:
        name = plain(self._file.columns.used["ok"])
        return name == "ok" or ("ok" in self._reading.columns and name not in OF_ERRORS)

    def _ok(self, line: int, record: Record, is_request: bool) -> bool | None:
        used = self._file.columns.used
        if type(ok := record.get("ok")) is bool and used["ok"] == "ok" and _SECOND_OK not in used:
            return ok
        said = {self._says(line, record, role, is_request) for role in ("ok", _SECOND_OK)}
        if said >= {True, False}:
            raise self._disagreement(line, "ok")
        return True if True in said else False if False in said else None

    def _says(self, line: int, record: Record, role: str, is_request: bool) -> bool | None:
        word = folded(record.get(role))
        if word in spelling.NOTHING and word not in self._reading.answers:
            return None
        name = self._file.columns.used[role]
        ok = self._reading.answers.get(word)
        if not is_request and plain(name) in OF_REQUESTS:
            return None
        matters = role == "ok" and (is_request or self._is_ok_certain())
        if ok is None and not matters and word not in spelling.UNANSWERED:
            return None
        if ok is None:
            raise self._file.error(
                line,
                f"{name} is {quoted(record[role])}, which is neither a grant nor a refusal. Say "
                "which with --word granted=WORD or --word refused=WORD, or add --column ok=",
            )
        return ok != (plain(name) in NEGATIVE and word in spelling.TRUE | spelling.FALSE)

    def _disagreement(self, line: int, role: str) -> UsageError:
        columns = self._file.columns
        names = [columns.used[role], columns.used[second(role)]]
        return self._file.error(line, f"they disagree here, and {columns.rivalry(role, names)}")

    def entries(self, line: int, record: Record, asked: Asked) -> Iterator[Place]:
        """Those of `placed`, as in the protocol."""
        file, entries, seen = self._file, record["placed"], set()
        if not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
            raise file.error(line, f'"placed" must be a list of objects, found {quoted(entries)}')
        for entry in entries:
            if not entry.keys() <= _ENTRY or self._reading.columns:
                guesses = {r: v for key, v in entry.items() for r in file.columns.could_be(key)[:1]}
                entry = guesses | {plain(k): v for k, v in entry.items() if plain(k) in _ENTRY}
            id, level, index = file.id(line, entry), entry.get("level"), entry.get("index")
            if id in seen:
                raise file.error(line, '"placed" lists a request twice')
            seen.add(id)
            if type(level) is type(index) is int and len(entry) == 3:
                yield id, (entry["level"], entry["index"]), None
            elif place := self.place(line, entry, id, asked(id), is_request=False):
                yield place
            else:
                raise file.error(line, f"a node needs a level and an index. {self._how_to_name()}")

    def place(
        self, line: int, record: Record, id: Id, level: int | None, is_request: bool
    ) -> Place | None:
        """The block in a row, if it has one. `level` is that which the id asked for."""
        file, role = self._file, self._role
        if role == "index":
            return self._code(line, record, id, level, is_request)
        if (value := self._given(record.get(role), is_request)) is None:
            return None
        entry: Record = {"cidr": str(value).strip()}
        if role == "offset":
            if re.fullmatch(r"0+[1-9]\d+", text := folded(value)):
                raise file.error(
                    line, f"offset {text} may be hexadecimal: add 0x, or drop the zeros"
                )
            entry = {"offset": self._no_sentinel(line, file.number(line, record, "offset"))}
            for name in ("block_size",) if is_request else ("size", "block_size"):
                if (size := file.number(line, record, name, spelling.size)) is not None:
                    entry["size"] = size
        elif "/" not in entry["cidr"]:
            if (prefix := file.number(line, record, "size", spelling.size)) is None:
                raise file.error(line, f"{quoted(value)} is not a network, such as 10.8.0.0/28")
            entry["cidr"] += f"/{prefix}"
        assert file.pool is not None
        try:
            return id, *file.pool.locate(entry, level or 0)
        except PoolError as error:
            raise file.error(line, str(error)) from None

    def _given(self, value: object, is_request: bool) -> object:
        """None for what stands in place of a code."""
        word = folded(value)
        if is_request:
            minus_one = word[:1] in "-\u2212" and spelling.number(word) == -1
            return None if minus_one or word in self._reading.no_code else value
        return None if word in spelling.NOTHING else value

    def _no_sentinel(self, line: int, number: int | None) -> int | None:
        file = self._file
        if number in _ALL_ONES and (number or 0) >= (
            file.pool.size if file.pool else 1 << file.height
        ):
            raise file.error(line, f"{number:#x} may be -1; if so, add it with --word refused=WORD")
        return number

    def _code(
        self, line: int, record: Record, id: Id, level: int | None, is_request: bool
    ) -> Place | None:
        file = self._file
        value = self._given(record.get("index"), is_request)
        code = None if value is None else spelling.code(value)
        if value is not None and code is None:
            raise file.error(
                line,
                f"{file.columns.used.get('index', 'index')} must be a whole number or a code such "
                f"as C(16,3), found {quoted(value)}. If it is a refusal, add --word refused=WORD",
            )
        if second("index") in record:
            other = self._given(record[second("index")], is_request)
            witness = None if other is None else spelling.code(other)
            has_a_say = "index" in record and (witness or other is None)
            if has_a_say and (code and code[1]) != (witness and witness[1]):
                raise self._disagreement(line, "index")
            code = witness if witness and (witness[0] or not code) else code
        if code is None:
            return None
        stated = file.number(line, record, "node_level")
        if sf := file.number(line, record, "node_sf", spelling.spreading_factor):
            stated = file.level_of_sf(line, sf)
        if stated is None:
            stated = level if is_request else file.level(line, record)
        if code[0] is not None:
            level = file.level_of_sf(line, code[0])
            if stated not in (None, level):
                name = f"C({code[0]},{code[1]})"
                raise file.error(line, f"the code {name} disagrees with the row's spreading factor")
        level = level if stated is None else stated
        if level is None and self._reading.partial:
            raise file.error(line, f"{quoted(id)} is from before the log, so its move needs an sf")
        self._no_sentinel(line, code[1])
        return id, (level or 0, code[1]), None
