"""LAZY, after §4 of the paper. This is the only text of it: every engine runs these functions.

The letters b, t, h, k and z stand for the same levels as in the paper.
"""

from ovsf_model.interface import NONE, Case, Levels, Request


def request(s: Levels, r: Request) -> bool:
    """§4.1. Serves r, or returns False for lack of bandwidth."""
    level = s.level(r)
    t = s.tank_of(level)
    if s.rich(level):
        request_on_rich_level(s, r, level, t)
    elif t != NONE:
        request_inside_tank(s, r, level, t)
    else:
        return request_outside_tanks(s, r, level)
    return True


def request_outside_tanks(s: Levels, r: Request, level: int) -> bool:
    """Case 1: the level is poor and in no tank, so room has to come from above."""
    h = s.rich_above(level)
    if h == NONE:
        s.note(Case.REFUSE)
        return False
    t = s.tank_above(level)
    if t == NONE or h < s.bottom(t):
        s.note(Case.POOR_BELOW_RICH)
        s.append_rich(h, r)
        merge_both_ways(s, h)
        return True
    s.note(Case.POOR_BELOW_TANK)
    h = s.bottom(t)
    if h != t:
        r_h = s.free_tail(t)
        s.append_rich(t, s.append_poor(h, r_h))
    k = top_under(s, h, level)
    s.append_rich(h, s.append_poor(k, r))
    merge_from_below(s, k)
    return True


def request_inside_tank(s: Levels, r: Request, level: int, t: int) -> None:
    """Case 2: the level is poor and lies in tank t, which it splits."""
    s.note(Case.POOR_IN_TANK)
    b = s.bottom(t)
    r_g = s.append_poor(level, r)
    r_b = s.free_tail(t)
    s.append_rich(t, r_g)
    if b == level:
        s.append_rich(level, r_b)
    else:
        s.append_rich(level, s.append_poor(top_under(s, level, b), r_b))


def request_on_rich_level(s: Levels, r: Request, level: int, t: int) -> None:
    """Case 3: the level is rich, so it is in no tank or is the top of tank t."""
    if t == NONE:
        s.note(Case.RICH)
        s.append_rich(level, r)
        merge_both_ways(s, level)
        return
    s.note(Case.RICH_TANK_TOP)
    b = s.bottom(t)
    if b == level:
        s.append_rich(level, r)
    else:
        r_b = s.free_tail(level)
        s.append_rich(level, r)
        s.append_rich(level, s.append_poor(top_under(s, level, b), r_b))


def release(s: Levels, r: Request) -> None:
    """§4.2, where the level is the one that r asked for."""
    release_on_level(s, r, s.level(r))


def release_on_level(s: Levels, r: Request, level: int) -> None:
    t = s.tank_of(level)
    if t == NONE:
        s.note(Case.RELEASE)
        hand_over(s, r, s.free_tail(level))
        merge_both_ways(s, level)
        return
    s.note(Case.RELEASE_IN_TANK)
    b = s.bottom(t)
    r_b = s.free_tail(t)
    if b == level:
        hand_over(s, r, r_b)
    else:
        hand_over(s, r, s.append_poor(top_under(s, level, b), r_b))
    z = s.occupied_above(t)
    if z != NONE and s.has_hole(z):
        s.note(Case.FILL_HOLE)
        s.fill_hole(z)
        merge_up(s, z)


def top_under(s: Levels, level: int, b: int) -> int:
    """k: the top of a new tank that starts at b and ends below `level`."""
    return max(s.occupied_below(level), b)


def hand_over(s: Levels, leaving: Request, unplaced: Request) -> None:
    """The request that just lost its node takes that of the one which leaves."""
    if leaving != unplaced:
        s.reassign(leaving, unplaced)


def merge_both_ways(s: Levels, level: int) -> None:
    """Restore (*) around a level that has just become locally rich."""
    merge_from_below(s, level)
    if s.tank_of(level) == level:
        merge_up(s, level)


def merge_from_below(s: Levels, level: int) -> None:
    """If the level is empty, and so no tank, the tank below it may reach one beyond it."""
    lower = s.tank_below(level)
    if lower != NONE:
        merge_up(s, lower)


def merge_up(s: Levels, t: int) -> None:
    upper = s.tank_above(t)
    if upper != NONE and s.mergeable(t, upper):
        s.note(Case.MERGE)
        s.merge(t, upper)
