"""What a log can hold that no tree can be asked."""

from ovsf_specs import Request


class Unserved(Request):
    """A request of a size that the pool's tree has no level for."""
