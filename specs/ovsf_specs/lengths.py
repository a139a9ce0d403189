"""Chooses the lengths at which to test an arena that may have any length in a range."""

MOST_LENGTHS = 40


def telling_lengths(shortest: int, longest: int, block: int, origin: int = 0) -> list[int]:
    """The lengths at which rounding goes wrong, for an arena whose smallest block is `block`.

    They are the ends of the range; the powers of two, counted from the pool's start and from its
    origin; the lengths one unit and one block either side of those; and some others that are spread
    over the range, of which half are no multiple of the block.
    """
    powers = [1 << exponent for exponent in range(longest.bit_length() + 1)]
    marks = [mark for power in powers for mark in (power, power + origin)]
    near = [mark + step for mark in marks for step in (0, -1, 1, -block, block)]
    near = sorted({length for length in near if shortest <= length <= longest})

    lengths = {shortest, longest}
    for eighth in range(1, 8):
        between = round(shortest * (longest / shortest) ** (eighth / 8))
        whole = between - (between - origin) % block
        lengths.add(whole + block // 2 if eighth % 2 else whole)
    lengths = {length for length in lengths if shortest <= length <= longest}

    room = MOST_LENGTHS - len(lengths)
    if len(near) > room:
        near = [near[at * len(near) // room] for at in range(room)]
    return sorted(lengths.union(near))
