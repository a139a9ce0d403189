"""A sound buddy allocator, and faults of the kinds seen in real ones."""

import os
import random
import sys
import time


class Buddy:
    def __init__(self, height):
        self.height, self.held = height, {}

    def blocks(self, held, node):
        top = max(held[0], node[0])
        return held[1] >> top - held[0] == node[1] >> top - node[0]

    def nodes(self, level):
        return [(level, index) for index in range(1 << self.height - level)]

    def request(self, id, level):
        for node in self.nodes(level):
            if not any(self.blocks(held, node) for held in self.held.values()):
                self.held[id] = node
                return {id: node}
        return None

    def release(self, id):
        del self.held[id]
        return {}


class AncestorUnblocked(Buddy):
    def blocks(self, held, node):
        return held[0] >= node[0] and super().blocks(held, node)


class DescendantUnblocked(Buddy):
    def blocks(self, held, node):
        return held[0] <= node[0] + 1 and super().blocks(held, node)


class NeverCoalesces:
    def __init__(self, height):
        self.free, self.held = [(height, 0)], {}

    def request(self, id, level):
        fitting = [node for node in self.free if node[0] >= level]
        if not fitting:
            return None
        self.free.remove(node := min(fitting))
        while node[0] > level:
            node = node[0] - 1, 2 * node[1]
            self.free.append((node[0], node[1] + 1))
        self.held[id] = node
        return {id: node}

    def release(self, id):
        self.free.append(self.held.pop(id))
        return {}


class OffByOneWhenFull(Buddy):
    def nodes(self, level):
        full_of_leaves = len(self.held) == 1 << self.height
        return [(level, 1 << self.height - level)] if full_of_leaves else super().nodes(level)


class RefusesWithRoom(Buddy):
    def request(self, id, level):
        return None if len(self.held) >= 11 else super().request(id, level)


class MovesInSecret(Buddy):
    def release(self, id):
        node = self.held.pop(id)
        last = max((r for r in self.held if self.held[r][0] == node[0]), default=None)
        if last is not None:
            self.held[last] = node
        return {}


class LosesACode(Buddy):
    def release(self, id):
        if len(self.held) == 3:
            self.held["lost", id] = self.held[id]
        return super().release(id)


class FailsLate(Buddy):
    releases = 0

    def release(self, id):
        self.releases += 1
        return {} if self.releases == 150 else super().release(id)


class HiddenState(Buddy):
    """Sound, but what it does depends on history that its answers do not show."""

    turns = 0

    def nodes(self, level):
        self.turns += 1
        return super().nodes(level)[:: 1 if self.turns % 3 else -1]


class Random(Buddy):
    def nodes(self, level):
        return random.SystemRandom().sample(super().nodes(level), 1 << self.height - level)


class RemembersPastReset(Buddy):
    resets = 0

    def __init__(self, height):
        super().__init__(height)
        RemembersPastReset.resets += 1

    def request(self, id, level):
        return None if self.resets > 40 else super().request(id, level)


class Raises(Buddy):
    def release(self, id):
        raise KeyError("no such block")


class ReturnsNothing(Buddy):
    def release(self, id):
        super().release(id)


class Hangs(Buddy):
    def release(self, id):
        time.sleep(600)


class Dies(Buddy):
    def release(self, id):
        os.kill(os.getpid(), 11)


class Chatty(Buddy):
    def release(self, id):
        print("releasing", id)
        sys.stderr.write("x" * 200_000)
        return super().release(id)
