"""Runs ranges of states on a Dask cluster. Each job carries the kernel's whole program."""

import hashlib
import logging
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from pathlib import Path

import distributed
from distributed import Client, Future
from distributed.versions import VersionMismatchWarning

import ovsf_model
from ovsf_checks.explore.compiled.kernel import Kernel
from ovsf_checks.explore.compiled.shard import ShardOutcome, ShardOutcomes, ShardsLost, run_shard
from ovsf_checks.lang import llvm
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError

SECONDS_WITHOUT_WORKERS = 60.0
"""How long to wait for a cluster to have a worker, before the run is inconclusive."""


def _fingerprint() -> str:
    digest = hashlib.sha256()
    for file_of_package in (ovsf_model.__file__, llvm.__file__, __file__):
        for file in sorted(Path(file_of_package).parent.rglob("*.py")):
            digest.update(file.read_text(encoding="utf-8").encode() + b"\0")
    return digest.hexdigest()


FINGERPRINT = _fingerprint()
"""A digest of the source that runs a shard, as it was when this process loaded it."""


class OtherCode(Exception):
    """The worker does not have the code that the run started with."""


def worker_fingerprint() -> str:
    return FINGERPRINT


def run_job(kernel: Kernel, height: int, ranks: range, fingerprint: str) -> ShardOutcome:
    if fingerprint != FINGERPRINT:
        raise OtherCode
    return run_shard(kernel, height, ranks)


def on_cluster(kernel: Kernel, height: int, jobs: Sequence[range], address: str) -> ShardOutcomes:
    """Yield each job's outcome, in order. Dask runs a lost worker's jobs again elsewhere."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=VersionMismatchWarning)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def submit(ranks: range) -> "Future[ShardOutcome]":
        job: Future[ShardOutcome] = client.submit(
            run_job, kernel, height, ranks, FINGERPRINT, pure=False
        )
        return job

    with client:
        try:
            _check_members(client)
            yield from _in_order(client, submit, jobs)
        except (OtherCode, ImportError):
            _check_members(client)
            raise UsageError("a worker that joined the cluster has other model code") from None
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise ShardsLost(f"the cluster failed: {type(error).__name__}: {error}") from None


def _needed(report: object) -> dict[str, str]:
    """Pick from a member's answer to `get_versions` the versions that must agree everywhere."""
    packages = report.get("packages", {}) if isinstance(report, dict) else {}
    found = {name: str(packages[name]) for name in ("dask", "distributed") if name in packages}
    if "python" in packages:
        found["Python"] = ".".join(packages["python"].split(".")[:2])
    return found


def _check_members(client: Client) -> None:
    """Refuse a cluster whose scheduler or workers could not run our jobs, and say which."""
    versions = client.get_versions()
    assert isinstance(versions, dict)
    ours = _needed(versions["client"])
    workers = {f"the worker {name}": report for name, report in versions["workers"].items()}
    for member, report in {"the scheduler": versions["scheduler"], **workers}.items():
        for name, version in _needed(report).items():
            if version != ours[name]:
                raise UsageError(
                    f"{member} has {name} {version}, but this client has {ours[name]}; "
                    "Dask needs the same version everywhere"
                )
    _check_scheduler(client)
    for worker, answer in client.run(worker_fingerprint, on_error="return").items():
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise UsageError(f"the worker {worker} cannot run ovsf-verify[cluster]: {answer!r}")
        if isinstance(answer, str) and answer != FINGERPRINT:
            raise UsageError(
                f"the worker {worker} has other model code; install this version on it"
            )


def _check_scheduler(client: Client) -> None:
    """The scheduler runs no job, but it unpickles each, and for that it imports this package."""
    try:
        client.run_on_scheduler(worker_fingerprint)
    except (ImportError, AttributeError) as error:
        raise UsageError(
            f"the scheduler cannot import ovsf-verify[cluster] ({error!r}); "
            "install this version on it too"
        ) from None


def _in_order(
    client: Client, submit: Callable[[range], "Future[ShardOutcome]"], jobs: Sequence[range]
) -> ShardOutcomes:
    """Keep the workers supplied with jobs, and check each worker that joins on the way."""
    waiting, known = iter(jobs), client.nthreads()
    running = deque(map(submit, islice(waiting, 64 + 4 * sum(known.values()))))
    staffed = time.monotonic()
    while running:
        present = client.nthreads() if client.status == "running" else {}
        if present.keys() - known.keys():
            _check_members(client)
            known |= present
        try:
            outcome = running[0].result(timeout=1)
        except TimeoutError:
            if present:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > SECONDS_WITHOUT_WORKERS:
                raise ShardsLost(
                    f"the cluster had no worker for {SECONDS_WITHOUT_WORKERS:.0f} s"
                ) from None
            else:
                progress.show("waiting for the cluster to have a worker")
            continue
        staffed = time.monotonic()
        running.popleft()
        running.extend(map(submit, islice(waiting, 1)))
        yield outcome
