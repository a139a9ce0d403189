"""The conventions of the source that no linter knows: docs/architecture.md states them."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

from support import ROOT

REPEATED_CLASSES = {
    "Lemma": "public in the specs; the checker imports nothing, and has its own",
}
REPEATED_ALIASES = {
    "Node": "the specs import nothing from the model, and both speak of nodes",
    "Number": "public in the specs, for Z3; the prover has its own, for a certificate",
    "Request": "an id in the model and an event in the specs; both are public",
    "Statement": "public in the specs; in the checker, what that becomes",
    "Term": "public in the specs; in the checker, what that becomes",
}
"""Names of which one or both are only an alias of a type."""
REPEATED_MODULES = {
    "answers": "an allocator's, in a log and beside a certificate",
    "frugal": "the algorithm, and its properties",
    "game": "the rules, and the solver",
    "search": "that of `explore`, and that of `prove`",
}
REPEATED_LIMITS = {
    "MAX_HEIGHT": "the tallest tree; the specs cannot import it from the model",
}
TESTS_APART = {"end_to_end", "released", "soundness"}

LIMIT = re.compile(r"_?(MAX|MIN|MOST)_")
STARTS_A_PROCESS = {"subprocess", "multiprocessing"}


@pytest.fixture(scope="module")
def source():
    files = [file for top in ("model", "specs", "checks") for file in (ROOT / top).rglob("*.py")]
    return {file.relative_to(ROOT): ast.parse(file.read_bytes()) for file in files}


def assigned(tree):
    """The names that a module assigns at its top level, but for type variables."""
    for node in tree.body:
        match node:
            case ast.Assign(value=ast.Call(ast.Name("TypeVar"))):
                pass
            case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
                yield name


def class_names(file, tree):
    return {node.name for node in ast.walk(tree) if isinstance(node, ast.ClassDef)}


def type_names(file, tree):
    aliases = {name for name in assigned(tree) if name[0].isupper() and not name.isupper()}
    return class_names(file, tree) | aliases


def module_names(file, tree):
    return {file.parent.name if file.stem == "__init__" else file.stem}


def limit_names(file, tree):
    return set(filter(LIMIT.match, assigned(tree)))


def repeated(names_in, source):
    homes = defaultdict(list)
    for file, tree in source.items():
        for name in names_in(file, tree):
            homes[name].append(str(file))
    return {name: files for name, files in homes.items() if len(files) > 1}


def is_a_condition(node):
    match node:
        case ast.Compare() | ast.UnaryOp(ast.Not()):
            return True
        case ast.Call(ast.Name("bool" | "any" | "all" | "isinstance")):
            return True
        case ast.BoolOp(_, parts):
            return any(map(is_a_condition, parts))
    return False


def products_with_a_condition(source):
    return [
        f"{file}:{node.lineno}"
        for file, tree in source.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        if is_a_condition(node.left) or is_a_condition(node.right)
    ]


def without_an_account(source):
    """The modules with no docstring, and the packages with no more than a line of one."""
    return [
        str(file)
        for file, tree in source.items()
        if len((ast.get_docstring(tree) or "").splitlines()) < (3 if file.stem == "__init__" else 1)
        if file.stem != "__main__"
    ]


def starting_processes(source):
    def imported(node):
        if isinstance(node, ast.ImportFrom):
            return [node.module or ""]
        return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []

    return {
        file.name
        for file, tree in source.items()
        for node in ast.walk(tree)
        if any(name.partition(".")[0] in STARTS_A_PROCESS for name in imported(node))
    }


@pytest.mark.parametrize(
    ("names_in", "allowed", "most"),
    [
        (class_names, REPEATED_CLASSES, 3),
        (type_names, REPEATED_CLASSES | REPEATED_ALIASES, 6),
        (module_names, REPEATED_MODULES, 6),
        (limit_names, REPEATED_LIMITS, 1),
    ],
)
def test_one_name_means_one_thing(source, names_in, allowed, most):
    found = repeated(names_in, source)
    assert {name: files for name, files in found.items() if name not in allowed} == {}
    assert {name: len(files) for name, files in found.items()} == dict.fromkeys(allowed, 2)
    assert len(allowed) <= most


def test_nothing_is_multiplied_by_a_condition(source):
    assert products_with_a_condition(source) == []


def test_each_package_and_module_says_what_it_is_for(source):
    assert without_an_account(source) == []


def test_one_module_starts_processes(source):
    assert starting_processes(source) == {"processes.py"}


def test_the_folders_of_tests_mirror_the_source():
    checks = {file.parent.name for file in ROOT.glob("checks/ovsf_checks/*/__init__.py")}
    tested = {file.parent.name for file in ROOT.glob("tests/*/test_*.py")}
    assert tested == checks | {"model", "specs", "mutants"} | TESTS_APART


def test_the_map_names_only_files_that_are_there():
    page = (ROOT / "docs/architecture.md").read_text()
    paths = re.findall(r"`([\w/]+(?:/|\.py))`", page)
    homes = ".", "model", "specs", "checks/ovsf_checks", "checks/ovsf_checks/logs"
    assert len(paths) > 50
    assert [path for path in paths if not any((ROOT / at / path).exists() for at in homes)] == []


def test_each_convention_is_seen_to_be_broken():
    text = "import subprocess\nclass Row: ...\nCell = int\nMAX_ROWS = 3\nx = [1] * (2 < 3)"
    broken = {Path("a/rows.py"): ast.parse(text), Path("rows/__init__.py"): ast.parse(text)}
    assert set(repeated(class_names, broken)) == {"Row"}
    assert set(repeated(type_names, broken)) == {"Row", "Cell"}
    assert set(repeated(module_names, broken)) == {"rows"}
    assert set(repeated(limit_names, broken)) == {"MAX_ROWS"}
    assert products_with_a_condition(broken) == ["a/rows.py:5", "rows/__init__.py:5"]
    assert without_an_account(broken) == ["a/rows.py", "rows/__init__.py"]
    assert starting_processes(broken) == {"rows.py", "__init__.py"}
