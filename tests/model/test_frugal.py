"""FRUGAL: its bound and that it is tight, the library, `serve`, planted faults, and its page."""

import inspect
import random
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import pytest

from ovsf_checks.crosscheck.tree_and_shape import RUNS, on_tall_trees
from ovsf_checks.explore.search import explore
from ovsf_checks.lang.smt.solver import Solver
from ovsf_checks.prove.prover import prove
from ovsf_checks.prove.shapes import by_operations
from ovsf_checks.prove.shapes.induction import Induction
from ovsf_checks.run import counterexamples
from ovsf_checks.run.counterexamples import confirm
from ovsf_checks.run.scenarios import scenarios
from ovsf_checks.run.user import load_module
from ovsf_model import ALGORITHMS, Case, Frugal, Lazy, frugal, primitives, shape, tree
from ovsf_model.library import LibraryShape
from ovsf_specs import PROPERTIES, Assignment, Rules
from support import FIGURES, OVSF, ROOT, ovsf, ovsf_json, plant, subject_of, violated

FRUGAL = ALGORITHMS["frugal"]
SUBJECT = subject_of("frugal", max_cost=4, count="codes")
PAGE = (ROOT / "docs/frugal.md").read_text()


def bounds(request, release):
    return f"--count codes --max-request-cost {request} --max-release-cost {release}"


@pytest.mark.slow
def test_a_users_copy_is_proved_for_every_height():
    ours = f"Algorithm('mine', request, release, (), invariant={FRUGAL.invariant})"
    text = f"{inspect.getsource(frugal)}\nfrom ovsf_model import Algorithm\nA = {ours}\n"
    Path("mine.py").write_text(text)
    result = ovsf_json("prove --all-heights --algorithm mine.py:A --property cost", bounds(4, 4))
    proved = {c["case"] for c in result["checks"] if c["property"] == "cost"}
    assert proved == {case.label for case in FRUGAL.cases}


@pytest.mark.slow
@pytest.mark.parametrize(("lower", "kind"), [((3, 4), "request"), ((4, 3), "release")])
def test_either_bound_is_tight(lower, kind):
    prove = "prove --all-heights --algorithm frugal --property cost --trace t.jsonl"
    ovsf(prove, bounds(*lower), status=1)
    assert kind in Path("t.jsonl").read_text().splitlines()[-1]
    ovsf("replay t.jsonl --algorithm frugal", bounds(*lower), status=1)
    ovsf("replay t.jsonl --algorithm frugal", bounds(4, 4))


@pytest.mark.slow
def test_every_state_of_a_small_tree():
    report = explore(SUBJECT, 5)
    assert report.verdict == "holds"
    assert report.data["states"] == FIGURES[5][0]  # one layout for each count of requests
    assert all(report.data["cases"].values())


def test_only_the_tree_engine_explores_it():
    result = ovsf_json("explore --height 9 --algorithm frugal --max-states 50", status=3)
    assert {check["engine"] for check in result["checks"]} == {"explore"}
    refusal = ovsf("explore --height 7 --algorithm frugal --engine compiled", status=2)
    assert "--engine tree" in refusal.stderr


@pytest.mark.slow
@pytest.mark.parametrize("height", [5, 9, 30])
def test_serve_passes_validate(height):
    server = [*map(Path, OVSF), "serve --algorithm frugal"]
    ovsf(f"validate --height {height} --profile full --budget 1 --max-cost 4 --", *server)


def dearest(allocator, height, operations):
    """A checker that uses nothing but the allocator's answers."""
    held, asked, most = {}, {}, 0
    for id, level in operations:
        if level is None:
            del held[id], asked[id]
            answer = allocator.release(id)
        else:
            answer = allocator.request(id, level)
            assert (answer is not None) == (
                sum(2**n for n in (level, *asked.values())) <= 2**height
            )
            asked |= {id: level} if answer else {}
        assert all(held.get(r) != code for r, code in (answer or {}).items())
        held |= answer or {}
        assert {r: level for r, (level, _) in held.items()} == asked
        spans = sorted((index << level, index + 1 << level) for level, index in held.values())
        spans = [(0, 0), *spans, (2**height, 0)]
        assert all(left[1] <= right[0] for left, right in pairwise(spans))
        assert allocator.assignment == held
        most = max(most, len(answer or ()))
    return most


def crowded(height):
    """Many requests on seven neighbouring levels."""
    chance, live, free = random.Random(height), {}, 2**height
    for id in range(600):
        if live and chance.random() < 0.4:
            leaving = chance.choice(list(live))
            free += 2 ** live.pop(leaving)
            yield leaving, None
        else:
            level = max(height - chance.randint(3, 9), 0)
            if 2**level <= free:
                live[id], free = level, free - 2**level
            yield id, level


@pytest.mark.parametrize("height", [0, 1, 2, 5, 9, 30, 63, 64])
def test_the_library(height):
    most = 0
    for operations in (*islice(scenarios(height, seed=1), 40), crowded(height)):
        most = max(most, dearest(allocator := Frugal(height), height, operations))
        assert isinstance(allocator.state, LibraryShape)
    assert most == 4 if height > 5 else most <= 4


def test_the_checker_refuses_codes_that_are_not_exact():
    with pytest.raises(AssertionError):
        dearest(Lazy(9), 9, crowded(9))


def test_the_released_cases_are_as_they_were():
    assert [int(case) for case in ALGORITHMS["lazy"].cases] == list(range(10))
    assert Case.DISPLACE == 10


@pytest.mark.parametrize(
    ("name", "codes", "message"),
    [
        ("paired", [(0, 0, 0)], "locally rich"),
        ("tanks-apart", [(1, 0, 0), (1, 1, 1)], "not the last"),
        ("tanks-apart", [(0, 0, 0), (1, 1, 0)], "locally rich level between"),
        ("tanks-apart", [(1, 0, 1), (1, 1, 0), (2, 1, 1)], "another between"),
    ],
)
def test_the_invariant_can_fail(name, codes, message):
    assert message in PROPERTIES[name].check(Assignment.of(3, codes), Rules()).message


FAULTS = {
    "refuse": ("h == NONE and t == NONE", "h == NONE and (t == NONE or t > level + 2)"),
    "evict": ("r = s.replace_tail(level, r)", "s.level(r)"),
    "use-spare": ("s.append_rich(h, r)", "s.append_rich(max(h - 1, level), r)"),
    "split": ("s.level(x) < s.level(r)", "s.level(x) + 1 < s.level(r)"),
    "refill": ("s.append_rich(t, s.append_poor(level, large))", "s.append_poor(level, large)"),
    "close-up": ("hand_over(s, r, x)", "s.reassign(r, x)"),
    "shorten": ("hand_over(s, r, s.replace_tail(level, x))", "hand_over(s, r, x)"),
    "lift": ("s.append_rich(g, x)", "s.append_rich(t, x)"),
    "trade": ("s.prepend(g, y)", "s.append_rich(g, y)"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", [case.label for case in FRUGAL.cases])
def test_a_fault_in_each_case_is_caught(case, monkeypatch):
    text, (old, new) = inspect.getsource(frugal), FAULTS[case]
    assert text.count(old) == 1
    Path("faulty.py").write_text(text.replace(old, new))
    module = load_module("faulty.py")
    subject = replace(
        SUBJECT, algorithm=replace(FRUGAL, request=module.request, release=module.release)
    )
    monkeypatch.setattr(by_operations, "search", lambda *_: None)  # the prover gets no help
    kind = "request" if case in ("refuse", "evict", "use-spare", "split", "refill") else "release"
    monkeypatch.setattr(by_operations, "Induction", partial(Induction, kinds=[kind]))
    for report in explore(subject, 5), prove(subject, "all", Solver()):
        trace = violated(report).counterexample
        operations = [step.operation for step in trace.steps]
        assert confirm(subject, trace.height, operations)
        assert not confirm(SUBJECT, trace.height, operations)


T, S = tree.Tree, shape.Shape

# The owner, the function, and an edit that changes nothing on trees of height 55 or less.
TALL_FAULTS = [
    (T, "is_empty", "return not", "return level == 63 or not"),
    (T, "tail_level", "if self.is_empty(level)", "if level == 64 or self.is_empty(level)"),
    (T, "partial_above", "< above)", "< above < level + 60)"),
    (T, "spare_from", "1, self._spare)", "1, lambda k: k < level + 60 and self._spare(k))"),
    (T, "gap_above", "self._occupied(above) or", "above > level + 58 or self._occupied(above) or"),
    (T, "replace_tail", "if self.is_empty(level)", "if level > 60 or self.is_empty(level)"),
    (T, "prepend", "self._hole(level)", "self._hole(min(level, 61))"),
    (S, "is_empty", "~self.occupied", "~self.occupied | self.only(63)"),
    (S, "tail_level", "self.tail[level]", "min(self.tail[level], 60)"),
    (S, "spare_from", "self.spare,", "self.spare & self.span(0, level + 60),"),
    (S, "gap_above", "~self.spare,", "~self.spare | self.only(level + 59),"),
    (S, "replace_tail", "self._set_tail(level,", "self._set_tail(min(level, 61),"),
    (S, "prepend", "self.count[level] += 1", "self.count[level] += level < 62"),
    (primitives.Primitives, "lagging", "column[level] < level", "0 < level - column[level] < 60"),
]


@pytest.mark.parametrize(("owner", "name", "old", "new"), TALL_FAULTS)
def test_the_tall_runs_catch_a_fault_in_what_it_calls(monkeypatch, owner, name, old, new):
    plant(monkeypatch, owner, name, old, new)
    monkeypatch.setattr(counterexamples, "shrink", lambda _, operations, __: operations)
    assert violated(on_tall_trees(SUBJECT, {64: RUNS[64]})).counterexample.height == 64


def test_the_pictures_show_what_it_does():
    steps = re.findall(r"\(frugal-(\d+)\.svg\)", PAGE)
    assert len(steps) == 4
    for step in steps:
        options = f"--height 5 --algorithm frugal --count codes --svg s.svg --step {step}"
        ovsf("replay", ROOT / "examples/frugal.csv", options)
        ours, shown = (
            re.search(r"cost \d: [^<]*", Path(path).read_text())[0]
            for path in ("s.svg", ROOT / f"docs/frugal-{step}.svg")
        )
        assert ours == shown


@pytest.mark.parametrize(
    ("script", "options", "rows"),
    [("frugal.py", "--up-to 3 --operations 100", 4), ("crowded_game.py", "--levels 7", 8)],
)
def test_the_tables_are_what_the_scripts_print(script, options, rows):
    command = [sys.executable, ROOT / "benchmarks" / script, *options.split()]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "\n".join(printed.splitlines()[:rows]) in PAGE
