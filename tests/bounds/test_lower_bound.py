import pytest
import z3

from ovsf_checks.bounds import theorem_3
from ovsf_checks.run.results import Verdict
from ovsf_specs import lower_bound as spec
from support import ovsf, ovsf_json


def having(verdict):
    checks = theorem_3.check_argument(searched=3).checks
    return {check.property for check in checks if check.verdict is verdict}


def test_every_part_holds_and_says_for_which_heights():
    checks = ovsf_json("lower-bound")["checks"]
    assert {check["property"]: check["height"] for check in checks} == {
        "rounds": 4,
        "offline": 8,
        "opening-length": "all",
        "sum": "all",
        "least-ratio": "all",
        "limit": "all",
    }


def test_the_rounds_force_exactly_the_papers_count():
    assert list(theorem_3.least_moves(3)) == [2, 1]


def packed(layout, level):
    """An adversary that keeps neighbours, which leaves room for its next request."""
    yield layout[::-1].replace("0", spec.DOOMED, layout.count("0") - 2**level)[::-1]


@pytest.mark.parametrize(
    ("name", "fault", "failing"),
    [
        ("markings", packed, {"rounds"}),
        ("forced", lambda size: size, {"rounds", "sum"}),
        ("forced_in_all", lambda leaves: leaves / 2, {"sum"}),
        ("forced_in_all", lambda leaves: leaves / 4, {"sum", "limit"}),
        ("offline_cost", lambda requests, height: requests + height, {"offline"}),
        ("most_requests", lambda n: spec._part(n, 2), {"opening-length", "limit"}),
        ("offline_cost", lambda r, h: h + 1000 - r, {"offline", "least-ratio", "limit"}),
    ],
)
def test_a_wrong_argument_fails(monkeypatch, name, fault, failing):
    monkeypatch.setattr(theorem_3, "MAX_SCHEDULE_HEIGHT", 4)
    monkeypatch.setattr(spec, name, fault)
    assert having(Verdict.VIOLATED) >= failing


def test_a_solver_that_gives_up_or_an_empty_premise_proves_nothing(monkeypatch):
    monkeypatch.setattr(theorem_3, "MAX_SCHEDULE_HEIGHT", 4)
    with monkeypatch.context() as patch:
        patch.setattr(theorem_3, "MAX_ARITHMETIC_WORK", 1)
        assert "limit" in having(Verdict.INCONCLUSIVE)
    never = z3.BoolVal(False)
    monkeypatch.setattr(spec, "arithmetic", lambda: [spec.Lemma("empty", "", [(never, never)])])
    assert having(Verdict.INCONCLUSIVE) == {"empty"}


def test_the_printed_first_round_fails_against_lazy():
    (check,) = ovsf_json("lower-bound --as-printed --trace t.csv", status=1)["checks"]
    assert "leave 1 and 0 leaf codes" in check["detail"]
    assert "release" in ovsf("replay t.csv").stdout
    assert spec.printed_balance("0..0") is None
