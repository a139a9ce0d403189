"""Judges the steps of a replay: here, or in a second process while this one runs the model."""

import gc
import marshal
import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice, starmap
from typing import Any, NamedTuple

from ovsf_checks.run.judge import Judge, Violation
from ovsf_specs import Code, Id, Operation, Rules, Step
from ovsf_specs.steps import spent

BATCH = 500

_START = "from ovsf_checks.logs.judging import _serve; _serve()"


class Outcome(NamedTuple):
    costs: list[int | None]
    """Of each step that was judged; None for a refusal."""
    held: dict[Id, Code]
    violation: Violation | None


def judged(judge: Judge, steps: Iterable[Step]) -> Outcome:
    """Up to the first violation."""
    costs: list[int | None] = []
    violation, ledger, in_codes = None, judge.ledger, judge.rules.count == "codes"
    for step in steps:
        violation = judge.judge(step)
        if not step.granted:
            costs.append(None)
        else:
            costs.append(spent(step, ledger, "codes") if in_codes else len(step.placed))
        if violation:
            break
    return Outcome(costs, ledger.held, violation)


def judged_aside(
    height: int, names: Iterable[str], rules: Rules, steps: Iterator[Step]
) -> Outcome | None:
    """For built-in properties. None unless the other process found every step to be sound."""
    command, pipe, sent = [sys.executable, "-P", "-c", _START], subprocess.PIPE, 0
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with (
        suppress(OSError, EOFError, ValueError, pickle.PickleError),
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=env, pipesize=1 << 20
        ) as child,
    ):
        assert child.stdin and child.stdout
        try:
            pickle.dump((height, list(names), rules), child.stdin)
            while batch := list(islice(steps, BATCH)):
                operations, *columns = zip(*batch, strict=True)
                plain: Any = list(map(tuple, operations)), *columns
                pickle.dump(marshal.dumps(plain), child.stdin)  # several times as fast as pickle
                sent += len(batch)
            child.stdin.close()
            outcome = Outcome(*pickle.load(child.stdout))
            return outcome if len(outcome.costs) == sent and not outcome.violation else None
        finally:
            child.kill()
    return None


def _batches() -> Iterator[Iterator[Step]]:
    as_step = partial(tuple.__new__, Step)
    with suppress(EOFError):
        while True:
            operations, *columns = marshal.loads(pickle.load(sys.stdin.buffer))
            yield map(as_step, zip(starmap(Operation, operations), *columns, strict=True))


def _serve() -> None:
    gc.disable()
    outcome = judged(Judge(*pickle.load(sys.stdin.buffer)), chain.from_iterable(_batches()))
    if not outcome.violation:
        pickle.dump(outcome, sys.stdout.buffer)
        sys.stdout.flush()
