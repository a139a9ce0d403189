"""Arenas as they are built, and allocators that take claims, restarts and threads.

Each sound class is followed by faults of the kinds that bug reports tell of.
"""

import threading
from contextlib import nullcontext
from ipaddress import ip_network

from pool_allocators import Bytes, Sound


class Plain(Sound, Bytes):
    least, free_space = 64, None


class Headed(Plain):
    """Keeps 8 bytes before each pointer."""

    header = 8

    def units(self, size):
        return super().units(size + self.header)

    def block(self, start, size):
        return super().block(start, size) + self.header


class NoRoomForHeader(Headed):
    def units(self, size):
        return super().units(size - 8)


class OneByteShort(Headed):
    def units(self, size):
        return super().units(size - 1)


class PointsAtLargeHeaders(Headed):
    def block(self, start, size):
        return start if size == 512 else start + 8


class Tabled(Plain):
    """Keeps its tables in the first 200 bytes."""

    tables = 200

    def measure(self, size):
        return size - self.tables

    def block(self, start, size):
        return super().block(start, size) + self.tables


class EndIgnoresTables(Tabled):
    def measure(self, size):
        return size


class HandsOutTables(Tabled):
    def block(self, start, size):
        return 136 if (start, size) == (640, 64) else super().block(start, size)


class SmallOnesUnshifted(Tabled):
    def block(self, start, size):
        return start + 256 if size == 64 else super().block(start, size)


class FromTheEnd(Plain):
    """Lays its tree out from the arena's last byte."""

    def block(self, start, size):
        return self.length - start - size


class Addressed(Plain):
    base = 0x20004000

    def block(self, start, size):
        return super().block(start, size) + self.base


class BaseLostOnReuse(Addressed):
    def block(self, start, size):
        return start if self.gone else super().block(start, size)


class BaseMasked(Addressed):
    def block(self, start, size):
        return self.base + (start & 0x1FF)


class EndIsInclusive(Addressed):
    def room(self):
        return 0, self.length + 64


class RoundsLengthUp(Plain):
    """Right for a length that is a multiple of its smallest block."""

    def measure(self, size):
        return size + -size % 64


class RoundsLengthToAPower(Plain):
    def measure(self, size):
        return 1 << (size - 1).bit_length()


class WastesTheRest(Plain):
    def measure(self, size):
        return 1 << size.bit_length() - 1


class Pages:
    def measure(self, pages):
        return pages

    def units(self, order):
        return 1 << order

    def block(self, start, size):
        return start


class Zone(Sound, Pages):
    pass


class OrderIsACount(Zone):
    def units(self, order):
        return 1 << max(order - 1, 0).bit_length()


class NumbersBlocks(Zone):
    def block(self, start, size):
        return start // size


class TopOrderNeverMerges(Zone):
    def release(self, id):
        start, size = self.held[id]
        if size != 16:
            return super().release(id)
        self.free += self.held.pop(id)[1]
        self.holes[size].add(start)
        return {}


class Unaligned:
    """A sound first fit, which packs blocks byte by byte."""

    def __init__(self, length):
        self.length, self.blocks = length, {}

    def request(self, id, size):
        at = 0
        for start, stop in sorted(self.blocks.values()):
            if start - at >= size:
                break
            at = stop
        if at + size > self.length:
            return None
        self.blocks[id] = at, at + size
        return {id: at}

    def release(self, id):
        del self.blocks[id]


class Growing(Plain):
    def take(self, wanted):
        while (start := super().take(wanted)) is None:
            self.give_back(self.length, self.length)
            self.length *= 2
        return start


class Service:
    """A first fit of subnets, with a lock, claims and a restart."""

    def __init__(self, cidr):
        network = ip_network(cidr)
        self.first, self.length = network.network_address, network.num_addresses
        self.owners, self.lock = [None] * self.length, threading.Lock()
        self.free = self.length

    def span(self, cidr):
        subnet = ip_network(cidr)
        return int(subnet.network_address) - int(self.first), subnet.num_addresses

    def is_free(self, start, size):
        return not any(self.owners[start : start + size])

    def mark(self, id, start, size):
        self.owners[start : start + size] = [id] * size
        self.free -= size
        return {id: f"{self.first + start}/{33 - size.bit_length()}"}

    def first_fit(self, id, size):
        for start in range(0, self.length, size):
            if self.is_free(start, size):
                return self.mark(id, start, size)
        return None

    def request(self, id, prefix):
        with self.lock:
            return self.first_fit(id, 1 << 32 - prefix)

    def may_claim(self, start, size):
        return self.is_free(start, size)

    def claim(self, id, prefix, cidr):
        with self.lock:
            return self.mark(id, *self.span(cidr)) if self.may_claim(*self.span(cidr)) else None

    def forget(self, id):
        self.free += self.owners.count(id)
        owners = [None if owner == id else owner for owner in self.owners]
        self.owners = owners

    def release(self, id):
        with self.lock:
            self.forget(id)

    def restart(self, live):
        for id, (_, cidr) in live.items():
            self.mark(id, *self.span(cidr))


class Counting(Service):
    def free_space(self):
        return self.free


class ChecksFirstAddress(Service):
    def may_claim(self, start, size):
        return self.is_free(start, 1)


class ChecksBothEnds(Service):
    def may_claim(self, start, size):
        return self.is_free(start, 1) and self.is_free(start + size - 1, 1)


class ForgetsClaims(Service):
    def claim(self, id, prefix, cidr):
        return {id: cidr} if self.is_free(*self.span(cidr)) else None


class GivesAnother(Service):
    def claim(self, id, prefix, cidr):
        return super().claim(id, prefix, cidr) or self.request(id, prefix)


class RefusesTheLast(Service):
    def may_claim(self, start, size):
        return start + size < self.length and self.is_free(start, size)


class ForgetsSmallOnes(Service):
    def restart(self, live):
        super().restart({id: block for id, block in live.items() if block[0] != 30})


class RestoresTenAtMost(Service):
    def restart(self, live):
        super().restart(dict(list(live.items())[:10]))


class RestoresWithoutOwners(Service):
    def restart(self, live):
        for _, cidr in live.values():
            self.mark("nobody", *self.span(cidr))


class CountStartsOver(Counting):
    def restart(self, live):
        super().restart(live)
        self.free = self.length


class Unlocked(Service):
    """Looks for a free block and marks it in two steps."""

    def __init__(self, cidr):
        super().__init__(cidr)
        self.lock = nullcontext()


class ReleasesUnlocked(Service):
    def release(self, id):
        self.forget(id)


class RefusesWhenBusy(Service):
    def request(self, id, prefix):
        return None if self.lock.locked() else super().request(id, prefix)


class CountsUnlocked(Counting):
    count = 0

    def request(self, id, prefix):
        if placed := super().request(id, prefix):
            count = self.count
            self.count = count + 1
        return placed

    def release(self, id):
        with self.lock:
            self.forget(id)
            self.count -= 1

    def free_space(self):
        return self.free + len(set(self.owners) - {None}) - self.count
