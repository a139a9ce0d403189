"""Which column, or key, has which role.

A role goes to the column that the user names, or else to the one with the role's own name. Failing
that, it goes to a column with a usual name for it, if the first rows hold what the role needs.
"""

from collections.abc import Iterable
from typing import Any

from ovsf_checks.logs import spelling
from ovsf_checks.logs.cells import code_role
from ovsf_checks.logs.lines import Source
from ovsf_checks.logs.reading import Reading
from ovsf_checks.logs.spelling import folded, label, plain, words
from ovsf_checks.runtime.errors import quoted
from ovsf_specs import Pool

Row = dict[str, Any]
"""Values by the names in the file."""
Record = dict[str, Any]
"""Values by role. A second column that must agree with the first is under `second(role)`."""

NEGATIVE = words("refused rejected denied blocked failed")
"""Names of an ok column in which true is a refusal."""
OF_REQUESTS = NEGATIVE | words("granted accepted admitted allocated isgranted isaccepted")
"""Names of an ok column that says nothing of a release."""
OF_STATUS = words("status result outcome answer decision reply response verdict")
"""Names of an ok column in which 0 may be a yes as well as a no."""
OF_ERRORS = words("error err errno errorcode errcode rc ret retval retcode returncode statuscode")
"""Names of a column that is empty, or 0, when all is well."""

_OWN = {
    "op": "op operation",
    "id": "id",
    "level": "level",
    "sf": "sf spreadingfactor",
    "index": "index",
    "ok": "ok",
    "node_level": "nodelevel",
    "height": "height",
    "placed": "placed",
    "no_reply": "noreply",
    "stale": "stale",
}
_USUAL = {
    "op": "event action type eventtype kind command cmd msg message",
    "id": "ue ueid user userid call callid requestid reqid handle rnti owner client",
    "index": "code codeindex codenumber codeno idx k ovsf ovsfcode channelisationcode "
    "channelizationcode channelcode ovsfindex codeid codenum code(k) assignedcode allocatedcode "
    "grantedcode",
    "ok": f"success succeeded successful isok issuccess {' '.join(OF_STATUS | OF_REQUESTS)}",
    "node_sf": "grantedsf allocatedsf assignedsf",
    "placed": "moves moved reassigned reassignments",
}
_BY_POOL = {
    "sf": ({"free": "free"}, {}),
    "bytes": (
        {"size": "size", "offset": "offset", "block_size": "blocksize", "free": "free"},
        {
            "size": "bytes nbytes length len",
            "offset": "off addr address start",
            "block_size": "grantedsize allocatedsize actualsize",
        },
    ),
    "network": (
        {"cidr": "cidr", "free": "free"},
        {
            "size": "prefix prefixlen prefixlength length size",
            "cidr": "network net subnet prefix block",
        },
    ),
}
_CHECKED_TWICE = ("index", "ok")
_MOST_NAMES = 1000


def second(role: str) -> str:
    return f"second {role}"


def _by_name(names: dict[str, frozenset[str]]) -> dict[str, list[str]]:
    return {
        name: [r for r in names if name in names[r]] for group in names.values() for name in group
    }


class Columns:
    def __init__(self, source: Source, reading: Reading, pool: Pool | None) -> None:
        self._source, self._reading, self._pool = source, reading, pool
        own, usual = _BY_POOL.get(pool.kind if pool else "", ({}, {}))
        self._own = {role: words(text) for role, text in (_OWN | own).items()}
        self._usual = {role: words(text) for role, text in (_USUAL | usual).items()}
        if code_role(pool) != "index":
            del self._usual["index"], self._usual["node_sf"]
        for role, name in reading.columns.items():
            for names in (self._own, self._usual):
                names.pop(role, None)
                names.update({other: found - {plain(name)} for other, found in names.items()})
            self._own[role] = frozenset([plain(name)] if name else [])
        self._by_own_name, self._by_usual_name = _by_name(self._own), _by_name(self._usual)
        self.in_table = False
        self.used: dict[str, str] = {}
        """The name of the column that has each role."""
        self._labels: dict[str, str] = {}
        self._samples: dict[str, list[object]] = {}
        self._roles: dict[str, str] = {}
        self.layouts: dict[tuple[str, ...], list[tuple[str, str]] | None] = {}
        """For the keys of a row, the role of each that has one; None if it is a record as it is."""

    def could_be(self, name: str, usual: bool = True) -> list[str]:
        """The roles that a name suggests, the surest first."""
        own = self._by_own_name.get(name := plain(name), [])
        return own + self._by_usual_name.get(name, []) if usual else own

    @property
    def names(self) -> list[str]:
        return list(self._labels.values())

    @property
    def ignored(self) -> list[str]:
        return [text for name, text in self._labels.items() if name not in self._roles]

    def role(self, plain_name: str) -> str | None:
        return self._roles.get(plain_name)

    def sample(self, name: str) -> list[object]:
        return self._samples.get(plain(name), [])

    def learn(self, line: int, rows: Iterable[Row]) -> None:
        """Take in the names that are new, and give out the roles."""
        known = set(self._labels)
        for row in rows:
            for key, value in row.items():
                name = plain(key) or key
                if name not in known and (len(self._labels) < _MOST_NAMES or self.could_be(key)):
                    self._labels.setdefault(name, label(key) or key)
                    values = self._samples.setdefault(name, [])
                    values += [value] * (folded(value) not in spelling.NOTHING)
        if len(self._labels) > len(known):
            self.layouts.clear()
            roles: dict[str, str] = {}
            for role in self._own | self._usual:
                roles.update(zip(self._choose(line, role), (role, second(role)), strict=False))
            self._roles = {name: roles[name] for name in self._labels if name in roles}
            self.used = {role: self._labels[name] for name, role in self._roles.items()}

    def _choose(self, line: int, role: str) -> list[str]:
        own = [name for name in self._labels if name in self._own.get(role, ())]
        if role == "placed" and self.in_table:
            return []
        if role == "level" and own and role not in self._reading.columns and self._is_severity():
            return []
        usual = [name for name in self._labels if name in self._usual.get(role, ())]
        fitting = [name for name in usual if self._fits(role, name)]
        if role in ("op", "id"):
            found = own or fitting or usual
        elif role in ("placed", "block_size"):
            found = own or fitting
        else:
            blank = [name for name in usual if not self._samples[name] and role == "index"]
            found = own + fitting or blank[:1]
        if len(own) > 1 or len(found) > 1 + (role in _CHECKED_TWICE):
            raise self._source.error(line, self.rivalry(role, [self._labels[n] for n in found]))
        return found

    @staticmethod
    def rivalry(role: str, names: list[str]) -> str:
        listed = " and ".join(map(quoted, names))
        return f"the columns {listed} could each be the {role}; choose with --column {role}=NAME"

    def _is_severity(self) -> bool:
        """As a logger's is: INFO; or beside a column that gives the size, words or tens."""
        values = self._samples["level"]
        numbers = set(map(spelling.number, values))
        if any({"sf", "size", "cidr"} & set(self.could_be(name)) for name in self._labels):
            return numbers == {None} or set() < numbers <= {10, 20, 30, 40, 50, 60}
        return numbers == {None} and not spelling.SEVERITIES.isdisjoint(map(folded, values))

    def _fits(self, role: str, name: str) -> bool:
        texts = {folded(value) for value in self._samples[name]}
        pool, reading = self._pool, self._reading
        if role == "op":
            return not texts.isdisjoint(reading.kinds)
        if role == "ok" and name in NEGATIVE:
            return bool(texts) and texts <= spelling.TRUE | spelling.FALSE
        if role == "ok":  # a status that is always 0 means success as often as not
            said = texts if name in OF_REQUESTS else texts - {"0", "0.0"}
            return not said.isdisjoint({*reading.answers, *spelling.UNANSWERED})
        if role == "index":
            return any(spelling.code(text) or text in reading.no_code for text in texts)
        if role == "cidr":
            return any(spelling.is_network(t if "/" in t else f"{t}/0") for t in texts)
        if role == "placed":
            lists = [value for value in self._samples[name] if isinstance(value, list)]
            return bool(lists) and all(isinstance(e, dict) for found in lists for e in found)
        if role == "node_sf":
            return any(map(spelling.spreading_factor, texts))
        if pool and role == "offset":  # pointers are no offsets
            numbers = {n for n in map(spelling.number, texts) if n is not None and n >= 0}
            return min(numbers - {0} or numbers, default=pool.size) < pool.size
        if name == "size":  # beside networks it may count addresses
            return any(text.startswith("/") for text in texts)
        return role == "id" or any(spelling.size(text) is not None for text in texts)

    def layout(self, line: int, row: Row) -> list[tuple[str, str]] | None:
        self.learn(line, [row])
        keys: dict[str, str] = {}
        for key in row:
            if (role := self._roles.get(plain(key))) and keys.setdefault(role, key) != key:
                raise self._source.error(line, f"there are two keys named {label(key)}")
        as_it_is = all(keys.get(key) == key for key in row)
        if len(self.layouts) > _MOST_NAMES:
            self.layouts.clear()
        layout = self.layouts[tuple(row)] = None if as_it_is else list(keys.items())
        return layout
