"""The claims, each with the run that decides it and what to expect."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from typing import NamedTuple, cast

from ovsf_checks.bounds.adversary import against_model
from ovsf_checks.bounds.ratio import ratio
from ovsf_checks.bounds.theorem_3 import as_printed, check_argument
from ovsf_checks.claims.controls import CONTROLS, refute
from ovsf_checks.claims.patient_proof import TOO_LOW, prove_with_controls
from ovsf_checks.crosscheck.calls import any_call
from ovsf_checks.crosscheck.forms import all_forms
from ovsf_checks.crosscheck.tree_and_shape import on_tall_trees
from ovsf_checks.explore.engines import has_kernel
from ovsf_checks.explore.search import explore
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.prover import prove
from ovsf_checks.prove.slots.slot_proof import AGREEMENT
from ovsf_checks.run.endings import Stopped, conclude
from ovsf_checks.run.results import Height, Report, Verdict
from ovsf_checks.run.settings import Settings
from ovsf_checks.run.subject import Subject
from ovsf_model import nodes


class Topic(StrEnum):
    """The headings under which the rows are shown."""

    THEOREM_1 = "Theorem 1"
    THEOREM_2 = "Theorem 2"
    THEOREM_3 = "Theorem 3"
    LEMMAS = "Lemmas"
    LAYOUTS = "More on layouts"
    FRUGAL = "FRUGAL"
    PATIENT = "PATIENT"
    CROSSCHECKS = "One form against another"
    CONTROLS = "Controls: false claims that must not be proved"
    FINDINGS = "Findings: passages of the paper that are expected to fail"


class Row(NamedTuple):
    """A claim, which holds if each of these properties holds in its trial."""

    claim: str
    properties: tuple[str, ...]
    expected: Verdict = Verdict.HOLDS
    topic: Topic | None = None
    """By default it is that of the trial."""


@dataclass(frozen=True)
class Trial:
    """One call of an engine, with the claims that its report decides."""

    name: str
    """What `--only` calls it."""
    weight: float
    """About how many seconds it takes, for the estimate of the time left."""
    job: Callable[[], Report]
    rows: tuple[Row, ...]
    """If there are none, each check of the report is a row."""
    bound: str | None = None
    """What a row says that it covers, if the engine's own words would not do."""
    topic: Topic = Topic.CROSSCHECKS
    shows_witnesses: bool = False
    """Whether the runs that the engine found worth seeing go into the report of `verify`."""


KEPT = ("legal", "compact", "tanks", "no-mergeable", "served", "defined")
STRUCTURE = Row("Theorem 1: legal, compact, tanks, (*)", (*KEPT, "feasible"), topic=Topic.THEOREM_1)
BANDWIDTH = Row("Theorem 2: refuses only what cannot fit", ("bandwidth",), topic=Topic.THEOREM_2)
CANONICAL = Row("The layout forgets its history", ("canonical",), topic=Topic.LAYOUTS)
LEMMAS = (
    Row("Lemma 1", ("lemma-1",)),
    Row("Lemma 2", ("lemma-2",)),
    Row("Fact 1", ("fact-1",)),
    Row("Lemma 3, outside partial nodes", ("lemma-3",)),
    Row("Lemma 4", ("lemma-4",)),
    Row("Theorem 2: the counting argument", ("counting",), topic=Topic.THEOREM_2),
)
LEMMA_NAMES = tuple(name for row in LEMMAS for name in row.properties)
ALL_LEMMAS = Row("Lemmas 1 to 4 and Fact 1", LEMMA_NAMES, topic=Topic.LEMMAS)
SHAPE = (
    Row("The shape is the tree: level lemmas", ("shape-lemmas",)),
    Row("The shape is the tree: explored steps", ("shape-steps",)),
    Row("The certificate is the library: its answers", ("certificate-steps",)),
    Row("The certificate is the library: its claims", ("forms-agree",)),
)
KERNEL = Row("The kernel is the shape: seeded runs", ("kernel-steps",))


def _finding(claim: str, name: str) -> tuple[Row]:
    """The one row of a passage that is false as printed."""
    return (Row(f"As printed: {claim}", (name,), Verdict.VIOLATED, Topic.FINDINGS),)


def _proof(subject: Subject, height: Height, solver: str, timeout: float | None) -> Report:
    return prove(subject, height, Solver(solver, timeout))


def _explore_up_to(subject: Subject, most: int) -> Report:
    """Explore each height in turn. On the tallest tree, every branch of the algorithm must run."""
    for height in range(most + 1):
        if (report := explore(subject, height)).verdict is not Verdict.HOLDS:
            return report
    counts = cast(dict[str, int], report.data["cases"])
    if missed := ", ".join(case for case, count in counts.items() if not count):
        why = f"height {most} never reached: {missed}"
        report.checks = conclude(
            subject.names, "explore", most, report.checks[0].bound, Stopped(why)
        )
    return report


def _kernel(subject: Subject) -> list[Trial]:
    """The check of the compiled kernel, if the extra `fast` is installed."""
    return [Trial("kernel", 12, partial(_kernel_steps, subject), (KERNEL,))] if has_kernel() else []


def _kernel_steps(subject: Subject) -> Report:
    from ovsf_checks.explore.compiled.kernel_check import kernel_steps

    return kernel_steps(subject)


def _contracts() -> Report:
    from ovsf_checks.claims.contracts import check_contracts

    return Report("Contracts", check_contracts(nodes, nodes.CHECKED_HEIGHT))


def table(subject: Subject, solver: str, timeout: float | None, full: bool) -> list[Trial]:
    """List the trials of `verify`. The subject is LAZY, with the cost bounds that were given."""
    proof = partial(_proof, solver=solver, timeout=timeout)
    cost = Row(f"Theorem 1: cost at most {subject.cost_bound}", ("cost",), topic=Topic.THEOREM_1)
    proved = (STRUCTURE, cost, BANDWIDTH, ALL_LEMMAS, CANONICAL)
    simple = Subject.of(Settings("simple"))
    most = 6 if full else 5
    return [
        Trial("every-height", 40, partial(proof, subject, "all"), (*proved, *SHAPE)),
        Trial(
            "lock-step",
            15,
            partial(on_tall_trees, subject),
            (
                Row("The shape is the tree: tall runs", ("shape-steps",)),
                Row("Theorems 1 and 2, on those runs", (*KEPT, "cost", "bandwidth", "canonical")),
            ),
        ),
        Trial("any-call", 2, any_call, (Row("The shape is the tree: any call", ("shape-calls",)),)),
        *_kernel(subject),
        Trial("forms", 8, all_forms, (Row("A property's forms say the same", ("forms-agree",)),)),
        Trial("height-9", 40, partial(proof, subject, 9), proved),
        Trial(
            "lemmas",
            15,
            partial(proof, Subject.of(Settings(properties=LEMMA_NAMES)), 6),
            LEMMAS,
            "height 6, node by node, reachable or not",
            Topic.LEMMAS,
        ),
        Trial(
            "exploring",
            30 if full else 2,
            partial(_explore_up_to, subject.held_to((*subject.names, "accompanied")), most),
            (*proved, Row("No partial node is alone on its level", ("accompanied",))),
            f"heights 0 to {most}, every reachable state",
            Topic.LAYOUTS,
            shows_witnesses=True,
        ),
        Trial(
            "simple",
            1,
            partial(_explore_up_to, simple.held_to((*simple.names, "no-partial")), 4),
            (Row("§2: the simple algorithm", ("legal", "compact", "no-partial", "bandwidth")),),
            "heights 0 to 4, every reachable state",
            Topic.LAYOUTS,
        ),
        Trial(
            "ratio",
            30 if full else 2,
            partial(ratio, subject, most),
            (Row("Theorem 1: 10-competitive", ("ratio",)),),
            topic=Topic.THEOREM_1,
            shows_witnesses=True,
        ),
        Trial(
            "adversary",
            1,
            partial(against_model, subject, 10),
            (Row("Theorem 3: the lower bound, on LAZY", ("lower-bound",)),),
            topic=Topic.THEOREM_3,
        ),
        Trial("lower-bound", 2, check_argument, (), topic=Topic.THEOREM_3),
        *_frugal(proof, most),
        *_patient(solver, timeout, 4 if full else 3),
        Trial("contracts", 5, _contracts, ()),
        *_controls(solver, timeout),
        *_findings(proof),
    ]


def _frugal(proof: Callable[[Subject, Height], Report], most: int) -> list[Trial]:
    kept = "legal", "compact", "paired", "tanks-apart", "served", "defined"
    names = *kept, "cost", "bandwidth"
    subject = Subject.of(Settings("frugal", names, max_cost=4, count="codes"))
    return [
        Trial(
            "frugal",
            20,
            partial(proof, subject, "all"),
            (
                Row("FRUGAL: legal, compact, paired, tanks apart", (*kept, "feasible")),
                Row("FRUGAL: at most 4 codes, so 8-competitive", ("cost",)),
                Row("FRUGAL: refuses only what cannot fit", ("bandwidth",)),
                Row("FRUGAL: the certificate is the library", ("certificate-steps", "forms-agree")),
            ),
            topic=Topic.FRUGAL,
        ),
        Trial(
            "frugal-lock-step",
            8,
            partial(on_tall_trees, subject),
            (Row("FRUGAL: the same, and the shape is the tree", ("shape-steps", *names)),),
            topic=Topic.FRUGAL,
        ),
        Trial(
            "frugal-exploring",
            30 if most > 5 else 1,
            partial(_explore_up_to, subject, most),
            (Row("FRUGAL: the same, with no solver", names),),
            f"heights 0 to {most}, every reachable state",
            Topic.FRUGAL,
        ),
    ]


def _patient(solver: str, timeout: float | None, most: int) -> list[Trial]:
    bounds = Settings("patient", count="codes", max_request_cost=4, max_release_cost=2)
    subject = Subject.of(replace(bounds, amortised=True))
    controls = [
        Row(f"PATIENT: {request} and {release} are not proved (a control)", (name,))
        for name, (request, release) in TOO_LOW.items()
    ]
    return [
        Trial(
            "patient",
            10,
            partial(prove_with_controls, subject, solver, timeout),
            (
                Row("PATIENT: legal, sorted, covered once", ("legal", "sorted", "covered-once")),
                Row("PATIENT: every operation ends", ("ends", "defined", "served")),
                Row("PATIENT: refuses only what cannot fit", ("bandwidth",)),
                Row("PATIENT: 4 and 2 in total, so 6-competitive", ("cost",)),
                *controls,
                Row("PATIENT: the certificate is the library", (AGREEMENT,)),
            ),
            topic=Topic.PATIENT,
        ),
        Trial(
            "patient-exploring",
            220 if most > 3 else 2,
            partial(_explore_up_to, subject, most),
            (Row("PATIENT: the same, with no solver", tuple(subject.names)),),
            f"heights 0 to {most}, every reachable state",
            Topic.PATIENT,
        ),
    ]


def _controls(solver: str, timeout: float | None) -> list[Trial]:
    return [
        Trial(
            f"control-{name}",
            control.seconds,
            partial(refute, name, solver, timeout),
            (Row(f"Control: {control.claim}", (control.property,), Verdict.VIOLATED),),
            topic=Topic.CONTROLS,
        )
        for name, control in CONTROLS.items()
    ]


def _findings(proof: Callable[[Subject, Height], Report]) -> list[Trial]:
    return [
        Trial(
            "empty-tanks",
            1,
            partial(explore, Subject.of(Settings("lazy-empty-tanks")), 2),
            _finding("§4, an empty level is a tank", "defined"),
            "height 2",
        ),
        Trial(
            "node-level",
            1,
            partial(explore, Subject.of(Settings("lazy-node-level")), 3),
            _finding("§4.2, release by the node's level", "served"),
            "height 3",
        ),
        Trial(
            "calls",
            1,
            partial(explore, Subject.of(Settings(count="calls")), 5),
            _finding("§4.1, at most 5 assignment calls", "cost"),
            "height 5",
        ),
        Trial(
            "lemma-3-as-printed",
            1,
            partial(proof, Subject.of(Settings(properties=("lemma-3-as-printed",))), 3),
            _finding("Lemma 3", "lemma-3-as-printed"),
            "height 3",
        ),
        Trial(
            "theorem-1-as-printed",
            2,
            partial(proof, Subject.of(Settings(properties=("theorem-1-as-printed",))), 2),
            _finding("Theorem 1, from any compact assignment with (*)", "theorem-1-as-printed"),
            "height 2",
        ),
        Trial(
            "theorem-3-as-printed",
            1,
            as_printed,
            _finding("§6, the releases leave N/4 in each half", "theorem-3-as-printed"),
        ),
    ]
