"""What a log can hold besides requests and releases. To a ledger, each is an operation."""

from ovsf_specs import Operation


class Move(Operation):
    """Codes move though nothing was asked. Its id is None."""

    @property
    def kind(self) -> str:
        return "move"


class Reset(Operation):
    """A reset that got no reply. Its id is None."""

    @property
    def kind(self) -> str:
        return "reset"


class Earlier(Operation):
    """A request from before a partial log began, which is known because it moves."""

    @property
    def kind(self) -> str:
        return "from before the log:"


class Unserved(Operation):
    """A request of a size that the pool's tree has no level for."""
