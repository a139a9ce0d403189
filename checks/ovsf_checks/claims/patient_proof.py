"""The proof of PATIENT, with two bounds on its cost that are too low as controls.

The controls are claims of the very system that is proved. If its invariant or its steps said
nothing, the checker would prove them too.
"""

from dataclasses import replace

from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.rows import Rows
from ovsf_checks.prove.slots.slot_proof import SlotProof
from ovsf_checks.run.results import Check, Report, Verdict
from ovsf_checks.run.subject import Subject
from ovsf_specs.steps import COST

TOO_LOW = {"control-3-2": (3, 2), "control-4-1": (4, 1)}
"""By name, what is allowed for a request and for a release."""


def prove_with_controls(subject: Subject, solver_name: str, timeout: float | None) -> Report:
    controls = {
        name: replace(subject.rules, max_request_cost=request, max_release_cost=release)
        for name, (request, release) in TOO_LOW.items()
    }
    with Solver(solver_name, timeout) as solver:
        proof = SlotProof(subject, subject.names, Rows("all", solver), controls)
        checks = [*proof.part().checks, *(_control(proof, name) for name in controls)]
    return Report(f"Proving {subject.name} at every height", checks)


def _control(proof: SlotProof, name: str) -> Check:
    """A control holds if the solver has a step against it, and not if it merely gave up."""
    proved = proof.closing.proof.proved()
    if name in proved:
        check = proof.rows.open(name, "this bound is too low, and yet it is proved")
        return replace(check, verdict=Verdict.VIOLATED)
    if COST.name not in proved:
        return proof.rows.open(name, "the bound that should hold is not proved either")
    step = proof.failing_step(proof.left_open[name].goal)
    if step is None:
        return proof.rows.open(name, "no step was found on which it fails")
    bound = f"refuted by {' and '.join(next(iter(step.steps)).cases)} at height {step.height}"
    return replace(proof.rows.open(name, "", bound), verdict=Verdict.HOLDS)
