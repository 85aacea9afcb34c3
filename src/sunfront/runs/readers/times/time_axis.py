"""From timestamps as written to a regular series in local standard time, labelled by the start of each step."""

import datetime
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ....models.timeseries import DAYS_IN_MONTH, DAYS_PER_YEAR, MINUTES_PER_DAY, TYPICAL_YEAR, Floats
from ....moo.errors import InputError
from ....moo.notices import Fact, Notice
from ..options import STEPS_MINUTES, FileOptions, Label, zone_named
from ..parsing.array_types import Ints, Mask
from ..parsing.zones import Clock
from .outlying_dates import NO_DAY, intended_days, stray_rows
from .summer_time import keeps_summer_time, standard_offset_hours, without_summer_time, zone_changing_with
from .years import outside_leap_days, runs_of, written

MAX_YEARS = 50
_TYPICAL_START = int(np.datetime64(f"{TYPICAL_YEAR}-01-01", "m").astype(np.int64))
_YEAR = DAYS_PER_YEAR * MINUTES_PER_DAY


@dataclass(frozen=True)
class Stamps:
    days: Ints
    seconds: Ints
    offsets_minutes: Ints | None = None
    label: Label | None = None
    clock: Clock | None = None
    step_minutes: int | None = None
    shift_minutes: float = 0.0
    """What the format adds to its timestamps."""
    notes: tuple[Notice, ...] = ()

    @cached_property
    def moments(self) -> Ints:
        """Seconds since 1970: in UTC where the offsets are known, and else on the file's clock."""
        seconds = self.days.astype(np.int64) * 86_400 + self.seconds
        return seconds if self.offsets_minutes is None else seconds - 60 * self.offsets_minutes

    @cached_property
    def order(self) -> Ints:
        """The rows from first to last. Where the file is in order, an hour that its clock repeats keeps its place."""
        for rows, steps in ((slice(None), np.diff(self.moments)), (slice(None, None, -1), -np.diff(self.moments))):
            if steps.min(initial=0) > -3600 and np.count_nonzero(steps < 0) <= 1 + len(steps) // 8000:
                return np.arange(len(self.days))[rows]
        return np.argsort(self.moments, kind="stable")

    def take(self, rows: Ints) -> Self:
        offsets = None if self.offsets_minutes is None else self.offsets_minutes[rows]
        return replace(self, days=self.days[rows], seconds=self.seconds[rows], offsets_minutes=offsets)


class TimeAxis(NamedTuple):
    start: np.datetime64
    step_minutes: int
    rows: Ints
    """The row that covers each step; −1 in a gap."""
    row_minutes: Ints
    """How long each row lasts."""
    label: Label
    typical: bool
    utc_offset_hours: float | None
    """Of the local standard time, if it is known."""
    in_utc: bool
    """Whether the times are still UTC, for want of an offset."""
    clock_changes: int
    notes: list[Notice]
    summer_time_zone: str | None = None
    """A zone whose clocks change when the site's do: the one that was named, or else one that fits the rows."""

    def spread(self, values: Floats) -> Floats:
        """A value for each row as a value for each step."""
        return np.append(values, np.nan)[self.rows]


def regular_axis(
    stamps: Stamps, values: Floats, lines: Ints, options: FileOptions, table: str, utc_offset_hours: float | None
) -> TimeAxis:
    """Where each row belongs. `values` has a column for each series, and tells true rows from placeholders."""
    notes = list(stamps.notes)
    days, typical = _typical_days(stamps.days)
    if not typical and (strays := stray_rows(days)).size:
        return _grid_without_strays(stamps, strays, values, lines, options, table, utc_offset_hours)
    minutes = (days * MINUTES_PER_DAY + (stamps.seconds + 30) // 60).astype(np.int32)
    order = np.arange(len(minutes))
    if np.count_nonzero(np.diff(minutes) < 0) > len(minutes) / 2:  # newest first
        order = order[::-1]
    step = stamps.step_minutes or _step(stamps, lines, options, table)
    label = options.label or stamps.label or _label(minutes, stamps, step)
    if label == "end" and not (options.label or stamps.label) and stamps.seconds.max() < 86_400:
        wording = 'its timestamps are taken to end each step; if they start it, set {table}.label = "start"'
        notes.append(Notice("stamps-end-steps", wording, table=table))
    if step >= 5 and label != "start" and np.all(minutes % step == step - 1):  # 00:14 or 00:59 closes an interval
        minutes, label = minutes + 1, "end"

    zone = options.time_zone or (stamps.clock and stamps.clock.zone)
    is_open = not options.time_zone and (stamps.clock is None or stamps.clock.may_change)
    if stamps.clock and stamps.clock.doubt and not options.time_zone and stamps.offsets_minutes is None:
        notes.append(stamps.clock.doubt_notice(table, zone or "local time at the site"))
    present = np.asarray(~np.isnan(values).all(axis=1))
    clock_hours, changes = standard_offset_hours(zone_named(zone), int(days[0])) if zone else None, 0
    if stamps.offsets_minutes is not None:
        offsets = stamps.offsets_minutes
        utc_offset_hours = clock_hours if utc_offset_hours is None and options.time_zone else utc_offset_hours
        changes, minutes = int(np.count_nonzero(np.diff(offsets))), minutes - offsets + offsets.min()
        clock_hours, is_utc = offsets.min() / 60, not offsets.any()
        rules = zone_named(zone) if zone and not is_open else zone_changing_with(days[order], offsets[order])
    else:
        rules = zone_named(zone) if zone and not is_open else None
        is_utc = rules == datetime.UTC
        if not typical and not stamps.step_minutes:
            minutes[order], exists, changes, rules = without_summer_time(
                minutes[order], present[order], values[order, 0], rules, insist=options.time_zone is not None
            )
            skipped = order[~exists]
            if (lost := skipped[np.abs(values[skipped, 0]) > 0]).size:
                wording = "{rows} rows at times that {zone} skips are left out, first on line {line}"
                notes.append(Notice("rows-in-skipped-hour", wording, rows=len(lost), zone=zone, line=lines[lost[0]]))
            present[skipped] = False
        if changes and is_open:
            wording = (
                "its clock changes for summer time, and is read as standard time all year; if it does not, set "
                "{table}.time_zone to its UTC offset"
            )
            notes.append(Fact("summer-time", wording, table=table))
    if utc_offset_hours is None and not is_utc:
        utc_offset_hours = clock_hours
    shift = stamps.shift_minutes + options.shift_minutes
    if utc_offset_hours is not None and clock_hours is not None:
        shift += (utc_offset_hours - clock_hours) * 60
        if is_open and zone and abs(utc_offset_hours - clock_hours) > 3:  # EST has been Australia's too
            wording = "the zone that it names is taken as {zone}; if it is not, set {table}.time_zone"
            notes.append(Notice("distant-zone", wording, zone=zone, table=table))

    if np.count_nonzero(np.diff(minutes[order]) < -60) > 0 and not typical:
        notes.append(Fact("rows-sorted", "its rows are out of order, and were sorted by time"))
    order = _without_repeats(order[np.argsort(minutes[order], kind="stable")], minutes, present, values, lines, notes)
    lengths = _lengths(minutes[order], step, label, notes)
    before_stamp = {"start": 0, "middle": 0.5, "end": 1}[label]
    starts = minutes[order] + np.floor(shift + 0.5 - before_stamp * lengths).astype(np.int32)
    step = int(np.gcd.reduce(np.unique(lengths)))
    start, rows = _slots(starts, np.broadcast_to(lengths, len(starts)), step, order, lines)
    if typical and len(rows) * step == _YEAR:  # what a time zone pushes out at one end comes in at the other
        turn, phase = divmod(start - _TYPICAL_START, step)
        start, rows = _TYPICAL_START + phase, np.roll(rows, turn)
    rows = _skipping_leap_days(start, rows, step)
    row_minutes = np.full(len(minutes), step, dtype=np.int8)
    row_minutes[order] = lengths
    in_utc = is_utc and utc_offset_hours is None
    axis = TimeAxis(
        np.datetime64(start, "m"), step, rows, row_minutes, label, typical, utc_offset_hours, in_utc, changes, notes
    )
    has_summer_time = rules and keeps_summer_time(rules, int(days[0]))
    return axis._replace(summer_time_zone=str(rules)) if has_summer_time else axis


def _grid_without_strays(
    stamps: Stamps, strays: Ints, values: Floats, lines: Ints, options: FileOptions, table: str, offset: float | None
) -> TimeAxis:
    """A row with a mistyped year goes to the one hole that its day and time fit. Any other stray is left out."""
    days = stamps.days.copy()
    days[strays] = intended_days(days, stamps.seconds, strays)
    kept = np.flatnonzero(days != NO_DAY)
    axis = regular_axis(replace(stamps, days=days).take(kept), values[kept], lines[kept], options, table, offset)
    row_minutes = np.full(len(days), axis.step_minutes, dtype=np.int8)
    row_minutes[kept] = axis.row_minutes
    first, more = strays[0], f", as are {len(strays) - 1} more" if len(strays) > 1 else ""
    dates = [written(np.datetime64(int(each[first]), "D"))[:10] for each in (stamps.days, days)]
    fate = "left out" if days[first] == NO_DAY else f"read as {dates[1]}"
    note = Notice(
        "stray-date",
        "line {line} is dated {date}, far from all other rows{more}, and is {fate}",
        line=lines[first],
        date=dates[0],
        more=more,
        fate=fate,
    )
    return axis._replace(rows=np.append(kept, -1)[axis.rows], row_minutes=row_minutes, notes=[note, *axis.notes])


def _typical_days(days: Ints) -> tuple[Ints, bool]:
    """A year put together from months of different years gets the dates of TYPICAL_YEAR."""
    jumps = np.flatnonzero(np.abs(np.diff(days)) > 300)
    if len(jumps) < 2 or days.max() - days.min() <= 367:
        return days, False
    dates, date_of = np.unique(days.astype("datetime64[D]"), return_inverse=True)
    months = dates.astype("datetime64[M]")
    month_of_year, day_of_month = months.astype(np.int64) % 12, (dates - months).astype(np.int64)
    day_of_year = (np.cumsum(DAYS_IN_MONTH) - DAYS_IN_MONTH)[month_of_year] + day_of_month
    inner = (day_of_month > 0) & (day_of_month < 27)  # a time zone spills hours over the ends of a month
    if not len(np.unique(months[inner])) == len(np.unique(month_of_year[inner])) == 12:
        return days, False
    return _TYPICAL_START // MINUTES_PER_DAY + day_of_year[date_of], True


def _skipping_leap_days(start: int, rows: Ints, step: int) -> Ints:
    """Where a file leaves out 29 February, that hole stays on 29 February when its times are shifted."""
    per_day = MINUTES_PER_DAY // step
    for first, end in zip(*runs_of(rows < 0), strict=True):
        if end - first == per_day:
            around = np.arange(max(first - per_day, 0), min(end + per_day, len(rows)))
            kept = outside_leap_days((start + around * step).astype("datetime64[m]"))
            if np.count_nonzero(~kept) == per_day and not kept[(around >= first) & (around < end)].all():
                others = rows[around[(around < first) | (around >= end)]]
                rows[around] = -1
                rows[around[kept]] = others
    return rows


def _step(stamps: Stamps, lines: Ints, options: FileOptions, table: str) -> int:
    """The most common time between rows, judged by the first million."""
    steps = np.diff(np.sort(stamps.days[:1_000_000] * 86_400 + stamps.seconds[:1_000_000]))
    steps = steps[steps > 0]
    if not len(steps):
        raise InputError(f"has only one timestamp, on line {lines[0]}, which is too short for a series")
    if np.median(steps) < 45:
        raise InputError(f"has a step of {np.median(steps):g} seconds; steps run from 1 to 60 minutes")
    counts = np.bincount(np.minimum((steps + 30) // 60, MINUTES_PER_DAY))
    step = int(np.argmax(counts[1:])) + 1
    if step not in STEPS_MINUTES:
        found = "a day or more" if step == MINUTES_PER_DAY else f"{step} minutes"
        advice = ". Give totals as load.monthly_kwh, with a load.daily_shape" if table == "load" and step > 60 else ""
        raise InputError(f"has a step of {found}; steps run from 1 to 60 minutes and divide an hour{advice}")
    if options.step_minutes not in (None, step):
        raise InputError(f"{table}.step_minutes is {options.step_minutes}, but the timestamps are {step} minutes apart")
    return step


def _label(minutes: Ints, stamps: Stamps, step: int) -> Label:
    """A file that starts one step past midnight is stamped at the end of each step, unless it ends one before."""
    first, last = int(minutes.min()) % MINUTES_PER_DAY, int(minutes.max()) % MINUTES_PER_DAY
    from_utc_midnight = stamps.offsets_minutes is not None and first == stamps.offsets_minutes[minutes.argmin()]
    one_step_in = (first == step and last != MINUTES_PER_DAY - step) or (0 < first <= 60 and first % step == last == 0)
    if stamps.seconds.max() == 86_400 or (one_step_in and not from_utc_midnight):
        return "end"
    if step >= 5 and (first, last) == (step - 1, MINUTES_PER_DAY - 1):
        return "end"
    return "middle" if 2 * first == step == 2 * (MINUTES_PER_DAY - last) else "start"


def _without_repeats(
    order: Ints, minutes: Ints, present: Mask, values: Floats, lines: Ints, notes: list[Notice]
) -> Ints:
    """One row for each time. A row with values outranks one without, and two with values must agree."""
    if np.all(np.diff(minutes[order])):
        return order
    order = order[np.lexsort((~present[order], minutes[order]))]
    again = np.flatnonzero(np.diff(minutes[order]) == 0) + 1
    first, second = order[again - 1][present[order[again]]], order[again][present[order[again]]]
    same = np.isclose(values[first], values[second], rtol=1e-9, atol=0, equal_nan=True).all(axis=1)
    if (clash := np.flatnonzero(~same)).size:
        one, other = sorted(lines[[first[clash[0]], second[clash[0]]]])
        when = written(np.datetime64(int(minutes[first[clash[0]]]), "m"))
        raise InputError(
            f"lines {one} and {other} have the same time, {when}, but different values; that holds for "
            f"{len(clash):,} of its rows. Keep one row for each time"
        )
    if len(second):
        wording = "{rows:,} of its rows repeat others and are left out, first on line {line}"
        notes.append(Fact("repeated-rows", wording, rows=len(second), line=lines[second].min()))
    return np.delete(order, again)


def _lengths(minutes: Ints, step: int, label: Label, notes: list[Notice]) -> Ints:
    """How long each row lasts, or all of them. Where a new meter has another step, a whole day of rows shows it."""
    steps = np.diff(minutes)
    edges = np.concatenate([[0], np.flatnonzero(np.diff(steps)) + 1])
    if not len(steps):
        return np.array([step])
    lasting = np.diff(edges, append=len(steps)) * steps[edges] >= MINUTES_PER_DAY - 60
    edges = edges[lasting & np.isin(steps[edges], STEPS_MINUTES)]
    if set(steps[edges].tolist()) <= {step}:
        return np.array([step])
    found = sorted({step, *steps[edges].tolist()})
    wording = "its step changes between {steps} minutes; it is read at {step_minutes}"
    notes.append(Fact("step-changes", wording, steps=" and ".join(map(str, found)), step_minutes=math.gcd(*found)))
    era = np.searchsorted(edges, np.arange(len(minutes)) - (label == "end"), side="right") - 1
    return steps[edges][np.maximum(era, 0)]


def _slots(starts: Ints, lengths: Ints, step: int, order: Ints, lines: Ints) -> tuple[int, Ints]:
    """The first step's minute, and the row of each step. A logger's stamps may be a fifth of a step off."""
    phase = int(np.argmax(np.bincount(starts % step)))
    slots, off = np.divmod(starts - phase + step // 2, step)
    astray = (off < step // 2 - step / 5) | (off > step // 2 + step / 5)
    astray[1:] |= slots[1:] == slots[:-1]
    if astray.any():
        row = np.argmax(astray)
        raise InputError(f"line {lines[order[row]]}: its time falls between the file's steps of {step} minutes")
    span = slots[-1] - slots[0]
    if span * step > MAX_YEARS * 366 * MINUTES_PER_DAY or span > 20 * len(slots) + 10**6:
        row = np.argmax(np.diff(slots))
        dates = [written(np.datetime64(int(starts[each]), "m"))[:10] for each in (row, row + 1)]
        raise InputError(
            f"spans too long a time (the limit is {MAX_YEARS} years): line {lines[order[row]]} is on {dates[0]}, "
            f"and the next in time, line {lines[order[row + 1]]}, on {dates[1]}"
        )
    rows = np.full(span + lengths[-1] // step, -1)
    first, slots = int(slots[0]), slots - slots[0]
    for part in range(1, int(lengths.max()) // step):
        longer = lengths > part * step
        rows[np.minimum(slots[longer] + part, len(rows) - 1)] = order[longer]
    rows[slots] = order
    return first * step + phase, rows
