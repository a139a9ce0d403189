"""Wording that the reports share."""

import shlex
from collections.abc import Iterator
from functools import lru_cache

from ovsf_checks.logs.write import table
from ovsf_checks.run.results import TRACE, Report, Trace, Verdict, plural
from ovsf_model import Case
from ovsf_specs import (
    Block,
    Claim,
    Earlier,
    Id,
    Node,
    Pool,
    Release,
    Request,
    StaleRelease,
    Step,
    Together,
)
from ovsf_specs.arenas import Arena

UNREACHED = "No way to reach this state is known, so it is no counterexample."

_SOURCES = {case.label: case.source for case in Case}
_MOST_INLINE_OPERATIONS = 30
"""The most operations that a replay command spells out."""


def printable(text: object) -> str:
    """Spell out control and invisible characters, so that a user's text stays text."""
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


def holder_name(id: Id) -> str:
    """An id for use in a sentence, where a bare number would be taken for an offset."""
    return f"request {id}" if str(id).isdecimal() else printable(id)


def block_notation(pool: Pool) -> str:
    """Says how the blocks of an arena are written and drawn. Networks need no such sentence."""
    if not isinstance(pool, Arena):
        return ""
    notation = f"A+N is N {pool.unit} from {pool.block_key} A"
    if pool.header:
        return f"{notation}. Each block is drawn with its header of {pool.header} bytes."
    return f"{notation}."


def question(step: Step, pool: Pool | None = None) -> str:
    event = step.operation
    asked = event.kind if event.id is None else f"{event.kind} {printable(event.id)}"
    match event:
        case Release():
            return asked
        case Request() | Earlier():
            return f"{asked}, {pool.size_name(event) if pool else f'level {event.level}'}"
        case Claim():
            return f"{asked}, {_claimed(event, pool)}"
        case StaleRelease():
            return f"stale {asked}"
        case Together() if step.parts:
            return f"{len(event.events)} at once"
        case Together():
            calls = (question(Step(member, False, {}), pool) for member in event.events)
            return f"{len(event.events)} at once ({'; '.join(calls)})"
    return asked


def _claimed(claim: Claim, pool: Pool | None) -> str:
    if pool is None:
        return str(claim.node)
    if claim.size:
        return f"{pool.size_name(claim)} of {pool.name(claim.node)}"
    return pool.name(claim.node)


def _answer_in_own_terms(step: Step, pool: Pool) -> list[str]:
    """The answer to a step as phrases, in the pool's terms.

    To the user of an allocator, a step's cost is worth a word only if something moves.
    """
    id = step.operation.id
    blocks = {r: printable(pool.name(node, step.block(r))) for r, node in step.placed.items()}
    moves = [f"{printable(r)} moves to {block}" for r, block in blocks.items() if r != id]
    if not step.granted:
        return ["refused", *moves]
    if id in blocks:
        return [f"gets {blocks[id]}", *moves]
    return ["done", *moves]


def answer_phrases(height: int, step: Step, pool: Pool | None = None) -> list[str]:
    """The answer, in the pieces between which a line may break. Each starts with a space."""
    if step.fault is not None:
        return [" no answer"]
    if terms := own_terms(pool):
        pieces = [f" {piece};" for piece in _answer_in_own_terms(step, terms)]
    else:
        pieces = [f" cost {len(step.placed)}:" if step.granted else " refused:"]
        for id, node in step.placed.items():
            pieces.append(f" {printable(id)} -> {_code_name(height, node)};")
    pieces[-1] = pieces[-1][:-1]  # nothing follows its colon or semicolon
    return pieces if step.free is None else [*pieces, f" ({step.free} free)"]


def answer(height: int, step: Step, pool: Pool | None = None) -> str:
    return "".join(answer_phrases(height, step, pool)).lstrip()


def branches(step: Step, sources: bool = False) -> str:
    return ", ".join([f"{c} ({_SOURCES[c]})" for c in step.cases] if sources else step.cases)


def caption(number: int, step: Step | None, height: int, pool: Pool | None) -> tuple[str, str]:
    """What a step asked and what was done, for a picture of it."""
    if step is None:
        return "At the start", ""
    if step.parts:
        answers = [f"{question(part, pool)}: {answer(height, part, pool)}" for part in step.parts]
        return f"Step {number}: {question(step, pool)}", "\n".join(answers)
    cases = f" \u2014 {branches(step, sources=True)}" if step.cases else ""
    return f"Step {number}: {question(step, pool)}{cases}", answer(height, step, pool)


def start_lines(trace: Trace) -> Iterator[str]:
    """The assignment before the first step, in words."""
    for level, start, stop, wanted in sorted(trace.ledger().assignment().runs, reverse=True):
        nodes = f"node {start}" if stop == start + 1 else f"nodes {start} to {stop - 1}"
        yield f"level {level}: {nodes}" + (f", asked for level {wanted}" if wanted != level else "")
    for id in (step.operation.id for step in trace.steps if step.operation.id in trace.start):
        yield f"request {printable(id)} holds {node_name(trace.height, trace.start[id][:2])}"


def replay_line(trace: Trace, saved_as: str | None = None) -> str | None:
    """The line that tells how to see the trace again, with a command to paste."""
    if not trace.command:
        return None

    def command(file: str) -> str:
        return printable(shlex.join(file if word == TRACE else word for word in trace.command))

    if saved_as or TRACE not in trace.command:
        return f"Replay: {command(saved_as or '')}"
    if len(trace.steps) <= _MOST_INLINE_OPERATIONS and not trace.start:
        rows = [row.removesuffix("\r\n") for row in table(trace, with_answers=False)]
        if all(map(str.isprintable, rows)):
            return f"Replay: printf '%s\\n' {shlex.join(rows)} | {command('-')}"
    return f"Save it with --trace trace.jsonl, then replay: {command('trace.jsonl')}"
