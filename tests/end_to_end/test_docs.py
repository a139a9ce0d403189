"""The code in the manual runs as printed."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

from ovsf_specs import PROPERTIES
from support import ROOT, need, ovsf

DOCS = ROOT / "docs"


PARTS = re.compile(
    r"```(?:python|js)\n(?:#|//) (\S+)\n(.*?)```|^ovsf (\S+) ([^\n]*?)(?: +# exits (\d))?$",
    re.S | re.M,
)


def follow(page, extra=""):
    """Add each block that starts with a file's name to that file, and run each command."""
    outputs = []
    for name, code, command, arguments, status in PARTS.findall((DOCS / page).read_text()):
        if name:
            with open(name, "a") as file:
                file.write(code)
        else:
            outputs.append(ovsf(command, extra, arguments, status=int(status or 0)).stdout)
    assert outputs
    return outputs


def test_from_nothing_to_a_validated_allocator():
    need("node")
    follow("validating.md", "--budget 2")
    subprocess.run([sys.executable, "-m", "pytest", "-q", "test_first_fit.py"], check=True)


def test_the_tutorial():
    *_, open_proof, proof = follow("tutorial.md")
    assert "not inductive" in open_proof
    assert all(word in proof for word in ("not-leftmost", "not-alone", "every height"))
    subprocess.run([sys.executable, "-m", "pytest", "-q", "test_mine.py"], check=True)


def test_the_recipe_for_ci_leaves_its_artifacts():
    """The proof is made at one height, as the tutorial has one for every height."""
    page = (DOCS / "ci.md").read_text()
    Path("mine.py").write_text(re.search(r"# mine.py\n(.*?)```", page, re.S)[1])
    (arguments,) = re.findall(r"- run: ovsf (.*)", page)
    ovsf(arguments.replace("--all-heights", "--height 0"))
    artifacts = Path().glob(re.search(r"path: (\S+)", page)[1])
    assert sorted(path.name for path in artifacts) == ["proof.html", "proof.json", "proof.xml"]
    assert "cost <= 5" in ovsf(re.search(r"(?m)^ovsf (check .*)", page)[1]).stdout


def test_the_library_example():
    result = doctest.testfile(str(DOCS / "model.md"), module_relative=False)
    assert result.attempted and not result.failed


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_property_is_in_the_manual_and_every_link_leads_somewhere():
    pages = {page: page.read_text() for page in [ROOT / "README.md", *DOCS.glob("*.md")]}
    assert all(any(f"`{name}`" in text for text in pages.values()) for name in PROPERTIES)
    for page, text in pages.items():
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, name, anchor)
