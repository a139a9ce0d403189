"""A claim about one operation from any assignment with some properties, reachable or not."""

from dataclasses import replace

from ovsf_checks.prove.induction import Induction, breaking
from ovsf_checks.prove.rows import Rows
from ovsf_checks.run.endings import Finding
from ovsf_checks.run.results import Check
from ovsf_checks.run.subject import Subject
from ovsf_specs import Property


def from_any_start(subject: Subject, rows: Rows, prop: Property) -> Check:
    """It claims that the operation is defined, within the cost, and keeps what it assumes."""
    if subject.outside_subset:
        return rows.result(prop.name, subject.outside_subset)
    names = [hypothesis.name for hypothesis in prop.assumes]
    subject = subject.held_to(("cost",))
    induction = Induction(subject, rows.solver, rows.fixed, names)
    problem = None
    for ending in induction.step.endings():
        for gap in ending.gaps:
            problem = f"not ruled out: {gap.what} ({gap.answer.reason or 'satisfiable'})"
            start = induction.start_of(ending, gap) if gap.answer.status == "sat" else None
            if start and not any(p.check(start.state, subject.rules) for p in prop.assumes):
                broken, trace = breaking(subject, start, [*names, "cost"])
                if broken:
                    induction.step.abandoned = True
                    title = f"An assignment and an operation that refute {prop.name}"
                    return rows.violation(Finding(prop.name, replace(trace, title=title)))
    return rows.result(
        prop.name, problem, f"{rows.where}, any assignment that is: {', '.join(names)}"
    )
