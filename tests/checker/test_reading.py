"""A file becomes a certificate only if it is whole, and solvers answer or say that they cannot."""

import json
from pathlib import Path

import pytest
from small_systems import leaf, lemma, piles, statement, term

from ovsf_checks.checker import certificate, solvers
from ovsf_checks.checker.certificate import (
    Abbreviation,
    BadCertificate,
    Branch,
    DeadEnd,
    Nearest,
    Potential,
    Ranking,
    Recursion,
    Requirement,
    read_certificate,
)
from ovsf_checks.checker.proof import Proof
from ovsf_checks.prove.saving import certificate_text

EVERY_PART = piles(
    Branch((Requirement("true"),), "true", leaf(rising=[0], pile="(+ 1 -1)"), DeadEnd(())),
    height=3,
    definitions=(Abbreviation("a", (), 1), Recursion("r", ("j",), True, 0, 0, "p", "p")),
    notions=(Nearest("n", (), False, 0, "k", "true"),),
    lemmas=(lemma("l", "(< j 4)", "up"),),
    claims=(statement("s", "true"), Potential("p", "n", 0, 0), Ranking("q", "n", "true")),
    hints={"lemma l": (term("(s (+ j 1))"),)},
)
TEXT = certificate_text([EVERY_PART, piles(leaf(pile="0"), start=None)])


def with_a_system(**parts):
    whole = json.loads(TEXT)
    whole["systems"][0] |= parts
    return json.dumps(whole)


def nested(depth):
    """A system whose one hint lies this deep in the file's list of systems."""
    inner = 0
    for _ in range(depth - 4):
        inner = [inner]
    return with_a_system(hints={"goal": [inner]})


def test_the_manuals_example_is_proved():
    page = (Path(__file__).parents[2] / "docs/certificates.md").read_text()
    (system,) = read_certificate(page.partition("```json")[2].partition("```")[0].encode())
    proof = Proof(system)
    for goal in proof.goals:
        proof.attempt(goal, system.hints.get(goal.name, ()), solvers.ask_z3)
    assert proof.proved() == {"not negative"}


def test_every_part_comes_back_as_it_was_written():
    first, second = read_certificate(TEXT.encode())
    assert repr(first) == repr(EVERY_PART)
    assert second.start is None
    assert json.loads(TEXT)["version"] == 1
    assert '"auxiliary":false' in TEXT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not JSON"),
        (TEXT[:-20], "cut short"),
        ("[]", 'lacks "format"'),
        (TEXT.replace("ovsf-certificate", "other"), 'lacks "format"'),
        (TEXT.replace('"version":1', '"version":2'), "version is not 1"),
        (TEXT.replace('"systems"', '"others"'), '"systems" is missing'),
        (TEXT.replace('"otherwise"', '"else"'), '"tree" is missing'),
        (with_a_system(assume="false"), '"systems" is missing'),
        (with_a_system(height=True), '"height"'),
        (with_a_system(height=3.0), '"height"'),
        (with_a_system(height=[]), '"height"'),
        (with_a_system(height={}), '"height"'),
        (with_a_system(state={}), '"state"'),
        (with_a_system(hints=[]), '"hints"'),
        (with_a_system(start={"pile": None}), '"start"'),
        (nested(201), "nested more than 200"),
        ("[" * 100_000, "nested more than 200"),
    ],
    ids=lambda value: value[:25],
)
def test_anything_else_is_refused(text, cause):
    with pytest.raises(BadCertificate, match=cause):
        read_certificate(text.encode())


def test_the_limits_are_exact(monkeypatch):
    assert read_certificate(nested(200).encode())
    assert certificate.MAX_FILE_BYTES == 64_000_000
    monkeypatch.setattr(certificate, "MAX_FILE_BYTES", len(TEXT))
    assert read_certificate(TEXT.encode())
    with pytest.raises(BadCertificate, match="larger than"):
        read_certificate(TEXT.encode() + b" ")


def pigeons(holes):
    names = [f"p{at}" for at in range(holes + 1)]
    lines = [f"(declare-const {name} Int)(assert (<= 1 {name} {holes}))" for name in names]
    return [*lines, f"(assert (distinct {' '.join(names)}))"]


@pytest.mark.parametrize("ask", [solvers.ask_z3, solvers.ask_cvc5])
def test_an_error_or_a_limit_is_no_answer(ask, monkeypatch):
    assert (ask([]), ask(pigeons(4))) == ("sat", "unsat")
    assert "error" in ask(["(assert nothing)", "(assert false)"])
    assert ask(pigeons(30), milliseconds=5).startswith("unknown")
    monkeypatch.setattr(solvers, "MAX_Z3_WORK", 50)
    monkeypatch.setattr(solvers, "MAX_CVC5_WORK", 50)
    assert ask(pigeons(4)) != "unsat"
