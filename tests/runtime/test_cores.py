import os
from pathlib import Path

import pytest

from ovsf_checks.runtime import cores


def of_version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        (None, {}, 64),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "12800000 100000"}, 64),
        ("0::/pod/job", {"pod/job/cpu.max": "800000 100000", "pod/cpu.max": "300000 100000"}, 3),
        ("0::/job", {"other/cpu.max": "100000 100000", "job/cpu.max": ""}, 64),
        ("4:memory:/\n1:cpu:/", of_version_1("cpu", "-1"), 64),
        ("2:cpu,cpuacct:/docker/seen-from-the-host", of_version_1("cpu,cpuacct", "400000"), 4),
    ],
)
def test_a_containers_quota_limits_the_cores(groups, files, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(cores, "OWN_GROUPS", Path("cgroup"))
    monkeypatch.setattr(cores, "GROUP_FOLDERS", Path("folders"))
    if groups:
        Path("cgroup").write_text(groups + "\n")
    for name, text in files.items():
        Path("folders", name).parent.mkdir(parents=True, exist_ok=True)
        Path("folders", name).write_text(text + "\n")
    assert cores.all_cores() == expected
