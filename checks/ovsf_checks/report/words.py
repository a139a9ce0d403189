"""Wording that the reports share."""

import shlex
from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from ovsf_checks.logs.write import table
from ovsf_checks.run.results import TRACE, Check, Report, Trace, Verdict, plural
from ovsf_model import Case
from ovsf_specs import Block, Claim, Earlier, Node, Pool, Request, StaleRelease, Step, Together

UNREACHED = "No way to reach this state is known, so it is no counterexample."

_SOURCES = {case.label: case.source for case in Case}
_INLINE = 30
"""The most operations that a replay command spells out."""


def printable(text: object) -> str:
    """With control and invisible characters spelled out, so that text stays text."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in plain)


def paragraphs(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def brief(number: int) -> str:
    """A count that may have twenty digits, in a few characters."""
    if number < 100_000:
        return str(number)
    return f"2^{number.bit_length() - 1}" if number.bit_count() == 1 else f"{number:.1e}"


def verdict_word(check: Check) -> str:
    if check.expected is Verdict.VIOLATED:
        words = {Verdict.VIOLATED: "finding", Verdict.HOLDS: "unexpectedly holds"}
        return words.get(check.verdict, check.verdict.value)
    return check.verdict.value


def table_rows(checks: list[Check]) -> Iterator[tuple[Check, str, str]]:
    """A check, its title, and the properties that share its row, if several do.

    Those of one case that came out alike share a row, as do those left open for one reason.
    """
    groups: dict[object, list[Check]] = {}
    for at, c in enumerate(checks):
        if c.verdict is Verdict.INCONCLUSIVE and not c.claim:
            key: object = c.engine, c.bound, c.detail
        else:
            key = (c.case, c.claim, c.verdict, c.bound, c.detail) if c.case else at
        groups.setdefault(key, []).append(c)
    for first, *others in groups.values():
        if not others:
            yield first, first.title(), ""
            continue
        names = list(dict.fromkeys(check.property for check in (first, *others)))
        if all(check.case == first.case for check in others):
            yield first, first.case or f"{len(names)} properties", ", ".join(names)
        else:
            yield first, f"{len(others) + 1} checks", ", ".join(names)


def remarks(report: Report) -> Iterator[str]:
    """Why the verdict is not `holds`, where no counterexample or broken induction says so."""
    for check in report.checks:
        if check.outcome() is Verdict.VIOLATED and not check.counterexample:
            yield f"Violated: {check.title()}: {check.detail or 'it should fail'}"
    left_open = (check for check in report.checks if check.verdict is Verdict.INCONCLUSIVE)
    for reason in dict.fromkeys(check.detail for check in left_open if not check.induction):
        if report.verdict is Verdict.INCONCLUSIVE or "\n" in reason:
            yield f"Inconclusive: {reason}"


def inductions(report: Report) -> list[tuple[Trace, str]]:
    """Each state that breaks an induction, once, with what it leaves unproved."""
    sharers: dict[int, tuple[Trace, dict[str, None]]] = {}
    for check in report.checks:
        if trace := check.induction:
            sharers.setdefault(id(trace), (trace, {}))[1][check.title()] = None
    result = []
    for trace, names in sharers.values():
        why = f": {trace.failure.message}" if trace.failure else ""
        result.append((trace, f"{', '.join(names)}: not inductive{why}\n{UNREACHED}"))
    return result


def own_terms(pool: Pool | None) -> Pool | None:
    """The pool, unless it speaks of levels as the model does."""
    return pool if pool and pool.kind != "tree" else None


def extent(trace: Trace) -> str:
    where = trace.pool or f"height {trace.height}"
    return printable(f"{where}, {plural(len(trace.steps), 'operation')}")


def node_name(height: int, node: Node, pool: Pool | None = None, block: Block | None = None) -> str:
    if pool and pool.kind != "tree":
        return pool.name(node, block)
    return _code_name(height, node)


@lru_cache(maxsize=4096)
def _code_name(height: int, node: Node) -> str:
    level, index = node
    return f"{node} = C({1 << height - level}, {index})" if 0 <= level <= height else str(node)


def level_name(height: int, level: int, pool: Pool | None) -> str:
    if (pool := own_terms(pool)) is None:
        return f"level {level:<2} SF {brief(1 << height - level)}"
    amount = pool.amount_of(1 << level + pool.leaf)
    return pool.amount_name(amount).replace(str(amount), brief(amount))


def question(step: Step, pool: Pool | None = None) -> str:
    event = step.operation
    asked = event.kind if event.id is None else f"{event.kind} {printable(event.id)}"
    match event:
        case Claim():
            return f"{asked}, {_claimed(event, pool)}"
        case Request() | Earlier():
            return f"{asked}, {pool.size_name(event) if pool else f'level {event.level}'}"
        case StaleRelease():
            return f"stale {asked}"
        case Together():
            return f"{len(event.events)} at once"
    return asked


def _claimed(claim: Claim, pool: Pool | None) -> str:
    if pool is None:
        return str(claim.node)
    if claim.size:
        return f"{pool.size_name(claim)} of {pool.name(claim.node)}"
    return pool.name(claim.node)


def answer(height: int, step: Step, pool: Pool | None = None) -> str:
    if step.fault is not None:
        return "no answer"
    placed = step.placed.items()
    text = f"cost {len(placed)}" if step.granted else "refused"
    if own_terms(pool):
        moves = [f"{r} -> {node_name(height, n, pool, step.block(r))}" for r, n in placed]
    else:
        moves = [f"{r} -> {_code_name(height, n)}" for r, n in placed]
    if moves:
        text = f"{text}: {printable('; '.join(moves))}"
    return text if step.free is None else f"{text} ({step.free} free)"


def branches(step: Step, sources: bool = False) -> str:
    return ", ".join([f"{c} ({_SOURCES[c]})" for c in step.cases] if sources else step.cases)


def step_lines(trace: Trace, most: int | None = None) -> Iterator[str]:
    """A line for each step, or for the last `most`."""
    steps = enumerate(trace.steps, 1)
    digits, height, pool = len(str(len(trace.steps))), trace.height, trace.pool
    if most is not None and len(trace.steps) > most:
        yield f"  ({len(trace.steps) - most:,} earlier steps)"
    for number, step in steps if most is None else deque(steps, most):
        cases = f"  [{branches(step)}]" if step.cases else ""
        asked = question(step, pool).ljust(22)
        yield f"  {str(number).rjust(digits)}. {asked} {answer(height, step, pool)}{cases}"


def start_lines(trace: Trace) -> Iterator[str]:
    """The assignment before the first step, in words."""
    for level, start, stop, wanted in sorted(trace.ledger().assignment().runs, reverse=True):
        nodes = f"node {start}" if stop == start + 1 else f"nodes {start} to {stop - 1}"
        yield f"level {level}: {nodes}" + (f", asked for level {wanted}" if wanted != level else "")
    for id in (step.operation.id for step in trace.steps if step.operation.id in trace.start):
        yield f"request {printable(id)} holds {node_name(trace.height, trace.start[id][:2])}"


def replay_line(trace: Trace, saved_as: str | None = None) -> str | None:
    """A command to paste."""
    if not trace.command:
        return None

    def command(file: str) -> str:
        return printable(shlex.join(file if word == TRACE else word for word in trace.command))

    if saved_as or TRACE not in trace.command:
        return f"Replay: {command(saved_as or '')}"
    if len(trace.steps) <= _INLINE and not trace.start:
        rows = [row.removesuffix("\r\n") for row in table(trace, with_answers=False)]
        if all(map(str.isprintable, rows)):
            return f"Replay: printf '%s\\n' {shlex.join(rows)} | {command('-')}"
    return f"Save it with --trace trace.jsonl, then replay: {command('trace.jsonl')}"
