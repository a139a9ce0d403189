"""The `ovsf` command.

`main` readies the process and hands over to `app`, which finds the command that is named. A
command turns its options into work for an engine, and gives that to `outputs`, which shows
progress, writes the report in each form asked for, and exits with the verdict. `help_text` lays
out `--help`.

This module imports next to nothing, so that Ctrl-C is handled before the slow imports start.
"""

import gc
import os
import signal
import sys
from contextlib import suppress

INTERRUPTED = "ovsf: inconclusive: interrupted"
_INCONCLUSIVE_STATUS = 3
_STOPPING_SIGNALS = signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)


def _stop_at_once(*_: object) -> None:
    """Handle a signal during start-up, when an import might swallow or print an exception."""
    with suppress(OSError):
        os.write(2, f"{INTERRUPTED}\n".encode())
    os._exit(_INCONCLUSIVE_STATUS)


def main() -> None:
    heeded = [n for n in _STOPPING_SIGNALS if signal.getsignal(n) is not signal.SIG_IGN]
    for number in heeded:
        signal.signal(number, _stop_at_once)
    gc.set_threshold(100_000)  # at the usual 700, collecting is a tenth of the start-up

    from ovsf_checks.cli import app, streams
    from ovsf_checks.runtime import progress

    streams.make_safe()
    command = app.load(sys.argv[1:])
    try:
        for number in heeded:
            signal.signal(number, progress.interrupt)
        app.run(command, sys.argv[1:])
    finally:
        for number in heeded:
            signal.signal(number, signal.SIG_IGN)  # the status is settled
