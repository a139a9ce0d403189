"""Joins a request and its answer, where each has a row of its own.

The request takes effect at its answer. A refusal may have been decided before a release that comes
between the two, so that is a doubt.
"""

from collections import defaultdict, deque
from dataclasses import dataclass

from ovsf_checks.logs.answers import REPLIED
from ovsf_checks.logs.records import LineRecord, LineRecords, Records
from ovsf_checks.logs.schema import Record
from ovsf_checks.logs.spelling import folded, is_filled
from ovsf_checks.logs.trouble import Doubt
from ovsf_checks.logs.values import CellReader
from ovsf_specs import Id

REMEMBERED_RELEASES = 1000
"""How many releases may wait for a row that confirms them."""

_ONLY_ASKING = ("request", "requested", "req", "allocating")
_AS_GRANTED = {"sf": "node_sf", "level": "node_level", "size": "block_size"}
"""A size in the answer is that of the block."""


def _is_bare(records: Records, record: Record) -> bool:
    """Whether a request's row has no answer of its own."""
    has_answer = folded(record.get("ok")) in records.file.reading.answers or "placed" in record
    return not (has_answer or is_filled(record.get(records.schema.block_role)))


def asking_words(records: Records) -> set[str]:
    """The ops of requests that another row answers, going by the first rows, in whatever order.

    A row with no answer would otherwise be a refusal. So there must be answers under another op,
    and either one of them is for the same id, or the word itself only asks.
    """
    asked: dict[str, set[str]] = defaultdict(set)
    answered: dict[str, set[str]] = defaultdict(set)
    for _, record in records.sample:
        kind = records.kind_of(record)
        if kind in ("request", "claim", "answer"):
            rows = asked if kind != "answer" and _is_bare(records, record) else answered
            rows[folded(record.get("op"))].add(f"{record.get('by')} {record.get('id')}")
    replies = records.file.reading.replies
    return {
        word
        for word, ids in asked.items()
        for other, others in answered.items()
        if other != word and (other in replies or word not in answered)
        if word in _ONLY_ASKING or (records.schema.has_ids and ids & others)
    }


@dataclass(slots=True)
class _Turn:
    """A place in the order of the log. That of a request is empty unless its refusal goes there."""

    entry: LineRecord | None
    is_open: bool = False


class Pairing:
    """Gives the entries of a log in which some of `words` wait for an answer."""

    def __init__(self, records: Records, values: CellReader, words: set[str]) -> None:
        self._records, self._values, self._words = records, values, words
        self._file, self._reading = records.file, records.file.reading
        self._waiting: dict[tuple[Id, Id], tuple[LineRecord, int, _Turn]] = {}
        """By tree and id: the request, the count of releases before it, and its turn."""
        self._leaving: dict[tuple[Id, Id], str] = {}
        """The op of each recent release."""
        self._releases = 0
        self._turns: deque[_Turn] = deque()

    def joined(self, entries: LineRecords) -> LineRecords:
        turns = self._turns
        for entry in entries:
            if whole := self._take(entry):
                turns.append(_Turn(whole))
            while turns and not turns[0].is_open:
                if ready := turns.popleft().entry:
                    yield ready
        self._file.skipped["requests with no answer"] += len(self._waiting)
        yield from (turn.entry for turn in turns if turn.entry)

    def _take(self, entry: LineRecord) -> LineRecord | None:
        """The operation that this row completes, if it does."""
        line, kind, record = entry
        if kind not in ("request", "claim", "answer", "release"):
            return entry
        word, values = folded(record.get("op")), self._values
        id = values.id(line, record) if self._records.schema.has_ids else None
        key = values.tree(line, record), id
        if kind == "release":
            return self._release(entry, key, word)
        if word in self._words and _is_bare(self._records, record):
            if id is None and key in self._waiting:
                raise self._file.error(line, "two requests wait for an answer, so they need ids")
            self._give_up(key)
            turn = _Turn(None, self._reading.refused_at == "request")
            self._turns.append(turn)
            self._waiting[key] = entry, self._releases, turn
            self._leaving.pop(key, None)
            return None
        said = self._reading.replies.get(word) if kind == "answer" else None
        if key in self._waiting:
            return self._answered(line, record, said, *self._waiting.pop(key))
        has_block = values.is_block(record.get(self._records.schema.block_role))
        if kind == "answer" and said is not False and not has_block and key in self._leaving:
            del self._leaving[key]
            self._file.skipped["confirmations of a release"] += 1
            return None
        return line, "request" if kind == "answer" else kind, record | {REPLIED: said}

    def _give_up(self, key: tuple[Id, Id]) -> bool:
        """Forgets a request that is made again, or released, before any answer."""
        if waiting := self._waiting.pop(key, None):
            waiting[2].is_open = False
            self._file.skipped["requests with no answer"] += 1
        return waiting is not None

    def _release(self, entry: LineRecord, key: tuple[Id, Id], word: str) -> LineRecord | None:
        if key[1] is not None:
            if self._give_up(key):
                return None
            if self._words and self._leaving.pop(key, word) != word:
                self._file.skipped["confirmations of a release"] += 1
                return None
            self._leaving[key] = word
            if len(self._leaving) > REMEMBERED_RELEASES:
                del self._leaving[next(iter(self._leaving))]
        self._releases += 1
        return entry

    def _answered(
        self,
        line: int,
        answer: Record,
        said: bool | None,
        asked: LineRecord,
        before: int,
        turn: _Turn,
    ) -> LineRecord | None:
        _, kind, request = asked
        record = request | {"ok": None, REPLIED: said}
        for role, value in answer.items():
            if role in _AS_GRANTED and is_filled(request.get(role)):
                is_other = is_filled(value) and folded(value) != folded(request[role])
                record |= {_AS_GRANTED[role]: value} if is_other else {}
            elif is_filled(value) or role == self._records.schema.block_role:
                record[role] = value
        if record["ok"] is None:
            del record["ok"]
        turn.is_open = False
        has_block = self._values.is_block(record.get(self._records.schema.block_role))
        if said is False or not (has_block or record.get("placed")):
            if self._reading.refused_at == "request":
                turn.entry = line, kind, record
                return None
            if self._reading.refused_at is None and self._releases > before:
                cause = "a release comes between this refusal and its request"
                choices = ("--refused-at", "answer"), ("--refused-at", "request")
                self._file.doubt(Doubt(line, cause, *choices))
        return line, kind, record
