"""Amortised bounds, in the commands that need no solver."""

import random
from itertools import accumulate
from pathlib import Path

import pytest

from ovsf_checks import api, assert_valid
from ovsf_checks.explore.engines import explore_with
from ovsf_checks.explore.gains import GainingCycle, WeightedGraph, best_walk
from ovsf_checks.run.counterexamples import confirm
from ovsf_checks.run.results import Verdict
from ovsf_checks.runtime.errors import UsageError
from ovsf_model import Lazy, Patient
from support import ovsf, subject_of, violated


def bounds(request, release):
    return {"max_request_cost": request, "max_release_cost": release, "amortised": True}


def excesses(trace, request, release):
    """Of each prefix, counted afresh."""
    return list(
        accumulate(
            len(step.placed) - (release if step.operation.level is None else request)
            for step in trace.steps
        )
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_best_walk_agrees_with_a_table_of_all_lengths(seed):
    chance = random.Random(seed)
    edges = [(chance.randrange(6), chance.randrange(6), chance.randint(-4, 3)) for _ in range(9)]
    best, layer = [0], {0: 0}
    for _ in range(200):
        longer = sorted((layer[s] + w, t) for s, t, w in edges if s in layer)
        layer = {target: gain for gain, target in longer}
        best.append(max([best[-1], *layer.values()]))
    found = best_walk(WeightedGraph(6, *zip(*edges, strict=True)), start=0)
    walk = [edges[at] for at in found.edges]
    gain, sources, targets = sum(e[2] for e in walk), [e[0] for e in walk], [e[1] for e in walk]
    assert isinstance(found, GainingCycle) == (best[-1] > best[100])
    if isinstance(found, GainingCycle):
        assert gain > 0 and sources == targets[-1:] + targets[:-1]
    else:
        assert gain == found.gain == best[-1] and sources == [0, *targets][: len(walk)]


def test_a_bound_on_totals_can_hold_where_that_on_each_operation_fails():
    assert api.explore("lazy", 3, **bounds(6, 0)).verdict is Verdict.HOLDS
    assert violated(api.explore("lazy", 3, max_request_cost=6, max_release_cost=0))


@pytest.mark.parametrize(("algorithm", "pair"), [("lazy", (3, 2)), ("patient", (2, 0))])
def test_a_cycle_is_shown_with_enough_laps_to_break_the_bound(algorithm, pair):
    report = api.explore(algorithm, 3, **bounds(*pair))
    trace, found = violated(report).counterexample, report.data["overspending"]
    totals = [0, *excesses(trace, *pair)]
    assert len(trace.steps) == found["way_in"] + found["laps"] * found["cycle"]
    assert totals[-1] > 0 < found["excess"] == totals[-1] - totals[-1 - found["cycle"]]
    assert "--amortised" in trace.command
    operations = [step.operation for step in trace.steps]
    assert confirm(subject_of(algorithm, **bounds(*pair)), 3, operations).property == "cost"


def test_with_no_dear_cycle_the_dearest_prefix_is_shown():
    report = api.explore("lazy", 3, **bounds(0, 9))
    totals, found = excesses(violated(report).counterexample, 0, 9), report.data["overspending"]
    assert found["cycle"] == 0
    assert totals[-1] == max(totals) == found["excess"] > totals[0] > 0


def test_a_search_that_stops_short_proves_nothing_but_may_refute():
    assert api.explore("lazy", 4, 50, **bounds(5, 5)).verdict is Verdict.INCONCLUSIVE
    assert violated(api.explore("lazy", 4, 50, **bounds(1, 0))).property == "cost"


def test_the_compiled_engine_declines():
    with pytest.raises(UsageError, match="--engine tree"):
        explore_with("compiled", subject_of(**bounds(5, 5)), 3)


def test_replay_gives_no_allowance_for_a_refusal_or_its_release():
    rows = ["request,a,1", "request,x,2", "release,x,", "request,b,0"]
    Path("t.csv").write_text("\n".join(["op,id,level", *rows, ""]))
    assert api.replay("lazy", "t.csv", 2, **bounds(2, 9)).verdict is Verdict.HOLDS
    check = violated(api.replay("lazy", "t.csv", 2, **bounds(1, 9)))
    assert "costs 3 new or changed nodes in total, over the amortised bound 2" in check.detail


@pytest.mark.slow
def test_other_peoples_allocators_are_held_to_totals():
    assert_valid(Patient, 3, "full", budget=1, **bounds(4, 2))
    with pytest.raises(AssertionError, match="over the amortised bound"):
        assert_valid(Lazy, 3, "full", budget=1, **bounds(2, 1))
    with pytest.raises(UsageError, match="one for releases"):
        assert_valid(Patient, 3, "full", max_request_cost=4, amortised=True)


def test_the_totals_of_a_partial_log_are_unknown():
    Path("log.csv").write_text("op,id,level,index\nrequest,a,0,0\n")
    options = "validate --height 2 --profile safe --log log.csv --max-cost 1 --amortised"
    ovsf(options)
    assert "--partial" in ovsf(options, "--partial", status=2).stderr
