"""A user's algorithm and properties, through every door."""

import json
from pathlib import Path

import pytest

from ovsf_checks import api
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import PROPERTIES, Failure, Property
from support import ovsf, ovsf_json, subject_of, user_module, violated

SOUND = """
    def quiet(s, r):
        level = s.level(r)
        if not s.rich(level) and s.rich_above(level) == NONE:
            s.note(Case.REFUSE)
            return False
        return lazy.request(s, r)
    def loud(s, r):
        print("noise")
        return lazy.request(s, r)
    MINE, LOUD = replace(LAZY, name="mine", request=quiet), replace(LAZY, request=loud)
"""

# The first request takes the root, until another comes.
HISTORY = """
    def request(s, r):
        root = s.height
        if s.rich(root):
            s.append_rich(root, r)
            return True
        if root and s.occupied_above(root - 1) == root:
            first = s.free_tail(root)
            s.append_rich(root, first)
            if s.level(first) < root and s.level(r) < root:
                lazy.request(s, s.free_tail(root))
        return lazy.request(s, r)
    def release(s, r):
        if s.node_level(r) == s.height:
            s.free_tail(s.height)
        else:
            lazy.release(s, r)
    MINE = replace(LAZY, request=request, release=release)
"""


def test_every_command_takes_a_file_or_a_module():
    user_module(SOUND)
    Path("t.csv").write_text("op,id,level\nrequest,a,1\nrequest,b,0\n")
    assert ovsf_json("explore --height 3 --algorithm mine.py:LOUD")["states"] == 36
    assert ovsf_json("ratio --height 3 --algorithm mine:MINE")["ratio"] == 6
    assert ovsf_json("replay t.csv --height 2 --algorithm mine.py:MINE")["costs"] == [1, 2]
    assert ovsf_json("adversary --height 4 --algorithm mine.py:MINE")["verdict"] == "holds"
    messages = '{"op": "reset", "height": 2}\n{"op": "request", "id": 1, "level": 1}\n'
    replies = ovsf("serve --algorithm mine.py:LOUD", input=messages).stdout.splitlines()
    assert json.loads(replies[1])["placed"] == [{"id": 1, "level": 1, "index": 0}]


def test_a_variant_that_fails_only_above_height_20():
    user_module("""
        from ovsf_model import frugal
        def request(s, r):
            return s.level(r) >= 21 or frugal.request(s, r)
        MINE = replace(ALGORITHMS["frugal"], request=request)
    """)
    prove = "prove --all-heights --algorithm mine.py:MINE --property served --trace t.csv"
    result = ovsf_json(prove, status=1)
    assert result["checks"][0]["counterexample"]["height"] == 21
    ovsf("replay t.csv --algorithm mine.py:MINE", status=1)


def test_a_fault_of_a_smaller_tree_than_the_one_asked_for_is_a_doubt_and_no_violation():
    mine = user_module("""
        from ovsf_model import frugal
        def release(s, r):
            if s.height != 4:
                frugal.release(s, r)
        MINE = replace(ALGORITHMS["frugal"], release=release)
    """).MINE
    assert violated(api.explore(mine, 4)).property == "served"
    report = api.prove(mine, 5, properties=["served"])
    assert report.verdict == "inconclusive"
    assert "served fails at height 4" in [check.detail for check in report.checks]
    assert all(check.verdict != "holds" for check in report.checks if check.property == "served")


def test_a_variant_is_blamed_for_what_follows_from_leaving_lazys_invariant_not_for_leaving_it():
    module = user_module("""
        def request(s, r):
            level = s.level(r)
            if s.rich(level) and s.tank_of(level) == NONE:
                s.append_rich(level, r)
                return True
            return lazy.request(s, r)
        MINE = replace(LAZY, request=request)
    """)
    assert api.explore(module.MINE, 3).verdict == "holds"
    report = api.prove(module.MINE, 3, properties=["served"])
    assert report.verdict != "violated"
    assert "not shown to keep no-mergeable" in report.notes[1]
    assert violated(api.prove(module.MINE, 5, properties=["compact"])).property in (
        "compact",
        "defined",
    )
    assert violated(api.explore(module.MINE, 3, properties=["no-mergeable"]))


def test_a_layout_that_depends_on_history_is_not_blamed():
    mine = user_module(HISTORY).MINE
    for height in range(5):
        assert api.explore(mine, height).verdict == "holds"
    assert api.prove(mine, 2).verdict != "violated"
    assert violated(api.explore(mine, 2, properties=["canonical"]))
    assert violated(api.explore(mine, 2, properties=["tanks"]))


@pytest.mark.parametrize(
    "text",
    [
        "def request(s, r, n=[0]):\n n[0] += 1\n return n[0] < 99999 and lazy.request(s, r)",
        "def request(s, r):\n\n return r != 123_456 and lazy.request(s, r)",
        "def request(s, r):\n\n return str(s.level(r)) != '40' and lazy.request(s, r)",
        "class A:\n def go(me, s, r):\n  me.n = 1\n  return lazy.request(s, r)\nrequest = A().go",
    ],
)
def test_any_python_is_explored_but_never_proved(text):
    mine = user_module(f"{text}\nMINE = replace(LAZY, request=request)").MINE
    report = api.explore(mine, 2)
    assert report.verdict == "holds"
    assert all(check.bound.endswith("assignments only") for check in report.checks)
    report = api.prove(mine)
    assert report.verdict == "inconclusive"
    assert "mine.py, line " in report.checks[0].detail


@pytest.mark.parametrize(
    ("line", "detail", "in_subset"),
    [
        ("1 / 0", "mine.py, line 4: ZeroDivisionError", False),
        ("raise SystemExit", "mine.py, line 4: SystemExit", False),
        ("request(s, r)", "RecursionError", False),
        ("while True: pass", "mine.py, line 4: the operation does not end", True),
    ],
)
def test_an_exception_or_an_endless_loop_violates_defined(line, detail, in_subset):
    text = f"def request(s, r):\n if s.level(r) == 1:\n  {line}\n return lazy.request(s, r)"
    mine = user_module(f"{text}\nMINE = replace(LAZY, request=request)").MINE
    for engine in (api.explore, api.prove)[: 1 + in_subset]:
        check = violated(engine(mine, 1))
        assert (check.property, len(check.counterexample.steps)) == ("defined", 1)
        assert detail in check.detail


@pytest.mark.parametrize(
    ("text", "option", "cause"),
    [
        ("", "--algorithm gone.py:X", "cannot read gone.py"),
        ("", "--algorithm gone:X", "No module named 'gone'"),
        ("", "--algorithm bad.py", "FILE_OR_MODULE:NAME"),
        ("", "--algorithm bad.py:X", "bad.py has no 'X'"),
        (
            "\nX = 3",
            "--algorithm bad.py:X",
            "bad.py, line 2: X is a int, not an ovsf_model.Algorithm",
        ),
        ("\n\ndef (", "--algorithm bad.py:X", "bad.py, line 3: SyntaxError"),
        ("import json\njson.loads('')", "--plugin bad.py", "bad.py, line 2: JSONDecodeError"),
        ("raise SystemExit(0)", "--plugin bad.py", "bad.py, line 1: SystemExit"),
        (
            "from ovsf_specs import *\nregister(Property('legal', '', lambda a, rules: None))",
            "--plugin bad.py",
            "bad.py, line 2: ValueError: there is already a property named 'legal'",
        ),
    ],
)
def test_bad_input_names_the_users_file_and_line(text, option, cause):
    Path("bad.py").write_text(text)
    assert cause in ovsf("explore --height 1", option, status=2).stderr


def few(a, _):
    return Failure("three requests") if sum(a.requests()) > 2 else None


@pytest.mark.parametrize(
    ("prop", "cause"),
    [
        (Property("p", "", lambda a, _: False), "returns False"),
        (Property("p", "", lambda a, _: a.missing), r"test_own_algorithm.py, line \d+: Attrib"),
        (Property("p", ""), "needs a predicate"),
        (Property("cost", "", few), "already a property"),
    ],
)
def test_a_faulty_property_is_no_verdict(prop, cause):
    with pytest.raises(UsageError, match=cause):
        api.explore("lazy", 1, plugins=[prop])
    assert "p" not in PROPERTIES


def test_a_plugin_is_explored_and_its_counterexample_replays():
    Path("mine.py").write_text(
        "from ovsf_specs import *\n"
        "register(Property('few', '', lambda a, _: Failure('3') if len(a.runs) > 2 else None))"
    )
    text = ovsf("explore --height 3 --plugin mine.py --plugin mine --trace t.csv", status=1).stdout
    assert "ovsf replay t.csv --plugin mine.py --plugin mine --property few" in text
    assert ovsf_json("replay t.csv --plugin mine.py", status=1)["checks"][0]["property"] == "few"


def tail_is_near(a, _):
    far = [run for run in a.runs if run.level - run.wanted > 30]
    return Failure("a tank is over 30 levels deep") if far else None


def test_a_level_wise_statement_is_proved_refuted_or_refused():
    def prove(height, levelwise, predicate=tail_is_near):
        prop = Property("mine", "", predicate, levelwise=levelwise)
        return api.prove("lazy", height, plugins=[prop], properties=["mine"])

    check = violated(prove("all", lambda s, t: t - s.tail(t) <= 30))
    assert (check.property, check.counterexample.height) == ("mine", 33)
    assert violated(prove(1, lambda s, t: True)).property == "forms-agree"
    assert prove(1, None).verdict == "inconclusive"
    with pytest.raises(UsageError, match=r"test_own_algorithm.py, line \d+: `isinstance"):
        prove(1, lambda s, t: isinstance(t, int))


def test_an_invariant_is_a_claim():
    mine = user_module("MINE = replace(LAZY, invariant=('no-partial',))").MINE
    assert violated(api.explore(mine, 3)).property == "no-partial"
    assert "tanks" not in subject_of(own=mine).names
    with pytest.raises(UsageError, match="no property 'tank'"):
        subject_of(own=user_module("MINE = replace(LAZY, invariant=('tank',))", "other.py").MINE)


@pytest.mark.parametrize("engine", [api.explore, api.prove])
def test_costs_by_kind(engine):
    for kind in ("request", "release"):
        check = violated(engine("lazy", 3, properties=["cost"], **{f"max_{kind}_cost": 2}))
        assert (check.property, check.counterexample.steps[-1].operation.kind) == ("cost", kind)
        assert f"--max-{kind}-cost" in check.counterexample.command
    bounds = {"max_cost": 0, "max_request_cost": 2, "max_release_cost": 2}
    assert engine("lazy", 2, properties=["cost"], **bounds).verdict == "holds"


@pytest.mark.parametrize("engine", [api.explore, api.prove])
def test_a_request_that_keeps_its_leaves_costs_no_code(engine):
    """A lone request of level 0 that goes from the root to the first leaf keeps its code."""
    mine = user_module(f"{HISTORY}\n    MINE = replace(MINE, invariant=())").MINE
    options = {"properties": ["cost"], "max_request_cost": 1}
    assert engine(mine, 1, count="codes", **options).verdict == "holds"
    assert violated(engine(mine, 1, count="changes", **options)).property == "cost"
