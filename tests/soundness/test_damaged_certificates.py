"""`ovsf check` on a good certificate, and on one that is damaged so as to pass a false claim."""

import json
from copy import deepcopy
from pathlib import Path

import pytest

from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.prover import prove
from support import ovsf, ovsf_json, subject_of

pytestmark = pytest.mark.slow

FALSE = {"name": "false", "levels": [], "numbers": [], "formula": "false"}


@pytest.fixture(scope="module")
def good():
    """The simple algorithm at height 2, where an operation costs at most 2."""
    subject = subject_of("simple", ("cost",), max_cost=2)
    return json.loads(prove(subject, 2, Solver(), certify=True).certificate)


@pytest.fixture
def system(good):
    """A copy of the algorithm's system that claims a cost of 1, which is false."""
    copy = deepcopy(good["systems"][0])
    (cost,) = [claim for claim in copy["claims"] if claim["name"] == "cost"]
    assert cost["formula"] == ["<=", "cost", 2]
    cost["formula"][-1] = 1
    return copy


def check(good, system, status):
    Path("proof.json").write_text(json.dumps(good | {"systems": [system]}))
    if status == 2:
        return ovsf("check proof.json", status=2).stderr
    checks = ovsf_json("check proof.json", status=status)["checks"]
    return {check["property"] for check in checks if check["verdict"] == "holds"}


def branches(tree):
    if "then" in tree:
        yield tree
        yield from branches(tree["then"])
        yield from branches(tree["otherwise"])


def dear_sides(system):
    """Each branch with a leaf that costs more than 1, and the side that the leaf is on."""
    return [
        (branch, side)
        for operation in system["operations"]
        for branch in branches(operation["tree"])
        for side in ("then", "otherwise")
        if branch[side].get("values", {}).get("cost", 0) not in (0, 1)
    ]


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
def test_the_good_one_checks_with_either_solver(good, solver):
    Path("proof.json").write_text(json.dumps(good))
    result = ovsf_json(f"check proof.json --solver {solver}")
    assert {check["engine"] for check in result["checks"]} == {solver}
    assert {"system": "simple", "name": "cost", "formula": "cost <= 2"} in result["claims"]


def test_only_what_is_proved_is_listed(good, system):
    assert check(good, system, 3) >= {"compact", "served"}
    listing = ovsf("check proof.json", status=3).stdout
    assert "served: unserved == 0 and strays == 0" in listing
    assert "cost <= 1" not in listing


def test_a_path_that_is_cut_off(good, system):
    assert dear_sides(system)
    for branch, side in dear_sides(system):
        branch[side] = {"steps": branch[side]["steps"]}
    assert check(good, system, 3) == set()


def test_a_path_that_is_ruled_out(good, system):
    for branch, side in dear_sides(system):
        branch[side]["steps"].append({"requires": "false"})
    assert check(good, system, 3) == set()


def test_a_path_that_is_dropped(good, system):
    branch, side = dear_sides(system)[0]
    del branch[side]
    assert "no whole certificate" in check(good, system, 2)


def test_a_claims_proof_that_is_dropped(good, system):
    system["hints"] = {
        goal: hints for goal, hints in system["hints"].items() if "legal" not in goal
    }
    assert not {"legal", "cost"} & check(good, system, 3)


def test_the_base_that_is_dropped(good, system):
    system["invariant"].append(FALSE)
    system["hints"] = {goal: [*hints, ["false"]] for goal, hints in system["hints"].items()}
    system["hints"] = {
        goal: hints for goal, hints in system["hints"].items() if "start" not in goal
    }
    assert check(good, system, 3) == set()
    system["hints"]["start has false"] = [["false"]]
    assert "fits no fact" in check(good, system, 2)
    del system["start"]
    assert "no whole certificate" in check(good, system, 2)


def test_with_no_start_an_invariant_is_only_kept(good):
    system = good["systems"][0] | {"start": None}
    assert "compact" not in check(good, system, 0)
    listing = ovsf("check proof.json").stdout
    assert "keeps compact" in listing
    assert "assuming compact" in listing


@pytest.mark.parametrize("induction", [None, "up", "down"])
def test_a_lemma_that_uses_itself(good, system, induction):
    statement = FALSE | {"levels": ["?j"]}
    system["lemmas"].append({"statement": statement, "induction": induction, "auxiliary": False})
    levels = "?j", ["-", "?j", 1], ["+", "?j", 1]
    facts = ["false", *(["induction hypothesis"] if induction else [])]
    system["hints"]["lemma false"] = [[fact, level] for fact in facts for level in levels]
    for goal in [goal for goal in system["hints"] if goal.endswith("has cost")]:
        system["hints"][goal].append(["false", 0])
    assert not {"false", "cost"} & check(good, system, 3)


@pytest.mark.parametrize("name", ["cost", "count", "height", "is-level", "count'"])
def test_a_definition_that_is_not_fresh(good, system, name):
    system["operations"][0]["tree"]["steps"].append({"name": name, "parameters": [], "body": 0})
    assert "is not fresh" in check(good, system, 2)


def test_hints_outside_the_tree(good, system):
    outside = [[one["name"], level] for one in system["invariant"] for level in (-2, -1, 3, 4)]
    for goal, hints in system["hints"].items():
        hints += [] if goal.startswith("start") else outside
    proved = check(good, system, 3)
    assert "compact" in proved
    assert "cost" not in proved


@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_file_that_is_cut_short(good, kept):
    text = json.dumps(good)
    Path("proof.json").write_text(text[: int(len(text) * kept)])
    assert "cut short" in ovsf("check proof.json", status=2).stderr


def test_a_file_with_no_claim_or_none_at_all(good):
    Path("proof.json").write_text(json.dumps(good | {"systems": []}))
    assert "claims nothing" in ovsf("check proof.json", status=2).stderr
    assert "cannot read" in ovsf("check missing.json", status=2).stderr
    assert "also uses that file" in ovsf("check proof.json --junit proof.json", status=2).stderr


def test_a_claim_with_no_operation_to_try_it_on(good, system):
    assert "cost" not in check(good, system | {"operations": []}, 3)


def test_names_stay_text(good):
    system = good["systems"][0] | {"name": "[red]\x1b[2J\n  forged: true"}
    check(good, system, 0)
    listing = ovsf("check proof.json").stdout
    assert "[red]" in listing
    assert "\x1b" not in listing
    assert "\n  forged" not in listing


def test_no_certificate_is_written_of_what_is_not_proved():
    done = ovsf("prove --height 1 --max-cost 0 --certificate proof.json", status=1)
    assert "was not written" in done.stderr
    assert not Path("proof.json").exists()
