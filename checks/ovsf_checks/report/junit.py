"""The report as JUnit XML: a test case for each check, and an error for each inconclusive one."""

from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ovsf_checks.report.summary import Standing
from ovsf_checks.report.terminal import Screen, counterexample
from ovsf_checks.report.words import UNREACHED, paragraphs, printable
from ovsf_checks.run.results import Check, Report, Verdict

_TAGS = {Verdict.VIOLATED: "failure", Verdict.INCONCLUSIVE: "error"}


def _names(checks: list[Check]) -> Iterator[str]:
    """Name the test cases. CI servers merge equal names, and follow a name from run to run."""
    titles = Counter(check.title() for check in checks)
    seen = Counter[str]()
    for check in checks:
        name = check.title()
        if titles[name] > 1:
            name += f" [{check.engine}, height {check.height}]"
        name = printable(name)
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} #{seen[name]}"


def junit(report: Report, seconds: float = 0) -> str:
    """Write the report as JUnit XML.

    The checks of a run share their work, so each is given an even share of its seconds.
    """
    outcomes = Counter(check.outcome() for check in report.checks)
    counts = {
        "name": printable(report.title),
        "tests": str(len(report.checks)),
        "failures": str(outcomes[Verdict.VIOLATED]),
        "errors": str(outcomes[Verdict.INCONCLUSIVE]),
        "time": f"{seconds:.3f}",
    }
    root = Element("testsuites", counts)
    suite = SubElement(root, "testsuite", counts, skipped="0")
    for check, name in zip(report.checks, _names(report.checks), strict=True):
        case = SubElement(suite, "testcase", classname=printable(f"ovsf.{check.engine}"), name=name)
        case.set("time", f"{seconds / len(report.checks):.3f}")
        standing = Standing.of(check)
        word = "finding" if standing is Standing.REFUTED else standing
        summary = printable(f"{word}: {check.bound}")
        body = paragraphs(check.detail)
        if check.counterexample:
            body = "\n".join(counterexample(check))
        elif check.induction:
            body = "\n".join([body, UNREACHED, "", *Screen().induction(check.induction)])
        if tag := _TAGS.get(check.outcome()):
            message = printable(check.detail.partition("\n")[0]) or summary
            SubElement(case, tag, type=check.outcome().value, message=message).text = body
        SubElement(case, "system-out").text = summary if tag else f"{summary}\n{body}".strip()
    SubElement(suite, "system-out").text = paragraphs("\n".join([*report.notes, *report.details]))
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'
