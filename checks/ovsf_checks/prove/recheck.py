"""`ovsf check`: gives each goal of a certificate to one solver, and lists what is proved.

There is no search here, and nothing of the model: only the checker, and the words of the report.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ovsf_checks.checker.certificate import (
    MAX_FILE_BYTES,
    BadCertificate,
    System,
    read_certificate,
)
from ovsf_checks.checker.goals import Goal, Role
from ovsf_checks.checker.proof import Proof
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.formulas import Wording, where
from ovsf_checks.report.words import printable
from ovsf_checks.run.results import Check, Height, Report, Verdict, plural
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError

GOALS_IN_A_JOB = 8


def recheck(path: Path, solver_name: str, solver: Solver) -> Report:
    """Check the certificate in a file, and report. The solver is used up."""
    try:
        proofs = [Proof(system) for system in read_certificate(_contents(path))]
        if not any(_claimed(proof.system) for proof in proofs):
            raise BadCertificate("it claims nothing")
        with solver:
            answers = [_attempt_all(proof, solver_name, solver) for proof in proofs]
    except BadCertificate as error:
        raise UsageError(f"{path} is no whole certificate: {error}") from None
    report = Report(f"Checking {path}", [], has_own_names=True)
    claims: list[dict[str, str]] = []
    for proof, its_answers in zip(proofs, answers, strict=True):
        wording = Wording(proof.system)
        report.checks += _checks(proof, its_answers, solver_name)
        report.notes += map(printable, wording.claims(proof.proved()))
        report.details += map(printable, wording.background(proof.proved()))
        for name in _claimed(proof.system):
            claims.append(
                {"system": proof.system.name, "name": name, "formula": wording.formulas[name]}
            )
    goals = sum(len(proof.goals) for proof in proofs)
    report.notes.append(
        f"{plural(goals, 'goal')}. --verbose adds definitions and auxiliary lemmas."
    )
    report.data = {"goals": goals, "claims": claims}
    return report


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None


def _attempt_all(proof: Proof, solver_name: str, solver: Solver) -> dict[Goal, str]:
    """Give each goal to the solver, and return the answers.

    The lemmas go first and in order, as a goal can use only those that are proved.
    """
    ask = partial(solver.ask_alone, solver_name)

    def attempt(goals: Sequence[Goal]) -> dict[Goal, str]:
        hints = proof.system.hints
        return {goal: proof.attempt(goal, hints.get(goal.name, ()), ask) for goal in goals}

    lemmas = [goal for goal in proof.goals if goal.role is Role.LEMMA]
    progress.show(f"checking the lemmas of {proof.system.name}")
    answers = solver.submit(partial(attempt, lemmas)).result()
    starts = range(len(lemmas), len(proof.goals), GOALS_IN_A_JOB)
    jobs = [solver.submit(partial(attempt, proof.goals[at : at + GOALS_IN_A_JOB])) for at in starts]
    for job in jobs:
        progress.show(f"checking the goals of {proof.system.name}", len(answers), len(proof.goals))
        answers |= job.result()
    return answers


def _checks(proof: Proof, answers: dict[Goal, str], solver_name: str) -> list[Check]:
    """A row for each claim. An open goal refutes nothing: a hint may be all that is missing."""
    system, proved = proof.system, proof.proved()
    height: Height = "all" if system.height is None else system.height
    bound = f"{system.name}, {where(system)}"
    if system.start is None:
        bound += ", from what it assumes"
    still_open = [goal for goal in proof.goals if proof.is_open(goal)]
    auxiliaries = [lemma.statement.name for lemma in system.lemmas if lemma.auxiliary]
    assumed = [statement.name for statement in system.invariant if system.start is None]
    checks = []
    for name in _claimed(system):
        causes = [g for g in still_open if g.statement.name == name or g.role is Role.INDUCTION]
        why = "nothing in the certificate puts it to the test"
        if causes:
            why = f"the goal {causes[0].name!r} is open ({answers[causes[0]][:200]})"
        verdict, detail = (Verdict.HOLDS, "") if name in proved else (Verdict.INCONCLUSIVE, why)
        title = f"keeps {name}" if name in assumed else name
        if name in auxiliaries and name in proved:
            title = "auxiliary lemmas"
        checks.append(Check(title, solver_name, height, verdict, bound, detail))
    return list(dict.fromkeys(checks))


def _claimed(system: System) -> list[str]:
    """The names of what a system claims.

    Without a start or an operation, the invariant is only what the lemmas assume.
    """
    is_claimed = system.start is not None or system.operations
    invariant = system.invariant if is_claimed else ()
    lemmas = (lemma.statement for lemma in system.lemmas)
    return [claim.name for claim in (*invariant, *system.claims, *lemmas)]
