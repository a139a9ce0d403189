"""Claims that are false of LAZY, each in a way that a prover could overlook."""

from functools import partial
from pathlib import Path

import pytest

from ovsf_checks import api
from ovsf_checks.prove import shape_prover
from ovsf_checks.prove.shapes import by_operations
from ovsf_checks.prove.shapes.induction import Induction
from ovsf_specs import PROPERTIES, Assignment, Failure, Property, Rules
from ovsf_specs.frugal import paired
from ovsf_specs.levelwise import Reading, failing_levels
from support import user_module, violated


def short(a, _):
    return Failure("a level of over 512 leaves") if a.height > 9 else None


def tall(a, _):
    return Failure("a short tree") if a.height < 3 else None


def whole(a, _):
    return Failure("a partial node") if any(run.wanted < run.level for run in a.runs) else None


def under_16(a, _):
    return Failure("16 leaves") if a.requests()[0] >= 16 else None


def nothing(*_):
    return None


def alone(t):
    return Failure("more than one code is placed") if len(t.step.placed) > 1 else None


def true(s, j):
    return s.tail(j) <= j


UNSTATED = Property("unstated", "", whole, scope="on request")


def prove(height, on_state, levelwise, **forms):
    mine = Property("mine", "", on_state, levelwise=levelwise, **forms)
    return api.prove("lazy", height, plugins=[UNSTATED, mine], properties=["mine"])


@pytest.mark.parametrize(
    ("height", "on_state", "levelwise", "forms"),
    [
        ("all", short, lambda s, j: s.size(j) <= 512, {}),
        ("all", tall, lambda s: s.height >= 3, {}),
        (4, whole, true, {"given": ("served",)}),
        (4, whole, true, {"given": ("legal", "compact", "unstated")}),
        (4, under_16, lambda s, j: s.count(j) <= 16, {}),
        (4, nothing, true, {"on_step": alone}),
        ("all", lambda a, _: Failure("17") if a.height == 17 else None, true, {}),
    ],
)
def test_a_false_claim_gets_a_trace(height, on_state, levelwise, forms):
    assert violated(prove(height, on_state, levelwise, **forms)).counterexample


@pytest.mark.parametrize(
    ("forms", "cause"),
    [
        ({"given": ("served",)}, "it is given served, which has no level-wise statement"),
        ({"on_step": nothing}, "mine speaks of steps"),
        ({"given": ("lemma-4",)}, "holds only under hypotheses of its own"),
        ({"assumes": (PROPERTIES["legal"],), "given": ("no-partial",)}, "not among what it"),
    ],
)
def test_a_form_that_is_not_accounted_for_is_refused_though_no_trace_is_found(forms, cause):
    (check,) = prove(2, nothing, true, **forms).checks
    assert check.verdict == "inconclusive"
    assert cause in check.detail


@pytest.mark.slow
def test_an_invariant_that_only_a_tree_too_tall_to_run_lacks_is_not_proved(monkeypatch):
    monkeypatch.setattr(by_operations, "Induction", partial(Induction, kinds=[]))  # only the base
    for module in by_operations, shape_prover:
        monkeypatch.setattr(module, "search", lambda *_: None)  # the predicate never fails
    report = prove("all", nothing, lambda s: s.height <= 1000)
    assert report.verdict == "inconclusive"
    assert "empty-tree" in [check.case for check in report.checks if "mine" in check.detail]


def test_a_borrowed_predicate_does_not_let_a_statement_skip_the_subset():
    with pytest.raises(api.UsageError, match="level-wise statement of 'mine'"):
        prove(4, paired, lambda s, j: s.spare(j) is not True or s.count(j) <= 0)


@pytest.mark.slow
def test_a_positional_parameter_passed_by_keyword_is_not_proved():
    mine = user_module("""
        def serve(s, r, /):
            return lazy.request(s, r)
        def request(s, r):
            return serve(s, r=r) if s.level(r) > 20 else lazy.request(s, r)
        MINE = replace(LAZY, request=request)
    """).MINE
    report = api.prove(mine)
    assert report.verdict != "holds"
    assert "mine.py, line" in report.checks[0].detail


@pytest.mark.slow
def test_a_keyword_argument_is_not_blamed():
    mine = user_module("""
        def request(s, r):
            return (s.rich(level=s.level(r)) or True) and lazy.request(s, r)
        MINE = replace(LAZY, request=request)
    """).MINE
    assert api.prove(mine, 1, properties=["cost"]).verdict == "holds"


@pytest.mark.parametrize("edited", ["edited_main.py", "edited_helper.py"])
def test_an_edit_between_two_calls_counts(edited):
    Path("edited_helper.py").write_text("HELPER = True\n")
    text = """
        from edited_helper import HELPER
        MAIN = True
        def request(s, r):
            return MAIN and HELPER and lazy.request(s, r)
        MINE = replace(LAZY, request=request)
    """
    user_module(text, "edited_main.py")
    assert api.explore("edited_main.py:MINE", 1).verdict == "holds"
    Path(edited).write_text(Path(edited).read_text().replace("= True", "= False"))
    assert violated(api.prove("edited_main.py:MINE", 1)).property == "bandwidth"
    Path("edited_main.py").unlink()
    Path("edited_helper.py").unlink()


def empty_outside(s):
    above, below = s.height + 1, -1
    nothing = s.count(above) == 0 and s.end(below) == 0 and not (s.rich(above) or s.spare(below))
    return nothing and s.tail(above) == above and s.size(below) == 1 and not s.bit(above)


def test_a_term_means_the_same_outside_the_tree():
    mine = Property("mine", "", nothing, levelwise=empty_outside)
    options = {"plugins": [mine], "properties": ["mine"]}
    assert failing_levels(empty_outside, Reading(Assignment(1, ()))) is None
    assert api.prove("simple", 1, **options).verdict == "holds"


def test_what_is_given_must_be_proved_though_it_is_only_a_lemma():
    mine = Property("mine", "", nothing, levelwise=true, given=("legal", "compact", "canonical"))
    report = api.prove("frugal", 2, plugins=[mine], properties=["mine"])
    assert {check.verdict for check in report.checks if check.property == "mine"} == {
        "inconclusive"
    }


def test_a_formula_that_says_less_than_its_predicate_is_not_proved():
    def formula(tree):
        yield tree.occupied[0], tree.occupied[0]

    def unreached(a, _):
        return Failure("not compact") if PROPERTIES["compact"].check(a, Rules()) else None

    mine = Property("mine", "", unreached, formula=formula, assumes=(PROPERTIES["legal"],))
    report = api.prove("lazy", 3, plugins=[mine], properties=["mine"])
    assert "its formula does not" in violated(report).detail
