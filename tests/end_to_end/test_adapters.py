"""Each printed adapter is filled in with a first-fit allocator that prints, built and validated."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from ovsf_checks import Verdict
from ovsf_checks.validate.adapters import adapter_text
from ovsf_checks.validate.hosting.targets import Command
from ovsf_checks.validate.standard import Standard, chosen_pool
from ovsf_checks.validate.validator import validate
from support import need, ovsf, violated

# Each pool has 16 leaves. With it: the leaves that a request needs, and the block `at` a leaf.
POOLS = {
    "tree": (chosen_pool(4), "1 << level", "level, at >> level"),
    "sf": (chosen_pool(None, "sf:16"), "16 / sf", "sf, at * sf / 16"),
    "bytes": (chosen_pool(None, "bytes:16"), "size", "at, size"),
    "network": (chosen_pool(None, "10.0.0.0/28"), "1 << (32 - prefix)", None),
}

# A reset, a request, a release, and a network as text. `owner` has the id that holds each leaf.
CALLS = {
    "c": (
        'memset(owner, 0, sizeof owner); printf("reset\\n");',
        """long long n = 1; char text[32]; (void)text;
        while (n < (NEEDS)) n *= 2;
        for (long long at = 0, i; at < 16; at += n) {
            for (i = 0; i < n && !owner[at + i];) i++;
            if (i < n) continue;
            while (i--) owner[at + i] = id;
            printf("placed %lld", at);
            return place(id, BLOCK), 1;
        }
        return 0;""",
        "for (int i = 0; i < 16; i++) if (owner[i] == id) owner[i] = 0;",
        '(sprintf(text, "10.0.0.%d/%d", (int)at, (int)prefix), text)',
    ),
    "python": (
        "allocator = [0] * 16; print('reset')",
        """n = 1 << (int(NEEDS) - 1).bit_length()
    for at in range(0, 16, n):
        if not any(allocator[at : at + n]):
            allocator[at : at + n] = [id] * n
            os.write(1, b"placed")
            place(id, *(int(x) if isinstance(x, float) else x for x in [BLOCK]))
            return True""",
        "allocator[:] = [0 if owner == id else owner for owner in allocator]",
        'f"10.0.0.{at}/{prefix}"',
    ),
    "javascript": (
        "allocator = Array(16).fill(0); console.log('reset');",
        """const n = 2 ** Math.ceil(Math.log2(NEEDS));
        for (let at = 0; at < 16; at += n) {
            if (allocator.slice(at, at + n).some(Boolean)) continue;
            allocator.fill(id, at, at + n);
            fs.writeSync(1, "placed");
            return place(id, BLOCK), true;
        }""",
        "allocator = allocator.map((owner) => (owner === id ? 0 : owner));",
        "`10.0.0.${at}/${prefix}`",
    ),
    "rust": (
        'println!("reset"); Adapter { owner: [0; 16] }',
        """let n = u64::next_power_of_two(NEEDS);
        for at in (0..16u64).step_by(n as usize) {
            let leaves = &mut self.owner[at as usize..(at + n) as usize];
            if leaves.iter().all(|&owner| owner == 0) {
                leaves.fill(id);
                print!("placed");
                reply.place(id, BLOCK);
                return true;
            }
        }
        false""",
        "self.owner = self.owner.map(|owner| if owner == id { 0 } else { owner });",
        'format!("10.0.0.{at}/{prefix}")',
    ),
}


def filled(language, kind):
    (pool, needs, block), (*calls, network) = POOLS[kind], CALLS[language]
    text = adapter_text(language, pool)
    assert len(text.splitlines()) <= 60
    for name, call in zip(("reset", "request", "release"), calls, strict=True):
        (stub,) = re.findall(rf'\S.*"TODO: {name}.*', text)
        text = text.replace(stub, call.replace("NEEDS", needs).replace("BLOCK", block or network))
    text = text.replace("static int placed;", "static int placed; static long long owner[16];")
    return text.replace("struct Adapter {}", "struct Adapter { owner: [u64; 16] }")


def built(language, text):
    ending = {"c": "c", "python": "py", "javascript": "cjs", "rust": "rs"}[language]
    Path(file := f"adapter.{ending}").write_text(text)
    if language in ("python", "javascript"):
        return Command([sys.executable if language == "python" else need("node"), file])
    compiler = [need("cc"), "-std=c99", "-Wall", "-Werror"] if language == "c" else [need("rustc")]
    subprocess.run([*compiler, "-o", "adapter", file], check=True, capture_output=True)
    return Command(["./adapter"])


@pytest.mark.parametrize("kind", POOLS)
@pytest.mark.parametrize("language", CALLS)
def test_a_filled_in_adapter_holds_whatever_its_allocator_prints(language, kind):
    target = built(language, filled(language, kind))
    standard = Standard(POOLS[kind][0], "static", stale=True)
    report = validate(target, standard, 0.4)
    if report.verdict is Verdict.INCONCLUSIVE:  # on a busy machine
        report = validate(target, standard, 4)
    assert report.verdict is Verdict.HOLDS, report.checks[0].detail


@pytest.mark.parametrize("language", CALLS)
def test_an_adapter_as_printed_builds_and_says_what_is_missing(language):
    text = ovsf("adapter", language, "--pool bytes:928 --sizes 64..512").stdout
    assert "ovsf validate --pool bytes:928 --sizes 64..512" in text
    check = violated(
        validate(built(language, text), Standard(chosen_pool(None, "bytes:928"), "safe"))
    )
    assert "TODO: reset" in check.detail


def test_a_release_hands_the_block_back_and_a_count_is_sent():
    text = filled("python", "bytes").replace(
        "free_space = None", "free_space = lambda: allocator.count(0)"
    )
    by_offset = "n = 1 << (size - 1).bit_length(); allocator[offset : offset + n] = [0] * n"
    target = built("python", text.replace(CALLS["python"][2], by_offset))
    assert validate(target, Standard(POOLS["bytes"][0], "static"), 1).verdict is Verdict.HOLDS
    report = validate(target, Standard(POOLS["bytes"][0], "static", stale=True), 5)
    assert violated(report).property == "counts-free"


def test_an_unknown_language_is_a_wrong_call():
    assert "Did you mean javascript?" in ovsf("adapter javascrpt", status=2).stderr
