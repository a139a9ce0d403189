"""Reads what a row of a log says was answered: yes or no, and which blocks were placed."""

from collections.abc import Callable

from ovsf_checks.logs import spelling, suspicions
from ovsf_checks.logs.naming import NEGATIVE, OF_ERRORS, OF_REQUESTS, OF_STATUS
from ovsf_checks.logs.records import Records
from ovsf_checks.logs.schema import Record, second
from ovsf_checks.logs.spelling import folded, plain
from ovsf_checks.logs.values import CellReader, Placement
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Id, Request

Asked = Callable[[Id], int | None]
"""Gives the level that a live request asked for."""

REPLIED = "replied"
"""The key of a record for the yes or no that the op of an answer's row gave."""

_ENTRY = frozenset(["id", "level", "sf", "index", "offset", "size", "cidr"])
_BARE = frozenset(["op", "id", "level", "ok", "placed", "height"])
_SECOND_OK = second("ok")


class Answers:
    """Reads the answers in a log's rows.

    A request is granted if its row has a block, unless an ok column says otherwise.
    """

    def __init__(self, records: Records, values: CellReader) -> None:
        self._records, self._values, self._schema = records, values, records.schema
        self._file, self._reading = records.file, records.file.reading
        self._role = records.schema.block_role
        self._has_said_yes = False

    def how_to_name_blocks(self) -> str:
        pools = "" if self._values.pool else "; offsets and networks need --pool"
        return f"If it has the codes, add --column {self._role}=NAME{pools}"

    def to_request(
        self, line: int, record: Record, request: Request, asked: Asked
    ) -> tuple[bool, list[Placement]]:
        """Whether the request was granted, and what it placed."""
        id, level, ok = request.id, request.level, self.ok(line, record, True)
        listed = self.listed(line, record, asked, request) if "placed" in record else {}
        places = [*listed.values()] if listed else []
        if ok is False:
            self._check_is_no(line, record)
            return False, places
        if ok:
            self._has_said_yes = True
        if id in listed and self._role not in record:
            return True, places
        own = self._values.place(line, record, id, level, True)
        if id in listed:
            if own and self._role == "index" and own[1][1] != listed[id][1][1]:
                raise self._file.error(line, 'the index disagrees with that in "placed"')
            return True, places
        if ok is None and self._schema.witnesses and "ok" not in self._reading.columns:
            suspicions.check_answer(self._records, line, record, own[1][1] if own else None)
        if own:
            if ok is None and "ok" in record and self._is_ok_certain():
                raise self._file.error(line, "there is a code, but ok is neither true nor false")
            return True, [own, *places]
        if ok is None:
            self._check_is_refusal(line, record)
        elif not self._is_protocol(record):
            used, hint = self._schema.used, self.how_to_name_blocks()
            if self._role in used and "ok" in used:
                hint = f"If {used['ok']} does not tell of grants, add --column ok="
            fixes = [] if self._role in used else self._records.fixes_by_column(self._role)
            raise self._file.error(line, f"a grant has no code. {hint}", fixes)
        return bool(ok), places

    def _check_is_no(self, line: int, record: Record) -> None:
        """Refuse to take a status of 0 for a refusal where the row has a code.

        To many programs, a status of 0 is a success.
        """
        name = self._schema.used.get("ok", "")
        is_zero = folded(record.get("ok")) in ("0", "0.0") and plain(name) in OF_STATUS
        has_code = is_zero and self._values.is_block(record.get(self._role))
        if has_code and not (self._has_said_yes or self._is_ok_certain()):
            raise self._file.error(
                line,
                f"{name} is 0, yet there is a code. If 0 is a refusal, add --column ok={name}; "
                "if it is a success, add --word granted=0 --word refused=1",
            )

    def _is_protocol(self, record: Record) -> bool:
        """Whether a row is in the form of the line protocol.

        A reply in the protocol's form has said all that it placed, even if that is nothing.
        """
        if "placed" in record:
            return self._role not in record
        return self._schema.used.keys() <= _BARE and not self._schema.ignored

    def _check_is_refusal(self, line: int, record: Record) -> None:
        """Refuse a row with neither a code nor an ok, unless that can only mean no.

        An object may leave out a code that was not given, if that is how its file says no.
        """
        used = self._schema.used
        left_out = self._role in used and "ok" not in used
        if not (self._records.table or self._role in record or left_out):
            problem = f'a log needs "ok": true or false. {self.how_to_name_blocks()}'
            fixes = [] if self._role in used else self._records.fixes_by_column(self._role)
            raise self._file.error(line, problem, fixes)

    def _is_ok_certain(self) -> bool:
        name = plain(self._schema.used["ok"])
        return name == "ok" or ("ok" in self._reading.columns and name not in OF_ERRORS)

    def ok(self, line: int, record: Record, is_request: bool) -> bool | None:
        """The row's yes or no, if it has one apart from its block."""
        used = self._schema.used
        if "ok" not in used:
            return record.get(REPLIED)
        if type(ok := record.get("ok")) is bool and used["ok"] == "ok":
            said: bool | None = ok
        else:
            said = self._says(line, record, "ok", is_request)
        if _SECOND_OK in used:
            other = self._says(line, record, _SECOND_OK, is_request)
            if said is not None and other is (not said):
                raise self._values.disagreement(line, "ok")
            said = other if said is None else said
        if REPLIED not in record:
            return said
        if said is not None and record[REPLIED] is (not said):
            raise self._file.error(line, f"{used['op']} and {used['ok']} give different answers")
        return record[REPLIED] if said is None else said

    def _says(self, line: int, record: Record, role: str, is_request: bool) -> bool | None:
        word = folded(record.get(role))
        if word in spelling.NOTHING and word not in self._reading.answers:
            return None
        name = self._schema.used[role]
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

    def listed(
        self, line: int, record: Record, asked: Asked, new: Request | None = None
    ) -> dict[Id, Placement]:
        """The entries of `placed`, as in the protocol. `new` is the row's own request."""
        entries = record["placed"] or []
        places: dict[Id, Placement] = {}
        for entry in entries if type(entries) is list else [None]:
            if type(entry) is not dict:
                problem = f'"placed" must be a list of objects, found {quoted(entries)}'
                raise self._file.error(line, problem)
            if self._reading.columns or not _ENTRY.issuperset(entry):
                entry = self._by_role(entry)
            id, level, index = self._values.id(line, entry), entry.get("level"), entry.get("index")
            if type(level) is int and type(index) is int and len(entry) == 3:
                place: Placement = id, (level, index), None
            else:
                wanted = new.level if new is not None and new.id == id else asked(id)
                place = self._block(line, entry, id, wanted)
            if id in places:
                raise self._file.error(line, '"placed" lists a request twice')
            places[id] = place
        return places

    def _by_role(self, entry: Record) -> Record:
        could_be = self._schema.naming.could_be
        guesses = {role: value for key, value in entry.items() for role in could_be(key)[:1]}
        return guesses | {plain(k): v for k, v in entry.items() if plain(k) in _ENTRY}

    def _block(self, line: int, entry: Record, id: Id, wanted: int | None) -> Placement:
        """The placement in an entry that has more, or less, than a level and an index."""
        if place := self._values.place(line, entry, id, wanted, is_request=False):
            return place
        problem = f"a node needs a level and an index. {self.how_to_name_blocks()}"
        raise self._file.error(line, problem)
