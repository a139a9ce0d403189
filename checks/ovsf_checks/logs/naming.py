"""The roles that a column's name suggests, before anything is known of what it holds.

A role has its *own* names, such as `sf`, which settle the matter. Its *usual* names, such as
`code`, count if the column holds what the role needs. Its *rarer* names count only where no column
has one of the others. All are written as `spelling.plain` leaves them.
"""

import re

from ovsf_checks.logs.reading import ReadingOptions
from ovsf_checks.logs.spelling import plain, words
from ovsf_specs import Pool

NEGATIVE = words("refused rejected denied blocked failed")
"""Names of an ok column in which true is a refusal."""
OF_REQUESTS = NEGATIVE | words("granted accepted admitted allocated isgranted isaccepted")
"""Names of an ok column that says nothing of a release."""
OF_STATUS = words("status result outcome answer decision reply response verdict")
"""Names of an ok column in which 0 may be a yes as well as a no."""
OF_ERRORS = words("error err errno errorcode errcode rc ret retval retcode returncode statuscode")
"""Names of a column that is empty, or 0, when all is well."""
OF_A_LOGGER = words("msg message level severity levelname")
OF_POOLS = words("size offset cidr prefix network subnet ptr address addr order pfn page")
"""Names that mean something once a pool is given."""

_UNIT = r"([(\[]?(s|ms|us|µs|ns|secs?|seconds|millis|micros|nanos|utc|iso)[)\]]?)?"
OF_TIMES = re.compile(
    r"(@|event|log|sim|simulation|wall|unix|epoch|real|abs|sys|system|utc|local|mono|monotonic)?"
    r"(t|ts|time|timestamp|datetime|asctime|uptime|clock|ticks?|epoch|when|at|zeit)" + _UNIT
)
OF_SEQUENCES = words("seq seqno seqnum sequence step")
OF_DATES = words("date day datum")
OF_SPANS = re.compile(r"expir|until|deadline|lease|ttl|end|duration|elapsed|latency|hold|took")
"""Found in the name of a column of times that does not say when its row happened."""

SIZE_ROLES = frozenset(["level", "sf", "size", "cidr", "index"])
"""A header needs one of these, as a block may imply its size."""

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
    "claimed": "claimed",
    "batch": "batch",
}
_USUAL = {
    "op": "event action type eventtype kind command cmd msg message",
    "id": "ue ueid user userid call callid requestid reqid handle rnti owner client",
    "ok": f"success succeeded successful isok issuccess {' '.join(OF_STATUS | OF_REQUESTS)}",
    "placed": "moves moved reassigned reassignments",
}
_RARER = {
    "op": "func function fn",
    "start": "start starttime started startedat tstart begin since grantedat allocatedat",
    "end": "end endtime ended endedat tend stop until finish releasedat freedat",
}
_CODES = {
    "index": "code codeindex codenumber codeno idx k ovsf ovsfcode channelisationcode "
    "channelizationcode channelcode ovsfindex codeid codenum code(k) assignedcode allocatedcode "
    "grantedcode",
    "node_sf": "grantedsf allocatedsf assignedsf",
}
_POINTERS = "ptr pointer addr address offset"
_OF_REALLOC = {
    age: " ".join([age, *(age + name for name in _POINTERS.split())]) for age in ("old", "new")
}
_BY_POOL: dict[str, tuple[dict[str, str], dict[str, str], dict[str, str]]] = {
    "tree": ({}, _CODES, {}),
    "sf": ({"free": "free"}, _CODES, {}),
    "bytes": (
        {"size": "size", "offset": "offset", "block_size": "blocksize", "free": "free"},
        {
            "size": "bytes nbytes length len",
            "offset": "off addr address start",
            "block_size": "grantedsize allocatedsize actualsize",
        },
        {"size": "sz bytesreq", "offset": "ptr pointer", **_OF_REALLOC},
    ),
    "pages": (
        {"size": "order", "offset": "page offset", "block_size": "blocksize", "free": "free"},
        {"offset": "pfn frame firstpage"},
        {"offset": "start ptr addr address", **_OF_REALLOC},
    ),
    "network": (
        {"cidr": "cidr", "free": "free"},
        {
            "size": "prefix prefixlen prefixlength length size",
            "cidr": "network net subnet prefix block",
        },
        {"cidr": "podcidr cidrblock range address addr ip"},
    ),
}


class Naming:
    """The names for each role, in one pool and with the user's `--column` options."""

    def __init__(self, reading: ReadingOptions, pool: Pool | None) -> None:
        key = pool.block_key if pool else "index"
        self.block_role = "offset" if key == "page" else key
        """The role of the column with the block. A page's number is an offset in pages."""
        own, usual, rarer = _BY_POOL[pool.kind if pool else "tree"]
        self.own = {role: words(text) for role, text in (_OWN | own).items()}
        self.usual = {role: words(text) for role, text in (_USUAL | usual).items()}
        self.rarer = {role: words(text) for role, text in (_RARER | rarer).items()}
        for role, name in reading.columns.items():
            for names in (self.own, self.usual, self.rarer):
                names.pop(role, None)
                names.update({other: found - {plain(name)} for other, found in names.items()})
            self.own[role] = frozenset([plain(name)] if name else [])
        self.roles = list(self.own | self.usual | self.rarer)
        self._roles_by_name: dict[str, list[str]] = {}
        for names in (self.own, self.usual, self.rarer):
            for role, group in names.items():
                for name in group:
                    self._roles_by_name.setdefault(name, []).append(role)

    def could_be(self, name: str) -> list[str]:
        """The roles that a name suggests, the surest first."""
        return self._roles_by_name.get(plain(name), [])

    def could_end_as(self, name: str) -> list[str]:
        """The same, where a dotted name may also go by its last part."""
        return self.could_be(name) or self.could_be(name.rpartition(".")[2])

    def is_own(self, name: str, role: str) -> bool:
        return plain(name) in self.own.get(role, ())
