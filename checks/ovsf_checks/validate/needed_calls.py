"""Finds out, before any search, whether an allocator has the calls that the options need.

The server of a class says outright which method is missing. A command cannot be asked, so it is
sent the simplest message of each kind, and must make some sense of it.
"""

from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.repertoire import PLAIN
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.traffic import Traffic
from ovsf_specs import Event, Restart, Step, Together


def check_calls(session: Session) -> None:
    """Raises UsageError naming a call that is lacking. Any other fault is left to the searches."""
    standard, repertoire = session.standard, session.standard.repertoire
    if repertoire == PLAIN:
        return
    session.hold_to(standard.unjudged())
    try:
        grants = _first_grants(session)
        if grants and repertoire.claims:
            claims = [session.claim_of(step.placed[1]).renamed(1) for step in grants]
            _expect(session, "--claims", "claim", list(claims))
        if grants and repertoire.restarts:
            _expect(session, "--restarts", "restart", [Restart()])
        if grants and repertoire.threads > 1:
            _expect(session, "--threads", "together", [Together((grants[0].operation,))])
    finally:
        session.hold_to(standard)
        session.traffic = Traffic()  # none of this was judged


def _first_grants(session: Session) -> list[Step]:
    """The request of each size that the empty pool grants, unless it fails even at that."""
    grants = []
    try:
        for level in session.pool.levels[:3]:
            session.reset()
            node = (step := session.request(level)).placed.get(1)
            if node and node[0] == level and session.pool.has_room_for(node):
                grants.append(step)
    except Failed:
        return []
    return grants


def _expect(session: Session, option: str, op: str, samples: list[Event]) -> None:
    """Raise UsageError unless the allocator serves one of the samples, each in an empty pool."""
    problem = "it grants none, not even of a block that it would hand out"
    for sample in samples:
        try:
            session.reset()
            step = session.do(sample)
        except Failed as failed:
            problem = failed.violation.failure.message
            break
        if step.placed or isinstance(sample, Restart | Together):
            return
    if not session.target.names_missing_calls:
        raise UsageError(
            f'{option} needs the call "{op}", which {session.target.name} seems to lack. '
            f"`ovsf adapter` prints it when given {option}. On a first {op}, {problem}"
        )
