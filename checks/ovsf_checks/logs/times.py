"""Reads times, as whole numbers of nanoseconds, so that they can be compared."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache

from ovsf_checks.logs import spelling
from ovsf_checks.logs.lines import InputFile
from ovsf_checks.logs.trouble import Doubt

_SECOND = 10**9
_DAY = 86_400 * _SECOND
_YEAR = 366 * _DAY
_LONGEST_TIME = 100
_NO_MINUTE = "", "", "", -1, 0, 0, 0
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_UNITS = {"ns": 1, "us": 10**3, "µs": 10**3, "ms": 10**6, "min": 60 * _SECOND}

_OF_DAY = re.compile(r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?")
_COMPACT = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[T_ -](\d\d)[.-]?(\d\d)[.-]?(\d\d.*)")
_STOPWATCH = re.compile(r"(\d+):(\d\d)[.,](\d+)")
_APACHE = re.compile(r"(?<=/\d{4}):")
_NUMBER = re.compile(r"(?:t ?=? ?)?([+-]?\d{1,30}(?:[.,]\d{1,30})?(?:e[+-]?\d\d?)?) ?([a-zµ]*)")
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)\.?")
_ZONE = re.compile(r"([+-])(\d\d):?(\d\d)?(?!\d)")

TIMESTAMP = re.compile(
    r"(?:\d{4}[-/]\d\d[-/]\d\d[T ]|\d\d?[./]\d\d?[./]\d{4},? |[A-Z][a-z]{2} +\d\d? )?"
    r"\d\d?:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?"
    r"|(?<=\[) *\d+\.\d+(?=\])|(?<=^\[)\d+(?=\])|^\d+(?:\.\d+)?(?= )"
)
"""Finds the time in what a logger writes before its message."""


@lru_cache(maxsize=256)
def _day(before: str, after: str, is_day_first: bool) -> tuple[int, int] | None:
    """Reads the text around a time of day. Gives the start of that day, and how often it recurs.

    With no date it recurs daily, with no year yearly, and otherwise never, which is given as 0.
    """
    shift = 0
    if zone := _ZONE.search(after):
        minutes = int(zone[2]) * 60 + int(zone[3] or 0)
        shift = (minutes if zone[1] == "-" else -minutes) * 60 * _SECOND
        after = after.replace(zone[0], "")
    text = before.lower().strip(" [t,_")
    if not text:
        return None if re.search(r"\d", after) else (shift, _DAY)
    numbers = [int(digits) for digits in re.findall(r"\d{1,4}", f"{text} {after}")]
    months = [at for at, name in enumerate(_MONTHS, 1) if name in text]
    recurs = 0
    if months and len(numbers) == 1:
        year, month, day, recurs = 2000, months[0], numbers[0], _YEAR
    elif months and len(numbers) == 2:
        month, (day, year) = months[0], numbers if numbers[0] <= 31 else numbers[::-1]
    elif not (parts := _NUMERIC_DATE.fullmatch(text)):
        return None
    elif len(parts[1]) == 4:
        year, month, day = numbers[:3]
    elif is_day_first or parts[2] == ".":
        day, month, year = numbers[:3]
    else:
        month, day, year = numbers[:3]
    with suppress(ValueError):
        return date(
            year + 2000 if year < 100 else year, month, day
        ).toordinal() * _DAY + shift, recurs
    return None


def is_timestamp(value: object) -> bool:
    """Whether the value is a time by its looks alone, as a number is not."""
    return isinstance(value, str) and bool(TIMESTAMP.fullmatch(value.strip())) and ":" in value


def is_time_of_day(value: object) -> bool:
    return bool(_OF_DAY.match(str(value).strip()))


def _nanoseconds(seconds: str, fraction: str) -> int:
    return int(seconds + fraction[:9].ljust(9, "0"))


def _date_order(values: Iterable[object]) -> str | None:
    for value in values:
        if (parts := _NUMERIC_DATE.match(str(value).strip())) and len(parts[1]) < 4:
            first, second = int(parts[1]), int(parts[3])
            if max(first, second) > 12:
                return "day-first" if first > 12 else "month-first"
    return None


class TimeColumn:
    """Reads the times of one column, in the order of the file."""

    def __init__(self, file: InputFile, sample: Iterable[object]) -> None:
        """The column's first values may show whether its dates start with the day."""
        self._file, self._dates = file, file.reading.dates or _date_order(sample)
        self._last: int | None = None
        self._passed = 0
        """The days or years that have gone by, where the times do not say."""
        self._date_seen = ""
        self._has_points = file.reading.decimal != ","
        self._minute = _NO_MINUTE
        """What the next time is likely to share with the last, so that only its seconds are read:
        the text before them, their mark, the text after them, the whole length, the count of their
        digits, the minute's start, and a last digit's unit."""

    def read(self, line: int, value: object) -> int | None:
        """Read one value, or give None if it is no time."""
        text = value if type(value) is str else str(value)
        head, mark, tail, length, places, start, unit = self._minute
        if len(text) == length:
            digits = text.removeprefix(head).removesuffix(tail).replace(mark, "", 1)
            if len(digits) == places and digits.isdecimal():
                return start + int(digits) * unit
        if len(text) > _LONGEST_TIME:
            return None
        if ":" not in text:
            time = self._without_clock(line, text)
            if time is not None or not (compact := _COMPACT.fullmatch(text.strip())):
                return time
            text = compact.expand(r"\1-\2-\3T\4:\5:\6")
        elif stopwatch := _STOPWATCH.fullmatch(text.strip()):
            return int(stopwatch[1]) * 60 * _SECOND + _nanoseconds(stopwatch[2], stopwatch[3])
        return self._with_clock(line, text)

    def _with_clock(self, line: int, text: str) -> int | None:
        """A time of day, with any date and zone around it."""
        if not (clock := _OF_DAY.search(_APACHE.sub(" ", text) if "/" in text else text)):
            return None
        before, after = text[: clock.start()], text[clock.end() :]
        if not (day := self._day(line, before.rstrip(":"), after)):
            return None
        hours, minutes, seconds, fraction = clock.groups("")
        hour = int(hours)
        if after and (half := after.lstrip()[:2].lower()) in ("am", "pm"):
            hour = hour % 12 + (12 if half == "pm" else 0)
        start = day[0] + (hour * 60 + int(minutes)) * 60 * _SECOND
        start = self._unwrapped(line, start, day[1]) if day[1] else start
        if seconds and len(fraction) <= 9:
            head, mark = text[: clock.start(3)], text[clock.end(3)] if fraction else ""
            places, unit = len(seconds + fraction), 10 ** (9 - len(fraction))
            self._minute = head, mark, after, len(text), places, start, unit
        else:
            self._minute = _NO_MINUTE
        return start + _nanoseconds(seconds or "0", fraction)

    def _without_clock(self, line: int, text: str) -> int | None:
        """A number, perhaps with a unit, or a date."""
        whole, _, fraction = text.partition(".")
        if whole.isdecimal() and (fraction.isdecimal() or whole == text) and self._has_points:
            return _nanoseconds(whole, fraction)
        text = text.strip(" []").lower()
        if "," in text:
            decimal = self._file.decimal_mark(line, text)
            text = spelling.ungrouped(text, decimal)
        elif self._file.reading.decimal == ",":
            text = spelling.ungrouped(text, ",")
        if number := _NUMBER.fullmatch(text):
            return int(Decimal(number[1].replace(",", ".")) * _UNITS.get(number[2], _SECOND))
        day = self._day(line, text, "") if re.search(r"\d", text) else None
        return day[0] if day else None

    def _day(self, line: int, before: str, after: str) -> tuple[int, int] | None:
        day = _day(before, after, self._dates != "month-first")
        if before != self._date_seen and self._dates is None:
            self._date_seen = before
            if day != _day(before, after, False):
                cause = f"the date {before.strip(' [T,')} may start with its day or its month"
                choices = ("--dates", "day-first"), ("--dates", "month-first")
                self._file.doubt(Doubt(line, cause, *choices, is_of_notation=True))
        return day

    def _unwrapped(self, line: int, time: int, period: int) -> int:
        """Add to a time the days or years that have passed since the first row.

        A clock that goes back by nearly a day has passed midnight, unless the user denies it.
        """
        last, self._last = self._last, time
        if last is not None and abs(time - last) > period * 5 // 6 and self._dates != "one":
            if self._dates != "several":
                cause = f"the times may pass {'midnight' if period == _DAY else 'New Year'} here"
                choices = ("--dates", "several"), ("--dates", "one")
                self._file.doubt(Doubt(line, cause, *choices, is_of_notation=True))
            self._passed += period if time < last else -period
        return time + self._passed
