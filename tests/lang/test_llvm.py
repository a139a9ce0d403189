"""The translation to LLVM on its own: compiled code does what Python does, or halts."""

import ast
import random
import runpy
from dataclasses import replace
from pathlib import Path
from textwrap import dedent
from typing import Annotated

import pytest
from random_functions import Author

from ovsf_checks.lang import llvm
from ovsf_checks.lang.llvm import cache
from ovsf_checks.lang.llvm.machine import LANES, Halt, Lanes, Memory, activate, active
from ovsf_checks.lang.llvm.sources import Sources
from ovsf_checks.lang.llvm.translate import Program
from ovsf_checks.lang.llvm.writer import CannotCompile
from ovsf_checks.lang.subset import MAX_LAPS, algorithm_text, statement_text
from ovsf_model import ALGORITHMS

SMALL = -9, -2, -1, 0, 1, 2, 3, 7, 40
LARGE = 2**31, 2**61, 2**62 + 1, 2**63 - 1, -(2**62), -(2**63)
HALTS = "halts"


class Probe:
    """Stands for the shape, compiled and as Python. `calls` is a hash of what it was asked."""

    height: int
    chosen: int
    result: int
    calls: int

    def run(self, functions):
        number = 0
        for function in functions:
            if number == self.chosen:
                self.result = function(self, 2)
                break
            number += 1  # noqa: SIM113  (compiled code has no `enumerate`)

    def note(self, number):
        self.calls = (self.calls * 5 + (number & 0xFF) + 1) & 0xFFF

    def tail(self, level):
        self.note(level)
        return (level & 15) - 4

    def spare(self, level):
        self.note(~level)
        return level & 3 != 1

    def lowest(self, test, start):
        for level in range(start & 3, 4):
            if test(level):
                return level
        return self.height

    tank_of, rich = tail, spare


class LaneProbe(Probe):
    """The same with a height in each lane. Each lane's result is kept when its run is over."""

    height: Lanes
    chosen: int
    result: int
    calls: Lanes
    results: Annotated[list[int], LANES]
    hashes: Annotated[list[int], LANES]

    def run_all(self, functions):
        pending = -1
        while pending:
            activate(pending)
            self.calls = 0
            self.run(functions)
            for lane in range(LANES):
                if active() >> lane & 1:
                    self.results[lane], self.hashes[lane] = self.result, self.calls
            pending &= ~active()


def lap(laps):
    if laps >= MAX_LAPS:
        raise Halt
    return laps + 1


def in_a_word(number):
    if not -(2**63) <= number < 2**63:
        raise Halt
    return number


class WithOverflowChecks(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("in_a_word"), [self.generic_visit(node)], [])

    visit_UnaryOp = visit_BinOp


class Sample:
    """A random function: as its author wrote it, and as the subset's checked text."""

    def __init__(self, seed, is_statement, is_small=False):
        self.source = Author(seed, is_statement, is_small).module()
        Path(f"random_{seed}.py").write_text(self.source)
        self.original = runpy.run_path(str(Path(f"random_{seed}.py").resolve()))["main"]
        if is_statement:
            self.text, self.entry = statement_text(self.original, 1), "statement"
        else:
            algorithm = replace(
                ALGORITHMS["lazy"], request=lambda s, r: True, release=self.original
            )
            self.text, self.entry = algorithm_text(algorithm), "release"
        checked = ast.unparse(WithOverflowChecks().visit(ast.parse(self.text.source)))
        names = replace(self.text, source=checked).load(lap=lap, in_a_word=in_a_word)
        self.checked = names[self.entry]

    def interpreted(self, height):
        """The result and the calls of the original, unless it overflows or does not end."""
        probe = Probe()
        probe.height = height
        try:
            for function in (self.checked, self.original):
                probe.calls = 0
                result = function(probe, 2)
        except Halt:
            return HALTS
        return result, probe.calls


def compiled(kind, method, samples, checks_overflow=True):
    sources = Sources()
    functions = [sources.add_text(sample.text, lap=lap) for sample in samples]
    if not checks_overflow:  # as the project's own functions are, which alone meet lanes
        for function in (f for names in functions for f in names.values()):
            if getattr(function, "__module__", None) == "ovsf_text":
                sources.reached[function] = replace(sources.of(function), checks_overflow=False)
    entries = (names[sample.entry] for names, sample in zip(functions, samples, strict=True))
    return cache.load(Program(sources).text(kind, method, tuple(entries)))


def compare_on_words(samples):
    """Returns the outcomes, each of which is the same compiled and interpreted."""
    run, outcomes = compiled(Probe, Probe.run, samples), []
    for number, sample in enumerate(samples):
        for height in (*SMALL, *LARGE):
            memory = Memory(Probe)
            memory.root.chosen, memory.root.height = number, height
            ends = run(memory.address)
            outcomes.append((memory.root.result, memory.root.calls) if ends else HALTS)
            assert outcomes[-1] == sample.interpreted(height), f"{height=}\n{sample.source}"
    return outcomes


@pytest.mark.slow
@pytest.mark.parametrize("is_statement", [False, True])
def test_random_functions_give_the_same_results_and_make_the_same_calls(is_statement):
    outcomes = compare_on_words([Sample(seed, is_statement) for seed in range(40)])
    assert 0 < outcomes.count(HALTS) < len(outcomes) / 2
    assert len(set(outcomes)) > 200


def compare_on_lanes(samples):
    run = compiled(LaneProbe, LaneProbe.run_all, samples, checks_overflow=False)
    for number, sample in enumerate(samples):
        heights = random.Random(number).choices(range(-12, 13), k=LANES)
        expected = {height: sample.interpreted(height) for height in set(heights)}
        memory = Memory(LaneProbe)
        root = memory.root
        root.chosen, root.height[:] = number, heights
        if run(memory.address):
            outcomes = list(zip(root.results, root.hashes, strict=True))
            assert outcomes == [expected[height] for height in heights], sample.source
        else:
            assert expected[heights[memory.first_active]] == HALTS, sample.source


@pytest.mark.slow
@pytest.mark.parametrize("is_statement", [False, True])
def test_each_lane_has_the_run_that_it_would_have_had_alone(is_statement):
    compare_on_lanes([Sample(seed, is_statement, is_small=True) for seed in range(12)])


@pytest.mark.parametrize(("old", "new"), [("icmp sle", "icmp ule"), ("= sub i64 %", "= add i64 %")])
def test_the_comparison_notices_a_wrong_instruction(old, new, monkeypatch):
    text = Program.text
    monkeypatch.setattr(Program, "text", lambda *given: text(*given).replace(old, new))
    with pytest.raises(AssertionError, match="height="):
        compare_on_words([Sample(seed, False) for seed in range(8)])


class Corners:
    items: Annotated[list[int], 4]
    at: int
    total: int

    def read(self):
        self.total = self.items[self.at] + (1 << self.at * 30)

    def leave_an_unrolled_loop(self):
        for _ in range(2):
            for number in (1, 10, 100, 1000):
                if number == 10:
                    continue
                if number == 1000:
                    break
                self.total += number

    def divide(self):
        self.total = self.at // 2


def run_method(method, at=0):
    memory = Memory(Corners)
    memory.root.at = at
    run = cache.load(Program(Sources()).text(Corners, method))
    return memory.root.total if run(memory.address) else HALTS


def test_an_index_or_a_shift_out_of_range_halts():
    assert [run_method(Corners.read, at) for at in (-1, 2, 3, 4)] == [HALTS, 2**60, HALTS, HALTS]


def test_break_and_continue_belong_to_the_innermost_loop():
    assert run_method(Corners.leave_an_unrolled_loop) == 202


def test_what_has_no_translation_is_refused():
    with pytest.raises(CannotCompile, match="no FloorDiv"):
        run_method(Corners.divide)


def test_the_example_in_the_packages_account():
    example = dedent(llvm.__doc__[llvm.__doc__.index("    class") :].rpartition("\n\n")[0])
    Path("example.py").write_text(example)
    runpy.run_path(str(Path("example.py").resolve()), globals())


def test_a_sum_that_overflows_inside_a_lambda_halts(monkeypatch):
    source = "def main(s, j):\n    return s.lowest(lambda k: s.height + s.height < k, 0) == 0\n"
    monkeypatch.setattr(Author, "module", lambda _: source)
    assert compare_on_words([Sample(0, True)]).count(HALTS) == 3
