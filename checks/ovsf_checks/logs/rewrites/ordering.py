"""The order of the rows: that of the file, or that of their times."""

import re
from collections.abc import Iterator

from ovsf_checks.logs.records import LineRecords, Records
from ovsf_checks.logs.rewrites.disk_sort import Keyed, sorted_on_disk
from ovsf_checks.logs.schema import Record
from ovsf_checks.logs.spelling import is_filled
from ovsf_checks.logs.times import TimeColumn, is_time_of_day
from ovsf_checks.logs.trouble import Doubt
from ovsf_checks.runtime.errors import quoted

_DIGITS = re.compile(r"\d{1,30}")


class Timing:
    """The times of one column's records. A time of day is on the day in the date column, if any."""

    def __init__(self, records: Records, column: str) -> None:
        schema = records.schema
        self._file, self.column, self.key = records.file, column, schema.key(column)
        lacks_day = all(map(is_time_of_day, schema.sample(column)))
        self._date = schema.key(schema.date) if schema.date and lacks_day else None
        days = schema.sample(schema.date or "")
        self._times = TimeColumn(records.file, [*days, *schema.sample(column)])

    def of(self, line: int, record: Record, key: str | None = None) -> int | None:
        """The time of a row, or None if it has none that can be read."""
        value = record.get(key or self.key)
        if not (self._date and record.get(self._date) and is_filled(value)):
            return self._times.read(line, value)
        time = self._times.read(line, f"{record[self._date]} {value}")
        return self._times.read(line, value) if time is None else time

    def checked(self, line: int, record: Record, key: str | None = None) -> int | None:
        """The time of a row, if it has one. A time that cannot be read is an error."""
        time, value = self.of(line, record, key), record.get(key or self.key)
        if time is None and is_filled(value):
            problem = f"{quoted(value)} is not a time: ISO 8601, a time of day, or a number"
            raise self._file.error(line, problem)
        return time


class _Watch:
    """What `watched` does for the rare row whose time is out of order, or cannot be read."""

    def __init__(self, records: Records, column: str) -> None:
        self._records, self._column = records, column
        self._digits: list[int] = []

    def counts_up(self, value: object) -> bool:
        """Whether a time of an unknown form has larger numbers in it than the one before."""
        earlier, self._digits = self._digits, [int(run) for run in _DIGITS.findall(str(value))]
        return self._digits >= earlier

    def doubt(self, line: int, value: object, is_time: bool) -> None:
        column, records = self._column, self._records
        named = () if column == records.schema.times[0] else ("--column", f"time={column}")
        cause = f"{column} {'goes back to' if is_time else 'is'} {quoted(value)}"
        records.file.doubt(Doubt(line, cause, ("--order", "file"), (*named, "--order", "time")))


def watched(records: Records, entries: LineRecords, column: str) -> LineRecords:
    """The entries as they come. The first that may be earlier than the one above raises a doubt.

    The clock itself may start again at a reset: there the time goes back to the file's first or
    before, or is not given, and the next row's goes back too.
    """
    timing, watch = Timing(records, column), _Watch(records, column)
    first = latest = None
    reset: tuple[int, object] | None = None  # the line and the time of one that may do that
    for entry in entries:
        line, kind, record = entry
        time = timing.of(line, record)
        if time is None:
            value = record.get(timing.key)
            if is_filled(value) and not (latest is None and watch.counts_up(value)):
                watch.doubt(line, value, is_time=False)
            reset = (line, None) if kind == "reset" else reset
        elif latest is None or first is None:
            first, latest, reset = time, time, None
        elif time >= latest:
            if reset and reset[1] is not None:
                watch.doubt(*reset, is_time=True)
            latest, reset = time, None
        elif reset:
            latest, reset = time, None
        elif kind == "reset" and time <= first:
            reset = line, record[timing.key]
        else:
            watch.doubt(line, record[timing.key], is_time=True)
            yield entry
            break
        yield entry
    yield from entries


def by_time(records: Records, entries: LineRecords) -> LineRecords:
    """Sort the entries by their times.

    Rows with equal times keep the file's order. One with no time stays behind the row above.
    """
    if not records.schema.times:
        problem = "--order time needs a column of times; name it with --column time=NAME"
        raise records.file.error(records.line, problem)
    timing = Timing(records, records.schema.times[0])

    def keyed() -> Iterator[Keyed]:
        latest: float = -float("inf")
        for position, entry in enumerate(entries):
            time = timing.checked(entry[0], entry[2])
            latest = latest if time is None else time
            yield latest, position, entry

    return (item[-1] for item in sorted_on_disk(keyed()))


def backwards(entries: LineRecords) -> LineRecords:
    """The entries from the last to the first, for a log that has its newest row on top."""
    keyed = ((-position, entry) for position, entry in enumerate(entries))
    return (entry for _, entry in sorted_on_disk(keyed))
