"""Judges a log in this process, with the options of `ovsf validate --log`."""

import shlex
from collections import defaultdict
from pathlib import Path

from ovsf_checks.logs.read import TraceFile
from ovsf_checks.logs.reading import CHOICES, ReadingOptions
from ovsf_checks.runtime.errors import UsageError
from ovsf_checks.validate.log import validate_log
from ovsf_checks.validate.standard import Standard, chosen_pool


def saved(content, name="log"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def judged(content, options=""):
    """At height 5 under `full`, unless the options say otherwise."""
    words, given = shlex.split(options.replace("--partial", "--partial yes")), defaultdict(list)
    for flag, value in zip(words[::2], words[1::2], strict=True):
        given[flag[2:]].append(value)
    last = {flag: values[-1] for flag, values in given.items()}
    height = None if "pool" in last else int(last.get("height", 5))
    shifts = int(last.get("header", 0)), int(last.get("origin", 0))
    pool = chosen_pool(height, last.get("pool"), last.get("sizes"), given["reserved"], *shifts)
    choices = {field: last.get(field.replace("_", "-")) for field in CHOICES}
    names = given["column"], given["word"], last.get("by"), "partial" in last
    reading = ReadingOptions(*names, given["pattern"], given["comment"], **choices)
    standard = Standard(pool, last.get("profile", "full"), properties=given["property"])
    return validate_log(TraceFile(saved(content), pool, None, reading), standard)


def result(content, options=""):
    """The verdict; or the violated property and its line; or the error."""
    try:
        report = judged(content, options)
    except UsageError as error:
        return f"error: {error}"
    if failures := report.failures():
        return f"{failures[0].property} at {report.data['line']}"
    return report.verdict
