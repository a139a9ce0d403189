"""Output that the manual shows is what the commands print.

A `console` block has commands after "$ ", each followed by its output at 80 columns. Three dots
stand for any text within a line, and on a line of their own for any number of lines. A file that
the page builds up, in blocks that start with its name, is written first.
"""

import os
import re
import shlex
import shutil
import subprocess

import pytest

from support import OVSF, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.S | re.M)
FILE_NAME = re.compile(r"(?:#|//) (\S+\.\w+)\n")
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.M)


def matches(shown, printed):
    pattern = ""
    for line in shown.splitlines():
        if line.strip() == "...":
            pattern += r"(?:.*\n)*?"
        else:
            pattern += ".*".join(map(re.escape, line.rstrip().split("..."))) + " *\n"
    return re.fullmatch(pattern, printed) is not None


def output_of(command):
    script = f'ovsf() {{ {shlex.join(OVSF)} "$@"; }}\n{command}'
    env = os.environ | {"COLUMNS": "80"}
    done = subprocess.run(["sh", "-c", script], capture_output=True, encoding="utf-8", env=env)
    return re.sub(r"(?m)^\[[\d a-z]+ s\] .*\n", "", done.stderr) + done.stdout  # without progress


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```console" in page.read_text()], ids=lambda p: p.name
)
def test_the_output_on_a_page_is_what_is_printed(page):
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("node_modules"))
    for language, text in BLOCK.findall(page.read_text()):
        if language == "console":
            before, *parts = COMMAND.split(text)
            assert not before
            for command, shown in zip(parts[::2], parts[1::2], strict=True):
                printed = output_of(command)
                assert matches(shown, printed), f"$ {command}\n{printed}"
        elif name := FILE_NAME.match(text):
            with open(os.path.basename(name[1]), "a") as file:
                file.write(text[name.end() :])


def test_output_is_shown_only_where_it_is_tested():
    for page in PAGES:
        for language, text in BLOCK.findall(page.read_text()):
            looks_printed = re.search(r"(?m)^(Verdict|Violated|Replay|ovsf):", text)
            assert language == "console" or not looks_printed, page.name


def test_output_that_is_out_of_date_does_not_match():
    printed = "Title\n\n5 states\nVerdict: holds.\n"
    assert matches("...\n... states\nVerdict: holds.\n", printed)
    assert not matches("...\n6 states\n...\n", printed)
    assert not matches("Title\n...states\n...\n", printed)
    assert not matches("Title\n", printed)


def test_the_glossary_has_our_words_and_the_pages_for_validating_have_none():
    words = ("shape", "tail", "spare", "tank", "finding")
    entries = (ROOT / "docs/glossary.md").read_text().lower().split("\n## ")
    for word in words:
        (entry,) = [entry for entry in entries if entry.startswith(f"{word}\n")]
        assert "```" in entry
    for name in ("validating.md", "operations.md", "logs.md", "traces.md", "logs.md"):
        assert not re.findall(
            rf"(?i)\b(?:{'|'.join(words)})s?\b", (ROOT / "docs" / name).read_text()
        )
