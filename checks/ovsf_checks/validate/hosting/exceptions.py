"""Describes an exception in a user's class by where it was raised."""

import sysconfig
import traceback
from pathlib import Path

import ovsf_checks

_HARNESS = str(Path(ovsf_checks.__file__).parent)
_LIBRARIES = "<", sysconfig.get_path("stdlib"), sysconfig.get_path("purelib")
_MOST_FRAMES, _MOST_CHARACTERS = 6, 500


def located(error: BaseException) -> str:
    """The exception with its file and line, and below that the calls that led there.

    The line is the innermost one of the user's own, even if a library raised the exception.
    """
    name = type(error).__name__
    said = traceback.format_exception_only(error)[0].partition(name)[2].strip()
    headline = f"{name}{' '.join(said.split())[:_MOST_CHARACTERS]}"
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(_HARNESS)]
    if not theirs:
        return headline
    own = [frame for frame in theirs if not frame.filename.startswith(_LIBRARIES)]
    frame = (own or theirs)[-1]
    path = Path(frame.filename)
    path = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    calls = "".join(traceback.format_list(theirs[-_MOST_FRAMES:])).rstrip()
    return f"{headline} ({path}, line {frame.lineno}, in {frame.name})\n{calls}"
