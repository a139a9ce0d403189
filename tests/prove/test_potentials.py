"""`prove --amortised` for an algorithm on a shape, with the potential that it brings."""

import pytest

from support import ovsf_json, user_module

pytestmark = pytest.mark.slow

PROVE = "prove --height 2 --algorithm mine.py:MINE --property cost --amortised"


def with_the_potential(text):
    user_module(f"MINE = replace(ALGORITHMS['simple'], potential=lambda s, j: {text})")


def test_a_request_can_pay_for_its_release():
    with_the_potential("s.count(j)")
    ovsf_json(PROVE, "--max-request-cost 3 --max-release-cost 0 --certificate proof.json")
    formulas = {
        claim["name"]: claim["formula"] for claim in ovsf_json("check proof.json")["claims"]
    }
    assert formulas["cost"].startswith("over any run, sum(cost) <= sum(")


@pytest.mark.parametrize(
    ("potential", "cause"),
    [
        ("0", "the cost and the rise of the potential are over the bound"),
        ("s.count(j) + 1", "is not zero in the empty tree"),
        ("-s.count(j)", "the potential is negative"),
    ],
)
def test_a_wrong_potential_for_a_true_bound_is_inconclusive(potential, cause):
    with_the_potential(potential)
    checks = ovsf_json(PROVE, "--max-request-cost 3 --max-release-cost 0", status=3)["checks"]
    assert any(cause in check.get("detail", "") for check in checks)
    if potential == "0":
        step = next(check["induction"] for check in checks if "induction" in check)
        assert [operation["op"] for operation in step["operations"]] == ["release"]


def test_a_false_bound_gets_a_trace():
    with_the_potential("s.count(j)")
    result = ovsf_json(PROVE, "--max-request-cost 1 --max-release-cost 0", status=1)
    assert "over the amortised bound" in result["checks"][0]["detail"]
