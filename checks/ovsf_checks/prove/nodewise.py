"""Proves a lemma node by node, for every assignment of one height that meets its hypotheses."""

from itertools import compress

from ovsf_checks.checker.certificate import Lemma, Signature, Statement, System, Term
from ovsf_checks.crosscheck.predicates import compare_formulas, node_variables
from ovsf_checks.explore.search import TreeSearch
from ovsf_checks.prove.circuits import Circuit, NoCircuit
from ovsf_checks.prove.parts import Part
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.prove.search.instances import Tactic
from ovsf_checks.prove.search.unknowns import Bool
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Trace, Verdict
from ovsf_checks.run.subject import Subject
from ovsf_specs import Assignment, Code, Id, Property
from ovsf_specs.encoding import Encoding, any_of

MAX_STATES_TO_A_REFUTATION = 2000


def by_nodes(subject: Subject, prop: Property, tree: Encoding, rows: Rows) -> Part | None:
    """Returns None if the lemma says nothing: no assignment of this height meets a premise."""
    hypotheses = ", ".join(hypothesis.name for hypothesis in prop.assumes)
    bound = f"height {tree.height}, node by node, any assignment that is: {hypotheses}"
    try:
        system, premises = _system(prop, tree)
    except NoCircuit as error:
        return Part([rows.open(prop.name, f"its formula {error}", bound)])
    tactic = Tactic(facts=tuple(one.name for one in system.invariant), theory="booleans")
    closing = Closing(system, Tactic(), {prop.name: tactic}, rows.solver)
    forms = compare_formulas(system, subject, prop)
    for goal, answer in closing.open_goals():
        if answer.status != "sat":
            return Part([rows.open(prop.name, answer.reason, bound)])
        names = node_variables(tree.height)
        inquiry = closing.situation(goal).roughly()
        values = inquiry.ask(prop.name, values=[Bool(name) for name in names.values()]).values
        finding = _confirmed(subject, prop, Assignment.of(tree.height, compress(names, values)))
        if finding:
            return Part([finding.check(rows.solver.name, bound)])
        why = f"the formula and the predicate of {prop.name} disagree"
        return Part([rows.open(prop.name, why, bound)])
    met = closing.with_the_invariant().roughly().ask("the hypotheses can be met", Bool(premises))
    if met.status == "unsat":
        return None
    checks = [rows.proved(closing, prop.name, met.reason or forms.detail, bound)]
    if forms.verdict is Verdict.VIOLATED:
        checks.append(forms)
    return Part(checks, [closing])


def _system(prop: Property, tree: Encoding) -> tuple[System, Term]:
    """The lemma as a system of truth values, and the term that one of its premises is met."""
    assert prop.formula is not None
    variables = node_variables(tree.height).values()
    circuit = Circuit(variables)
    given = {hypothesis.name: hypothesis.encoded(tree) for hypothesis in prop.assumes}
    given["a node serves one request"] = tree.one_request_each()
    invariant = [Statement(name, (), (), circuit.term(one)) for name, one in given.items()]
    lemma = Statement(prop.name, (), (), circuit.term(prop.encoded(tree)))
    premises = circuit.term(any_of(premise for premise, _ in prop.formula(tree)))
    system = System(
        name=prop.name,
        height=tree.height,
        definitions=(),
        state=tuple(Signature(name, (), "Bool") for name in variables),
        notions=tuple(circuit.gates),
        invariant=tuple(invariant),
        lemmas=(Lemma(lemma, None),),
        start=None,
        record=(),
        operations=(),
        claims=(),
        hints={},
    )
    return system, premises


def _confirmed(subject: Subject, prop: Property, assignment: Assignment) -> Finding | None:
    """A short trace to such an assignment if there is one, or else the assignment itself."""
    failure = prop.check(assignment, subject.rules)
    if failure is None:
        return None
    held = subject.held_to((prop.name,))
    reached = TreeSearch(held, assignment.height, MAX_STATES_TO_A_REFUTATION).run()
    if isinstance(reached, Finding) and reached.property == prop.name:
        return reached
    title = f"An assignment that refutes {prop.name}"
    start: dict[Id, Code] = dict(enumerate(assignment.codes(), 1))
    return Finding(prop.name, Trace(title, assignment.height, [], failure, start=start))
