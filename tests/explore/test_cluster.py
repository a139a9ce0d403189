"""A real Dask scheduler and worker processes, on loopback."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Client

from ovsf_checks.explore.compiled import cluster as on_dask
from ovsf_checks.explore.compiled.explorer import explore_compiled
from ovsf_checks.run.results import Verdict
from ovsf_checks.runtime.errors import UsageError
from support import ROOT, edited, ovsf_json, start, subject_of, wait_for

PLUGIN = """
from limit import MOST
from ovsf_specs import Failure, Property, register

def few(a, _):
    return Failure("too many") if a.requests()[0] > MOST else None

register(Property("few", "", on_state=few))
"""


def from_the_manual(role):
    """The options that the manual gives `dask scheduler` or `dask worker`, but for any port."""
    (line,) = re.findall(rf"^dask {role} (.*) &$", (ROOT / "docs/exploring.md").read_text(), re.M)
    options = [word for word in line.replace("8786", "0").split() if "tcp://" not in word]
    assert {"--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"} <= set(options)
    return options


class Cluster:
    def __init__(self, env=None):
        self.processes = []
        self.launch("scheduler", "--scheduler-file=scheduler.json", env=env)
        file = Path("scheduler.json")
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()

    def launch(self, role, *arguments, env=None):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments]
        command += from_the_manual(role)
        environment = os.environ | (env or {})
        self.processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))

    def add_worker(self, env=None):
        self.launch("worker", self.address, "--no-nanny", "--nthreads=1", env=env)
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(len(self.processes) - 1, timeout=120)
        return self.processes[-1]

    def listening_on(self):
        sockets = [s for one in self.processes for s in psutil.Process(one.pid).net_connections()]
        return [s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN]


@pytest.fixture
def cluster():
    with Cluster() as running:
        yield running


@pytest.mark.slow
def test_each_shard_counts_once_when_a_worker_is_killed(cluster):
    """The workers never see the user's file."""
    victim, _ = cluster.add_worker(), cluster.add_worker()
    Path("far").mkdir()
    Path("far/mine.py").write_text("from ovsf_model import ALGORITHMS\nA = ALGORITHMS['lazy']")
    options = "--algorithm far/mine.py:A --json --checkpoint c.json --scheduler"
    run = start("explore --height 8", options, cluster.address)
    wait_for(Path("c.json").exists)
    victim.kill()
    assert json.loads(Path("c.json").read_text())["shards"] < 500
    result = json.loads(run.communicate()[0])
    assert (run.returncode, result["states"], result["edges"]) == (0, 30_251_722, 305_076_242)


@pytest.mark.slow
def test_a_plugin_needs_no_file_on_the_workers(cluster):
    cluster.add_worker()
    assert cluster.listening_on() == ["127.0.0.1"] * 4  # each has an HTTP port, dashboard or not
    Path("far").mkdir()
    for most, status in ((16, 0), (15, 1)):
        Path("far/limit.py").write_text(f"MOST = {most}")
        Path("far/few.py").write_text(PLUGIN)
        options = "--plugin far/few.py --checkpoint c.json --scheduler", cluster.address
        checks = ovsf_json("explore --height 4", *options, status=status)["checks"]
        assert checks[0 if status else -1]["property"] == "few"


def as_an_old_client(client, get_versions=Client.get_versions):
    versions = get_versions(client)
    versions["client"]["packages"]["dask"] = "1999.1"
    return versions


@pytest.mark.slow
def test_no_worker_is_inconclusive_and_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(on_dask, "SECONDS_WITHOUT_WORKERS", 0.1)
    report = explore_compiled(subject_of(), 3, scheduler=cluster.address)
    assert report.verdict is Verdict.INCONCLUSIVE
    assert "no worker" in report.checks[0].detail

    cluster.add_worker(edited(("lazy.py", "s.fill_hole(z)", "pass")))
    with monkeypatch.context() as patch:
        patch.setattr(Client, "get_versions", as_an_old_client)
        with pytest.raises(UsageError, match=r"the scheduler has dask .* this client has 1999\.1"):
            explore_compiled(subject_of(), 3, scheduler=cluster.address)
    with pytest.raises(UsageError, match=r"the worker .* has other model code"):
        explore_compiled(subject_of(), 3, scheduler=cluster.address)
    monkeypatch.setattr(on_dask, "_check_members", lambda _: None)  # as if it had joined late
    with pytest.raises(UsageError, match="other model code"):
        explore_compiled(subject_of(), 3, scheduler=cluster.address)


def test_a_scheduler_without_the_project_is_named(tmp_path):
    Path("bare").mkdir()
    Path("bare/ovsf_checks.py").write_text("raise ImportError('not installed')")
    with (
        Cluster({"PYTHONPATH": str(tmp_path / "bare")}) as cluster,
        pytest.raises(UsageError, match="the scheduler cannot import ovsf-verify"),
    ):
        explore_compiled(subject_of(), 3, scheduler=cluster.address)


def test_a_shard_checks_the_code_where_it_runs():
    with pytest.raises(on_dask.OtherCode):
        on_dask.run_job(None, 3, range(36), "other")
