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
from ovsf_checks.explore.compiled.shard import Outcome, run_shard
from ovsf_checks.explore.compiled.threads import Outcomes, WorkersLost
from ovsf_checks.lang import llvm
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError

PATIENCE = 60.0
"""Seconds to wait while a cluster has no worker."""


def _fingerprint() -> str:
    digest = hashlib.sha256()
    for file_of_package in (ovsf_model.__file__, llvm.__file__, __file__):
        for file in sorted(Path(file_of_package).parent.rglob("*.py")):
            digest.update(file.read_text(encoding="utf-8").encode() + b"\0")
    return digest.hexdigest()


FINGERPRINT = _fingerprint()
"""Of the source that runs a shard and reads its result, as it was when this process loaded it."""


class OtherCode(Exception):
    """The worker does not have the code that the run started with."""


def worker_fingerprint() -> str:
    return FINGERPRINT


def run_job(kernel: Kernel, height: int, ranks: range, fingerprint: str) -> Outcome:
    if fingerprint != FINGERPRINT:
        raise OtherCode
    return run_shard(kernel, height, ranks)


def on_cluster(kernel: Kernel, height: int, jobs: Sequence[range], address: str) -> Outcomes:
    """Dask runs a lost worker's jobs again. Each job also checks the code where it runs."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=VersionMismatchWarning)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def submit(ranks: range) -> "Future[Outcome]":
        job: Future[Outcome] = client.submit(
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
            raise WorkersLost(f"the cluster failed: {type(error).__name__}: {error}") from None


def _needed(report: object) -> dict[str, str]:
    """From one member's answer to `get_versions`, what Dask needs to be the same everywhere."""
    packages = report.get("packages", {}) if isinstance(report, dict) else {}
    found = {name: str(packages[name]) for name in ("dask", "distributed") if name in packages}
    if "python" in packages:
        found["Python"] = ".".join(packages["python"].split(".")[:2])
    return found


def _check_members(client: Client) -> None:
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
    for worker, answer in client.run(worker_fingerprint, on_error="return").items():
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise UsageError(f"the worker {worker} cannot run ovsf-verify[cluster]: {answer!r}")
        if isinstance(answer, str) and answer != FINGERPRINT:
            raise UsageError(
                f"the worker {worker} has other model code; install this version on it"
            )


def _in_order(
    client: Client, submit: Callable[[range], "Future[Outcome]"], jobs: Sequence[range]
) -> Outcomes:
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
            elif time.monotonic() - staffed > PATIENCE:
                raise WorkersLost(f"the cluster had no worker for {PATIENCE:.0f} s") from None
            else:
                progress.show("waiting for the cluster to have a worker")
            continue
        staffed = time.monotonic()
        running.popleft()
        running.extend(map(submit, islice(waiting, 1)))
        yield outcome
