"""A batch is right if some order of its operations makes every answer right."""

import random
from itertools import permutations

import pytest

from ovsf_checks.run.judge import Judge
from ovsf_checks.validate.batches import Undecided, judge_batch
from ovsf_specs import PROFILES, Claim, Release, Request, Rules, Step, parse_pool

HEIGHT = 3


def grant(id, level, index, moves=None):
    return Step(Request(id, level), True, {id: (level, index), **(moves or {})})


def refusal(id, level):
    return Step(Request(id, level), False, {})


def release(id, moves=None):
    return Step(Release(id), True, moves or {})


def judge_after(steps, names=PROFILES["static"], height=HEIGHT):
    judge = Judge(height, names, Rules(), parse_pool(height, None))
    assert not any(map(judge.judge, steps))
    return judge


def verdict(before, parts, *more):
    _, violation = judge_batch(judge_after(before, *more), Step.of_batch(parts))
    return violation and violation.property


@pytest.mark.parametrize(
    ("before", "parts", "expected"),
    [
        ([grant(1, 3, 0)], [grant(2, 3, 0), release(1)], None),
        ([grant(1, 3, 0)], [release(1), refusal(2, 3)], None),
        ([grant(1, 3, 0)], [refusal(2, 0), grant(3, 3, 0), release(1)], None),
        ([], [refusal(1, 3), grant(2, 0, 5)], None),
        ([], [grant(1, 1, 0), grant(2, 0, 1)], "legal"),
        ([], [refusal(1, 2), grant(2, 2, 0)], "finds-free-node"),
        ([], [refusal(1, 3), refusal(2, 3)], "finds-free-node"),
        # The right half is free until the left one has been released and taken again.
        ([grant(1, 2, 0)], [release(1), grant(2, 2, 0), refusal(3, 2)], "finds-free-node"),
    ],
)
def test_small_batches(before, parts, expected):
    assert verdict(before, parts) == expected


def random_batch(chance):
    """Any answers at all, after a right start."""
    before, parts = [], []
    for id in range(1, 5):
        level = chance.randrange(HEIGHT)
        step = grant(id, level, chance.randrange(1 << HEIGHT - level))
        if not judge_after(before).judge(step):
            before.append(step)
    parts += [release(step.operation.id) for step in before if chance.random() < 0.6]
    for id in range(5, 10 - max(len(parts), 2)):
        level = chance.randrange(HEIGHT)
        index = chance.randrange(1 << HEIGHT - level)
        options = (
            grant(id, level, index),
            refusal(id, level),
            Step(Claim(id, level, index), False, {}),
        )
        parts.append(chance.choice(options))
    return before, chance.sample(parts, len(parts))


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["static", "full"])
def test_the_search_agrees_with_trying_every_order(profile):
    chance, names, seen = random.Random(1), PROFILES[profile], []
    for _ in range(250):
        before, parts = random_batch(chance)
        start = judge_after(before, names)
        is_right = any(not any(map(start.fork().judge, order)) for order in permutations(parts))
        assert (verdict(before, parts, names) is None) == is_right
        seen.append(is_right)
    assert 25 < sum(seen) < 225


def test_a_clash_is_seen_among_64_calls():
    before = [grant(id, 0, id) for id in range(30)]
    parts = [*map(release, range(30)), *(grant(100 + at, 0, at) for at in range(33))]
    assert verdict(before, parts, PROFILES["static"], 6) is None
    assert verdict(before, [grant(200, 0, 7), *parts], PROFILES["static"], 6) == "legal"


def test_all_orders_are_tried_for_a_property_of_the_layout():
    """Taking the grant first would leave a gap that only the other order avoids."""
    parts = [grant(1, 0, 1), grant(2, 0, 0)]
    assert verdict([], parts[:1], ["legal", "compact"]) == "compact"
    assert verdict([], parts, ["legal", "compact"]) is None


def test_moves_count_in_their_order():
    before = [grant(1, 0, 0), grant(2, 0, 1)]
    parts = [grant(3, 0, 1), release(1, {2: (0, 0)})]
    assert verdict(before, parts, PROFILES["full"]) is None


def test_a_batch_that_may_have_ended_in_two_states_is_not_judged():
    parts = [grant(2, 0, 6, {1: (0, 1)}), grant(3, 0, 7, {1: (0, 2)})]
    with pytest.raises(Undecided):
        verdict([grant(1, 0, 0)], parts, PROFILES["full"])
