"""Runs `ovsf` in a fork of a process that has already imported it.

Importing takes longer than most of the commands in the tests. Each command still has a fresh
process, with the caller's folder and environment, and ends as the real one does.
"""

import atexit
import gc
import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path


def run(words):
    """Like `subprocess.run` of `ovsf` with these words, with no input and its output captured."""
    parent = _warm_parent()
    with tempfile.TemporaryDirectory() as folder:
        outputs = [os.path.join(folder, name) for name in ("stdout", "stderr")]
        print(json.dumps([words, os.getcwd(), dict(os.environ), outputs]), file=parent.stdin)
        try:
            status = int(parent.stdout.readline())
        except BaseException:  # an answer that came later would be taken for the next command's
            _warm_parent.cache_clear()
            raise
        texts = [Path(output).read_text(encoding="utf-8") for output in outputs]
    return subprocess.CompletedProcess(words, status, *texts)


@cache
def _warm_parent():
    pipe = subprocess.PIPE
    command = [sys.executable, "-P", __file__]
    parent = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, bufsize=1)
    atexit.register(parent.stdin.close)
    return parent


def _fork_for_each_command():
    """Returns a command in each child. The parent prints the child's status, and goes on."""
    for line in open(0, closefd=False):  # noqa: SIM115  (`sys.stdin` stays unread, for the child)
        if (child := os.fork()) == 0:
            return json.loads(line)
        os.write(1, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    sys.exit()


def _become(words, folder, environment, outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["ovsf", *words]
    sys.path.insert(0, folder)  # as `python -m` does
    for descriptor, path in enumerate([os.devnull, *outputs]):
        os.dup2(os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND), descriptor)


if __name__ == "__main__":
    from ovsf_checks import cli
    from ovsf_checks.cli import app

    app.load([])
    gc.freeze()
    _become(*_fork_for_each_command())
    cli.main()
