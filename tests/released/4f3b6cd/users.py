"""A user's algorithms and allocators, as they were written for this release."""

import os
from dataclasses import replace

from ovsf_model import ALGORITHMS, NONE, lazy


def hasty(s, r):
    if s.rich(s.level(r)):
        s.append_rich(s.level(r), r)
        return True
    return lazy.request(s, r)


def mended(s, r):
    level = s.level(r)
    if s.rich(level) and s.tank_of(level) == NONE:
        s.append_rich(level, r)
        lazy.merge_both_ways(s, level)
        return True
    return lazy.request(s, r)


HASTY = replace(ALGORITHMS["lazy"], name="hasty", request=hasty)
MENDED = replace(HASTY, name="mended", request=mended, invariant=("tanks", "no-mergeable"))


class Scripted:
    """It gives these answers in turn, and crashes after the last."""

    answers = ()

    def __init__(self, pool):
        self.left = list(self.answers)

    def request(self, id, size):
        if not self.left:
            os._exit(7)
        block = self.left.pop(0)
        return None if block is None else {id: block}

    def release(self, id):
        return {}


class Levels(Scripted):
    answers = (1, 0), (0, 2), (0, 2)


class Codes(Scripted):
    answers = (4, 1), (8, 0), None


class Bytes(Scripted):
    answers = 0, 128, 200


class Networks(Scripted):
    answers = "10.8.0.0/26", "10.8.0.64/28", "10.8.0.64/27"


class Crashes(Scripted):
    answers = (1, 0), (0, 2)
