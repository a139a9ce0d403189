"""The report as one HTML page that needs no network."""

from base64 import b64encode
from collections.abc import Iterator
from hashlib import sha256
from html import escape
from importlib.resources import files

from ovsf_checks.report import svg
from ovsf_checks.report.scene import scenes
from ovsf_checks.report.words import (
    extent,
    inductions,
    paragraphs,
    remarks,
    replay_line,
    start_lines,
    table_rows,
    verdict_word,
)
from ovsf_checks.run.results import Check, Report, Trace, Verdict
from ovsf_specs import PROPERTIES

MAX_FRAMES = 2000
"""Of a longer trace, the page has the end."""
_MOST_BLOCKS = 500_000
"""In all the frames of a trace, so a fuller tree has fewer frames."""

_SIGNS = {Verdict.HOLDS: "\u2713", Verdict.VIOLATED: "\u2717", Verdict.INCONCLUSIVE: "?"}


def _safe(text: str) -> str:
    return escape(paragraphs(text))


def _row(check: Check, title: str, members: str, anchors: dict[int, int]) -> str:
    word = verdict_word(check)
    kind, sign = (word, "!") if word == "finding" else (check.outcome(), _SIGNS[check.outcome()])
    prop = None if check.claim or check.case else PROPERTIES.get(check.property)
    reason = check.detail.partition("\n")[0]
    remark = ": ".join(filter(None, [members, reason])) or (prop.statement if prop else "")
    link = ""
    if check.counterexample:
        link = f' <a href="#trace-{anchors[id(check.counterexample)]}">Counterexample</a>'
    return (
        f'<tr><td class="{kind}">{sign} {word}</td>'
        f"<td>{_safe(title)}<small>{_safe(remark)}{link}</small></td>"
        f"<td>{_safe(check.engine)}</td><td>{_safe(check.bound)}</td></tr>\n"
    )


def _player(trace: Trace, anchor: int, problem: str, kind: str = "problem") -> Iterator[str]:
    last = len(trace.steps)
    frames = MAX_FRAMES
    if last + len(trace.start) > _MOST_BLOCKS // MAX_FRAMES:
        frames = min(frames, 1 + _MOST_BLOCKS // (1 + len(trace.final().held)))
    first = max(0, last - frames)
    yield f'<section class="trace" id="trace-{anchor}" tabindex="0">'
    if problem:
        yield f'<pre class="{kind}">{_safe(problem)}</pre>'
    yield (
        f"<h2>{_safe(trace.title)}</h2><p>{_safe(extent(trace))}."
        f"{f' The last {frames:,} are shown.' if first else ''}</p>"
        '<div class="controls"><button data-go="Home">First</button>'
        '<button data-go="ArrowLeft">\u2190 Back</button>'
        '<button data-go="ArrowRight">Next \u2192</button><button data-go="End">Last</button>'
        f'<input type="range" aria-label="Step" min="{first}" max="{last}" value="{last}">'
        '<output></output></div><div class="stage" aria-live="polite"></div>'
    )
    yield svg.legend(bool(trace.pool and trace.pool.holes))
    for scene in scenes(trace, first):
        yield f"<template>{svg.inline(scene)}</template>\n"
    yield f"<pre>{_safe(replay_line(trace) or '')}</pre></section>\n"


def _body(report: Report) -> Iterator[str]:
    """The answer, then the checks, then what else there is to see, and the figures."""
    found = [check for check in (*report.failures(), *report.checks) if check.counterexample]
    anchors: dict[int, int] = {}
    for trace in (check.counterexample for check in found):
        anchors.setdefault(id(trace), len(anchors) + 1)
    shown: set[int] = set()

    def once(trace: Trace | None, problem: str = "", kind: str = "problem") -> Iterator[str]:
        if trace and id(trace) not in shown:
            shown.add(id(trace))
            yield from _player(
                trace, anchors.setdefault(id(trace), len(anchors) + 1), problem, kind
            )

    for check in report.failures():
        yield from once(check.counterexample, f"Violated: {check.property}: {check.detail}")
    for remark in remarks(report):
        yield f'<pre class="remark">{_safe(remark)}</pre>'
    for trace, broken in inductions(report):
        state = "".join(f"\n  {line}" for line in start_lines(trace))
        yield from once(trace, f"{broken}\nThe state:{state or ' the empty tree'}", "remark")
    yield from once(report.product)
    yield "<table><tr><th>Verdict</th><th>Claim</th><th>Engine</th><th>Bound</th></tr>\n"
    yield from (_row(*row, anchors) for row in table_rows(report.checks))
    yield "</table>\n"
    for check in found:
        yield from once(check.counterexample, check.detail)
    for trace in report.traces:
        yield from once(trace)
    notes = "\n".join(report.notes)
    yield f'<pre class="notes">{_safe(notes)}</pre>\n'


def page(report: Report) -> Iterator[str]:
    style, script = (files(__package__).joinpath(n).read_text() for n in ("page.css", "page.js"))
    digest = b64encode(sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    verdict = report.verdict
    yield (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f"<title>{_safe(report.title)}</title><style>{style}</style></head><body>"
        f'<svg class="definitions" aria-hidden="true">{svg.DEFINITIONS}</svg>'
        f'<p class="verdict {verdict}">{_SIGNS[verdict]} Verdict: {verdict}</p>'
        f"<h1>{_safe(report.title)}</h1>"
    )
    yield from _body(report)
    yield f"<script>{script}</script></body></html>\n"
