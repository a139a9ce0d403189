"""Runs a command's work, delivers its report, and exits with the verdict."""

import gc
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from typing import Annotated, NoReturn

import typer

from ovsf_checks.cli.groups import OptionGroup
from ovsf_checks.cli.streams import tell
from ovsf_checks.logs.write import writer
from ovsf_checks.report.words import printable
from ovsf_checks.run.results import Check, Report, Trace, Verdict
from ovsf_checks.runtime import progress
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.runtime.files import check_writable, write_whole
from ovsf_specs import Reset, Step
from ovsf_specs.steps import RESPONDS


def _junit(report: Report, seconds: float) -> Iterable[str]:
    from ovsf_checks.report.junit import junit

    return [junit(report, seconds)]


def _page(report: Report) -> Iterable[str]:
    from ovsf_checks.report.page import page

    return page(report)


def _to_save(report: Report) -> Trace | None:
    """The trace for `--trace`. If a reset got no reply, that is added as its last step."""
    for check in report.failures()[:1]:
        trace = check.counterexample
        if trace and check.property == RESPONDS.name and not any(s.fault for s in trace.steps):
            silence = Step(Reset(), False, {}, fault=check.detail)
            return replace(trace, steps=[*trace.steps, silence])
    return report.main_trace()


def _file(help: str) -> object:
    return typer.Option(metavar="FILE", help=help)


@dataclass(frozen=True)
class Outputs(OptionGroup):
    """Where the report goes. The fields that are no options are for a command to set."""

    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Print every row, every step and all figures.")
    ] = False
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False
    junit: Annotated[str | None, _file("Write JUnit XML.")] = None
    html: Annotated[str | None, _file("Write a page with the traces as pictures.")] = None
    trace: Annotated[str | None, _file("Save the counterexample: .jsonl, .csv or .itf.json.")] = (
        None
    )
    certificate: str | None = None
    svg: str | None = None
    step: int | None = None
    listing: bool = False

    def deliver(self, work: Callable[[], Report], inputs: Sequence[object] = ()) -> NoReturn:
        """Do the work and report on it. No output may replace one of its `inputs`."""
        self._check_paths(inputs)
        started = time.monotonic()
        with progress.displayed():
            try:
                with redirect_stdout(sys.stderr):  # a user's code may print
                    report = work()
            except KeyboardInterrupt:
                stopped = Check(
                    "the run", "none", None, Verdict.INCONCLUSIVE, "none", "interrupted"
                )
                report = Report("Interrupted", [stopped])
            gc.freeze()  # a long trace is no garbage, and slow to look through
            progress.show("writing the reports")
            problems = self._write(report, time.monotonic() - started)
        if self.trace and not report.main_trace():
            tell(f"No counterexample, so {printable(self.trace)} was not written.")
        if self.certificate and not report.certificate:
            tell(f"Not all is proved, so {printable(self.certificate)} was not written.")
        self._print(report, None if problems else self.trace)
        if problems:
            raise UsageError("; ".join(problems))
        sys.exit(report.verdict.exit_status)

    def _check_paths(self, inputs: Sequence[object]) -> None:
        if self.trace is not None:
            writer(self.trace)
        taken = {os.path.realpath(str(path)) for path in inputs if path}
        for path in (self.junit, self.html, self.trace, self.svg, self.certificate):
            if path is not None:
                if os.path.realpath(path) in taken:
                    raise UsageError(f"cannot write {path}: this command also uses that file")
                taken.add(os.path.realpath(path))
                check_writable(path)

    def _write(self, report: Report, seconds: float) -> list[str]:
        """Write each file, and return the problems: one that fails does not cost the others."""
        contents: list[tuple[str | None, Callable[[], Iterable[str]]]] = [
            (self.junit, lambda: _junit(report, seconds)),
            (self.html, lambda: _page(report)),
            (self.svg, lambda: [self._picture(report)]),
        ]
        if (path := self.trace) and (trace := _to_save(report)):
            contents.append((path, lambda: writer(path)(trace)))
        if certificate := report.certificate:
            contents.append((self.certificate, lambda: [certificate]))
        problems = []
        for name, content in contents:
            try:
                if name:
                    write_whole(name, content())
            except UsageError as error:
                problems.append(str(error))
        return problems

    def _picture(self, report: Report) -> str:
        from ovsf_checks.report import scene, svg

        trace = report.product
        last = len(trace.steps) if trace else -1
        number = last if self.step is None else self.step
        if trace is None or number > last:
            raise UsageError(f"--step {number}: the replay has only {max(last, 0)} steps")
        return svg.standalone(next(scene.scenes(trace, number)))

    def _print(self, report: Report, saved_as: str | None) -> None:
        if self.json:
            from ovsf_checks.report.as_json import as_json

            print(json.dumps(as_json(report)))
        else:
            from ovsf_checks.report import terminal

            terminal.show(report, saved_as, self.listing, self.verbose)
        sys.stdout.flush()
