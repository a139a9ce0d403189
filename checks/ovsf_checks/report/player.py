"""One trace on the page: its picture, the list of its steps, and controls to go through them."""

from collections.abc import Iterator
from html import escape

from ovsf_checks.report import svg, timeline
from ovsf_checks.report.scene import scenes
from ovsf_checks.report.words import caption, extent, paragraphs, replay_line
from ovsf_checks.run.results import Trace

_MOST_STEPS = 2000
"""Of a longer trace, the page has the end."""
_MOST_BLOCKS = 500_000
"""So many are drawn in all the steps of a trace together, so a fuller tree has fewer steps."""


def as_html(text: str) -> str:
    return escape(paragraphs(text))


def _steps_shown(trace: Trace) -> int:
    if len(trace.steps) + len(trace.start) <= _MOST_BLOCKS // _MOST_STEPS:
        return _MOST_STEPS
    return min(_MOST_STEPS, 1 + _MOST_BLOCKS // (1 + len(trace.final().held)))


def _pictures(trace: Trace, first: int) -> Iterator[tuple[int, str]]:
    if trace.pool and trace.pool.has_addresses:
        return timeline.chapters(trace, first)
    return ((scene.number, svg.inline(scene)) for scene in scenes(trace, first))


def _step_list(trace: Trace, first: int) -> Iterator[str]:
    yield '<ol class="steps" aria-label="Steps">'
    for number, step in enumerate([None, *trace.steps]):
        if number >= first:
            asked, done = map(escape, caption(number, step, trace.height, trace.pool))
            entry = f"<b>{asked}</b> <span>{done}</span>"
            yield f'<li><button data-step="{number}">{entry}</button></li>'
    yield "</ol>"


def player(trace: Trace, anchor: int, message: str, message_kind: str) -> Iterator[str]:
    """Yield the HTML of one trace with its controls.

    It opens at the last step, whose picture is there even where scripts are blocked.
    """
    last, shown = len(trace.steps), _steps_shown(trace)
    first = max(0, last - shown)
    yield f'<section class="trace" id="trace-{anchor}" tabindex="0">'
    if message:
        yield f'<pre class="{message_kind}">{as_html(message)}</pre>'
    yield (
        f"<h2>{as_html(trace.title)}</h2><p>{as_html(extent(trace))}."
        f"{f' The last {shown:,} are shown.' if first else ''}</p>"
        '<div class="controls"><button data-go="Home">First</button>'
        '<button data-go="ArrowLeft">\u2190 Back</button>'
        '<button data-go="ArrowRight">Next \u2192</button><button data-go="End">Last</button>'
        f'<input type="range" aria-label="Step" min="{first}" max="{last}" value="{last}">'
        '<output></output></div><p class="caption" aria-live="polite"></p>'
    )
    for number, picture in _pictures(trace, first):
        yield f'<template data-last="{number}">{picture}</template>\n'
        if number == last:
            yield f'<div class="stage">{picture}</div>'
    yield from _step_list(trace, first)
    yield f"<pre>{as_html(replay_line(trace) or '')}</pre></section>\n"
