"""`ovsf adversary`: plays the sequence of §6, and compares its cost with the paper's bound."""

from dataclasses import replace
from fractions import Fraction

from ovsf_checks.bounds.attack import Attack
from ovsf_checks.bounds.schedule import checked_cost
from ovsf_checks.run.counterexamples import confirm
from ovsf_checks.run.endings import UNCONFIRMED, Completed, Ending, Finding, Stopped, conclude
from ovsf_checks.run.judge import perform
from ovsf_checks.run.results import Report, Trace, plural
from ovsf_checks.run.subject import Subject
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.hints.inquiry import hint_for
from ovsf_checks.validate.hosting.targets import Target
from ovsf_checks.validate.patience import SEARCH_SECONDS
from ovsf_checks.validate.session import Failed, Session
from ovsf_checks.validate.standard import Standard, chosen_pool
from ovsf_checks.validate.verdicts import finding_of, trace_of
from ovsf_specs import Failure, Pool
from ovsf_specs.steps import BANDWIDTH, RESPONDS
from ovsf_specs.structure import LEGAL

_MAX_CONFIRMING_REPLAYS = 5
"""A wrong answer gets so many chances to come again, as the allocator may place at random."""


def paper_bound(height: int) -> Fraction:
    """The least ratio that §6 promises, which is after the longest possible first round."""
    leaves = 1 << height
    optimum = 3 * leaves // 4 + height - 1
    return Fraction(optimum + leaves // 2 - 1, optimum)


def _as_pool(pool: Pool | int) -> Pool:
    terms = pool if isinstance(pool, Pool) else chosen_pool(pool)
    if terms.lengths:
        raise UsageError(f"the adversary plays at one length, and {terms.text} is a range")
    return terms


def _report(name: str, pool: Pool, attack: Attack, trace: Trace | Finding | Stopped) -> Report:
    """Compare a whole play with its off-line schedule, or say why there is no whole play."""
    height = pool.height
    title = f"The adversary against {name} {'at' if pool.kind == 'tree' else 'in'} {pool}"
    if not isinstance(trace, Trace):
        return Report(title, conclude(["lower-bound"], "adversary", height, str(pool), trace))
    steps = list(trace.steps)
    schedule = attack.offline([step.operation for step in steps])
    online, offline = sum(len(step.placed) for step in steps), checked_cost(height, schedule)
    if offline is None:
        stopped = Stopped("the off-line schedule failed its check")
        return Report(title, conclude(["lower-bound"], "adversary", height, "", stopped))
    ratio = Fraction(online, offline)
    if attack.is_whole:
        least, why = paper_bound(height - pool.levels[0]), "which tends to 5/3 in taller trees"
    else:
        least = Fraction(offline + attack.leaves // 2 - 1, offline)
        why = f"for the {attack.leaves:,} smallest blocks in play, with the rest of the pool filled"
    ending: Ending = Completed()
    if ratio < least:
        failure = Failure(f"the ratio is only {ratio}, under the paper's {least}")
        ending = Finding("lower-bound", replace(trace, failure=failure))
    figures = f"{float(ratio):.3f}, the paper's bound {float(least):.3f}"
    notes = [
        f"Online cost: {online:,}, in {plural(len(steps), 'operation')}.",
        f"Off-line cost: {offline:,}, by a checked schedule with no reassignment.",
        f"Ratio: {ratio} = {figures} ({least}, {why}).",
    ]
    data = {"ratio": float(ratio), "bound": float(least), "online": online, "offline": offline}
    checks = conclude(["lower-bound"], "adversary", height, f"{pool}: {figures}", ending)
    offline_trace = Trace("The off-line schedule", height, schedule, answers=True, pool=trace.pool)
    return Report(title, checks, notes, dict(data), [offline_trace], trace)


def against_model(subject: Subject, pool: Pool | int) -> Report:
    """Play against an algorithm of the model. A number stands for the tree of that height."""
    subject, terms = subject.held_to([LEGAL.name, BANDWIDTH.name]), _as_pool(pool)
    height, attack = terms.height, Attack(terms)
    if terms.holes:
        raise UsageError(f"an --algorithm runs on a full tree, which {terms} is not")

    def play() -> Trace | Finding | Stopped:
        shown = None if terms.bare else terms
        allocator = subject.allocator(height)
        judge = subject.judge(height, shown)
        steps = []
        for operation in attack.operations(judge.ledger):
            steps.append(perform(allocator, operation))
            if judge.judge_step(steps[-1]):
                finding = confirm(subject, height, [step.operation for step in steps])
                return finding or UNCONFIRMED
        command = subject.settings.replay_command()
        return Trace("The adversary's sequence", height, steps, command=command, pool=shown)

    return _report(subject.name, terms, attack, play())


def against_target(target: Target, pool: Pool | int, timeout: float) -> Report:
    """Play against somebody else's allocator, over the protocol of `validate`."""
    terms = _as_pool(pool)
    attack = Attack(terms)

    def play(session: Session) -> Trace | Finding | Stopped:
        try:
            session.reset()
            for operation in attack.operations(session.ledger):
                session.do(operation)
        except Failed as failed:
            session.stop()
            was_silent = failed.violation.property == RESPONDS.name
            for _ in range(1 if was_silent else _MAX_CONFIRMING_REPLAYS):
                if again := session.attempt(failed.operations):
                    session.stop()
                    hint = hint_for(session, again, session.standard, SEARCH_SECONDS)
                    return finding_of(session, again, hint)
            return Stopped(f"{failed.violation.failure.message}, but not again in a fresh process")
        return trace_of(session, "The adversary's sequence", session.steps)

    with Session(target, Standard(terms, "full"), timeout) as session:
        return _report(target.name, terms, attack, play(session))
