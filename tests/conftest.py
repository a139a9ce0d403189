import gc
import os
import subprocess

import pytest
from hypothesis import settings

from support import ROOT, need

gc.set_threshold(100_000)  # as the command does
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("OVSF_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which OVSF_NO_SKIPS forbids: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture(scope="session", autouse=True)
def one_kernel_cache(tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    shared = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    os.environ["OVSF_CACHE"] = str(shared / "kernels")


@pytest.fixture(scope="session")
def buddy(tmp_path_factory):
    program = tmp_path_factory.mktemp("buddy") / "buddy"
    source = ROOT / "examples/buddy.c"
    subprocess.run([need("cc"), "-O2", "-Wall", "-Werror", "-o", program, source], check=True)
    return program
