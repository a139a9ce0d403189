"""Which operations are sent, beyond requests and releases."""

from dataclasses import dataclass

from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import Claim, Event, Restart, Together, members

MOST_THREADS = 64


@dataclass(frozen=True)
class Repertoire:
    claims: bool = False
    restarts: bool = False
    threads: int = 1
    """The most operations in a batch. With 1, there are no batches."""

    def __post_init__(self) -> None:
        if type(self.threads) is not int or not 1 <= self.threads <= MOST_THREADS:
            raise UsageError(f"--threads {self.threads}: give a number from 1 to {MOST_THREADS}")

    def flags(self) -> list[str]:
        words = ["--claims"] if self.claims else []
        if self.restarts:
            words.append("--restarts")
        if self.threads > 1:
            words += ["--threads", str(self.threads)]
        return words

    def lacking_for(self, event: Event) -> str | None:
        """The option that would have to be given for this event to be sent, if there is one."""
        if isinstance(event, Restart) and not self.restarts:
            return "--restarts"
        if isinstance(event, Together) and len(event.events) > self.threads:
            return f"--threads {len(event.events)}"
        if not self.claims and any(isinstance(member, Claim) for member in members(event)):
            return "--claims"
        return None


PLAIN = Repertoire()
"""Only requests and releases, one at a time."""
