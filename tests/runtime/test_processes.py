"""The one way to start and stop a process, and the one pool of workers."""

import os
import signal
import sys
import threading

import psutil
import pytest

from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.processes import ChildProcess, python_call
from ovsf_checks.runtime.workers import Workers
from support import wait_for


def python(program):
    return [sys.executable, "-S", "-c", program]


def test_stopping_a_process_ends_what_it_started():
    program = "import subprocess as s; print(s.Popen(['sleep', '99']).pid, flush=True); input()"
    with ChildProcess(python(program), apart=True) as child:
        grandchild = psutil.Process(int(child.stdout.readline()))
    assert child.returncode == -signal.SIGKILL
    wait_for(lambda: not grandchild.is_running() or grandchild.status() == "zombie", 20)


def test_a_helper_shares_our_group_and_is_deaf_to_an_interrupt_from_birth():
    with ChildProcess(python("print(input())")) as child:
        child.send_signal(signal.SIGINT)
        assert os.getpgid(child.pid) == os.getpgrp()
        assert child.communicate(b"here\n")[0] == b"here\n"
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ())


def test_a_call_runs_in_an_interpreter_with_our_path(tmp_path, monkeypatch):
    (tmp_path / "far_away.py").write_text("def say(*words): print(ascii(words))")
    monkeypatch.syspath_prepend(tmp_path)
    with ChildProcess(python_call(__import__("far_away").say, 1, "'\xe9")) as child:
        assert child.communicate()[0].decode().strip() == ascii((1, "'\xe9"))


def test_a_program_that_is_not_there_is_a_wrong_call():
    with pytest.raises(UsageError, match="cannot start no-such-program"):
        ChildProcess(["no-such-program"])


def test_work_starts_by_rank_and_then_in_order():
    workers, gate, done = Workers(1), threading.Event(), []
    workers.submit(gate.wait)
    ranks = {"d": (2,), "b": (1,), "c": (1,), "a": (0, 5)}
    futures = [workers.submit(lambda n=name: done.append(n), rank) for name, rank in ranks.items()]
    gate.set()
    futures[0].result(20)
    workers.close()
    assert done == ["a", "b", "c", "d"]


def test_closing_cancels_what_waits_and_an_error_reaches_its_caller():
    workers, started, gate = Workers(1), threading.Event(), threading.Event()
    running = workers.submit(lambda: (started.set(), gate.wait(), 1 / 0))
    waiting = workers.submit(int)
    started.wait(20)
    workers.close()
    gate.set()
    workers.join()
    assert waiting.cancelled() and workers.submit(int).cancelled()
    assert isinstance(running.exception(), ZeroDivisionError)
