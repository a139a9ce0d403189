"""Saves how many shards are done, in order, and their totals."""

import hashlib
import json
from collections import Counter
from pathlib import Path
from typing import Any

from ovsf_checks.explore.compiled import counting
from ovsf_checks.explore.compiled.kernel import Kernel
from ovsf_checks.explore.compiled.shard import Outcome, Spot
from ovsf_checks.explore.search import Totals
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.files import check_writable, write_whole

FORMAT = 1
_MAX_BYTES = 1 << 16

_RELEASED = "8f65d48cfd86855ed282d1479676617422ff0e7b37ae2ef016a1f32d3010738f"
"""The `code` in the checkpoints of version 0.1.0."""

_AS_RELEASED = {
    "lazy": "507735ba910da901",
    "simple": "da31092fa2ed2f6a",
    "lazy-empty-tanks": "346b1249b546b304",
    "lazy-node-level": "ac1ed009d771178e",
}
"""How `Kernel.behaviour` starts for the texts that do what that version's did.

After a change to them that keeps every step as it was, enter the new digests here.
"""


def _digest(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    def __init__(
        self, path: Path, subject: Subject, kernel: Kernel, height: int, names: list[str]
    ) -> None:
        check_writable(path)
        self.path, self._subject, self._kernel = path, subject, kernel
        self._shards = counting.shards(height)
        self.names = names
        """The properties that the totals speak for."""
        self._run = {
            "height": height,
            "algorithm": subject.name,
            "max-cost": subject.settings.max_cost,
            "max-request-cost": subject.settings.max_request_cost,
            "max-release-cost": subject.settings.max_release_cost,
            "count": subject.settings.count,
        }

    def save(self, outcome: Outcome) -> None:
        body = {
            "format": FORMAT,
            "run": self._run | {"properties": sorted(self.names)},
            "code": self._kernel.digest,
            "shards": sum(ranks.stop <= outcome.totals.states for ranks in self._shards),
            "totals": vars(outcome.totals),
            "dearest": outcome.dearest,
        }
        write_whole(self.path, [json.dumps(body | {"sha256": _digest(body)}, indent=1), "\n"])

    def load(self) -> Outcome:
        """A user's algorithm is known by its text. Lemmas that the file lacks are left out."""
        if not self.path.exists():
            return Outcome()
        body = self._read()
        saved = body["run"]["properties"]
        catalogue = self._subject.catalogue
        self.names = [name for name in self.names if name in saved or not catalogue[name].derived]
        for option, value in (self._run | {"properties": sorted(self.names)}).items():
            was = body["run"].get(option)
            if was != value and not (option == "algorithm" and self._subject.is_users):
                raise self._refusal(f"it is for {option} {was}, not {value}")
        released = body["code"] == _RELEASED and _AS_RELEASED.get(body["run"]["algorithm"])
        if body["code"] != self._kernel.digest and released != self._kernel.behaviour[:16]:
            raise self._refusal("it was made by other model code")
        totals = Totals(**body["totals"] | {"cases": Counter(body["totals"]["cases"])})
        if body["dearest"] is None:
            return Outcome(totals)
        requests, move = body["dearest"]
        move = (move[0], move[1]) if isinstance(move, list) else move
        return Outcome(totals, Spot(requests, move))

    def _read(self) -> Any:
        try:
            with self.path.open("rb") as file:
                body = json.loads(file.read(_MAX_BYTES))
            version = body["format"]
        except OSError as error:
            raise self._refusal(f"it cannot be read ({error.strerror})") from None
        except (ValueError, LookupError, TypeError, RecursionError):
            raise self._refusal("it is damaged, or is not a checkpoint") from None
        if version != FORMAT:
            raise self._refusal(f"its format version is {version!r}; this release reads {FORMAT}")
        if body.pop("sha256", None) != _digest(body):
            raise self._refusal("it is damaged: its checksum does not match")
        return body

    def _refusal(self, reason: str) -> UsageError:
        return UsageError(
            f"cannot resume from {self.path}: {reason}. "
            "The file is unchanged; name another to start afresh"
        )
