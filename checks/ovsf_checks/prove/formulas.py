"""Words what a system claims, with its terms written as in Python."""

from collections.abc import Container, Iterable, Iterator

from ovsf_checks.checker.certificate import (
    Abbreviation,
    Definition,
    Nearest,
    Potential,
    Ranking,
    Statement,
    System,
    Term,
)
from ovsf_checks.checker.scope import applied

MAX_DEFINITIONS_SHOWN = 200

_BINDING = {"ite": 0, "=>": 1, "or": 2, "and": 3, "not": 4, "=": 5, "<": 5, "<=": 5}
_BINDING |= {"+": 6, "-": 6, "*": 7, "div": 7}
_WORDS = {"=": "==", "div": "//", "=>": "implies"}
_OPPOSITES = {"=": "!=", "<": ">=", "<=": ">"}


def written(term: Term, binding: int = 0) -> str:
    """Write a term, in brackets if its operator binds less tightly than `binding`."""
    if not (isinstance(term, tuple) and term):
        return str(term).removeprefix("?")
    head, *arguments = term
    own = _BINDING.get(str(head))
    if own is None:
        return f"{head}({', '.join(map(written, arguments))})" if arguments else written(head)
    match term:
        case ("not", (str(relation), left, right)) if relation in _OPPOSITES:
            own = _BINDING[relation]
            text = f"{written(left, own + 1)} {_OPPOSITES[relation]} {written(right, own + 1)}"
        case ("not", opposite):
            text = f"not {written(opposite, own)}"
        case ("-", number):
            text = f"-{written(number, own + 2)}"
        case ("+", left, int(number)) if number < 0:
            text = f"{written(left, own)} - {-number}"
        case ("ite", condition, then, otherwise):
            text = f"{written(then, 1)} if {written(condition, 1)} else {written(otherwise)}"
        case _:
            is_associative = head in ("and", "or", "+")
            parts = (written(part, own if is_associative else own + 1) for part in arguments)
            text = f" {_WORDS.get(str(head), head)} ".join(parts)
    return f"({text})" if own < binding else text


def where(system: System) -> str:
    return "every height" if system.height is None else f"height {system.height}"


def _claim(claim: Statement | Potential | Ranking) -> str:
    if isinstance(claim, Potential):
        return f"over any run, sum({written(claim.cost)}) <= sum({written(claim.bound)})"
    if isinstance(claim, Ranking):
        return f"no endless run has only steps with {written(claim.when)}"
    ranges = {"levels": claim.levels, "integers": claim.numbers}
    scopes = [f"{kind} {', '.join(map(written, names))}" for kind, names in ranges.items() if names]
    return (f"for all {' and '.join(scopes)}: " if scopes else "") + written(claim.formula)


def _definition(definition: Definition) -> str:
    head = written(applied(definition.name, definition.parameters))
    if isinstance(definition, Abbreviation):
        return f"{head} = {written(definition.body)}"
    way, start = "up" if definition.upwards else "down", written(definition.start)
    if isinstance(definition, Nearest):
        found = f"the first level {written(definition.candidate)} from {start} {way}"
        return f"{head} = {found} with {written(definition.test)}"
    return f"{head} = {written(definition.base)} at {start}, then {way}: {written(definition.step)}"


class Wording:
    def __init__(self, system: System) -> None:
        self.system = system
        self.auxiliaries = [lemma.statement.name for lemma in system.lemmas if lemma.auxiliary]
        lemmas = (lemma.statement for lemma in system.lemmas)
        self.formulas = {c.name: _claim(c) for c in (*system.invariant, *lemmas, *system.claims)}
        """By the name of a claim."""

    def claims(self, proved: Container[str]) -> Iterator[str]:
        """What is proved, but for the auxiliary lemmas. A heading says of which states or steps."""
        system = self.system
        title = f"{system.name}, at {where(system)}."
        invariant = [statement.name for statement in system.invariant]
        lemmas = [lemma.statement.name for lemma in system.lemmas if not lemma.auxiliary]
        operations = " or ".join(operation.name for operation in system.operations) or "nothing"
        if system.start is not None:
            groups = {f"{title} Each state reached by {operations} has:": [*invariant, *lemmas]}
        else:
            groups = {
                f"{title} Any state with what is assumed has:": lemmas,
                f"{title} From any state with what is assumed, {operations} keeps:": invariant,
            }
        groups[f"{title} Each step has:"] = [claim.name for claim in system.claims]
        shown = {heading: [n for n in names if n in proved] for heading, names in groups.items()}
        for heading, names in shown.items():
            if names:
                yield heading
                yield from self._listed(names)
        if system.start is None and any(shown.values()):
            yield from (f"  assuming {name}: {self.formulas[name]}" for name in invariant)

    def _listed(self, names: Iterable[str]) -> Iterator[str]:
        return (f"  {name}: {self.formulas[name]}" for name in names)

    def background(self, proved: Container[str]) -> Iterator[str]:
        """The definitions, the start, what each operation applies to, and the auxiliary lemmas."""
        system = self.system
        definitions = (*system.definitions, *system.notions)
        yield f"In {system.name}:"
        yield from (f"  {_definition(one)}" for one in definitions[:MAX_DEFINITIONS_SHOWN])
        if rest := definitions[MAX_DEFINITIONS_SHOWN:]:
            yield f"  and {len(rest):,} more definitions, which are in the file"
        if system.start is None:
            yield from (f"  assuming {s.name}: {self.formulas[s.name]}" for s in system.invariant)
        else:
            for name, parameters, _ in system.state:
                head = written(applied(name, parameters))
                yield f"  at the start, {head} = {written(system.start[name])}"
        for name, arguments, when, _ in system.operations:
            yield f"  {written(applied(name, arguments))} applies when {written(when)}"
        yield from self._listed(name for name in self.auxiliaries if name in proved)
