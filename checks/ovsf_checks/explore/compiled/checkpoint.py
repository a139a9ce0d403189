"""The file in which a sweep keeps the totals of its finished shards, so that it can go on later.

Totals are worth something only for the code that made them. A file is therefore taken at its word
if this very kernel wrote it, or a release whose algorithm is known to behave as today's does. It is
refused if it is known to be of another algorithm. Otherwise it is *in doubt*: the kernel has
changed, and its states must be swept again to see whether the totals still come out.
"""

import hashlib
import json
from collections import Counter
from pathlib import Path
from typing import Any

from ovsf_checks.explore.compiled import counting
from ovsf_checks.explore.compiled.kernel import Kernel
from ovsf_checks.explore.compiled.shard import ShardOutcome, Spot
from ovsf_checks.explore.search import Totals
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.files import check_writable, write_whole

FORMAT = 1
_MAX_FILE_BYTES = 1 << 16

_CODE_OF_0_1 = "8f65d48cfd86855ed282d1479676617422ff0e7b37ae2ef016a1f32d3010738f"
"""The `code` in every checkpoint of version 0.1.0, whatever its algorithm."""

_CODES_OF_0_2 = {
    "c84a885635a1e2e0bc725c6d563eca201c3f20d161a6b93d57f9cca7777e189d": "lazy",
    "bc985a6187e00817fe0f5c959ed5a0087f3c64dd8bec617b142e9e026b43407f": "simple",
    "34dc25202788813de18924c9841ad49fa152675626bf4ab20f71b132b43b44a6": "lazy-empty-tanks",
    "ce892fb802bdcbf8ae2c332bd729f84c80264e2923aba698021ecaadee1dd61f": "lazy-node-level",
}
"""The `code` that version 0.2.0 wrote for each built-in algorithm, with the usual properties."""

_AS_RELEASED = {
    "lazy": "507735ba910da901",
    "simple": "da31092fa2ed2f6a",
    "lazy-empty-tanks": "346b1249b546b304",
    "lazy-node-level": "ac1ed009d771178e",
}
"""How `Kernel.behaviour` starts today, for the algorithms that do what they did in those versions.

After a change to the model that keeps every step as it was, enter the new digests here.
"""


def _checksum(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _behaviour_of(body: dict[str, Any]) -> str | None:
    """Return the start of `Kernel.behaviour` for a file's algorithm, or None if it is not known."""
    if body["code"] == _CODE_OF_0_1:
        return _AS_RELEASED.get(body["run"]["algorithm"])
    if body["code"] in _CODES_OF_0_2:
        return _AS_RELEASED[_CODES_OF_0_2[body["code"]]]
    behaviour: str | None = body.get("behaviour")
    return behaviour


class Checkpoint:
    def __init__(
        self, path: Path, subject: Subject, kernel: Kernel, height: int, names: list[str]
    ) -> None:
        check_writable(path)
        self.path, self._subject, self._kernel = path, subject, kernel
        self._shards = counting.shards(height)
        self.names = names
        """The properties that the totals speak for."""
        self.is_in_doubt = False
        """Whether the totals that were loaded have yet to be confirmed by this kernel."""
        self._options = {
            "height": height,
            "algorithm": subject.name,
            "max-cost": subject.settings.max_cost,
            "max-request-cost": subject.settings.max_request_cost,
            "max-release-cost": subject.settings.max_release_cost,
            "count": subject.settings.count,
        }

    def save(self, outcome: ShardOutcome) -> None:
        finished = [ranks for ranks in self._shards if ranks.stop <= outcome.totals.states]
        body = {
            "format": FORMAT,
            "run": self._run(),
            "code": self._kernel.digest,
            "behaviour": self._kernel.behaviour,
            "shards": len(finished),
            "totals": vars(outcome.totals),
            "dearest": outcome.dearest,
        }
        write_whole(self.path, [json.dumps(body | {"sha256": _checksum(body)}, indent=1), "\n"])

    def load(self) -> ShardOutcome:
        """Return what the file holds, which is nothing if there is no file yet."""
        if not self.path.exists():
            return ShardOutcome()
        body = self._read()
        self._match_run(body["run"])
        self._match_code(body)
        totals = Totals(**body["totals"] | {"cases": Counter(body["totals"]["cases"])})
        if body["dearest"] is None:
            return ShardOutcome(totals)
        requests, move = body["dearest"]
        move = (move[0], move[1]) if isinstance(move, list) else move
        return ShardOutcome(totals, Spot(requests, move))

    def other_code(self) -> UsageError:
        return self._refusal("it was made by other model code")

    def _run(self) -> dict[str, object]:
        return self._options | {"properties": sorted(self.names)}

    def _match_run(self, saved: dict[str, Any]) -> None:
        """Refuse a file made with other options. Lemmas that it lacks are dropped from `names`."""
        catalogue = self._subject.catalogue
        self.names = [n for n in self.names if n in saved["properties"] or not catalogue[n].derived]
        for option, value in self._run().items():
            if option == "algorithm" and self._subject.is_users:
                continue  # it is known by its text, so its file may move
            if saved.get(option) != value:
                raise self._refusal(f"it is for {option} {saved.get(option)}, not {value}")

    def _match_code(self, body: dict[str, Any]) -> None:
        behaviour = _behaviour_of(body)
        if behaviour and not self._kernel.behaviour.startswith(behaviour):
            raise self.other_code()
        trusted = self._kernel.digest, _CODE_OF_0_1, *_CODES_OF_0_2
        self.is_in_doubt = not behaviour or body["code"] not in trusted

    def _read(self) -> Any:
        try:
            with self.path.open("rb") as file:
                body = json.loads(file.read(_MAX_FILE_BYTES))
            version = body["format"]
        except OSError as error:
            raise self._refusal(f"it cannot be read ({error.strerror})") from None
        except (ValueError, LookupError, TypeError, RecursionError):
            raise self._refusal("it is damaged, or is not a checkpoint") from None
        if version != FORMAT:
            raise self._refusal(f"its format version is {version!r}; this release reads {FORMAT}")
        if body.pop("sha256", None) != _checksum(body):
            raise self._refusal("it is damaged: its checksum does not match")
        return body

    def _refusal(self, reason: str) -> UsageError:
        return UsageError(
            f"cannot resume from {self.path}: {reason}. "
            "The file is unchanged; name another to start afresh"
        )
