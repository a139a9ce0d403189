"""Writing to a pipe whose reader may leave, and whose writer may be interrupted."""

import fcntl
import os
import signal
import subprocess
import time

import pytest

from ovsf_checks.runtime.files import PipeEnd
from support import OVSF


def test_an_interrupt_just_after_a_write_does_not_repeat_it():
    reading, writing = os.pipe()
    fcntl.fcntl(reading, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(reading, fcntl.F_SETFL, os.O_ASYNC)  # the write itself now raises SIGIO
    before = signal.signal(signal.SIGIO, signal.default_int_handler)
    pipe = PipeEnd(writing)
    try:
        with pytest.raises(KeyboardInterrupt):
            pipe.write(b"once\n")
            pipe.flush()
            time.sleep(10)
    finally:
        fcntl.fcntl(reading, fcntl.F_SETFL, 0)
        signal.signal(signal.SIGIO, before)
    pipe.close()
    with open(reading, "rb") as reader:
        assert reader.read() == b"once\n"


@pytest.mark.parametrize("size", [1, 1 << 20])
def test_what_is_written_after_the_reader_has_left_is_dropped(size):
    reading, writing = os.pipe()
    os.close(reading)
    with PipeEnd(writing) as pipe:
        assert pipe.write(b"x" * size) == size
        pipe.flush()
        assert os.path.samestat(os.fstat(writing), os.stat(os.devnull))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_output_to_a_full_disk_is_inconclusive_and_is_said_once():
    with open("/dev/full", "w") as full:
        command = [*OVSF, "explore", "--height", "1"]
        pipe = subprocess.PIPE
        done = subprocess.run(command, stdout=full, stderr=pipe, text=True, env=os.environ)
    assert done.returncode == 3
    (line,) = done.stderr.splitlines()
    assert "No space left" in line
