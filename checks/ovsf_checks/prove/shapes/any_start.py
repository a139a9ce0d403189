"""A claim about one operation from any assignment with some properties, reachable or not."""

from dataclasses import replace

from ovsf_checks.crosscheck.predicates import compare_claims
from ovsf_checks.prove.parts import Part
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.shapes.coverage import Coverage
from ovsf_checks.prove.shapes.draft import Draft
from ovsf_checks.prove.shapes.gaps import breaking, start_of
from ovsf_checks.prove.shapes.induction import Induction
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.subject import Subject
from ovsf_specs import Property
from ovsf_specs.steps import COST


def from_any_start(subject: Subject, prop: Property, rows: Rows) -> Part:
    """Prove a claim about one operation from any assignment that meets its hypotheses.

    It claims that the operation is defined, within the cost, and keeps what it assumes.
    """
    if subject.outside_subset:
        return Part([rows.open(prop.name, subject.outside_subset)])
    if subject.rules.amortised:
        return Part([rows.open(prop.name, "it speaks of one operation, and not of a total")])
    names = [hypothesis.name for hypothesis in prop.assumes]
    subject = subject.held_to((COST.name,))
    draft = Draft(prop.name, rows.fixed, subject.rules.keeps_tanks)
    draft.give(prop.assumes)
    induction = Induction(subject, draft, rows.solver, from_empty=False)
    paths = max(induction.follow_paths())
    problem = None
    for gap in induction.gaps():
        problem = f"not ruled out: {gap.what} ({gap.answer.reason or 'satisfiable'})"
        start = start_of(induction, gap)
        if start and not any(p.check(start.state, subject.rules) for p in prop.assumes):
            broken, trace = breaking(subject, start, [*names, COST.name])
            if broken:
                induction.abandon()
                title = f"An assignment and an operation that refute {prop.name}"
                return Part([rows.violation(Finding(prop.name, replace(trace, title=title)))])
    problem = problem or Coverage(induction).compare().detail
    problem = problem or compare_claims(induction.closing.system, subject).detail
    bound = f"{rows.where}, any assignment that is: {', '.join(names)}"
    check = rows.proved(induction.closing, COST.name, problem, bound)
    return Part([replace(check, property=prop.name)], [induction.closing], paths)
