"""Whatever callable a test hands to assert_valid is validated as it stands, with no fork."""

import os
import queue
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from threading import current_thread
from unittest import mock

import pytest

import allocators
from allocators import Buddy
from ovsf_checks import assert_valid

FAULTS = set()


@pytest.fixture(autouse=True)
def no_fork(monkeypatch):
    monkeypatch.delattr(os, "fork")


def passes(factory, in_thread=False):
    report = assert_valid(factory, 3, "static", budget=0.7)
    assert any("in a thread" in note for note in report.notes) == in_thread


def fails(factory, said):
    with pytest.raises(AssertionError, match=said):
        assert_valid(factory, 3, "static", timeout=1)


def test_without_posix_the_system_is_named_as_the_cause(monkeypatch):
    monkeypatch.delattr("select.poll")
    with pytest.raises(ValueError, match="needs Linux, macOS or another POSIX system"):
        assert_valid(Buddy, 3, "static")


def test_a_thread_pool_that_was_started_before():
    with ThreadPoolExecutor(2) as workers:
        workers.submit(int).result()
        lock = threading.Lock()

        class Threaded(Buddy):
            def request(self, id, level):
                with lock:
                    return workers.submit(super().request, id, level).result()

        passes(Threaded)


def test_a_thread_pool_with_an_initializer_is_not_made_anew_without_it():
    name = "readied"
    with ThreadPoolExecutor(1, initializer=lambda: setattr(current_thread(), name, 1)) as workers:

        class Readied(Buddy):
            def request(self, id, level):
                assert workers.submit(lambda: hasattr(current_thread(), name)).result()
                return super().request(id, level)

        passes(Readied, in_thread=True)


def test_a_worker_thread_of_the_callers_own():
    jobs, answers = queue.Queue(), queue.Queue()
    worker = threading.Thread(target=lambda: [answers.put(job()) for job in iter(jobs.get, None)])
    worker.start()

    class Queued(Buddy):
        def request(self, id, level):
            jobs.put(partial(super().request, id, level))
            return answers.get()

    try:
        passes(Queued, in_thread=True)
    finally:
        jobs.put(None)


def test_a_lambda_and_a_partial():
    passes(lambda height: Buddy(height))
    fails(partial(allocators.AncestorUnblocked), "Violated: legal")


@pytest.mark.parametrize(
    ("action", "said"),
    [
        (lambda: os._exit(7), "exited with status 7"),
        (lambda: os.kill(os.getpid(), 11), "crashed"),
        (lambda: time.sleep(600), "no reply"),
    ],
)
def test_a_crash_or_a_hang_in_a_local_class_is_a_verdict(action, said):
    class Local(Buddy):
        def release(self, id):
            action()

    fails(Local, said)


@pytest.mark.slow
def test_what_cannot_be_copied_still_gets_a_verdict():
    database = sqlite3.connect(":memory:", check_same_thread=False)

    def asking(query):
        class Asks(Buddy):
            def release(self, id):
                while database.execute(query).fetchone()[0]:
                    pass
                return super().release(id)

        return Asks

    passes(asking("select 0"), in_thread=True)
    fails(asking("select nothing_at_all"), "OperationalError")
    threads = threading.active_count()
    fails(asking("select 1"), "no reply")
    assert threading.active_count() == threads
    database.close()


class Switched(Buddy):
    def release(self, id):
        return maybe_crash() or super().release(id)


def maybe_crash():
    if "crash" in FAULTS:
        os._exit(9)


@pytest.mark.slow
def test_a_global_that_the_test_has_filled_is_seen():
    passes(Switched)
    FAULTS.add("crash")
    try:
        fails(Switched, "exited with status 9")
    finally:
        FAULTS.clear()


@pytest.mark.slow
def test_a_patched_class_is_validated_as_patched():
    with mock.patch.object(Buddy, "blocks", lambda *_: False):
        fails(Buddy, "Violated: legal")
        fails(lambda height: allocators.Buddy(height), "Violated: legal")


@pytest.mark.slow
@pytest.mark.parametrize("how", [["mine.py"], ["-c", "import mine"]])
def test_a_module_may_validate_its_own_class_as_it_loads(how):
    Path("mine.py").write_text(
        Path(allocators.__file__).read_text()
        + "from ovsf_checks import assert_valid\n"
        + "print(assert_valid(Buddy, 2, 'static', budget=1).verdict)"
    )
    assert subprocess.check_output([sys.executable, *how], text=True) == "holds\n"
