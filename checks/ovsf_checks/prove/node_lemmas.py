"""Proves a lemma node by node, for every assignment of one height that meets its hypotheses."""

from dataclasses import replace
from itertools import compress

from ovsf_checks.explore.search import Search
from ovsf_checks.lang.smt.from_z3 import bit_query
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check, Trace, Verdict
from ovsf_checks.run.subject import Subject
from ovsf_specs import Assignment, Code, Id, Property
from ovsf_specs.encoding import Encoding, any_of, negated

USUAL_HEIGHT = 6
"""The tallest tree at which these proofs run unasked. They take seconds there."""

MAX_HEIGHT = 9

VACUOUS = "no assignment of this height meets its hypotheses"


def prove_lemma(subject: Subject, solver: Solver, prop: Property, tree: Encoding) -> Check:
    assert prop.formula is not None
    hypotheses = ", ".join(p.name for p in prop.assumes)
    bound = f"height {tree.height}, node by node, any assignment that is: {hypotheses}"
    check = Check(prop.name, solver.name, tree.height, Verdict.INCONCLUSIVE, bound)
    given = [tree.one_request_each(), *(p.encoded(tree) for p in prop.assumes)]
    codes = [(*node, wanted) for node in tree.nodes() for wanted in range(node[0] + 1)]
    variables = (tree.serves[level][index][wanted] for level, index, wanted in codes)
    answer = solver.check(bit_query(prop.name, [*given, negated(prop.encoded(tree))], variables))
    if answer.status == "sat":
        finding = _confirmed(
            subject, prop, Assignment.of(tree.height, compress(codes, answer.values))
        )
        if finding is None:
            return replace(check, detail=f"the formula and the predicate of {prop.name} disagree")
        return finding.check(solver.name, bound)
    if answer.status == "unsat":
        premises = any_of(premise for premise, _ in prop.formula(tree))
        answer = solver.check(bit_query(f"{prop.name}: hypotheses can be met", [*given, premises]))
        if answer.status == "sat":
            return replace(check, verdict=Verdict.HOLDS)
    return replace(check, detail=answer.reason or VACUOUS)


def _confirmed(subject: Subject, prop: Property, assignment: Assignment) -> Finding | None:
    """A short trace to such an assignment if there is one, or else the assignment itself."""
    failure = prop.check(assignment, subject.rules)
    if failure is None:
        return None
    reached = Search(subject.held_to((prop.name,)), assignment.height, 2000).run()
    if isinstance(reached, Finding) and reached.property == prop.name:
        return reached
    title = f"An assignment that refutes {prop.name}"
    start: dict[Id, Code] = dict(enumerate(assignment.codes(), 1))
    return Finding(prop.name, Trace(title, assignment.height, [], failure, start=start))
