"""When clocks change, and how to undo that in a file's times."""

import datetime
from bisect import bisect_left
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from ....models.timeseries import DAYS_PER_YEAR, MINUTES_PER_DAY, Floats
from ..parsing.array_types import Ints, Mask
from .years import runs_of

_CLOCK_RULES = (  # one zone for each set of dates on which clocks change
    "Europe/Berlin", "America/New_York", "Australia/Sydney", "Pacific/Auckland", "America/Santiago",
    "America/Mexico_City", "Asia/Jerusalem", "Africa/Cairo", "America/Sao_Paulo", "America/Asuncion",
)  # fmt: skip


def standard_offset_hours(zone: datetime.tzinfo, day: int) -> float:
    """The smaller of a zone's winter and summer offsets, in the year of `day`."""
    year = _year_of(day)
    return min(_offset_minutes(zone, datetime.datetime(year, month, 1, tzinfo=datetime.UTC)) for month in (1, 7)) / 60


def keeps_summer_time(zone: datetime.tzinfo, day: int) -> bool:
    return bool(_year_changes(zone, _year_of(day)))


def clock_change_days(first_day: int, last_day: int) -> set[int]:
    """The days on which clocks change somewhere."""
    changes = (change for name in _CLOCK_RULES for change in _changes(ZoneInfo(name), first_day, last_day))
    return {minute // MINUTES_PER_DAY for minute, _ in changes}


def zone_changing_with(days: Ints, offsets_minutes: Ints) -> datetime.tzinfo | None:
    """A zone whose clocks change on the days on which the offsets do."""
    changed = np.sort(days[np.flatnonzero(np.diff(offsets_minutes))])
    for zone in map(ZoneInfo, _CLOCK_RULES if len(changed) else ()):
        due = [minute // MINUTES_PER_DAY for minute, _ in _changes(zone, int(days.min()), int(days.max()))]
        if len(due) == len(changed) and np.abs(due - changed).max() <= 1:
            return zone
    return None


def _year_of(day: int) -> int:
    return (datetime.date(1970, 1, 1) + datetime.timedelta(days=day)).year


def _offset_minutes(zone: datetime.tzinfo, moment: datetime.datetime) -> int:
    return round((moment.astimezone(zone).utcoffset() or datetime.timedelta()).total_seconds() / 60)


def _changes(zone: datetime.tzinfo, first_day: int, last_day: int) -> list[tuple[int, bool]]:
    """Each change by an hour in those days: the minute that the clock shows just then, and whether it goes forward."""
    changes = [
        each for year in range(_year_of(first_day), _year_of(last_day) + 1) for each in _year_changes(zone, year)
    ]
    return [change for change in changes if first_day <= change[0] // MINUTES_PER_DAY <= last_day]


@cache
def _year_changes(zone: datetime.tzinfo, year: int) -> list[tuple[int, bool]]:
    start, changes = datetime.datetime(year, 1, 1, tzinfo=datetime.UTC), []

    def offset(half_hours: int) -> int:
        return _offset_minutes(zone, start + datetime.timedelta(minutes=30 * half_hours))

    for low in range(0, 360 * 48, 15 * 48):
        before, after = offset(low), offset(low + 15 * 48)
        if abs(after - before) == 60:
            at = low + bisect_left(range(low, low + 15 * 48), True, key=lambda each, new=after: offset(each) == new)
            changes.append((int(start.timestamp()) // 60 + 30 * at + before, after > before))
    return changes


def _holes_of_an_hour(times: Ints) -> Ints:
    """Where each starts, in sorted minutes."""
    steps = np.diff(times)
    before = np.flatnonzero(steps[1:] == steps[:-1] + 60)
    return times[before + 1] + steps[before]


def without_summer_time(
    minutes: Ints, present: Mask, values: Floats, zone: datetime.tzinfo | None, *, insist: bool
) -> tuple[Ints, Mask, int, datetime.tzinfo | None]:
    """Standard time, which rows are at times that exist, the number of clock changes, and the zone followed.

    With no `zone`, the file must show the changes of a known rule: an hour skipped in spring, or repeated in autumn.
    A `zone` that the rows contradict is followed only if the user insists.
    """
    first_day, last_day = int(minutes.min()) // MINUTES_PER_DAY, int(minutes.max()) // MINUTES_PER_DAY
    order = np.argsort(minutes, kind="stable")
    order = order[present[order]]
    times = minutes[order]
    zeros_a_year = np.count_nonzero(values == 0) / (1 + (last_day - first_day) // DAYS_PER_YEAR)

    holes = _holes_of_an_hour(times)

    def is_a_gap(hole: int, change: int) -> bool:
        """Whether a skipped hour is like the file's others: at their usual time, or one of many and at no clock's."""
        others = holes[holes != hole]
        if np.count_nonzero((others - hole) % MINUTES_PER_DAY == 0) >= max(2, (last_day - first_day) / 10):
            return True
        return len(others) > 2 + (last_day - first_day) / 100 and not -60 <= hole - change <= 120

    def between(first: int, end: int) -> slice:
        return slice(*np.searchsorted(times, np.array([first, end], dtype=times.dtype)))

    def seen(minute: int, forward: bool) -> tuple[int, int]:
        """Where the rows show this change, and 1 if they do, −1 if they cannot have it, else 0."""
        near = between(minute - 180, minute + 240)
        steps = np.diff(times[near])
        if np.count_nonzero(steps) < 2:
            return minute, 0
        step = int(steps[steps > 0].min())
        per_hour = 60 // step
        if not forward:
            twice = times[near][1:][steps == 0]
            repeated = len(twice) == per_hour and twice[-1] - twice[0] == 60 - step
            return (int(twice[0]) + 60, 1) if repeated else (minute, 0)
        if np.count_nonzero(steps != step) == 1 and steps.max() == step + 60:
            hole = int(times[near][np.argmax(steps)]) + step
            return (minute, 0) if is_a_gap(hole, minute) else (hole, 1)
        zeros = runs_of(values[order[near]] == 0)
        an_hour = len(zeros[0]) == 1 and zeros[1][0] - zeros[0][0] == per_hour and zeros[0][0] > 0
        if an_hour and zeros_a_year < 2 * per_hour:  # a placeholder, unless the series is often zero
            return int(times[near][zeros[0][0]]), 1
        return minute, -int(len(steps) >= 6 * per_hour and steps.max() == step)

    def support(rules: datetime.tzinfo) -> int:
        return sum(seen(*change)[1] for change in _changes(rules, first_day, last_day))

    if zone is None:
        zone = max(map(ZoneInfo, _CLOCK_RULES), key=support)
        insist = support(zone) > 0
    elif not insist:
        insist = support(zone) >= 0
    exists = np.ones(len(minutes), dtype=bool)
    if not insist:
        return minutes, exists, 0, None
    changes = _changes(zone, first_day, last_day)
    midday = datetime.datetime.fromtimestamp(0, datetime.UTC) + datetime.timedelta(days=first_day, hours=12)
    in_summer = (
        not changes[0][1] if changes else _offset_minutes(zone, midday) > standard_offset_hours(zone, first_day) * 60
    )
    summer = np.full(len(minutes), in_summer)
    for change in changes:
        minute, forward = seen(*change)[0], change[1]
        summer[minutes >= minute + 60 * forward] = forward
        if forward:
            exists[(minutes >= minute) & (minutes < minute + 60)] = False
        else:
            hour = order[between(minute - 60, minute)]
            summer[hour[1:][np.diff(minutes[hour]) == 0]] = False
    return np.where(summer, minutes - 60, minutes), exists, len(changes), zone
