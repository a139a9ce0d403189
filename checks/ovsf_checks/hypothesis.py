"""A state machine and strategies for Hypothesis, under the properties of `ovsf validate`."""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from ovsf_checks.report import terminal
from ovsf_checks.runtime.errors import need_extra
from ovsf_checks.validate.hosting.inline import Inline
from ovsf_checks.validate.hosting.server import Factory
from ovsf_checks.validate.patience import REPLY_SECONDS
from ovsf_checks.validate.repertoire import Repertoire
from ovsf_checks.validate.searches.choices import telling_nodes
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard, chosen_pool
from ovsf_checks.validate.verdicts import finding_of
from ovsf_specs import Assignment, Event, Pool, Release, Request, Restart, StaleRelease
from ovsf_specs.property import Count

need_extra("hypothesis", "hypothesis", __name__)

from hypothesis import strategies as st  # noqa: E402
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule  # noqa: E402

__all__ = ["Call", "Reached", "assignments", "operations", "state_machine"]

_MOST_FILLING = 256
"""The most requests that one step makes."""


class Call(NamedTuple):
    """A request for `size`, in the pool's terms; or with no size the release of `id`."""

    id: int
    size: int | None = None


class Reached(NamedTuple):
    allocator: Any
    """The instance, in that state."""
    assignment: Assignment
    calls: list[Call]
    """What led there."""


def _sizes(pool: Pool) -> st.SearchStrategy[int]:
    def of_level(level: int) -> st.SearchStrategy[int]:
        edges = pool.amounts(level)
        return st.sampled_from(edges) | st.integers(min(edges), max(edges))

    return st.sampled_from(pool.levels).flatmap(of_level)


def _sequences(pool: Pool, most: int) -> st.SearchStrategy[list[Call]]:
    def named(moves: Iterable[tuple[bool, int, int]]) -> list[Call]:
        calls: list[Call] = []
        live: list[int] = []
        for releasing, which, size in moves:
            if releasing and live:
                calls.append(Call(live.pop(which % len(live))))
            else:
                live.append(len(calls) + 1)
                calls.append(Call(live[-1], size))
        return calls

    move = st.tuples(st.booleans(), st.integers(0, most), _sizes(pool))
    return st.lists(move, max_size=most).map(named)


@contextmanager
def _judged(session: Session) -> Iterator[None]:
    try:
        yield
    except Failed as failed:
        check = finding_of(session, failed).check("hypothesis", str(session.pool))
        raise AssertionError("\n".join(terminal.counterexample(check))) from None


def _lasting_name(value: object) -> str:
    """Name a class, or whatever makes allocators, in a way that is the same in the next run."""
    if isinstance(value, partial):
        parts = [value.func, *value.args, *value.keywords, *value.keywords.values()]
        return f"partial({', '.join(map(_lasting_name, parts))})"
    if isinstance(value, int | float | str | None):
        return repr(value)
    named: Any = value if hasattr(value, "__qualname__") else type(value)
    name = f"{named.__module__}:{named.__qualname__}"
    if inspect.isfunction(value) and value.__name__ == "<lambda>":
        return f"{name} of {value.__code__.co_names}"
    return name


def operations(
    height: int | None = None,
    *,
    pool: str | None = None,
    sizes: str | int | None = None,
    header: int = 0,
    origin: int = 0,
    max_size: int = 50,
) -> st.SearchStrategy[list[Call]]:
    """A strategy for lists of requests and releases.

    Each release follows its request, once. Skip it if that request was refused.
    """
    return _sequences(chosen_pool(height, pool, sizes, (), header, origin), max_size)


def assignments(
    allocator: Factory,
    height: int | None = None,
    profile: str = "safe",
    *,
    pool: str | None = None,
    sizes: str | int | None = None,
    reserved: Sequence[str] | str = (),
    header: int = 0,
    origin: int = 0,
    max_size: int = 50,
) -> st.SearchStrategy[Reached]:
    """States that the allocator reaches from an empty pool. Each step there is judged."""
    standard = Standard(chosen_pool(height, pool, sizes, reserved, header, origin), profile)

    def reached(terms: Pool, calls: list[Call]) -> Reached:
        session, made = (
            Session(target := Inline(allocator), standard.for_pool(terms), REPLY_SECONDS),
            [],
        )
        with _judged(session):
            session.reset()
            for call in calls:
                id, size = call
                operation = Release(id) if size is None else terms.request(id, size)
                if session.sendable(operation):
                    session.do(operation)
                    made.append(call)
        return Reached(target.server.instance, session.ledger.assignment(), made)

    def states_in(terms: Pool) -> st.SearchStrategy[Reached]:
        return _sequences(terms, max_size).map(partial(reached, terms))

    return st.sampled_from(standard.pool.each_length()).flatmap(states_in)


def state_machine(
    allocator: Factory,
    height: int | None = None,
    profile: str | None = None,
    *,
    pool: str | None = None,
    sizes: str | int | None = None,
    reserved: Sequence[str] | str = (),
    header: int = 0,
    origin: int = 0,
    properties: Sequence[str] = (),
    stale_releases: bool = False,
    claims: bool = False,
    restarts: bool = False,
    max_cost: int | None = None,
    max_request_cost: int | None = None,
    max_release_cost: int | None = None,
    count: Count = "changes",
    amortised: bool = False,
) -> type[RuleBasedStateMachine]:
    """A machine for the options of `assert_valid`. A subclass finds the instance as `allocator`.

    There are no threads, as Hypothesis needs a failure to come again.
    """
    terms = chosen_pool(height, pool, sizes, reserved, header, origin)
    standard = Standard(
        terms,
        profile,
        max_cost,
        properties,
        stale_releases,
        max_request_cost=max_request_cost,
        max_release_cost=max_release_cost,
        count=count,
        amortised=amortised,
        repertoire=Repertoire(claims, restarts),
    )

    class AllocatorMachine(RuleBasedStateMachine):
        def __init__(self) -> None:
            super().__init__()
            self._target = Inline(allocator)
            self.session = Session(self._target, standard, REPLY_SECONDS)
            self._start_in(terms.each_length()[-1])

        def _start_in(self, pool: Pool) -> None:
            self.session.hold_to(standard.for_pool(pool))
            with _judged(self.session):
                self.session.reset()
            self.allocator = self._target.server.instance

        if terms.lengths:

            @initialize(length=st.sampled_from([pool.argument for pool in terms.each_length()]))
            def choose_length(self, length: int) -> None:
                self._start_in(terms.at_length(length))

        def _do(self, operation: Event) -> bool:
            with _judged(self.session):
                return self.session.do(operation).granted

        def _request(self, size: int) -> bool:
            request = terms.request(self.session.next_id, size)
            return self.session.pool.serves(request) and self._do(request)

        @rule(size=_sizes(terms))
        def request(self, size: int) -> None:
            self._request(size)

        @rule(size=_sizes(terms))
        def fill(self, size: int) -> None:
            all(self._request(size) for _ in range(_MOST_FILLING))

        @precondition(lambda self: self.session.ledger.wanted)
        @rule(which=st.integers(0, _MOST_FILLING))
        def release(self, which: int) -> None:
            live = list(self.session.ledger.wanted)
            self._do(Release(live[which % len(live)]))

        @precondition(lambda self: self.session.released)
        @rule(which=st.integers(0, _MOST_FILLING))
        def release_again(self, which: int) -> None:
            if gone := list(filter(self.session.may_repeat, self.session.released)):
                self._do(StaleRelease(gone[which % len(gone)]))

        if claims:

            @rule(which=st.integers(0, _MOST_FILLING))
            def claim(self, which: int) -> None:
                nodes = telling_nodes(self.session.pool, self.session.ledger)
                self._do(self.session.claim_of(nodes[which % len(nodes)]))

        if restarts:

            @rule()
            def restart(self) -> None:
                self._do(Restart())
                self.allocator = self._target.server.instance

        @precondition(lambda self: self.session.ledger.wanted)
        @rule()
        def empty_and_start_over(self) -> None:
            for id in list(self.session.ledger.wanted):
                self._do(Release(id))
            opening = takewhile(lambda step: step.operation.level is not None, self.session.steps)
            for request in [step.operation for step in opening if step.granted]:
                if isinstance(request, Request):
                    self._request(terms.amount(request))

    # Hypothesis saves a machine's failing examples under a digest of its source, which all of ours
    # share, and one that passes would delete those of another. Its pytest plugin tells the cases
    # of a parametrised test apart by this attribute.
    case = (
        _lasting_name(allocator),
        str(terms),
        profile,
        standard.names,
        standard.rules,
        claims,
        restarts,
    )
    AllocatorMachine._hypothesis_internal_add_digest = repr(case).encode()
    return AllocatorMachine
