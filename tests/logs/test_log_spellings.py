"""Random runs get the verdict of their clean form however they are written, or cut."""

import json
import random
from typing import NamedTuple

import pytest

from log_samples import result
from ovsf_model import Lazy

HEIGHT = 4
OPTIONS = f"--height {HEIGHT}"


class Row(NamedTuple):
    op: str
    id: str
    sf: int | None = None
    index: int | None = None


def run(chance, fault):
    """Of LAZY. A faulty one has a wrong code, a wrong refusal or a missing move."""
    lazy, rows = Lazy(HEIGHT), []
    for number in range(14):
        if lazy.assignment and chance.random() < 0.3:
            id = chance.choice(sorted(lazy.assignment))
            placed = lazy.release(id)
            rows.append(Row("release", id))
        else:
            id, level = f"u{number}x", chance.randrange(HEIGHT)
            placed = lazy.request(id, level) or {}
            own = placed.pop(id, (level, None))
            if own[0] != level:  # a larger node, which these forms cannot say
                break
            rows.append(Row("request", id, 1 << HEIGHT - level, own[1]))
        rows += [Row("move", r, 1 << HEIGHT - lv, i) for r, (lv, i) in placed.items()]
    if fault:
        at = chance.choice([at for at, row in enumerate(rows) if row.index is not None])
        wrong = [rows[at]._replace(index=chance.choice([None, 0, 1, 16]))]
        rows[at : at + 1] = wrong if rows[at].op == "request" else []
    return rows


def clean(rows):
    cells = (["" if cell is None else str(cell) for cell in row] for row in rows)
    return "op,id,sf,index\n" + "".join(",".join(row) + "\n" for row in cells)


def spelled(chance, rows):
    """The rows as objects, in one writer's habits."""
    pick = chance.choice
    case = pick([str.lower, str.upper, str.title])
    names = [pick(n.split()) for n in ("op event", "id ue", "sf spreading_factor", "index code")]
    ops = pick([{}, {"request": "alloc", "release": "free"}])
    sf, code = pick(["{}", "SF{}", "{}.0"]), pick(["{1}", "C({0},{1})", "Cch,{0},{1}", "{1:#x}"])
    ok = pick([None, None, ("true", "false"), ("1", "0"), ("yes", "no"), ("granted", "refused")])
    none = pick(["", "-1", "null", "-", "refused", *["0"] * bool(ok)])
    order = chance.sample(range(6), 6)
    for row in rows:
        given = code.format(row.sf, row.index) if row.index is not None else none
        cells = [case(ops.get(row.op, row.op)), row.id, sf.format(row.sf) if row.sf else ""]
        pairs = [*zip(names, [*cells, given if row.sf else ""], strict=True), ("time", "12:00")]
        pairs += [("ok", ok[row.op == "request" and row.index is None])] if ok else []
        yield {case(pairs[at][0]): pairs[at][1] for at in order if at < len(pairs)}


def as_table(chance, objects):
    delimiter = chance.choice(",;\t|")
    rows = [objects[0].keys(), *(row.values() for row in objects)]
    return [delimiter.join(f'"{c}"' if delimiter in c else c for c in row) for row in rows]


def as_lines(chance, objects):
    own = chance.choice([{}, {"level": "INFO"}, {"level": 30, "pid": 7}])
    return [json.dumps(own | row) for row in objects]


def as_array(chance, objects):
    return json.dumps(objects, indent=chance.choice([None, 2])).splitlines()


def written(chance, rows, form):
    lines = form(chance, list(spelled(chance, rows)))
    for _ in range(chance.randrange(3)):
        remark = chance.choice(["", '# "a', "// b", "#release,u0x,,"])
        lines.insert(chance.randrange(len(lines) + 1), remark)
    ending = chance.choice(["\n", "\r\n", "\r"])
    return "".join(line + ending for line in lines)


FORMS = pytest.mark.parametrize("form", [as_table, as_lines, as_array])


@pytest.mark.slow
@FORMS
def test_every_spelling_gets_the_verdict_of_the_clean_form(form):
    seen = set()
    for seed in range(150):
        chance = random.Random(seed)
        rows = run(chance, fault=seed % 3)
        text = written(chance, rows, form)
        encoded = text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
        right = result(clean(rows), OPTIONS).split()[0]
        assert result(encoded, OPTIONS).split()[0] == right, text
        assert seed % 3 or right == "holds"
        seen.add(right)
    assert seen >= {"holds", "legal", "served", "bandwidth"}


def can_be_seen(text, whole, form):
    """A cut between rows cannot be seen, and nor can one in a table's last cell."""
    if form is as_array:
        return True
    start = max(text.rfind("\n"), text.rfind("\r")) + 1
    left, line = text[start:], whole[start:].splitlines()[0]
    if left in ("", line) or line.startswith(("#", "/")):
        return False
    return form is as_lines or any(d in line[len(left) :] for d in ",;\t|")


@pytest.mark.slow
@FORMS
def test_a_sound_run_is_not_blamed_for_a_cut(form):
    for seed in range(5 if form is as_table else 1):
        chance = random.Random(seed)
        whole = written(chance, run(chance, fault=False)[:7], form)
        for length in range(len(whole)):
            found = result(whole[:length], OPTIONS)
            if can_be_seen(whole[:length], whole, form):
                assert found.startswith(("error", "holds", "inconclusive")), whole[:length]
