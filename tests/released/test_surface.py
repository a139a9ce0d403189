"""Every name, signature and flag that a program could use in a release is still there."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from released import surface
from support import ovsf

RELEASED = json.loads((Path(__file__).parent / "4f3b6cd/surface.json").read_text())
BY_POSITION = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"
BY_KEYWORD = "KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD"
GATHERING = "VAR_POSITIONAL", "VAR_KEYWORD"
FACTORIES = "Operation", "SizedRequest"
"""These make objects of other classes, on which their members are looked up."""


def broken_calls(old, new):
    """Why some call that suits the old parameters would not mean the same with the new."""
    kinds = [kind for _, kind, *_ in new]
    by_keyword = {entry[0]: entry for entry in new if entry[1] in BY_KEYWORD}
    filled = set()
    for position, (name, kind, *default) in enumerate(old):
        if kind in GATHERING:
            if kind not in kinds:
                yield f"*{name} is gone"
            continue
        if kind in BY_POSITION:
            now = new[position] if position < len(new) and kinds[position] in BY_POSITION else None
        else:
            now = by_keyword.get(name)
        if now is None or (kind in BY_KEYWORD and by_keyword.get(name) is not now):
            yield f"{name} is gone, or has moved"
        elif default and (not now[2:] or default not in (["..."], now[2:])):
            yield f"{name} has lost its default {default[0]}"
        if now:
            filled.add(now[0])
    for name, kind, *default in new:
        if name not in filled and kind not in GATHERING and not default:
            yield f"{name} is new, and has no default"


def problems_with(place, old):
    module, _, path = place.partition(":")
    name, _, member = path.partition(".")
    try:
        value = getattr(import_module(module), name)
        if old is None and member in getattr(value, "__dataclass_fields__", ()):
            return []
        if member:
            value = getattr(type(value(1, 0)) if name in FACTORIES else value, member)
    except (ImportError, AttributeError) as error:
        return [str(error)]
    if old is None:
        return []
    if not callable(value):
        return ["it can no longer be called"]
    new = surface.parameters(value)
    return [] if new is None else list(broken_calls(old, new))


def test_every_public_name_takes_the_calls_that_it_took():
    found = {place: problems_with(place, old) for place, old in RELEASED["names"].items()}
    assert {place: problems for place, problems in found.items() if problems} == {}


@pytest.mark.slow
@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_flag_is_still_parsed(command):
    """The parser reads the whole line, and refuses an unknown flag, before it heeds `--help`."""
    flags = RELEASED["flags"][command]
    given = [f"{flag}=1" if value else flag for flag, value in flags.items() if flag != "--help"]
    shown = ovsf(command, *given, "--help").stdout
    choices = [value.strip("<>") for value in flags.values() if value and value.startswith("<")]
    assert all(choice in shown for group in choices for choice in group.split("|"))
    ovsf(command, "--no-such-flag --help", status=2)


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        (lambda a, b=1, c=2, *, d=3: None, False),
        (lambda b, a=1: None, True),
        (lambda a, b: None, True),
        (lambda a, b=2: None, True),
        (lambda a, *, b=1: None, True),
        (lambda a, b=1, *, c: None, True),
    ],
)
def test_a_changed_signature_is_noticed(new, is_broken, monkeypatch):
    monkeypatch.setattr(surface, "is_ours", lambda _: True)
    old = surface.parameters(lambda a, b=1: None)
    assert any(broken_calls(old, surface.parameters(new))) == is_broken
