"""Watches what an allocator does with an empty pool, and judges none of it."""

import time
from collections import Counter

from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard
from ovsf_specs import Block, Release, Step

_PROBE_SECONDS = 4.0
"""The most time that one probe takes."""
_MOST_OF_A_SIZE = 2_000
"""The most blocks of a size with which a leak is looked for."""


class TooSlow(Exception):
    """A probe has used up its time."""


class Probe:
    def __init__(self, session: Session, standard: Standard) -> None:
        self.session, self.pool = session, standard.pool
        session.hold_to(standard.unjudged())
        session.reset()
        self._deadline = time.monotonic() + _PROBE_SECONDS

    def grant(self, amount: int) -> Block | None:
        """Request an amount. The answer is the block as the allocator gave it, or a refusal."""
        if time.monotonic() > self._deadline:
            raise TooSlow
        step = self.session.do(self.pool.request(self.session.next_id, amount))
        return self.block_of(step)

    def block_of(self, step: Step) -> Block | None:
        id = step.operation.id
        if not step.granted or id not in step.placed or not self.pool.has_extent(step.placed[id]):
            return None
        return step.block(id) or self.pool.extent(step.placed[id])

    def grants(self, amount: int, most: int) -> list[Block]:
        """Request an amount until it is refused, or has been granted `most` times."""
        blocks: list[Block] = []
        while len(blocks) < most and (block := self.grant(amount)):
            blocks.append(block)
        return blocks

    def largest(self, level: int) -> int:
        """The largest amount of a level."""
        return self.pool.amounts(level)[0]

    def served_levels(self) -> list[int]:
        """The levels whose largest amount the empty pool grants. A crash counts as a refusal."""
        served = []
        for level in self.pool.levels:
            try:
                self.session.reset()
                served += [level] if self.grant(self.largest(level)) else []
            except Failed:
                continue
        return served

    def fill(self, levels: list[int], most: int) -> list[Block]:
        """Take all that it grants, from the largest size down, but at most so many of each."""
        return [b for level in reversed(levels) for b in self.grants(self.largest(level), most)]

    def release_all(self) -> None:
        for id in list(self.session.ledger.wanted):
            self.session.do(Release(id))

    def leaks(self) -> bool:
        """Whether, after each size has been requested and released, less fits than at first."""
        levels = self.served_levels()
        self.session.reset()
        first = Counter(block.size for block in self.fill(levels, _MOST_OF_A_SIZE))
        for level in levels:
            for amount in self.pool.amounts(level):
                self.release_all()
                self.grants(amount, 3)
        self.release_all()
        return Counter(block.size for block in self.fill(levels, _MOST_OF_A_SIZE)) != first
