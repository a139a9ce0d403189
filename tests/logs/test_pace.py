"""The stages of a long file run ahead of one another, and nothing in a report may show it."""

from itertools import count, islice

import pytest

from log_samples import saved
from ovsf_checks.logs import pace
from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.replay import replay
from ovsf_checks.runtime.errors import UsageError
from ovsf_specs import PROPERTIES, Failure, Property
from support import subject_of, violated


@pytest.mark.parametrize("most", [0, 1, 7, 10_000])
def test_an_error_comes_after_all_the_items_before_it(most):
    def items():
        yield from range(500)
        raise UsageError("bad")

    ahead = pace.read_ahead(items(), most)
    assert list(islice(ahead, 500)) == list(range(500))
    with pytest.raises(UsageError):
        next(ahead)


@pytest.mark.parametrize(
    ("taken", "most", "made"), [(5, 0, 5), (5, 1000, 80), (81, 1000, 240), (81, 100, 180)]
)
def test_little_is_made_that_is_not_taken(taken, most, made):
    items = count()
    assert len(list(islice(pace.read_ahead(items, most), taken))) == taken
    assert next(items) == made


def at_most_300(assignment, _):
    return Failure("too many") if sum(assignment.requests()) > 300 else None


def crashes_later(transition):
    assert len(transition.after.held) < 310


@pytest.mark.parametrize(
    ("later_rows", "on_step"),
    [
        ("", lambda t: None),
        ("", lambda t: Failure("later") if len(t.after.held) == 310 else None),
        ("", crashes_later),
        ("release,stranger,\n", lambda t: None),
        ("request,cut\n", lambda t: None),
    ],
)
def test_a_replay_ends_at_the_first_bad_state_whatever_follows(monkeypatch, later_rows, on_step):
    monkeypatch.setitem(PROPERTIES, "few", Property("few", "", on_state=at_most_300))
    monkeypatch.setitem(PROPERTIES, "later", Property("later", "", on_step=on_step))
    rows = [f"request,{id},0\n" for id in range(400)]
    path = saved("".join(["op,id,level\n", *rows[:305], later_rows, *rows[305:]]))
    report = replay(subject_of(properties=("few", "later")), TraceFile(path, 9), shown=False)
    check = violated(report)
    assert (check.property, len(check.counterexample.steps)) == ("few", 301)
    assert (report.data["line"], report.data["read"]["requests"]) == (302, 301)
    assert report.data["costs"] == [1] * 301
    assert [entry["id"] for entry in report.data["assignment"]] == list(range(301))
