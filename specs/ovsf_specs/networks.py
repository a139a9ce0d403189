"""A pool of IPv4 or IPv6 addresses, whose blocks are subnets."""

from collections.abc import Sequence
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from socket import AF_INET, AF_INET6, inet_pton

from ovsf_specs.assignment import Node
from ovsf_specs.events import Block
from ovsf_specs.pool import Entry, Pool, PoolError, log2_up, numbers_in


def _network(text: str) -> IPv4Network | IPv6Network:
    try:
        return ip_network(text)
    except ValueError as error:
        if "host bits" in str(error):
            raise PoolError(f"{error}; its network is {ip_network(text, strict=False)}") from None
        raise PoolError("expected a network, such as 10.8.0.0/24 or 2001:db8::/32") from None


def _packed(address: str) -> bytes:
    """The bytes of an address, in any spelling that the system or `ipaddress` reads."""
    try:
        return inet_pton(AF_INET6 if ":" in address else AF_INET, address)
    except (OSError, ValueError):
        return ip_address(address).packed


def _address(text: str) -> tuple[int, int, int]:
    """Reads a network as the bits of its family, its address with any host bits, and its prefix."""
    first, slash, length = text.partition("/")
    try:
        address = _packed(first)
        bits = 8 * len(address)
        if not slash:
            prefix = bits
        elif length.isdecimal() and int(length) <= bits:
            prefix = int(length)
        else:  # a mask, or a mistake
            prefix = ip_network(text, strict=False).prefixlen
    except ValueError:
        raise PoolError(f"{text[:60]!r} is not a network") from None
    return bits, int.from_bytes(address), prefix


class NetworkPool(Pool):
    kind, reset_key, size_key, unit = "network", "cidr", "prefix", "addresses"
    block_key, has_addresses = "cidr", True

    def __init__(self, cidr: str, sizes: str | None = None, reserved: Sequence[str] = ()) -> None:
        try:
            self.network = network = _network(cidr)
        except PoolError as error:
            others = "" if "host bits" in str(error) else ", or sf:256 or bytes:4096 or pages:1024"
            raise PoolError(f"--pool {cidr!r}: {error}{others}") from None
        self._first, self._bits = int(network.network_address), network.max_prefixlen
        self.argument = str(network)
        super().__init__(str(network), network.num_addresses, sizes, reserved)

    def _size(self, text: str) -> int:
        return self.units(numbers_in("/?#", text, "a prefix length")[0])

    def _block(self, text: str) -> Block:
        network = _network(text)
        if network.version != self.network.version:
            raise PoolError(f"it is IPv{network.version}, and outside the pool, {self.text}")
        return Block(int(network.network_address) - self._first, network.num_addresses)

    def units(self, amount: int) -> int:
        if not self.network.prefixlen <= amount <= self._bits:
            raise PoolError(f"/{amount} is not from /{self.network.prefixlen} to /{self._bits}")
        return 1 << self._bits - amount

    def amount_of(self, units: int) -> int:
        return self._bits - log2_up(units)

    def amount_name(self, amount: int) -> str:
        return f"/{amount}"

    def has_extent(self, node: Node) -> bool:
        if not super().has_extent(node) or node[0] + self.leaf > self._bits:
            return False
        return 0 <= self._first + self.extent(node).start < 1 << self._bits

    def position(self, unit: int) -> str:
        address = self._first + unit
        if 0 <= address < 1 << self._bits:
            return str(type(self.network.network_address)(address))
        return f"{self.network.network_address} {unit:+}"

    def spelled(self, block: Block) -> str:
        first = type(self.network.network_address)(self._first + block.start)
        return f"{first}/{self.amount_of(block.size)}"

    def name(self, node: Node, block: Block | None = None) -> str:
        return self.spelled(block) if block else super().name(node)

    def entry(self, node: Node, block: Block | None = None) -> dict[str, object]:
        if block or self.has_extent(node):
            return {"cidr": self.name(node, block)}
        return {"level": node[0], "index": node[1]}

    def locate(self, entry: Entry, level: int) -> tuple[Node, Block | None]:
        if "cidr" not in entry and "index" in entry:
            return super().locate(entry, level)
        if type(text := entry.get("cidr")) is not str:
            raise PoolError(f'"cidr" {"is missing" if text is None else "has the wrong type"}')
        bits, address, prefix = _address(text)
        if bits != self._bits:
            raise PoolError(f"{text[:60]!r} is not an IPv{self.network.version} network")
        start, shift = address - self._first, bits - prefix
        index = start >> shift
        block = None if index << shift == start else Block(start, 1 << shift)
        return (shift - self.leaf, index), block
