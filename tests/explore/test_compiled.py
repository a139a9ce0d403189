"""The compiled explorer: its figures, its limits, users' files, and faults planted in it."""

import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from ovsf_checks.explore import engines
from ovsf_checks.explore.compiled import counting, explorer, kernel_check
from ovsf_checks.explore.compiled.explorer import explore_compiled
from ovsf_checks.explore.compiled.kernel import kernel_for
from ovsf_checks.explore.compiled.kernel_shape import KernelShape
from ovsf_checks.explore.compiled.shard import run_shard
from ovsf_checks.explore.engines import explore_with
from ovsf_checks.explore.search import explore
from ovsf_checks.lang.llvm import binding
from ovsf_checks.report.as_json import as_json
from ovsf_checks.run.results import Verdict
from ovsf_checks.run.settings import Settings
from ovsf_model import ALGORITHMS, Case, lazy
from ovsf_model.interface import NONE
from ovsf_model.shape import Shape
from ovsf_model.tree import Tree
from ovsf_specs import PROPERTIES, Failure, Property
from support import (
    FIGURES,
    ROOT,
    figures,
    need,
    ovsf,
    ovsf_json,
    start,
    subject_of,
    violated,
    wait_for,
)


def own(**changes):
    return subject_of("mine", own=replace(ALGORITHMS["lazy"], name="mine", **changes))


def verdicts(report):
    return {check.property: check.verdict for check in report.checks}


@pytest.mark.slow
def test_figures():
    for height, expected in (FIGURES | {7: (692_004, 33_410_670, 5_893_578, 5)}).items():
        report = explore_compiled(subject_of(), height)
        assert (report.verdict, figures(report.data)) == (Verdict.HOLDS, expected)
        assert list(report.traces[0].steps)[-1].cost == expected[3]
    assert counting.total_states(9) == 2_320_518_948


def asks_for_its_neighbours(s, r):
    """LAZY's release, after which the branch counts tell whether r was its level's tail."""
    level = s.level(r)
    if s.tank_of(level) == NONE:
        tail = s.free_tail(level)
        for lap in range(2, -1, -1):
            if (tail == r) == (lap in (1, 5)) and 0 < max(lap, -lap, 0) <= 1:
                s.note(Case.DISPLACE)
        s.append_rich(level, tail)
    lazy.release(s, r)


@pytest.mark.slow
@pytest.mark.parametrize(
    "subject",
    [
        subject_of(count="codes"),
        subject_of("simple", count="calls"),
        replace(
            own(release=asks_for_its_neighbours, cases=tuple(Case)),
            settings=Settings("mine", max_cost=9),
        ),
    ],
)
def test_one_release_stands_for_just_those_that_go_the_same_way(subject):
    assert explore_compiled(subject, 4).data == explore(subject, 4).data


def test_results_do_not_depend_on_the_workers_or_the_jobs(monkeypatch):
    for subject in (subject_of(), subject_of(max_cost=4)):
        one = as_json(explore_compiled(subject, 6, threads=1))
        with monkeypatch.context() as patch:
            patch.setattr(counting, "STATES_PER_JOB", 3000)
            assert as_json(explore_compiled(subject, 6, threads=3)) == one
        assert one["verdict"] == ("holds" if subject == subject_of() else "violated")


@pytest.mark.parametrize(
    ("subject", "name", "kind"),
    [
        (subject_of(max_request_cost=4), "cost", "request"),
        (subject_of(max_release_cost=2), "cost", "release"),
        (subject_of(max_cost=3, count="codes"), "cost", None),
        (subject_of(count="calls"), "cost", "request"),
        (subject_of("simple", ("cost",)), "cost", None),
        (subject_of("simple", ("no-mergeable",)), "no-mergeable", None),
        (subject_of(properties=("lemma-3-as-printed",)), "lemma-3-as-printed", None),
    ],
)
def test_violations_need_no_search_on_the_tree(subject, name, kind, monkeypatch):
    monkeypatch.setattr(explorer, "FALLBACK_STATES", 1)
    check = violated(explore_compiled(subject, 7))
    assert check.property == name
    assert kind in (None, list(check.counterexample.steps)[-1].operation.kind)


def never_three(s, j):
    return s.count(j) != 3


def never_three_in_numbers(n):
    return n.changes != 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "form"),
    [("lemma-4", {"levelwise": never_three}), ("cost", {"in_numbers": never_three_in_numbers})],
)
def test_a_statement_made_false_halts_the_kernel(name, form, monkeypatch):
    monkeypatch.setitem(PROPERTIES, name, replace(PROPERTIES[name], **form))
    monkeypatch.setattr("ovsf_checks.run.user.BUILT_IN", tuple(PROPERTIES.values()))
    assert run_shard(kernel_for(subject_of(), [name]), 4, range(202)).suspect
    assert not run_shard(kernel_for(subject_of(), []), 4, range(202)).suspect


def test_a_limit_is_inconclusive():
    report = explore_compiled(subject_of(), 6, max_states=27_337)
    assert (report.verdict, report.data["states"]) == (Verdict.INCONCLUSIVE, 27_337)


def test_height_6_keeps_every_property_and_the_shortest_counterexample(monkeypatch):
    report = explore_with(None, subject_of(), 6)
    assert verdicts(report) == dict.fromkeys(subject_of().names, Verdict.HOLDS)
    assert (report.checks[0].engine, figures(report.data)) == ("compiled", FIGURES[6])
    assert len(violated(explore_with(None, subject_of(max_cost=1), 6)).counterexample.steps) == 2
    monkeypatch.setattr(engines, "MAX_DEFAULT_TREE_HEIGHT", 3)
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    assert explore_with(None, subject_of(), 3).checks[0].engine == "explore"


def test_a_plugins_property_is_checked_or_inconclusive(monkeypatch):
    def few(a, _):
        return Failure("too many") if a.requests()[1] > 6 else None

    monkeypatch.setitem(PROPERTIES, "few", Property("few", "", on_state=few))
    assert explore_compiled(subject_of(), 3).verdict is Verdict.HOLDS
    assert violated(explore_compiled(subject_of(), 4)).property == "few"
    monkeypatch.setattr(explorer, "MAX_PREDICATE_HEIGHT", 2)
    monkeypatch.setitem(PROPERTIES, "any", Property("any", "", on_step=lambda _: None))
    found = verdicts(explore_compiled(subject_of(), 3))
    assert [name for name in found if found[name] is not Verdict.HOLDS] == ["few", "any"]
    assert explorer.in_place_of_tree(subject_of(), 2, None) is None
    assert violated(explore_compiled(subject_of(properties=("few",)), 8)).property == "few"


def test_an_algorithm_with_other_tanks_is_not_blamed(monkeypatch):
    simple = ALGORITHMS["simple"]
    subject = replace(
        own(request=simple.request, release=simple.release), settings=Settings("mine", max_cost=9)
    )
    monkeypatch.setattr(explorer, "FALLBACK_STATES", 50)
    report = explore_with(None, subject, 7)
    assert report.verdict is Verdict.INCONCLUSIVE
    assert "leaves the canonical shapes" in report.checks[0].detail
    monkeypatch.setattr(engines, "MAX_DEFAULT_TREE_HEIGHT", 3)
    assert explore_with(None, subject, 3).verdict is Verdict.HOLDS


def first_takes_the_root(s, r):
    """A lone request is on the root or not, as it has always been alone or not."""
    if s.rich(s.height):
        s.append_rich(s.height, r)
        return True
    if s.occupied_above(s.height - 1) == s.height:
        first = s.free_tail(s.height)
        if max(s.level(first), s.level(r)) == s.height:
            s.append_rich(s.height, first)
            return False
        lazy.request(s, first)
    return lazy.request(s, r)


def release_from_the_root(s, r):
    if s.node_level(r) == s.height:
        s.free_tail(s.height)
    else:
        lazy.release(s, r)


@pytest.mark.slow
def test_a_layout_that_depends_on_its_history_is_not_blamed(monkeypatch):
    subject = own(request=first_takes_the_root, release=release_from_the_root)
    report = explore_with(None, subject, 4)
    assert (report.verdict, report.data["states"] > FIGURES[4][0]) == (Verdict.HOLDS, True)
    monkeypatch.setattr(explorer, "FALLBACK_STATES", 200)
    for height in (7, 8, 9):
        assert explore_with(None, subject, height).verdict is Verdict.INCONCLUSIVE


def trips(s, r):
    level = s.level(r)
    while level == 6 and s.height == 7:
        pass
    if level == 7 and s.height == 8:
        s.free_tail(level + 99)
    for _ in range(80 if s.height == 2 else 0):
        level += level
    return lazy.request(s, r)


@pytest.mark.slow
def test_endless_loops_bad_levels_and_overflow():
    for height in (7, 8):
        check = violated(explore_compiled(own(request=trips), height))
        assert (check.property, len(check.counterexample.steps)) == ("defined", 1)
    assert explore_compiled(own(request=trips), 2).verdict is Verdict.INCONCLUSIVE
    assert explore_compiled(own(request=trips), 6).verdict is Verdict.HOLDS


def test_text_outside_the_subset_is_for_the_tree_engine():
    subject = own(request=lambda s, r: lazy.request(s, [r][0]))
    report = explore_with("compiled", subject, 3)
    assert report.verdict is Verdict.INCONCLUSIVE
    assert f"{__file__}, line " in report.checks[0].detail
    assert explore_with(None, subject, 7, max_states=5).checks[0].engine == "explore"


def test_the_lock_step_reaches_every_case_or_says_so():
    report = kernel_check.kernel_steps(subject_of(), runs=kernel_check.QUICK_RUNS)
    assert report.verdict is Verdict.HOLDS
    assert all(report.data["coverage"].values())
    assert "never reached" in kernel_check.kernel_steps(subject_of(), runs=1).checks[0].detail


@pytest.mark.slow
def test_a_kernel_that_counts_no_cost_past_4_on_tall_trees(tmp_path):
    copy = shutil.copytree(ROOT / "checks/ovsf_checks", tmp_path / "edited/ovsf_checks")
    sweep = copy / "explore/compiled/sweep.py"
    fault = "changes += changes < 4 or s.height <= 6"
    sweep.write_text(sweep.read_text().replace("changes += 1", fault))
    env = {"PYTHONPATH": os.pathsep.join((str(copy.parent), *sys.path))}
    first = ovsf_json("explore --height 7 --max-cost 4", status=1, env=env)["checks"][0]
    assert (first["property"], first["verdict"]) == ("cost", "violated")
    assert "Violated: kernel-steps" in ovsf("explore --height 7", status=1, env=env).stdout


def put_that_stops_counting(self, request, level, index):
    self.calls += self.calls < 4 or self.height <= 8
    self.now.set(request, level, index)


@pytest.mark.slow
def test_the_lock_step_compares_every_count_up_to_height_9(monkeypatch):
    monkeypatch.setattr(KernelShape, "put", put_that_stops_counting)
    check = violated(kernel_check.kernel_steps(subject_of(), runs=kernel_check.QUICK_RUNS))
    assert (check.height, check.detail.partition(":")[0]) == (9, "cost in calls")


on_shape, on_tree = Shape.mergeable, Tree.mergeable


def short_sighted_shape(self, lower, upper):
    return on_shape(self, lower, upper) and self.bottom(upper) - lower < 6


def short_sighted_tree(self, lower, upper):
    return on_tree(self, lower, upper) and self.bottom(upper) - lower < 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("where", "fault", "name"),
    [(Shape, short_sighted_shape, "no-mergeable"), (Tree, short_sighted_tree, "shape-steps")],
)
def test_tanks_that_merge_only_over_a_small_rise(where, fault, name, monkeypatch):
    monkeypatch.setattr(where, "mergeable", fault)
    assert violated(explore_compiled(subject_of(), 8)).property == name


def test_a_signal_during_a_compile_leaves_no_child():
    run = start("explore --height 8 --json", env=os.environ | {"OVSF_CACHE": "empty"})
    wait_for(psutil.Process(run.pid).children)
    (compiler,) = psutil.Process(run.pid).children()
    wait_for(lambda: compiler.cpu_times().user > 0.1)
    run.send_signal(signal.SIGTERM)
    result = json.loads(run.communicate(timeout=20)[0])
    assert (run.returncode, result["states"], compiler.is_running()) == (3, 0, False)
    assert not os.listdir("empty")


def test_a_signal_at_height_9_ends_the_run_with_its_checkpoint_saved():
    saved = Path("c.json")
    run = start("explore --height 9 --json --checkpoint c.json")
    wait_for(saved.exists)
    run.send_signal(signal.SIGTERM)
    result = json.loads(run.communicate(timeout=20)[0])
    assert (run.returncode, result["checks"][0]["detail"]) == (3, "interrupted")
    assert json.loads(saved.read_text())["totals"]["states"] == result["states"]


@pytest.mark.parametrize(
    ("module", "command", "extra"),
    [
        ("llvmlite", "explore --height 7", "fast"),
        ("distributed", "explore --height 7 --scheduler tcp://127.0.0.1:1", "cluster"),
        ("cvc5", "prove --height 1 --solver cvc5", "cvc5"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(tmp_path, module, command, extra):
    Path(f"{module}.py").write_text("raise ImportError('not installed')")
    done = ovsf(command, status=2, env={"PYTHONPATH": str(tmp_path)})
    assert f"pip install '.[{extra}]'" in done.stderr


def forbid_new_machine_code():
    """Have Linux refuse this process any new executable memory, as a hardened service does."""
    set_mdwe, refuse_exec_gain = 65, 1
    if ctypes.CDLL(None).prctl(set_mdwe, refuse_exec_gain, 0, 0, 0):
        os._exit(77)


@pytest.mark.parametrize("command", ["explore --height 7", "verify --only kernel"])
def test_memory_that_cannot_be_made_executable_is_a_reason_and_no_crash(command):
    run = start(command, "--json", preexec_fn=forbid_new_machine_code)
    output, _ = run.communicate()
    if run.returncode == 77:
        pytest.skip("this system cannot forbid executable memory")
    assert run.returncode == 3
    assert "does not let it run new machine code" in json.loads(output)["checks"][0]["detail"]


def test_without_executable_memory_the_tree_engine_decides_height_6(monkeypatch):
    def refuse():
        raise PermissionError

    monkeypatch.setattr(binding, "check_executable_memory", refuse)
    monkeypatch.setattr(engines, "MAX_DEFAULT_TREE_HEIGHT", 3)
    report = explore_with(None, subject_of(), 3)
    assert (report.verdict, report.checks[0].engine) == (Verdict.HOLDS, "explore")


@pytest.mark.slow
def test_spin_reaches_the_same_states():
    need("spin")
    need("cc")
    script = "import explorer; print(explorer.run_spin(6)[0])"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT / "benchmarks")
    assert int(output) == FIGURES[6][0]
