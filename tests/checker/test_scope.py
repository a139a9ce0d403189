"""Terms and definitions mean what they should, and no more."""

import pytest
from small_systems import NOTHING, attempted, follows, lemma, statement, term

from ovsf_checks.checker.certificate import (
    Abbreviation,
    BadCertificate,
    Lemma,
    Nearest,
    Recursion,
    Signature,
    Statement,
)
from ovsf_checks.checker.proof import Proof
from ovsf_checks.checker.scope import Scope
from ovsf_checks.checker.solvers import ask_cvc5, ask_z3

MARKED = (Signature("marked", ("j",), "Bool"),)


@pytest.mark.parametrize("ask", [ask_z3, ask_cvc5])
def test_each_operator_means_what_it_says(ask):
    true = [
        "(not false)",
        "(and true true true)",
        "(or false false true)",
        "(=> false false)",
        "(= true (< 1 2))",
        "(<= -2 (- 2))",
        "(= (+ 1 2 3) (* 2 3))",
        "(<= 0 (* n n))",
        "(= (div -3 2) (- 0 2))",
        "(ite false false (= (ite true 0 1) 0))",
    ]
    lemmas = [lemma(text, text) for text in (*true, *(f"(not {text})" for text in true[1:]))]
    assert attempted(NOTHING._replace(lemmas=tuple(lemmas)), ask=ask).proved() == set(true)


@pytest.mark.parametrize(
    ("height", "text", "is_true"),
    [
        (None, "(<= 0 height)", True),
        (None, "(<= 1 height)", False),
        (None, "(<= height 1000)", False),
        (0, "(= height 0)", True),
        (3, "(= height 3)", True),
        (3, "(and (<= 0 j) (<= j 3))", True),
        (3, "(< 0 j)", False),
        (3, "(< j 3)", False),
        (3, "(<= 0 n)", False),
        (3, "(= j k)", False),
        (3, "(= (is-level n) (and (< -1 n) (< n 4)))", True),
    ],
)
def test_the_height_and_the_levels(height, text, is_true):
    assert follows(text, height=height) == is_true


@pytest.mark.parametrize(
    ("upwards", "start", "found"),
    [
        *((True, start, found) for start, found in {-3: 1, 1: 1, 2: 3, 4: 5, 9: 5}.items()),
        *((False, start, found) for start, found in {-3: -1, 0: -1, 1: 1, 2: 1, 9: 3}.items()),
    ],
)
def test_a_search_finds_the_nearest_level_or_the_one_outside(upwards, start, found):
    search = Nearest("found", (), upwards, start, "k", term("(marked k)"))
    odd = statement("odd", "(= (marked n) (= n (+ 1 (* 2 (div n 2)))))")
    lemmas = lemma("right", f"(= found {found})"), lemma("wrong", f"(not (= found {found}))")
    system = NOTHING._replace(height=4, state=MARKED, notions=(search,), invariant=(odd,))
    assert attempted(system._replace(lemmas=lemmas), "1 2 3 found").proved() == {"right"}


def test_a_search_can_have_parameters():
    search = Nearest("found", ("p",), True, "p", "k", term("(< p k)"))
    assert follows("(= (found j) (+ j 1))", definitions=(search,))
    assert not follows("(= (found j) j)", definitions=(search,))


@pytest.mark.parametrize(
    ("upwards", "values"), [(True, (10, 11, 12, 27, 58)), (False, (53, 26, 12, 13, 14))]
)
def test_a_recursion_starts_where_it_says(upwards, values):
    step = term("(+ (* 2 last) j (ite (< j p) 1 0))")
    recursion = Recursion("f", ("p", "j"), upwards, "p", term("(+ 10 j)"), "last", step)
    equations = " ".join(f"(= (f 2 {j}) {value})" for j, value in enumerate(values))
    assert follows(f"(and {equations})", "1 2 3 4", definitions=(recursion,))
    assert not follows("false", "1 2 3 4", definitions=(recursion,))


def test_an_abbreviation_takes_its_arguments_in_order():
    less = Abbreviation("less", ("a", "b"), term("(- a b)"))
    assert follows("(= (less 5 n) (- 5 n))", definitions=(less,))


def test_no_text_of_a_certificate_reaches_a_solver():
    name = "x) (assert false) (declare-const evil"
    system = NOTHING._replace(
        state=(Signature(name, (f"{name}1",), "Bool"),),
        notions=(Abbreviation(f"{name}2", (f"{name}3",), (name, f"{name}3")),),
        lemmas=(Lemma(Statement(name, (f"{name}4",), (), (f"{name}2", f"{name}4")), "up"),),
    )
    proof = attempted(system)
    assert not proof.proved()
    assert "evil" not in "".join(proof.query(proof.goals[0], []))


def defining(*definitions):
    return {"definitions": definitions}


def claiming(text):
    return {"lemmas": (lemma("it", text),)}


def over(variables):
    return {"lemmas": (Lemma(Statement("it", (), tuple(variables), "true"), None),)}


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"height": -1}, "negative"),
        (defining(Abbreviation("height", (), 3)), "'height' is not fresh"),
        (defining(Abbreviation("and", (), 3)), "'and' is not fresh"),
        (defining(Abbreviation("f", (), 3), Abbreviation("f", (), 4)), "'f' is not fresh"),
        (defining(Abbreviation("f", ("a", "a"), 3)), "not fresh"),
        (defining(Abbreviation("f", ("height",), 3)), "not fresh"),
        (defining(Abbreviation("f", (), term("(+ f 1)"))), "'f' is not defined"),
        (defining(Nearest("f", (), True, 0, "k", term("(< f k)"))), "'f' is not defined"),
        (defining(Nearest("f", (), True, "true", "k", "true")), "sort Bool, where Int"),
        (defining(Nearest("f", (), True, 0, "k", 1)), "sort Int, where Bool"),
        (defining(Recursion("f", ("j",), True, 0, 0, "p", term("(f j)"))), "'f' is not defined"),
        (defining(Recursion("f", ("j",), True, "j", 0, "p", 0)), "'j' is not defined"),
        (defining(Recursion("f", (), True, 0, 0, "p", 0)), "no parameter"),
        ({"state": MARKED} | defining(Abbreviation("f", (), ("marked", 0))), "not defined"),
        ({"state": (Signature("x", (), "Real"),)}, "no sort that is known"),
        ({"state": MARKED} | claiming("(marked true)"), "wrong arguments"),
        ({"state": MARKED} | claiming("marked"), "wrong arguments"),
        ({"invariant": (statement("a", "true"), statement("a", "true"))}, "two facts"),
        ({"invariant": (statement("a", "1"),)}, "wrong|sort Int"),
        (claiming("(and true true 1)"), "wrong arguments"),
        (claiming("(= 1 1 1)"), "wrong arguments"),
        (claiming("(and true)"), "wrong arguments"),
        (claiming("(not ())"), "does not start with a name"),
        (claiming("(1 2)"), "does not start with a name"),
        (claiming("1"), "sort Int, where Bool"),
        (over("abcdefghi"), "more than 8 variables"),
        (over("aa"), "not fresh"),
    ],
)
def test_what_is_ill_formed_is_refused(parts, cause):
    with pytest.raises(BadCertificate, match=cause):
        Proof(NOTHING._replace(**parts))


def test_a_negative_number_is_written_as_the_standard_has_it():
    assert Scope(None).text(("+", -1, 0, 1), "Int") == "(+ (- 1) 0 1)"


def test_a_goal_can_have_eight_variables():
    assert attempted(NOTHING._replace(**over("abcdefgh"))).proved() == {"it"}
