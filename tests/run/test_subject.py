"""What one call loads and registers counts for that call alone."""

import pickle
from pathlib import Path

import pytest

from ovsf_checks import api
from ovsf_checks.run.endings import Completed, Finding, Interrupted, Stopped, conclude
from ovsf_checks.run.results import Trace
from ovsf_checks.run.user import is_built_in
from ovsf_specs import PROPERTIES, Failure, Property
from support import subject_of, violated

FEW = """
from ovsf_specs import *
register(Property("few", "", lambda a, _: Failure("3") if sum(a.requests()) > 2 else None))
assert PROPERTIES["few"].name == "few"
"""


@pytest.mark.parametrize("plugin", ["few.py", "few", "uses_few.py", "from_a_package.py"])
def test_a_plugin_counts_in_each_call_that_names_it_and_in_no_other(plugin, monkeypatch):
    Path("facts").mkdir()
    for file in ("few.py", "facts/few.py"):
        Path(file).write_text(FEW)
    Path("facts/__init__.py").touch()
    Path("uses_few.py").write_text("import few")
    Path("from_a_package.py").write_text("from facts import few")
    monkeypatch.syspath_prepend(Path.cwd())
    before = dict(PROPERTIES)
    for _ in range(2):
        assert violated(api.explore("lazy", 2, plugins=[plugin])).property == "few"
        assert api.explore("lazy", 2).verdict == "holds"
    assert before == PROPERTIES


def test_the_register_is_unchanged_even_during_a_call():
    def unregistered(*_):
        return Failure("registered") if "mine" in PROPERTIES else None

    report = api.explore("lazy", 1, plugins=[Property("mine", "", unregistered)])
    assert report.verdict == "holds"
    assert "mine" in {check.property for check in report.checks}


def test_built_in_properties_stay_built_in_on_their_way_to_a_worker():
    subject = pickle.loads(pickle.dumps(subject_of(properties=("lemma-3-as-printed", "cost"))))
    assert subject.names == ["lemma-3-as-printed", "cost"]
    assert all(map(is_built_in, subject.properties))


@pytest.mark.parametrize(
    ("ending", "verdicts"),
    [
        (Completed(), {"a": "holds", "b": "holds"}),
        (Stopped(""), {"a": "inconclusive", "b": "inconclusive"}),
        (Interrupted(), {"a": "inconclusive", "b": "inconclusive"}),
        (Finding("b", Trace("", 1, [], Failure("no"))), {"a": "inconclusive", "b": "violated"}),
    ],
)
def test_only_a_completed_run_holds(ending, verdicts):
    assert {c.property: c.verdict for c in conclude(["a", "b"], "", 1, "", ending)} == verdicts
