"""What the compiled explorer keeps on disk: checkpoints, and the cache of kernels."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest

from ovsf_checks.explore.compiled import checkpoint, threads
from ovsf_checks.explore.compiled.explorer import explore_compiled
from ovsf_checks.explore.compiled.kernel import kernel_for
from ovsf_checks.lang.llvm import binding, cache
from ovsf_checks.report.as_json import as_json
from ovsf_checks.run.results import Verdict
from ovsf_checks.runtime.errors import UsageError
from support import FIGURES, ROOT, edited, figures, ovsf, ovsf_json, start, subject_of, wait_for

SAVED = Path("c.json")


def released(name):
    return Path(shutil.copy(ROOT / f"tests/released/checkpoint-{name}.json", SAVED))


@pytest.mark.slow
def test_height_8_killed_and_resumed_ends_with_the_same_totals():
    run = start("explore --height 8 --checkpoint c.json")
    wait_for(SAVED.exists)
    run.kill()
    run.communicate()
    report = explore_compiled(subject_of(), 8, checkpoint=SAVED)
    assert 0 < report.data["resumed_states"] < 30_251_722
    assert report.verdict is Verdict.HOLDS
    assert figures(report.data) == (30_251_722, 2_476_750_619, 305_076_242, 5)


@pytest.mark.slow
def test_checkpoints_resume_exactly_or_are_refused():
    explore_compiled(subject_of(), 6, max_states=5000, checkpoint=SAVED)
    text = SAVED.read_text()
    for subject, height, content, reason in [
        (subject_of(), 5, text, "for height 6, not 5"),
        (subject_of(max_cost=6), 6, text, "for max-cost 5, not 6"),
        (subject_of(max_release_cost=4), 6, text, "for max-release-cost None, not 4"),
        (subject_of("simple"), 6, text, "for algorithm lazy"),
        (subject_of(properties=("cost",)), 6, text, "for properties"),
        (subject_of(), 6, text[:-40], "damaged"),
        (subject_of(), 6, re.sub(r'"shards": \d+', '"shards": 99', text), "checksum"),
        (subject_of(), 6, text.replace('"format": 1', '"format": 2'), "format version is 2"),
        (subject_of(), 6, "[]", "not a checkpoint"),
    ]:
        SAVED.write_text(content)
        with pytest.raises(UsageError, match=reason):
            explore_compiled(subject, height, checkpoint=SAVED)
        assert SAVED.read_text() == content
    SAVED.write_text(text)
    whole = as_json(explore_compiled(subject_of(), 6))
    for _ in ("from part way", "from the end"):
        resumed = as_json(explore_compiled(subject_of(), 6, checkpoint=SAVED))
        assert resumed.pop("resumed_states")
        assert resumed == whole


@pytest.mark.parametrize(
    ("name", "subject", "height"),
    [
        ("finished", subject_of(), 7),
        ("half", subject_of(), 7),
        ("simple", subject_of("simple", max_cost=9), 6),
    ],
)
def test_released_checkpoints_resume_with_their_totals(name, subject, height):
    states = json.loads(released(name).read_text())["totals"]["states"]
    report = explore_compiled(subject, height, checkpoint=SAVED)
    assert (report.verdict, report.data.pop("resumed_states")) == (Verdict.HOLDS, states)
    assert report.data == explore_compiled(subject, height).data


def of_second_release(name):
    shutil.copy(ROOT / "tests/released/4f3b6cd/users.py", ".")
    return Path(shutil.copy(ROOT / f"tests/released/4f3b6cd/checkpoint-{name}.json", SAVED))


@pytest.fixture
def swept(monkeypatch):
    """The ranges of states that reach the kernel."""
    ranges, run_shard = [], threads.run_shard
    monkeypatch.setattr(threads, "run_shard", lambda *job: ranges.append(job[2]) or run_shard(*job))
    return ranges


def test_a_built_in_algorithms_half_done_checkpoint_goes_on_where_it_stopped(swept):
    report = explore_compiled(subject_of(), 7, checkpoint=of_second_release("half"))
    assert swept == [range(298_792, 692_004)]
    assert figures(report.data) == (692_004, 33_410_670, 5_893_578, 5)


@pytest.mark.slow
def test_a_users_checkpoint_from_another_kernel_is_confirmed_once(swept):
    of_second_release("users")
    subject = subject_of("users.py:MENDED")
    report = explore_compiled(subject, 6, max_states=17_920, checkpoint=SAVED)
    assert "swept again, with the same totals" in report.notes[-1]
    report = explore_compiled(subject, 6, checkpoint=SAVED)
    assert swept == [range(8960), range(8960, 17_920), range(17_920, 27_338)]
    assert (report.verdict, figures(report.data)) == (Verdict.HOLDS, FIGURES[6])


@pytest.mark.slow
@pytest.mark.parametrize("request_function", ["hasty", "lazy.request"])
def test_totals_that_do_not_come_out_again_are_refused(request_function):
    text = of_second_release("users").read_text()
    with open("users.py", "a") as file:
        file.write(f"OTHER = replace(MENDED, request={request_function})\n")
    with pytest.raises(UsageError, match="other model code"):
        explore_compiled(subject_of("users.py:OTHER"), 6, checkpoint=SAVED)
    assert SAVED.read_text() == text


def test_a_lemma_that_a_released_checkpoint_did_not_cover_stays_open():
    subject = subject_of("lazy", ("cost", "lemma-1"), 6, "calls")
    report = explore_compiled(subject, 6, checkpoint=released("calls"))
    assert [check.verdict for check in report.checks] == [Verdict.HOLDS, Verdict.INCONCLUSIVE]
    assert figures(report.data) == (*FIGURES[6][:3], 6)


def test_the_algorithms_are_those_that_released_checkpoints_speak_of():
    now = {
        name: kernel_for(subject_of(name), ()).behaviour[:16] for name in checkpoint._AS_RELEASED
    }
    assert now == checkpoint._AS_RELEASED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "status"),
    [
        ("lazy.py", "s.fill_hole(z)", "pass", 2),
        ("shape.py", "(lower < bottom) &", "(lower < bottom) & (bottom < 6) &", 2),
        ("shape.py", "    # Procedures.", "    def unused(self):\n        pass  # a comment", 0),
    ],
)
def test_only_edits_that_the_algorithm_reaches_cost_a_checkpoint(file, old, new, status):
    released("finished")
    env = edited((f"ovsf_model/{file}", old, new))
    done = ovsf("explore --height 7 --checkpoint c.json", status=status, env=env)
    assert ("other model code" in done.stderr) == bool(status)


MINE = """
from dataclasses import replace
from helper import serve
from ovsf_model import ALGORITHMS

A = replace(ALGORITHMS["lazy"], name="mine", request=lambda s, r: serve(s, r))
"""
HELPER = """
from ovsf_model import lazy

def serve(s, r):
    return lazy.request(s, r)
"""


@pytest.mark.slow
def test_a_users_text_is_known_by_its_content():
    Path("mine.py").write_text(MINE)
    Path("helper.py").write_text(HELPER)
    ovsf("explore --height 7 --algorithm mine.py:A --checkpoint c.json")
    Path("mine.py").rename("moved.py")
    Path("helper.py").write_text(f"# a comment{HELPER}")
    command = "explore --height 7 --algorithm moved.py:A"
    assert ovsf_json(command, "--checkpoint c.json")["resumed_states"] == 692_004
    Path("helper.py").write_text(HELPER.replace("return", "return s.level(r) != 6 and"))
    assert "other model code" in ovsf(command, "--checkpoint c.json", status=2).stderr
    assert ovsf_json(command, status=1)["checks"][0]["property"] == "bandwidth"


@pytest.fixture
def compiled(monkeypatch):
    """The texts that reached the compiler, which here gives back what it is given."""
    texts = []
    monkeypatch.setenv("OVSF_CACHE", "kernels")
    monkeypatch.setattr(cache, "_compile", lambda text: texts.append(text) or text.encode())
    return texts


def test_the_cache_is_keyed_by_text_and_processor_and_stays_small(compiled, monkeypatch):
    assert [cache.object_code(text) for text in "aaba"] == [b"a", b"a", b"b", b"a"]
    monkeypatch.setattr(binding, "target", lambda: "another processor")
    monkeypatch.setattr(cache, "MAX_FILES", 2)
    cache.object_code("a")
    assert (compiled, len(os.listdir("kernels"))) == (["a", "b", "a"], 2)


SPOILERS = {
    "cut off": lambda file, _: file.write_bytes(file.read_bytes()[:20]),
    "changed": lambda file, _: file.write_bytes(file.read_bytes()[:-1] + b"b"),
    "stale": lambda file, other: other.replace(file),
    "a folder": lambda file, _: file.unlink() or file.mkdir(),
    "a pipe": lambda file, _: file.unlink() or os.mkfifo(file),
    "writable by others": lambda file, _: file.chmod(0o666),
    "in a shared folder": lambda file, _: file.parent.chmod(0o1777),
    "in no folder": lambda file, _: shutil.rmtree(file.parent) or file.parent.touch(),
}


@pytest.mark.parametrize("how", SPOILERS)
def test_a_doubtful_file_is_compiled_again(compiled, how):
    cache.object_code("a")
    (file,) = Path("kernels").iterdir()
    cache.object_code("b")
    (other,) = set(Path("kernels").iterdir()) - {file}
    SPOILERS[how](file, other)
    assert (cache.object_code("a"), compiled) == (b"a", ["a", "b", "a"])


def test_a_read_only_cache_is_read_and_another_users_is_not(compiled, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    cache.object_code("a")
    monkeypatch.setattr(cache.tempfile, "mkstemp", refuse)
    assert [cache.object_code(text) for text in "abb"] == [b"a", b"b", b"b"]
    monkeypatch.setattr(os, "geteuid", lambda: -1)
    assert (cache.object_code("a"), compiled) == (b"a", ["a", "b", "b", "a"])
