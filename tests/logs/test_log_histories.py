"""One history, written in every form and order, never gets the verdict that it does not deserve."""

import gzip
import json
import random
import re
import tracemalloc
from datetime import datetime, timedelta
from typing import NamedTuple

import pytest

from log_samples import result
from ovsf_checks.logs.rewrites import disk_sort

POOL = "--profile static --pool bytes:1024@0x40000"
BASE = 0x40000
PATTERN = r"--pattern '(?P<op>\w+) (?P<size>\d+) bytes(?: for (?P<id>\S+))?(?: at (?P<ptr>\w+))?'"


class Holding(NamedTuple):
    id: str
    start: int
    end: int
    size: int
    offset: int

    def meets(self, other):
        sooner, later = sorted([self, other], key=lambda holding: holding.offset)
        in_space = later.offset < sooner.offset + (1 << (sooner.size - 1).bit_length())
        return in_space and self.start < other.end and other.start < self.end


def history(chance, has_clash):
    """Blocks that are often used again. The planted clash is the only one."""
    times = [2 * time for time in chance.sample(range(1, 2000), 200)]
    holdings = []
    while len(holdings) < 8 + has_clash:
        start, end = sorted(chance.sample(times, 2))
        block = chance.choice([64, 128, 256, 512])
        size, offset = chance.randint(block // 2 + 1, block), chance.randrange(0, 1024, block)
        new = Holding(f"u{len(holdings)}", start, end, size, offset)
        if sum(map(new.meets, holdings)) == (len(holdings) == 8):
            holdings.append(new)
            times.remove(start)
            times.remove(end)
    return holdings


CLOCKS = [
    str,
    lambda time: f"{time / 8:.3f}",
    lambda time: (datetime(2026, 1, 5, 23, 30) + timedelta(seconds=time)).isoformat() + "Z",
    lambda time: f"{datetime(2026, 1, 5, 9, 30) + timedelta(seconds=time):%H:%M:%S}",
]


def with_ids(h):
    block = {"size": h.size, "ptr": hex(BASE + h.offset)}
    yield h.start, {"op": "allocated", "id": h.id} | block
    yield h.end, {"op": "freed", "id": h.id} | block


def by_address(h):
    return [(time, {k: v for k, v in row.items() if k != "id"}) for time, row in with_ids(h)]


def answered_apart(h):
    (_, grant), release = with_ids(h)
    asked = {"op": "request", "id": h.id, "size": h.size}
    return [(h.start - 1, asked), (h.start, grant | {"op": "granted"}), release]


def renewed(h):
    grant, release = with_ids(h)
    return [grant, (h.end - 1, grant[1] | {"op": "renew"}), release]


def table(rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, *([str(row.get(name, "")) for name in names] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def nested(rows):
    return json.dumps([{"log": {"level": "info"}, "data": row} for row in rows], indent=1)


def logfmt(rows):
    pairs = (" ".join(f"{key}={value}" for key, value in row.items()) for row in rows)
    return "".join(f'level=info {line}\nlevel=debug msg="so far, so good"\n' for line in pairs)


def prefixed(rows):
    return "".join(f"box heap[7]: {json.dumps(row)}\n" for row in rows)


def sentences(rows):
    def told(row):
        more = (f" {word} {row[key]}" for word, key in (("for", "id"), ("at", "ptr")) if key in row)
        return f"[{row['time']}] heap: {row['op']} {row['size']} bytes{''.join(more)}\nidle\n"

    return "".join(map(told, rows))


def gzipped(rows):
    return gzip.compress(table(rows).encode())


FORMS = [table, json_lines, nested, logfmt, prefixed, sentences, gzipped]


def orders(chance, rows):
    """By time; then by holder, newest first, shuffled, and with one late row."""
    by_time = sorted(rows, key=lambda row: row[0])
    late = by_time.copy()
    late.append(late.pop(chance.randrange(len(late))))
    return by_time, rows, by_time[::-1], chance.sample(rows, len(rows)), late


def verdict(text, options):
    found = result(text, options)
    return found if found.startswith("error") else found.split()[0]


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("meaning", [with_ids, by_address, answered_apart, renewed])
def test_a_history_gets_its_verdict_or_the_option_that_gives_it(form, meaning):
    options = POOL + (f" {PATTERN}" if form is sentences else "")
    undecided = 0
    for seed in range(8):
        chance, clock = random.Random(f"{form.__name__}{seed}"), CLOCKS[seed // 2]
        right = "legal" if seed % 2 else "holds"
        rows = [row for holding in history(chance, seed % 2) for row in meaning(holding)]
        for at, ordered in enumerate(orders(chance, rows)):
            text = form([{"time": clock(time)} | row for time, row in ordered])
            found = verdict(text, options)
            if found != right:
                assert at > 0 and re.match("error: .*two readings.*--order time", found), text
                undecided += 1
            assert verdict(text, f"{options} --order time") == right, text
    assert undecided >= 4


@pytest.mark.parametrize("form", [form for form in FORMS if form is not sentences])
def test_intervals_and_snapshots_get_their_verdict_in_any_order(form):
    for seed in range(8):
        chance, clock = random.Random(seed), CLOCKS[seed // 2]
        holdings = history(chance, seed % 2)
        moment = holdings[-1].start
        if seed % 2:
            moment = max(moment, next(filter(holdings[-1].meets, holdings)).start)
        chance.shuffle(holdings)
        blocks = [{"id": h.id, "size": h.size, "ptr": BASE + h.offset} for h in holdings]
        pairs = list(zip(holdings, blocks, strict=True))
        spans = [{"start": clock(h.start), "end": clock(h.end)} | block for h, block in pairs]
        live = [block for h, block in pairs if h.start <= moment < h.end]
        for rows in (spans, live):
            assert verdict(form(rows), POOL) == ("legal" if seed % 2 else "holds"), form(rows)


@pytest.mark.slow
def test_sorting_keeps_memory_flat(monkeypatch):
    monkeypatch.setattr(disk_sort, "RUN_ITEMS", 200)
    monkeypatch.setattr(disk_sort, "MERGED_RUNS", 3)
    monkeypatch.setattr(disk_sort, "_BLOCK_ITEMS", 10)
    peaks = []
    for count in (2000, 10_000):
        keys = ((number * 7919 % count, "x" * 100 + str(number)) for number in range(count))
        tracemalloc.start()
        assert all(key == at for at, (key, _) in enumerate(disk_sort.sorted_on_disk(keys)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_log_that_is_sorted_on_disk_keeps_the_order_of_equal_times(monkeypatch):
    monkeypatch.setattr(disk_sort, "RUN_ITEMS", 7)
    monkeypatch.setattr(disk_sort, "MERGED_RUNS", 3)
    rows = (f"{-n},alloc,{n},8,0x40000\n{-n},free,{n},,\n" for n in range(100))
    text = "time,op,id,size,ptr\n" + "".join(rows)
    assert result(text, f"{POOL} --order time") == "holds"
    assert result(text.replace("-50,free", "-48,free"), f"{POOL} --order time") == "legal at 100"
