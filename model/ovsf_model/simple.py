"""The simple algorithm of §2: always compact, never a partial node, up to a move per level."""

from ovsf_model.interface import NONE, Case, Levels, Request
from ovsf_model.lazy import hand_over


def request(s: Levels, r: Request) -> bool:
    level = s.level(r)
    if not s.rich(level) and s.rich_above(level) == NONE:
        s.note(Case.REFUSE)
        return False
    while not s.rich(level):
        s.note(Case.DISPLACE)
        r = s.append_poor(level, r)
        level = s.level(r)
    s.note(Case.RICH)
    s.append_rich(level, r)
    return True


def release(s: Levels, r: Request) -> None:
    """The paper gives none. This one closes the gap, then each hole that opens above it."""
    s.note(Case.RELEASE)
    level = s.level(r)
    hand_over(s, r, s.free_tail(level))
    z = s.occupied_above(level)
    while z != NONE and s.has_hole(z):
        s.note(Case.FILL_HOLE)
        s.fill_hole(z)
        z = s.occupied_above(z)
