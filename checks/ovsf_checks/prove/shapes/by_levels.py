"""Proves the paper's lemmas, and a user's, level by level: of any shape with their hypotheses."""

from collections.abc import Sequence

from ovsf_checks.crosscheck.hunt import search
from ovsf_checks.crosscheck.predicates import compare_claims
from ovsf_checks.prove.parts import Part
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.search.closing import Closing
from ovsf_checks.prove.shapes.auxiliaries import derive
from ovsf_checks.prove.shapes.draft import LAYOUT, Draft
from ovsf_checks.prove.shapes.view import HEIGHT
from ovsf_checks.run.results import Verdict
from ovsf_checks.run.subject import Subject
from ovsf_specs import Property

SOME_HEIGHT = 3
VERY_TALL = 10**9


def start_lemma(subject: Subject, prop: Property, rows: Rows) -> Closing:
    hypotheses = [hypothesis.name for hypothesis in prop.assumes if hypothesis.levelwise]
    known = {hypothesis.name: hypothesis for hypothesis in prop.assumes}
    names = dict.fromkeys([*LAYOUT, *hypotheses, *prop.given])
    draft = Draft(prop.name, rows.fixed, subject.rules.keeps_tanks)
    draft.give(known.get(name) or subject.catalogue[name] for name in names if name != prop.name)
    derive(draft, prop)
    return draft.closing(rows.solver)


def first_problem(closings: Sequence[Closing]) -> str | None:
    """Why the lemmas of these systems are not all proved, or say nothing, if that is so."""
    for closing in closings:
        for goal, answer in closing.open_goals():
            return f"the {goal.name} is open ({answer.reason or 'satisfiable'})"
    return None


def unmet_hypotheses(closing: Closing) -> str | None:
    """Say so if no shape, or no tall one, meets the lemmas' hypotheses.

    A lemma about no shape at all, or only about low trees, is true but is not what was meant.
    """
    height = closing.system.height
    situation = closing.with_the_invariant()
    inquiries = [situation.at_height(SOME_HEIGHT if height is None else height)]
    if height is None:
        inquiries.append(situation.roughly().where(HEIGHT >= VERY_TALL))
    for inquiry in inquiries:
        answer = inquiry.ask("the hypotheses can be met")
        if answer.status != "sat":
            return f"the hypotheses of the level lemmas were not met ({answer.reason or 'unsat'})"
    return None


def by_levels(
    subject: Subject, prop: Property, closing: Closing, doubt: str | None, rows: Rows
) -> Part:
    """Finish the proof of a lemma, and give its rows.

    The `closing` is from `start_lemma`. The `doubt` is about the layout, if there is one.
    """
    forms = compare_claims(closing.system, subject, prop.assumes)
    problem = first_problem([closing]) or unmet_hypotheses(closing) or doubt or forms.detail
    found = search(subject.held_to((prop.name,)), rows.fixed) if problem else None
    if found and found.property == prop.name:
        return Part([rows.violation(found)])
    bound = f"{rows.where}, level by level, any compact shape"
    checks = [rows.proved(closing, prop.name, problem, bound)]
    if forms.verdict is Verdict.VIOLATED:
        checks.append(forms)
    return Part(checks, [closing])
