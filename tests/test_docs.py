"""The code in the manual runs as printed."""

import doctest
import re
import shutil
import subprocess
import sys
from pathlib import Path

from ovsf_specs import PROPERTIES
from support import ROOT, need, ovsf

DOCS = ROOT / "docs"


def add_snippets(page):
    """Each code block that starts with a file's name is added to that file."""
    blocks = re.findall(
        r"```(?:python|js)\n(?:#|//) (\S+)\n(.*?)```", (DOCS / page).read_text(), re.S
    )
    assert blocks
    for name, code in blocks:
        with open(name, "a") as file:
            file.write(code)


def run_commands(page, extra="", env=None):
    commands = re.findall(r"^ovsf (\S+) (.*?)(?: +# exits (\d))?$", (DOCS / page).read_text(), re.M)
    assert commands
    for command, arguments, status in commands:
        ovsf(command, extra, arguments, status=int(status or 0), env=env)


def test_from_nothing_to_a_validated_allocator():
    need("node")
    add_snippets("validating.md")
    run_commands("validating.md", "--budget 2")
    subprocess.run([sys.executable, "-m", "pytest", "-q", "test_first_fit.py"], check=True)


def test_adding_a_property_and_trying_a_variant(tmp_path):
    for folder in ("model", "specs"):
        shutil.copytree(ROOT / folder, folder)
    add_snippets("architecture.md")
    run_commands("architecture.md", env={"PYTHONPATH": f"{tmp_path}/model:{tmp_path}/specs"})


def test_the_library_example():
    result = doctest.testfile(str(DOCS / "model.md"), module_relative=False)
    assert result.attempted and not result.failed


def test_every_property_is_in_the_manual_and_every_link_leads_somewhere():
    pages = {page: page.read_text() for page in [ROOT / "README.md", *DOCS.glob("*.md")]}
    assert all(any(f"`{name}`" in text for text in pages.values()) for name in PROPERTIES)
    for page, text in pages.items():
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert Path(page.parent, target).exists(), (page.name, target)
