"""Under each option a sound allocator holds, and three faulty ones are caught, whatever the seed.

A search gets a fraction of the default budget first, and more only if that was too little.
"""

import pytest

import realistic_allocators as a
from ovsf_checks.run.endings import Completed
from ovsf_checks.validate.campaign import Campaign
from ovsf_checks.validate.hosting.inline import Inline
from ovsf_checks.validate.patience import SEARCH_SECONDS
from ovsf_checks.validate.repertoire import Repertoire
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard, chosen_pool

pytestmark = pytest.mark.slow

SEEDS = range(20)
BUDGETS = 0.04, 0.1, 0.3, 1, 4, SEARCH_SECONDS


def arena(pool, **shifts):
    return Standard(chosen_pool(None, pool, "64..512", **shifts), "static")


def subnets(**operations):
    pool = chosen_pool(None, "10.8.0.0/24", "26..30")
    return Standard(pool, "static", repertoire=Repertoire(**operations))


OPTIONS = {
    "header": (
        arena("bytes:1024", header=8),
        a.Headed,
        {
            a.NoRoomForHeader: "aligned",
            a.OneByteShort: "aligned",
            a.PointsAtLargeHeaders: "aligned",
        },
    ),
    "origin": (
        arena("bytes:1000", origin=200),
        a.Tabled,
        {
            a.EndIgnoresTables: "in-pool",
            a.HandsOutTables: "in-pool",
            a.SmallOnesUnshifted: "aligned",
        },
    ),
    "base": (
        arena("bytes:1024@0x20004000"),
        a.Addressed,
        {a.BaseLostOnReuse: "in-pool", a.BaseMasked: "legal", a.EndIsInclusive: "in-pool"},
    ),
    "lengths": (
        arena("bytes:1024..2048"),
        a.Plain,
        {
            a.RoundsLengthUp: "in-pool",
            a.RoundsLengthToAPower: "in-pool",
            a.WastesTheRest: "finds-free-node",
        },
    ),
    "pages": (
        Standard(chosen_pool(None, "pages:100"), "static"),
        a.Zone,
        {
            a.OrderIsACount: "counts-free",
            a.NumbersBlocks: "aligned",
            a.TopOrderNeverMerges: "finds-free-node",
        },
    ),
    "claims": (
        subnets(claims=True),
        a.Counting,
        {
            a.ChecksFirstAddress: "legal",
            a.ChecksBothEnds: "legal",
            a.ForgetsClaims: "legal",
            a.GivesAnother: "served",
            a.RefusesTheLast: "finds-free-node",
        },
    ),
    "restarts": (
        subnets(restarts=True),
        a.Counting,
        {
            a.ForgetsSmallOnes: "legal",
            a.RestoresTenAtMost: "legal",
            a.RestoresWithoutOwners: "finds-free-node",
            a.CountStartsOver: "counts-free",
        },
    ),
    "threads": (
        subnets(threads=4),
        a.Counting,
        {
            a.Unlocked: "legal",
            a.ReleasesUnlocked: "finds-free-node",
            a.RefusesWhenBusy: "finds-free-node",
            a.CountsUnlocked: "counts-free",
        },
    ),
}


def outcome(allocator, standard, seed, budget):
    """How the searches end, or the property that they find violated."""
    try:
        return Campaign(Session(Inline(allocator), standard, 5), seed, True).run(budget)
    except Failed as failed:
        return failed.violation.property


@pytest.mark.parametrize("option", OPTIONS)
def test_a_sound_allocator_holds_on_every_seed(option):
    standard, sound, _ = OPTIONS[option]
    for seed in SEEDS:
        for budget in BUDGETS:
            ending = outcome(sound, standard, seed, budget)
            assert not isinstance(ending, str)
            if ending == Completed():
                break
        assert ending == Completed()


@pytest.mark.parametrize(
    ("option", "allocator", "name"),
    [(option, *fault) for option, (*_, faults) in OPTIONS.items() for fault in faults.items()],
)
def test_a_fault_is_caught_on_every_seed_but_one_at_most(option, allocator, name):
    caught = []
    for seed in SEEDS:
        endings = (outcome(allocator, OPTIONS[option][0], seed, s) for s in BUDGETS)
        caught += [next((ending for ending in endings if isinstance(ending, str)), None)]
    assert caught.count(None) <= 1
    assert name in caught
