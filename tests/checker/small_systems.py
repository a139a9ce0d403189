"""Small systems, with terms written as in Lisp, and a search that states every fact everywhere."""

import re
from itertools import product

from ovsf_checks.checker.certificate import (
    Leaf,
    Lemma,
    Signature,
    Statement,
    System,
    Transformer,
)
from ovsf_checks.checker.proof import Proof
from ovsf_checks.checker.solvers import ask_z3

NOTHING = System("test", None, (), (), (), (), (), None, (), (), (), {})


def term(text):
    stack = [[]]
    for word in re.findall(r"[()]|[^()\s]+", text):
        if word == "(":
            stack.append([])
        elif word == ")":
            finished = tuple(stack.pop())
            stack[-1].append(finished)
        else:
            stack[-1].append(int(word) if re.fullmatch(r"-?\d+", word) else word)
    return stack[0][0]


def statement(name, text):
    """Its levels are those of j and k that it has, and its number is n."""
    words = re.findall(r"[^()\s]+", text)
    levels, numbers = (tuple(v for v in names if v in words) for names in ("kj", "n"))
    return Statement(name, levels, numbers, term(text))


def lemma(name, text, induction=None):
    return Lemma(statement(name, text), induction)


def leaf(steps=(), rising=(), **values):
    return Leaf(tuple(steps), {name: term(text) for name, text in values.items()}, tuple(rising))


def piles(tree, when="(is-level at)", **parts):
    """Each level has a pile, which starts empty. The one operation is given a level `at`."""
    return NOTHING._replace(
        state=(Signature("pile", ("j",), "Int"),),
        start={"pile": 0},
        operations=(Transformer("change", ("at",), term(when), tree),),
    )._replace(**parts)


def attempted(system, at="", ask=ask_z3):
    """Each fact is stated at the goal's variables, at these terms, and outside the tree."""
    proof = Proof(system)
    for goal in proof.goals:
        terms = [-1, 0, "height", ("+", "height", 1), *term(f"({at})")]
        for variable in (*goal.statement.levels, *goal.statement.numbers):
            terms += [variable, ("-", variable, 1), ("+", variable, 1)]
        if goal.route:
            terms.append("at")
        facts = goal.scope.facts.items()
        hints = [(name, *one) for name, fact in facts for one in product(terms, repeat=fact.arity)]
        assert proof.attempt(goal, hints, ask) in ("sat", "unsat")
    return proof


def proved(system, at=""):
    return attempted(system, at).proved()


def follows(text, at="", induction=None, **parts):
    """Whether this lemma is proved."""
    return "it" in proved(NOTHING._replace(lemmas=(lemma("it", text, induction),), **parts), at)


def open_goals(system):
    proof = attempted(system)
    return [goal.name for goal in proof.goals if proof.is_open(goal)]
