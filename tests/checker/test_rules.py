"""Each rule proves what is true, and fails on what is nearly so."""

import pytest
from small_systems import (
    NOTHING,
    attempted,
    follows,
    leaf,
    lemma,
    open_goals,
    piles,
    proved,
    statement,
    term,
)

from ovsf_checks.checker.certificate import (
    Abbreviation,
    BadCertificate,
    Branch,
    DeadEnd,
    Potential,
    Ranking,
    Recursion,
    Requirement,
    Signature,
)
from ovsf_checks.checker.proof import Proof
from ovsf_checks.checker.solvers import ask_z3

ADD, TAKE = (f"(+ (pile j) (ite (= j at) {change} 0))" for change in (1, -1))
NOT_NEGATIVE = (statement("not negative", "(<= 0 (pile j))"),)
HAS_ONE = term("(< 0 (pile at))")
COST = (Signature("cost", (), "Int"),)


# The invariant.


def test_an_invariant_needs_its_start_and_its_step():
    system = piles(leaf(pile=ADD), invariant=NOT_NEGATIVE)
    assert proved(system) == {"not negative"}
    assert open_goals(system._replace(start={"pile": -1})) == ["start has not negative"]
    taking = piles(leaf(pile=TAKE), invariant=NOT_NEGATIVE)
    assert open_goals(taking) == ["change /: keeps not negative"]


def test_the_start_may_use_neither_the_invariant_nor_a_lemma():
    tall = statement("tall", "(<= 3 height)")
    system = piles(leaf(pile=ADD), invariant=(tall,), lemmas=(lemma("so", "(<= 3 height)"),))
    assert open_goals(system) == ["start has tall"]
    assert proved(system) == set()
    assert proved(system._replace(start=None)) == {"tall", "so"}


def test_a_notion_reads_the_next_state_when_primed():
    bottom = Abbreviation("bottom", (), term("(pile 0)"))
    claims = statement("grows", "(<= bottom bottom')"), statement("stays", "(= bottom bottom')")
    assert proved(piles(leaf(pile=ADD), notions=(bottom,), claims=claims)) == {"grows"}
    empty = (statement("empty", "(= bottom 0)"),)
    assert not proved(piles(leaf(pile=ADD), notions=(bottom,), invariant=empty))
    assert proved(piles(leaf(pile=ADD), "(< 0 at)", notions=(bottom,), invariant=empty))


def test_a_fact_says_nothing_outside_the_tree():
    inside = (statement("inside", "(and (<= 0 j) (<= j height))"),)
    assert not follows("false", invariant=inside)


def test_a_claim_with_no_goal_is_not_proved():
    assert proved(NOTHING._replace(claims=(statement("anything", "false"),))) == set()
    assert proved(NOTHING._replace(invariant=(statement("assumed", "false"),))) == set()


# Paths.


def test_each_side_of_a_branch_has_its_own_condition():
    sides = leaf(pile=TAKE), leaf(pile=ADD)
    assert proved(piles(Branch((), HAS_ONE, *sides), invariant=NOT_NEGATIVE))
    swapped = piles(Branch((), HAS_ONE, *sides[::-1]), invariant=NOT_NEGATIVE)
    assert open_goals(swapped) == ["change /n: keeps not negative"]
    always = piles(Branch((), "true", sides[0], sides[0]), invariant=NOT_NEGATIVE)
    assert open_goals(always) == ["change /y: keeps not negative"]


def test_a_requirement_is_proved_before_it_is_used():
    requiring = leaf([Requirement(HAS_ONE)], pile=TAKE)
    system = piles(requiring, invariant=NOT_NEGATIVE, claims=(statement("true", "true"),))
    assert open_goals(system) == ["change /: requirement 0"]
    assert not attempted(system).is_inductive()
    assert proved(system) == set()
    assert proved(piles(requiring, "(= (pile at) 1)", invariant=NOT_NEGATIVE)) == {"not negative"}


def test_a_dead_end_is_proved_to_be_one():
    system = piles(Branch((), HAS_ONE, leaf(pile=TAKE), DeadEnd(())), invariant=NOT_NEGATIVE)
    assert open_goals(system) == ["change /n: dead end"]
    assert proved(system) == set()
    assert proved(piles(system.operations[0].tree, "(= (pile at) 1)", invariant=NOT_NEGATIVE))


def test_a_definition_on_a_path_is_known_below_it_alone():
    one = Abbreviation("one", (), 1)
    uses = leaf(pile="(+ (pile j) one)")
    assert proved(piles(Branch((one,), HAS_ONE, uses, uses), invariant=NOT_NEGATIVE))
    with pytest.raises(BadCertificate, match="'one' is not defined"):
        Proof(piles(Branch((), HAS_ONE, uses._replace(steps=(one,)), uses)))


def test_one_operation_does_not_restrict_the_next():
    system = piles(leaf(pile=TAKE), invariant=NOT_NEGATIVE)
    never = system.operations[0]._replace(name="never", when="false")
    both = system._replace(operations=(never, *system.operations))
    assert open_goals(both) == ["change /: keeps not negative"]


def test_a_claim_is_proved_on_every_leaf():
    tree = Branch((), HAS_ONE, leaf(pile=ADD, cost="1"), leaf(pile=ADD, cost="2"))
    claims = tuple(statement(f"at most {most}", f"(<= cost {most})") for most in (1, 2))
    assert proved(piles(tree, record=COST, claims=claims)) == {"at most 2"}


# Lemmas.

SIZE = Recursion("size", ("j",), True, 0, 1, "below", term("(* 2 below)"))
DEPTH = Recursion("depth", ("j",), False, "height", 0, "above", term("(+ above 1)"))


@pytest.mark.parametrize(
    ("text", "induction", "is_proved"),
    [
        ("(< j (size j))", "up", True),
        ("(< j (size j))", None, False),
        ("(< j (size j))", "down", False),
        ("(= (depth j) (- height j))", "down", True),
        ("(= (depth j) (- height j))", "up", False),
        ("(=> (<= k j) (<= (depth j) (depth k)))", "up", True),
        ("(< 0 j)", "up", False),
        ("(< j height)", "down", False),
        ("(< j 5)", "up", False),
        ("(<= j k)", "up", False),
        ("(=> (<= 0 j) (< n 5))", "up", False),
    ],
)
def test_induction_over_levels(text, induction, is_proved):
    assert follows(text, induction=induction, definitions=(SIZE, DEPTH)) == is_proved


def test_induction_is_on_the_last_level():
    text = "(=> (= k 0) (< j (size j)))"
    assert follows(text, induction="up", definitions=(SIZE,))


def test_a_lemma_uses_only_earlier_ones_that_are_proved():
    first, second = lemma("first", "(< j (size j))", "up"), lemma("second", "(< 0 (size j))")
    system = NOTHING._replace(definitions=(SIZE,))
    assert proved(system._replace(lemmas=(first, second))) == {"first", "second"}
    assert proved(system._replace(lemmas=(second, first))) == {"first"}
    assert proved(system._replace(lemmas=(lemma("first", "false"), second))) == set()


def test_an_open_lemma_does_not_spoil_the_invariant_nor_help_a_claim():
    claims = (statement("false too", "false"),)
    system = piles(leaf(pile=ADD), invariant=NOT_NEGATIVE, claims=claims)
    assert proved(system._replace(lemmas=(lemma("false", "false"),))) == {"not negative"}


@pytest.mark.parametrize(
    "hint", [("it", "j"), ("given",), ("given", 0, 0), (), (1,), (("given",),)]
)
def test_a_hint_must_fit_a_fact_that_the_goal_may_use(hint):
    system = NOTHING._replace(invariant=(statement("given", "(<= 0 j)"),))
    proof = Proof(system._replace(lemmas=(lemma("it", "(< j 0)"),)))
    if hint[:1] == ("it",):  # it is open, and so its hints are left out
        assert proof.attempt(proof.goals[0], [hint], ask_z3) == "sat"
        return
    with pytest.raises(BadCertificate, match="fits no fact") as refusal:
        proof.attempt(proof.goals[0], [hint], ask_z3)
    assert str(refusal.value).endswith(repr(hint[:1]))


@pytest.mark.parametrize("answer", ["sat", "unknown", "", "(error)\nunsat", "unsat\n(error)"])
def test_only_unsat_closes_a_goal(answer):
    proof = Proof(NOTHING._replace(lemmas=(lemma("it", "true"),)))
    assert proof.attempt(proof.goals[0], [], lambda _: answer) == answer
    assert proof.proved() == set()
    assert proof.system.name == "test"


# Potentials and rankings.

SAVED = Abbreviation("saved", ("j",), term("(pile j)"))


def saving(bound, rising=("at",), amount=SAVED, cost="1", **parts):
    """An operation adds one to a pile for nothing, or pays 1 to take one."""
    add, take = leaf(rising=rising, pile=ADD, cost="0"), leaf(rising=rising, pile=TAKE, cost=cost)
    claim = Potential("total", "saved", "cost", term(f"(ite (= cost 0) {bound} 0)"))
    tree = Branch((), HAS_ONE, take, add)
    parts = {"invariant": NOT_NEGATIVE, "notions": (amount,), "claims": (claim,)} | parts
    return piles(tree, record=COST, **parts)


@pytest.mark.parametrize(
    ("system", "still_open"),
    [
        (saving(1), []),
        (saving(1, rising=("at", "at", -1, 0)), []),
        (saving(0), ["change /n: total is paid"]),
        (saving(1, cost="2"), ["change /y: total is paid"]),
        (saving(1, cost="2", rising=("at", "at")), ["change /y: total is paid"]),
        (saving(1, rising=()), ["change /y: total is paid", "change /n: total rises nowhere else"]),
        (saving(1, start={"pile": 1}), ["total starts at 0"]),
        (
            saving(1, start={"pile": -1}, invariant=()),
            ["total is not negative", "total starts at 0"],
        ),
    ],
)
def test_a_potential_pays_for_later_steps(system, still_open):
    assert open_goals(system) == still_open
    assert ("total" in proved(system)) == (not still_open)


def test_a_potential_of_minus_one_is_negative():
    at_least_minus_one = (statement("nearly", "(<= -1 (pile j))"),)
    assert open_goals(saving(1, invariant=at_least_minus_one)) == ["total is not negative"]


def test_a_fall_outside_the_tree_pays_for_nothing():
    falling = leaf(rising=(-1,), pile="(- (pile j) (ite (< j 0) 1 0))", cost="1")
    system = saving(1)._replace(operations=piles(falling).operations)
    assert open_goals(system) == ["change /: total is paid"]


def test_the_rise_of_two_levels_is_added():
    def system(bound):
        both = "(+ (pile j) (ite (or (= j at) (= j 0)) 1 0))"
        tree = leaf(rising=(0, "at"), pile=both, cost="0")
        return saving(bound)._replace(operations=piles(tree).operations)

    assert open_goals(system(2)) == []
    assert open_goals(system(1)) == ["change /: total is paid"]


@pytest.mark.parametrize(
    ("when", "taken", "still_open"),
    [
        ("(= cost 1)", TAKE, []),
        ("true", TAKE, ["change /n: ends is paid"]),
        ("(= cost 1)", "(pile j)", ["change /y: ends is paid"]),
        ("(= cost 1)", "(+ (pile j) (ite (= j at) -1 1))", ["change /y: ends rises nowhere else"]),
    ],
)
def test_a_ranking_falls_on_each_step_that_it_speaks_of(when, taken, still_open):
    add = leaf(rising=("at",), pile="(+ (pile j) 1)" if when != "true" else ADD, cost="0")
    tree = Branch((), HAS_ONE, leaf(rising=("at",), pile=taken, cost="1"), add)
    claims = (Ranking("ends", "saved", term(when)),)
    system = saving(1, claims=claims, start=None)._replace(operations=piles(tree).operations)
    assert open_goals(system) == still_open


def test_a_ranking_is_not_negative():
    system = saving(1, claims=(Ranking("ends", "saved", "false"),), invariant=())
    assert open_goals(system) == ["ends is not negative"]


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (saving(1, start=None), "no start to count from"),
        (saving(1, notions=(), definitions=(Abbreviation("saved", ("j",), 0),)), "not a notion"),
        (piles(leaf(pile=ADD), when="1"), "sort Int, where Bool"),
        (saving(1, start={}), "exactly the values"),
        (piles(leaf(pile=ADD, cost="1")), "exactly the values"),
        (piles(leaf(pile="true")), "sort Bool, where Int"),
        (piles(leaf(pile=ADD), start={"pile": term("(pile j)")}), "'pile' is not defined"),
        (piles(leaf(pile=ADD), invariant=NOT_NEGATIVE, claims=NOT_NEGATIVE), "the same name"),
        (NOTHING._replace(lemmas=(lemma("it", "(< j 0)", "sideways"),)), "not .up. or .down."),
        (NOTHING._replace(lemmas=(lemma("it", "(< n 0)", "up"),)), "not .up. or .down."),
    ],
)
def test_a_system_that_breaks_a_rule_is_refused(system, cause):
    with pytest.raises(BadCertificate, match=cause):
        Proof(system)
