"""Each printed adapter is filled in, built and validated."""

import pytest

from end_to_end.adapter_fillings import FILLINGS, POOLS, built, filled
from ovsf_checks import Verdict
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.adapters import LANGUAGES
from ovsf_checks.validate.repertoire import PLAIN, Repertoire
from ovsf_checks.validate.standard import Standard, chosen_pool
from ovsf_checks.validate.validator import validate
from support import ovsf, violated

pytestmark = pytest.mark.slow

EVERYTHING = Repertoire(claims=True, restarts=True, threads=4)


def holds(target, standard):
    for budget in (0.3, 1, 3, 10):  # a busy machine needs more, above all to restart an interpreter
        report = validate(target, standard, budget)
        if report.verdict is not Verdict.INCONCLUSIVE:
            break
    assert report.verdict is Verdict.HOLDS, report.checks[0].detail
    return report


@pytest.mark.parametrize(
    ("kind", "repertoire"),
    [
        ("sf", PLAIN),
        ("pages", Repertoire(claims=True, threads=3)),
        ("bytes", Repertoire(claims=True, restarts=True)),
        ("network", EVERYTHING),
    ],
)
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_filled_in_adapter_holds_whatever_its_allocator_prints(language, kind, repertoire):
    target = built(language, filled(language, kind, repertoire))
    holds(target, Standard(POOLS[kind][0], "static", stale=True, repertoire=repertoire))


@pytest.mark.parametrize("language", LANGUAGES)
def test_an_adapters_calls_overlap_so_that_a_missing_lock_shows(language):
    threads = Repertoire(threads=4)
    target = built(language, filled(language, "tree", threads, is_locked=False))
    check = violated(validate(target, Standard(POOLS["tree"][0], "safe", repertoire=threads)))
    assert check.property == "legal"
    assert "No order of the 2 operations" in check.detail


@pytest.mark.parametrize("language", LANGUAGES)
def test_an_adapter_as_printed_builds_and_says_what_is_missing(language):
    options = "--claims --restarts --threads 2"
    text = ovsf("adapter", language, "--pool bytes:928 --sizes 64..512", options).stdout
    assert f"ovsf validate --pool bytes:928 --sizes 64..512 --profile static {options}" in text
    standard = Standard(chosen_pool(None, "bytes:928"), "safe")
    assert "TODO: reset" in violated(validate(built(language, text), standard)).detail


@pytest.mark.parametrize(
    ("repertoire", "call"),
    [
        (Repertoire(claims=True), "claim"),
        (Repertoire(restarts=True), "restart"),
        (Repertoire(threads=2), "together"),
    ],
)
@pytest.mark.parametrize("language", ["c", "python"])
def test_an_adapter_printed_without_an_option_lacks_its_call(language, repertoire, call):
    target = built(language, filled(language, "bytes", PLAIN))
    with pytest.raises(UsageError, match=f'needs the call "{call}"'):
        validate(target, Standard(POOLS["bytes"][0], "safe", repertoire=repertoire))


def test_a_release_hands_the_block_back_and_a_count_is_sent():
    text = filled("python", "bytes", PLAIN)
    text = text.replace("free_space = None", "free_space = lambda: allocator.count(0)")
    by_id = FILLINGS["python"].calls["release"].removeprefix("LOCK ")
    by_offset = "allocator[offset : offset + rounded(size)] = [0] * rounded(size)"
    target = built("python", text.replace(by_id, by_offset))
    report = holds(target, Standard(POOLS["bytes"][0], "static"))
    assert "counts-free" in [check.property for check in report.checks]
    report = validate(target, Standard(POOLS["bytes"][0], "static", stale=True), 1)
    assert violated(report).property == "counts-free"


def test_an_unknown_language_is_a_wrong_call():
    assert "Did you mean javascript?" in ovsf("adapter javascrpt", status=2).stderr
