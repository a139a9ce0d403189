"""CrossHair on the contracts in a module's docstrings.

Its command exits 0 on "Not confirmed", so this uses the API and counts only confirmed conditions.
"""

import inspect
import re
import sys
from types import ModuleType

from crosshair.core_and_libs import MessageType, analyze_function, run_checkables
from crosshair.options import AnalysisKind, AnalysisOptionSet

from ovsf_checks.run.results import Check, Verdict, plural
from ovsf_checks.runtime import progress

_REFUTED = (MessageType.POST_FAIL, MessageType.EXEC_ERR)


def check_contracts(module: ModuleType, height: int, iterations: int = 5000) -> list[Check]:
    """A check for each function of the module. The limit is on paths, not on time."""
    options = AnalysisOptionSet(
        analysis_kind=[AnalysisKind.PEP316],
        max_iterations=iterations,
        max_uninteresting_iterations=sys.maxsize,
        per_condition_timeout=600.0,
        per_path_timeout=60.0,
    )
    checks = []
    for name, function in vars(module).items():
        if not inspect.isfunction(function) or function.__module__ != module.__name__:
            continue
        progress.show(f"checking the contract of {name}")
        text = inspect.getdoc(function) or ""
        conditions = len(re.findall("^post:", text, re.MULTILINE))
        results = [run_checkables([one]) for one in analyze_function(function, options)]
        messages = [message for result in results for message in result]
        others = [m for m in messages if m.state != MessageType.CONFIRMED]
        verdict, detail = Verdict.HOLDS, ""
        if any(message.state in _REFUTED for message in others):
            verdict, detail = Verdict.VIOLATED, "; ".join(m.message for m in others)
        elif others or not 0 < conditions == len(messages):
            verdict = Verdict.INCONCLUSIVE
            detail = f"{name}: {'; '.join(m.message for m in others) or 'no condition was checked'}"
        given = " and ".join(re.findall("^pre: (.*)", text, re.MULTILINE))
        bound = f"{plural(conditions, 'condition')}, for {given or 'all arguments'}"
        checks.append(Check(f"contract of {name}", "crosshair", height, verdict, bound, detail))
    return checks
