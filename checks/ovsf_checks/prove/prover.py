"""`ovsf prove`: runs the proofs that the properties need, and adds up their results."""

from collections.abc import Iterator

from ovsf_checks.checker.certificate import BadCertificate
from ovsf_checks.explore.search import MAX_SEARCH_HEIGHT
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.parts import Part
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.saving import certificate_text
from ovsf_checks.prove.shape_prover import ShapeProver
from ovsf_checks.prove.slots import by_slots
from ovsf_checks.run.results import Height, Report, Verdict
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import check_height


def prove(subject: Subject, height: Height, solver: Solver, certify: bool = False) -> Report:
    """Prove the subject's properties at one height or at all, and report.

    The solver is used up. With `certify`, a report that holds has its certificate.
    """
    if height != "all":
        check_height(height, MAX_SEARCH_HEIGHT, "prove")
    rows = Rows(height, solver)
    report = Report(f"Proving {subject.name} at {rows.where}", [])
    parts: list[Part] = []
    with solver:
        try:
            for part in _parts(subject, rows):
                parts.append(part)
                report.checks += part.checks
            if certify and report.verdict is Verdict.HOLDS:
                closings = [closing for part in parts for closing in part.closings]
                report.certificate = certificate_text([one.certified() for one in closings])
        except BadCertificate as error:
            report.checks.append(rows.open("certificate", f"it is refused: {error}"))
        except KeyboardInterrupt:
            report.checks.append(rows.open("the rest", "interrupted"))
    report.checks.sort(key=lambda check: check.verdict is not Verdict.VIOLATED)
    paths = sum(part.paths for part in parts)
    report.notes.append(f"Paths through the algorithm: {paths:,}. Queries: {solver.queries:,}.")
    report.notes += [note for part in parts for note in part.notes]
    report.data = {"algorithm": subject.name, "paths": paths, "queries": solver.queries}
    report.data["max_cost"] = subject.settings.max_cost
    return report


def _parts(subject: Subject, rows: Rows) -> Iterator[Part]:
    if subject.algorithm.on_slots:
        yield by_slots(subject, subject.names, rows)
    else:
        yield from ShapeProver(subject, rows).parts()
