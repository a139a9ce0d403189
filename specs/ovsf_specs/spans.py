"""Sets of integers as sorted lists of half-open spans, so that tall trees cost no memory."""

from collections.abc import Iterable

Span = tuple[int, int]


def union(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, stop in sorted(spans):
        if not merged or start > merged[-1][1]:
            merged.append((start, stop))
        elif stop > merged[-1][1]:
            merged[-1] = merged[-1][0], stop
    return merged


def minus(spans: Iterable[Span], removed: Iterable[Span]) -> list[Span]:
    cuts = union(removed)
    left: list[Span] = []
    for start, stop in spans:
        for low, high in cuts:
            if high > start and low < stop:
                if low > start:
                    left.append((start, low))
                start = high
        if start < stop:
            left.append((start, stop))
    return left


def size(spans: Iterable[Span]) -> int:
    return sum(stop - start for start, stop in spans)
