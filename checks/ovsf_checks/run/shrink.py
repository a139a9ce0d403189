"""Makes a failing sequence of operations as short and plain as it can.

It cuts out stretches of the sequence, from halves down to single operations, and keeps each cut
after which the sequence still fails. Then it tries a simpler form of each operation that is left.
It goes round until neither helps.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from ovsf_specs import (
    Asking,
    Claim,
    Event,
    Id,
    Release,
    Request,
    StaleRelease,
    Together,
    members,
)

Attempt = Callable[[list[Event]], list[Event] | None]
"""Runs operations. If they still fail, returns those that it took to get there."""


def rewritten(events: Iterable[Event], change: Callable[[Event], Event | None]) -> list[Event]:
    """Changes or drops each single event, also within batches. A batch of one is no batch."""
    result: list[Event] = []
    for event in events:
        left = tuple(filter(None, map(change, members(event))))
        result += [Together(left)] if len(left) > 1 else left
    return result


def renumbered(events: Iterable[Event]) -> list[Event]:
    """The events with ids 1, 2, ... in order, and without releases of what is not there."""
    live: dict[Id, int] = {}
    released: dict[Id, int] = {}
    requests = 0

    def renamed(event: Event) -> Event | None:
        nonlocal requests
        if isinstance(event, Asking):
            live[event.id] = requests = requests + 1
            return event.renamed(requests)
        if isinstance(event, Release):
            if event.id not in live:
                return None
            released[event.id] = live.pop(event.id)
        if isinstance(event, Release | StaleRelease):
            return event.renamed(released[event.id]) if event.id in released else None
        return event

    return rewritten(events, renamed)


def _without_orphans(events: list[Event]) -> list[Event]:
    """The events without the releases of requests that have been cut out."""
    asked = {one.id for event in events for one in members(event) if isinstance(one, Asking)}
    return rewritten(events, lambda one: one if one.id is None or one.id in asked else None)


def shrink(
    height: int,
    operations: Sequence[Event],
    attempt: Attempt,
    go_on: Callable[[], bool] = lambda: True,
) -> list[Event]:
    """The simplest failing sequence that is found while `go_on`, with no level above `height`."""
    best = list(operations)

    def improves(candidate: list[Event]) -> bool:
        nonlocal best
        failing = attempt(_without_orphans(candidate)) if go_on() else None
        if failing is not None:
            best = failing
        return failing is not None

    while go_on():
        before = best
        size = len(best) // 2 or 1
        while size and go_on():
            at = 0
            while at < len(best) and go_on():
                if not improves(best[:at] + best[at + size :]):
                    at += size
            size //= 2
        at = 0
        while at < len(best) and go_on():
            if not any(map(improves, _simpler(height, best, at))):
                at += 1
        if best == before:
            break
    return (go_on() and attempt(renumbered(best))) or best


def _simpler(height: int, events: list[Event], at: int) -> Iterator[list[Event]]:
    """The sequence with something simpler in place of one event."""
    event, before, after = events[at], events[:at], events[at + 1 :]
    for stand_in in _stand_ins(event):
        yield [*before, *stand_in, *after]
    if isinstance(event, Request) and event.level < height:
        twins = (other for other in after if isinstance(other, Request))
        if twin := next((other for other in twins if other.level == event.level), None):
            doubled = Request(event.id, event.level + 1)
            yield [doubled if e == event else e for e in events if e.id != twin.id]


def _stand_ins(event: Event) -> Iterator[list[Event]]:
    """A whole node for an odd size, a request for a claim, and for a batch a smaller one."""
    if isinstance(event, Request | Claim) and event.size:
        yield [replace(event, size=None)]
    if isinstance(event, Claim):
        yield [Request(event.id, event.level, event.size)]
    if isinstance(event, Together):
        for at, member in enumerate(event.events):
            others = event.events[:at] + event.events[at + 1 :]
            rest = Together(others) if len(others) > 1 else others[0]
            yield [rest]
            yield [member, rest]
