"""The report as one HTML page that needs no network. It is read from the top, so the verdict and
the failures come first, then the checks, then the other traces and the figures."""

from base64 import b64encode
from collections.abc import Iterator
from hashlib import sha256
from importlib.resources import files

from ovsf_checks.report import svg
from ovsf_checks.report.player import as_html, player
from ovsf_checks.report.summary import FoldedRow, Standing, sections, tally
from ovsf_checks.report.words import inductions, remarks, start_lines
from ovsf_checks.run.results import Report, Trace
from ovsf_specs import PROPERTIES

_SIGNS = {
    Standing.HOLDS: "\u2713",
    Standing.REFUTED: "\u2713",
    Standing.VIOLATED: "\u2717",
    Standing.UNREFUTED: "\u2717",
    Standing.INCONCLUSIVE: "?",
}


class _Body:
    def __init__(self, report: Report) -> None:
        self.report = report
        self._anchors: dict[int, int] = {}
        self._shown: set[int] = set()

    def _anchor(self, trace: Trace) -> int:
        return self._anchors.setdefault(id(trace), len(self._anchors) + 1)

    def _once(self, trace: Trace | None, message: str = "", kind: str = "problem") -> Iterator[str]:
        """The player for a trace, unless the page has it already."""
        if trace and id(trace) not in self._shown:
            self._shown.add(id(trace))
            yield from player(trace, self._anchor(trace), message, kind)

    def _row(self, row: FoldedRow) -> str:
        refuted = [check for check in row.checks if check.counterexample]
        reasons = dict.fromkeys(check.detail.partition("\n")[0] for check in refuted)
        remark = as_html("; ".join(reasons))
        for trace in {id(check.counterexample): check.counterexample for check in refuted}.values():
            assert trace is not None
            remark += f' <a href="#trace-{self._anchor(trace)}">Counterexample</a>'
        standing = row.standing
        return (
            f'<tr><td class="{standing.name.lower()}">{_SIGNS[standing]} {standing}</td>'
            f"<td>{as_html(row.subject)}<small>{remark}</small></td>"
            f"<td>{'<br>'.join(map(as_html, row.scopes))}</td></tr>\n"
        )

    def _table(self) -> Iterator[str]:
        yield "<table><tr><th>Verdict</th><th>Claim</th><th>Engine and bound</th></tr>\n"
        for topic, rows in sections(self.report.checks):
            if topic:
                yield f'<tr><th colspan="3">{as_html(topic)}</th></tr>\n'
            yield from map(self._row, rows)
        yield "</table>\n"

    def _statements(self) -> Iterator[str]:
        """Yield the section on what the built-in properties say.

        They speak of a tree, so the section is left out beside any other picture.
        """
        pools = (
            check.counterexample.pool for check in self.report.failures() if check.counterexample
        )
        if self.report.has_own_names or any(pool and pool.has_addresses for pool in pools):
            return
        names = dict.fromkeys(check.property for check in self.report.checks if not check.claim)
        if known := [PROPERTIES[name] for name in names if name in PROPERTIES]:
            yield "<details><summary>What each property says</summary>"
            yield from (f"<p><b>{p.name}</b>: {as_html(p.statement)}</p>" for p in known)
            yield "</details>\n"

    def parts(self) -> Iterator[str]:
        report = self.report
        for check in report.failures():
            message = f"Violated: {check.property}: {check.detail}"
            yield from self._once(check.counterexample, message)
        for remark in remarks(report):
            yield f'<pre class="remark">{as_html(remark)}</pre>'
        for trace, broken in inductions(report):
            state = "".join(f"\n  {line}" for line in start_lines(trace)) or " the empty tree"
            yield from self._once(trace, f"{broken}\nThe state:{state}", "remark")
        yield from self._once(report.product)
        yield from self._table()
        yield from self._statements()
        for check in report.checks:
            yield from self._once(check.counterexample, check.detail)
        for trace in report.traces:
            yield from self._once(trace)
        notes = "\n".join([*report.notes, *report.details])
        yield f'<pre class="notes">{as_html(notes)}</pre>\n'


def page(report: Report) -> Iterator[str]:
    style, script = (files(__package__).joinpath(n).read_text() for n in ("page.css", "page.js"))
    digest = b64encode(sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    verdict = Standing(report.verdict.value)
    yield (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f"<title>{as_html(report.title)}</title><style>{style}</style></head><body>"
        f'<p class="verdict {verdict}">{_SIGNS[verdict]} Verdict: {verdict}'
        f"<small>{tally(report)}</small></p><h1>{as_html(report.title)}</h1>"
    )
    has_tree = False
    for part in _Body(report).parts():
        has_tree = has_tree or "<svg" in part
        yield part
    if has_tree:
        yield f'<svg class="definitions" aria-hidden="true">{svg.DEFINITIONS}</svg>'
    yield f"<script>{script}</script></body></html>\n"
