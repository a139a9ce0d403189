"""Hands out subnets of a network to many threads, takes claims, and survives a restart.

ovsf validate --pool 10.8.0.0/24 --sizes 26..30 --profile static \
    --claims --restarts --threads 4 --python examples/subnets.py:Subnets
"""

import threading
from ipaddress import IPv4Network


class Subnets:
    def __init__(self, cidr: str) -> None:
        self.network = IPv4Network(cidr)
        self.leases: dict[int, IPv4Network] = {}
        self.lock = threading.Lock()

    def request(self, id: int, prefix: int) -> dict[int, str] | None:
        with self.lock:
            for subnet in self.network.subnets(new_prefix=prefix):
                if self.is_free(subnet):
                    return self.lease(id, subnet)
        return None

    def claim(self, id: int, prefix: int, cidr: str) -> dict[int, str] | None:
        subnet = IPv4Network(cidr)
        with self.lock:
            return self.lease(id, subnet) if self.is_free(subnet) else None

    def release(self, id: int) -> None:
        with self.lock:
            del self.leases[id]

    def restart(self, live: dict[int, tuple[int, str]]) -> None:
        """A service would read these from its database."""
        self.leases = {id: IPv4Network(cidr) for id, (_, cidr) in live.items()}

    def is_free(self, subnet: IPv4Network) -> bool:
        return not any(map(subnet.overlaps, list(self.leases.values())))

    def lease(self, id: int, subnet: IPv4Network) -> dict[int, str]:
        self.leases[id] = subnet
        return {id: str(subnet)}
