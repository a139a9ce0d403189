"""Holds the claims of a certificate to the properties' predicates, where those hold and fail."""

from collections.abc import Iterable, Iterator
from functools import partial

from ovsf_checks.checker.certificate import Statement, System
from ovsf_checks.crosscheck import samples
from ovsf_checks.crosscheck.answers import state_of
from ovsf_checks.crosscheck.comparisons import (
    Comparison,
    compared,
    on_readable_states,
    predicate_holds,
    tallied,
)
from ovsf_checks.crosscheck.evaluation import Valuation
from ovsf_checks.run.results import Check
from ovsf_checks.run.subject import Subject
from ovsf_checks.run.user import is_built_in
from ovsf_specs import Assignment, Code, Property
from ovsf_specs.structure import COMPACT, LEGAL


def compare_claims(system: System, subject: Subject, also: Iterable[Property] = ()) -> Check:
    """Compare a system's statements with the predicates of the same names.

    The properties are the subject's, and those in `also`. The system must be about a shape, and so
    about assignments that are legal and compact.
    """
    catalogue = {**subject.catalogue, **{prop.name: prop for prop in also}}
    sample = samples.assignments(thorough=False)
    comparisons: dict[str, Iterator[Comparison]] = {}
    for statement in _statements(system):
        prop = catalogue.get(statement.name)
        if prop and statement in system.claims:
            comparisons[prop.name] = _on_steps(system, statement, prop, subject)
        elif prop:
            given = [LEGAL, COMPACT, *(catalogue[name] for name in prop.given)]
            given = [other for other in given if other.name != prop.name]
            says = partial(_says, system, statement)
            comparisons[prop.name] = on_readable_states(prop, says, sample, given, subject.rules)
    return compared(comparisons, height=64)


def _statements(system: System) -> list[Statement]:
    claims = [claim for claim in system.claims if isinstance(claim, Statement)]
    return [*system.invariant, *(lemma.statement for lemma in system.lemmas), *claims]


def _says(system: System, statement: Statement, a: Assignment) -> bool:
    return Valuation(system, a.height, state_of(a)).holds(statement)


def _on_steps(
    system: System, statement: Statement, prop: Property, subject: Subject
) -> Iterator[Comparison]:
    rules = subject.rules
    for sample in (*samples.steps(), *samples.dear_steps({rules.bound(False), rules.bound(True)})):
        tally, holds = tallied(prop, sample, rules)
        valuation = Valuation(system, sample.height)
        valuation.bind({"level": tally.size.bit_length() - 1})
        valuation.bind({part.name: getattr(tally, part.name, None) for part in system.record})
        yield Comparison("statement in numbers", valuation.holds(statement), holds, sample)


def node_variables(height: int) -> dict[Code, str]:
    """The state of a system that goes node by node: a name for each code that can be assigned."""
    return {
        (level, index, wanted): f"node_{level}_{index}_for_{wanted}"
        for level in range(height + 1)
        for index in range(1 << height - level)
        for wanted in range(level + 1)
    }


def compare_formulas(system: System, subject: Subject, lemma: Property) -> Check:
    """Compare a lemma and its hypotheses with a system that states them node by node.

    A user's formula need agree with its predicate only where the other hypotheses hold.
    """
    assert system.height is not None
    names, statements = node_variables(system.height), {s.name: s for s in _statements(system)}
    properties = lemma, *lemma.assumes
    comparisons: dict[str, list[Comparison]] = {prop.name: [] for prop in properties}
    for a in samples.of_height(system.height):
        state = dict.fromkeys(names.values(), False) | {names[code]: True for code in a.codes()}
        valuation = Valuation(system, a.height, state)
        holds = {prop: predicate_holds(prop, a, subject.rules) for prop in properties}
        for prop in properties:
            if is_built_in(prop) or all(holds[one] for one in lemma.assumes if one is not prop):
                says = valuation.holds(statements[prop.name])
                comparisons[prop.name].append(Comparison("formula", says, holds[prop], a))
    return compared(comparisons, system.height)
