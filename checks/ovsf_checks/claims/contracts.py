"""Has CrossHair check the contracts, `pre:` and `post:`, in the docstrings of a module.

Its command exits 0 on "Not confirmed", so this uses the API and counts only confirmed conditions.
"""

import inspect
import re
import sys
from types import FunctionType, ModuleType

from crosshair.core_and_libs import MessageType, analyze_function, run_checkables
from crosshair.options import AnalysisKind, AnalysisOptionSet

from ovsf_checks.run.results import Check, Verdict, plural
from ovsf_checks.runtime import progress

_REFUTED = (MessageType.POST_FAIL, MessageType.EXEC_ERR)


def check_contracts(module: ModuleType, height: int, iterations: int = 5000) -> list[Check]:
    """Check each function of the module, on at most `iterations` paths through it."""
    options = AnalysisOptionSet(
        analysis_kind=[AnalysisKind.PEP316],
        max_iterations=iterations,
        max_uninteresting_iterations=sys.maxsize,
        per_condition_timeout=600.0,
        per_path_timeout=60.0,
    )
    return [
        _check_contract(function, height, options)
        for function in vars(module).values()
        if inspect.isfunction(function) and function.__module__ == module.__name__
    ]


def _check_contract(function: FunctionType, height: int, options: AnalysisOptionSet) -> Check:
    """A contract holds only if CrossHair confirms each of its `post:` lines, and it has one."""
    name, text = function.__name__, inspect.getdoc(function) or ""
    progress.show(f"checking the contract of {name}")
    conditions = len(re.findall("^post:", text, re.MULTILINE))
    messages = [
        message
        for condition in analyze_function(function, options)
        for message in run_checkables([condition])
    ]
    unconfirmed = [message for message in messages if message.state != MessageType.CONFIRMED]
    said = "; ".join(message.message for message in unconfirmed)
    if any(message.state in _REFUTED for message in unconfirmed):
        verdict, detail = Verdict.VIOLATED, said
    elif unconfirmed or conditions == 0 or len(messages) != conditions:
        verdict, detail = Verdict.INCONCLUSIVE, f"{name}: {said or 'no condition was checked'}"
    else:
        verdict, detail = Verdict.HOLDS, ""
    given = " and ".join(re.findall("^pre: (.*)", text, re.MULTILINE))
    bound = f"{plural(conditions, 'condition')}, for {given or 'all arguments'}"
    return Check(f"contract of {name}", "crosshair", height, verdict, bound, detail)
