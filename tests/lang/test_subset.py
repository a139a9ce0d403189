"""The allow-list for an algorithm's text. Line 1 of each file has its imports."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from ovsf_checks.explore.search import explore
from ovsf_checks.lang.subset import algorithm_text, refusal
from ovsf_checks.run.scenarios import scenarios
from ovsf_model import ALGORITHMS, Undefined
from support import subject_of, user_module

LAZY = ALGORITHMS["lazy"]


def with_line(line, before="pass", parameters="s, r"):
    """The line is number 4 of the file."""
    text = f"{before}\ndef request({parameters}):\n    {line}\n    return lazy.request(s, r)"
    return replace(LAZY, request=user_module(text).request)


@pytest.mark.parametrize(
    ("line", "construct"),
    [
        ("if r: pass", "`r` is a request, used as a truth value"),
        ("if not s.append_poor(0, r): pass", "is a request"),
        ("if r == 0: pass", "`0` is a number, used as a request"),
        ("if 0 == r: pass", "`r` is a request, used as a number"),
        ("if r < r: pass", "no comparison that the subset has for a request"),
        ("if r is None: pass", "`r is None`"),
        ("x = r or r", "is a request"),
        ("x = bool(r)", "is a request"),
        ("x = max(r, r)", "is a request"),
        ("x = hash(r)", "`hash(r)` calls something other"),
        ("s.rich(r)", "`r` is a request, used as a number"),
        ("s.append_rich(0, 7)", "`7` is a number, used as a request"),
        ("x = f'{s.level(r)}'", "is not in the subset"),
        ("x = str(s.level(r))", "`str(s.level(r))`"),
        ("x = '%d' % s.level(r)", "is not in the subset"),
        ("x = s.level(r).real", "is not in the subset"),
        ("x = 1 << s.level(r)", "`1 << s.level(r)`"),
        ("x = 2 * s.level(r)", "`2 * s.level(r)`"),
        ("x = s.rich(0) + 1", "is a truth value, used as a number"),
        ("x = 4611686018427387904", "too large a number"),
        ("x = 1.5", "is a float"),
        ("x = [1]", "`[1]`"),
        ("x = s.calls", "not part of the interface"),
        ("s.put(r, 0, 0)", "not part of the interface"),
        ("s.rich()", "should be given level"),
        ("s.seen = 1", "keeps state outside the shape"),
        ("request.seen += 1", "keeps state outside the shape"),
        ("lazy.NONE = 0", "keeps state outside the shape"),
        ("x = request.seen", "`request.seen`"),
        ("global seen", "`global seen`"),
        ("import os", "`import os`"),
        ("assert s.rich(0)", "`assert s.rich(0)`"),
        ("print(1)", "`print(1)`"),
        ("missing(s)", "`missing` is not defined"),
        ("x = lambda: 1", "`lambda: 1`"),
        ("x = (y := 1)", "is not in the subset"),
        ("request(s, r)", "is recursive"),
        ("x = 1; x = r", "is a number, and here a request"),
        ("x = y; y = 1", "may be read before it has a value"),
        ("for x in (1, 2): pass", "`for x in (1, 2):`"),
        ("for x in range(0, 9, 2): pass", "`for x in range(0, 9, 2):`"),
    ],
)
def test_a_refusal_names_the_file_the_line_and_the_construct(line, construct):
    reason = refusal(with_line(line))
    assert f"{Path('mine.py').resolve()}, line 4: " in reason
    assert construct in reason


@pytest.mark.parametrize(
    ("before", "parameters", "line", "construct"),
    [
        ("SEEN = []", "s, r", "x = SEEN", "line 4: `SEEN` is a list"),
        ("pass", "s, r, seen=[0]", "pass", "line 3: `seen` is a list"),
        ("pass", "s, r, *, seen={}", "pass", "line 3: `seen` is a dict"),
        ("pass", "s, r, *rest", "pass", "takes * or **"),
        ("pass", "s, r, other", "pass", "does not take the arguments"),
        ("class Odd(int): pass\nODD = Odd()", "s, r", "x = ODD", "is a Odd"),
        ("from random import random as max", "s, r", "x = max(1, 2)", "calls something other"),
        ("from itertools import count as range", "s, r", "for x in range(3): pass", "`for x"),
        ("from functools import cache; f = cache(lazy.request)", "s, r", "f(s, r)", "`f(s, r)`"),
        ("pass", "s, r", "if s.rich(0): x = 1\n    s.rich(x)", "line 5: `x` may be read before"),
        ("pass", "s, r", "while s.rich(0): x = 1\n    s.rich(x)", "`x` may be read before"),
        ("pass", "s, r", "if s.rich(0): return 1", "an earlier return gives another kind"),
        ("pass", "s, r", "lazy.hand_over(s, 1, 2)", "(called from"),
    ],
)
def test_globals_defaults_and_flow_count_too(before, parameters, line, construct):
    assert construct in refusal(with_line(line, before, parameters))


def test_only_plain_functions_with_their_own_source_are_taken():
    module = user_module("""
        import functools
        class Counting:
            def request(self, s, r):
                return lazy.request(s, r)
        @functools.wraps(lazy.request)
        def disguised(s, r):
            return r != 5 and lazy.request(s, r)
        def falls_off(s, r):
            if s.rich(0):
                return lazy.request(s, r)
        def edited(s, r):
            return lazy.request(s, r)
    """)
    for request, reason in [
        (module.Counting().request, "mine.py, line 4: request is a method"),
        (partial(module.edited), "request is a partial"),
        (module.disguised, "line 8: `5` is a number"),
        (module.falls_off, "None on another"),
        (eval("lambda s, r: True"), "no plain function of that file"),
    ]:
        assert reason in refusal(replace(LAZY, request=request))
    module.edited.__code__ = module.edited.__code__.replace(co_names=("lazy", "release"))
    assert "changed after its import" in refusal(replace(LAZY, request=module.edited))


ALLOWED = """
    import ovsf_model.lazy
    LIMIT = 3
    def make(offset):
        def request(s: Levels, r: Request, base=lazy.request, *, step=1) -> bool:
            '''All that is allowed, to no effect.'''
            level: int = s.level(request=r)
            low, high = ends(top=s.height, level=level)
            total = -offset
            for k in range(high, low - 1, -1):
                if k in (LIMIT, 70) or not 0 <= k < 2:
                    continue
                total += step
            while True:
                total -= 1
                if total < min(0, level):
                    break
            if bool(total) and s.rich(level) == False and (level or 1) > 99:
                s.note(Case.REFUSE)
                return False
            return base(s, r) if level else ALGORITHMS["lazy"].request(s, r)
        return request
    def ends(level, top):
        return max(level - 1, 0), min(level + 1, top)
    MINE = replace(LAZY, request=make(1), release=lambda s, r: ovsf_model.lazy.release(s, r))
"""


def test_the_checked_text_does_what_the_original_does():
    mine = user_module(ALLOWED).MINE
    assert explore(subject_of(own=mine), 3).verdict == "holds"
    for algorithm in (mine, *ALGORITHMS.values()):
        text = algorithm_text(algorithm).load()
        copy = replace(algorithm, request=text["request"], release=text["release"])
        operations = next(scenarios(9))
        steps = [list(subject_of(own=one).steps(9, operations)) for one in (algorithm, copy)]
        assert steps[0] == steps[1]


def test_the_digest_follows_helpers_and_constants_but_not_comments():
    def digest(name, text):
        return algorithm_text(user_module(text, name).MINE).digest

    plain = digest("a.py", ALLOWED)
    assert digest("b.py", ALLOWED.replace("LIMIT = 3", "LIMIT = 3  # a comment")) == plain
    assert digest("c.py", ALLOWED.replace("LIMIT = 3", "LIMIT = 4")) != plain
    assert digest("d.py", ALLOWED.replace("level + 1, top", "level + 2, top")) != plain
    assert digest("e.py", ALLOWED.replace("make(1)", "make(2)")) != plain


def test_no_loop_of_the_checked_text_is_endless():
    request = algorithm_text(with_line("while True: pass")).load()["request"]
    with pytest.raises(Undefined, match="laps"):
        request(None, None)
