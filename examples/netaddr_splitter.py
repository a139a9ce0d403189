"""netaddr's SubnetSplitter, which cannot take a subnet back.

ovsf validate --height 4 --profile static --no-release \
    --python examples/netaddr_splitter.py:Splitter
"""

from netaddr.contrib.subnet_splitter import SubnetSplitter


class Splitter:
    def __init__(self, height: int) -> None:
        self.splitter = SubnetSplitter(f"0.0.0.0/{32 - height}")

    def request(self, id: int, level: int) -> dict[int, tuple[int, int]] | None:
        subnets = self.splitter.extract_subnet(32 - level, count=1)
        return {id: (level, subnets[0].first >> level)} if subnets else None
