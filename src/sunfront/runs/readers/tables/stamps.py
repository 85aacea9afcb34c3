"""When each row of a table is: from one column or several, from a header of times, or from no times at all."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from ....models.timeseries import DAYS_PER_YEAR, HOURS_PER_YEAR, MINUTES_PER_DAY, TYPICAL_YEAR, Floats
from ....moo.errors import InputError
from ....moo.notices import Notice
from ..options import STEPS_MINUTES, FileOptions, Label
from ..parsing.array_types import Ints
from ..parsing.cells import Strings, distinct, matches, pc
from ..parsing.dates import (
    LEAP_TYPICAL_YEAR,
    SECONDS_PER_DAY,
    ParsedTimes,
    days_since_1970,
    month_number,
    month_starts,
    parse_times,
)
from ..parsing.numbers import to_numbers
from ..parsing.zones import clock_in
from ..times.summer_time import clock_change_days
from ..times.time_axis import MAX_YEARS, Stamps
from ..times.years import outside_leap_days
from .sheet import Column, Sheet, kind_of

_SPAN = "(period|intervall?|zeitraum|hour)"
START = rf"\b({_SPAN}?(start|begin|anfang)\w*|from|von|ab|van|debut|inicio|desde|inizio|dalle|fran?|od|alku\w*)\b"
END = (
    rf"\b({_SPAN}?end(e|ing|ed|(time|date|zeit|datum)\w*)?|he|to|until|bis|tot|fin|fine|fim|hasta|alle|till?"
    r"|(eind|slut|loppu)\w*|koni?ec)\b"
)
_TIME = r"\b(date\w*|time\w*|datum|zeit\w*|uhrzeit|fecha|data|giorno|day|dia|tag|jour|epoch|unix|ts|\w*stamp)\b"
_CLERICAL = r"revis|creat|updat|modif|bill|export|receiv"
_PARTS = {
    "year": "year|yr|yyyy|jahr|ano|anno|annee|jaar",
    "month": "month|mo|mon|monat|mes|mese|mois|maand",
    "day": "day|dy|dd|day of month|tag|dia|giorno|jour|dag",
    "day_of_year": "doy|day of year|julian day",
    "hour": r"(start |end )?(hours?|hr|hh|h|he|stunde|hora|ora|heure|uur)"
    r"( (of day|of year|ending|beginning|\w?[sd]t|[ce]es?t|mez|utc|h))?",
    "minute": "minutes?|min|mi|minuto",
    "second": "seconds?|secs?|ss|sekunde",
    "period": r"(settlement |trading )?(period|periodo|interval|slot)( number| no| id)?|time|hhmm|zeit|uhrzeit",
}
_EXCEL_DAYS_TO_1970 = 25_569


@dataclass(frozen=True)
class TimedSheet:
    """A table with a timestamp for each row. Its sheet no longer has the columns of time."""

    sheet: Sheet
    stamps: Stamps
    time_names: list[str]

    def take(self, rows: Ints) -> Self:
        return replace(self, sheet=self.sheet.take(rows), stamps=self.stamps.take(rows))


def find_stamps(sheet: Sheet, options: FileOptions, table: str) -> TimedSheet:
    parts = {part: column for part, pattern in _PARTS.items() if (column := sheet.named(pattern))}
    parts = {
        part: each for part, each in parts.items() if each.kind == "number" or (part, each.kind) == ("month", "text")
    }
    dated = [column for column in sheet.columns if column.kind == "date" or _numeric_date(column)]
    clocks = [column for column in sheet.columns if column.kind == "clock" or _clock_without_colon(column)]
    parts = {part: column for part, column in parts.items() if column not in dated + clocks}
    rest = replace(sheet, columns=[each for each in sheet.columns if each not in [*dated, *clocks, *parts.values()]])
    if options.time_column is not None:
        chosen = sheet.column(options.time_column, f"{table}.time_column")
        dated, clocks = (dated, [chosen]) if chosen in clocks else ([chosen], clocks)
        rest = replace(rest, columns=[column for column in rest.columns if column is not chosen])

    def number(part: str) -> Floats:
        return _whole_column(sheet, parts[part], table)

    if dated:
        used, label = _preferred(dated, with_times=not clocks)
        moments = _moments(sheet, used[0], options, table)
    elif "day_of_year" in parts or {"month", "day"} <= parts.keys():
        label, years = None, number("year") if "year" in parts else None
        used = [parts[part] for part in ("year", "month", "day", "day_of_year") if part in parts]
        if {"month", "day"} <= parts.keys():
            days = days_since_1970(years, number("month"), number("day"), sheet.lines)
        else:
            ones = np.ones(len(sheet.lines))
            days = days_since_1970(years, ones, ones, sheet.lines) + number("day_of_year").astype(np.int64) - 1
        moments = ParsedTimes(days, np.zeros_like(days))
    elif not clocks and (monthly := _one_row_a_month(sheet, rest, parts)):
        return monthly
    else:
        return _undated(sheet, rest, clocks, parts, options, table)

    if options.start:
        raise InputError(f"has its own dates, in {used[0].name!r}; {table}.start is only for a file that has none")
    if not moments.seconds.any():
        if wide := _one_row_a_day(rest, moments.days, table):
            stamps = replace(wide.stamps, clock=clock_in(used[0].name))
            return TimedSheet(wide.sheet, stamps, [column.name for column in used] + wide.time_names)
        if clocks:
            timing, label = _preferred(clocks)
            times = parse_times(timing[0].cells, sheet.lines, None, table, dated=False)
            moments = times._replace(days=moments.days)
        else:
            timing = [parts[part] for part in ("hour" if "hour" in parts else "period", "minute") if part in parts]
            seconds, label = _numbered_times(moments.days, [_whole_column(sheet, each, table) for each in timing])
            if (bad := np.flatnonzero((seconds < 0) | (seconds > SECONDS_PER_DAY))).size:
                raise InputError(f"line {sheet.lines[bad[0]]}: {timing[0].name!r} holds no time of day")
            if {"minute", "second"} <= parts.keys():
                seconds, timing = seconds + np.rint(number("second")).astype(np.int64), [*timing, parts["second"]]
            moments = moments._replace(seconds=seconds)
            if timing and re.search(END, timing[0].words):
                label = label or "end"
        used += timing
    names = [column.name for column in used]
    label = "start" if moments.from_ranges else label
    # Offsets say all that there is to know, and say it of each row.
    clock = clock_in(" ".join([*names, moments.suffixes])) if moments.offsets_minutes is None else None
    stamps = Stamps(moments.days, _midnight_as_24(moments), moments.offsets_minutes, label, clock)
    return _with_a_column_of_offsets(TimedSheet(rest, stamps, names))


def _with_a_column_of_offsets(timed: TimedSheet) -> TimedSheet:
    """Where the timestamps name no zone, and a column beside them has the likes of `+02:00`."""
    column = timed.sheet.named("(utc |gmt |tz |time ?zone )?offset|time ?zone|tz")
    clock = timed.stamps.clock
    if column is None or (clock and not clock.doubt) or timed.stamps.offsets_minutes is not None:
        return timed
    texts, codes = distinct(column.cells)
    if not all(re.fullmatch(r"[+-][01]\d:?[0-5]\d", text) for text in texts):
        return timed
    minutes = np.array([60 * int(text[:3]) + int(text[0] + text[-2:]) for text in texts])
    sheet = replace(timed.sheet, columns=[each for each in timed.sheet.columns if each is not column])
    return TimedSheet(sheet, replace(timed.stamps, offsets_minutes=minutes[codes]), [*timed.time_names, column.name])


def _whole_column(sheet: Sheet, column: Column, table: str) -> Floats:
    """The numbers of a column of time, in which none may be missing."""
    cells = carried_down(column.cells)
    if column.kind == "text":
        names, codes = distinct(cells)
        values = np.array([month_number(name) or np.nan for name in names])[codes]
    else:
        mark = "," if any("," in cell for cell in column.sample) else "."
        values = to_numbers(cells, sheet.lines, column.name, mark, sheet.delimiter, table)
    if (bad := np.flatnonzero(~(np.abs(values) < 1e15))).size:
        raise InputError(f"line {sheet.lines[bad[0]]}: {cells[bad[0]].as_py()!r:.60} in {column.name!r} is no time")
    return values


def carried_down(cells: Strings) -> Strings:
    """A date or a name that is written only where it changes, on every row."""
    empty = pc.equal(cells, "")
    return (
        pc.fill_null_forward(pc.if_else(empty, None, cells)).fill_null("")
        if empty.true_count > len(cells) / 2
        else cells
    )


def _numeric_date(column: Column) -> str | None:
    """How a column of numbers spells dates, if it does."""
    forms = {"compact": r"(19|20)\d\d(0\d|1[012])[0-3]\d(\d\d){0,3}"}
    if re.search(_TIME, column.words) or re.search(START, column.words):
        forms |= {"unix": r"[12]\d{9}(\d{3})?(\.0*)?", "serial": r"[3-5]\d{4}([.,]\d+)?"}
    is_constant = len(set(column.sample)) == 1 and len(column.cells) > 1
    if column.kind != "number" or (is_constant and not re.search(_TIME, column.words)):
        return None
    return next((form for form, pattern in forms.items() if all(re.fullmatch(pattern, x) for x in column.sample)), None)


def _clock_without_colon(column: Column) -> bool:
    """Such as `13.30` or `1330 UTC`, under a name of time."""
    is_named = column.kind != "missing" and re.fullmatch(f"{_PARTS['hour']}|{_PARTS['period']}", column.words)
    return bool(is_named) and all(re.fullmatch(r"[012]?\d\.[0-5]\d|\d{4} ?(UTC|Z)", cell) for cell in column.sample)


def _preferred(columns: list[Column], *, with_times: bool = True) -> tuple[list[Column], Label | None]:
    """Of several columns of time: one that varies, is about the interval and its start, and is local."""

    def faults(column: Column) -> tuple[bool, ...]:
        has_times = any(":" in cell for cell in column.sample)
        clerical, ends = (bool(re.search(pattern, column.words)) for pattern in (_CLERICAL, END))
        return len(set(column.sample)) == 1, clerical, has_times != with_times, ends, "utc" in column.words

    best = min(columns, key=faults)
    starts, ends = (bool(re.search(pattern, best.words)) for pattern in (START, END))
    paired = any(re.search(END, column.words) for column in columns)
    if ends and not starts:
        return [best], "end"
    return [best], "start" if starts or paired else None


def _moments(sheet: Sheet, column: Column, options: FileOptions, table: str) -> ParsedTimes:
    form = _numeric_date(column)
    if form not in ("unix", "serial"):
        return parse_times(carried_down(column.cells), sheet.lines, options.day_order, table)
    values = _whole_column(sheet, column, table)
    if form == "serial":
        seconds = (values - _EXCEL_DAYS_TO_1970) * SECONDS_PER_DAY
    else:
        seconds = np.where(values > 1e11, values / 1000, values)
    days, seconds = np.divmod(np.rint(seconds).astype(np.int64), SECONDS_PER_DAY)
    return ParsedTimes(days, seconds, np.zeros_like(days) if form == "unix" else None)


def times_as_text(sheet: Sheet, column: Column, options: FileOptions, table: str) -> Column:
    """A column that is known to hold times, with serial dates, Unix times and fractions of a day as text."""
    is_filled = matches(column.cells, r"^\d+([.,]\d+)?$")
    part = replace(sheet, columns=[replace(column, meaning="time")]).take(np.flatnonzero(is_filled))
    form, sample = _numeric_date(part.columns[0]), part.columns[0].sample
    is_a_fraction = all(re.fullmatch(r"0([.,]\d+)?", cell) for cell in sample) and set(sample) - {"0", "0.0"}
    if not (form or is_a_fraction):
        return column
    if form:
        moments = _moments(part, part.columns[0], options, table)
        seconds = moments.days * SECONDS_PER_DAY + moments.seconds
    else:
        seconds = np.rint(_whole_column(part, part.columns[0], table) * SECONDS_PER_DAY).astype(np.int64)
    texts = np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC" if form == "unix" else "naive")
    cells = np.array(column.cells.to_pylist(), dtype=object)
    cells[is_filled] = [text if form else text[-8:] for text in texts.tolist()]
    return replace(column, cells=pa.array(cells, pa.large_string()))


def _midnight_as_24(moments: ParsedTimes) -> Ints:
    """Some files close each day with 00:00 under that day's own date."""
    days, seconds = moments.days, moments.seconds
    midnights = np.flatnonzero(seconds == 0)
    before = midnights - 1
    closing = (before > 0) & (days[before] == days[midnights]) & (seconds[before] >= SECONDS_PER_DAY - 3600)
    return np.where(seconds == 0, SECONDS_PER_DAY, seconds) if closing.all() else seconds


def _numbered_times(days: Ints, numbers: list[Floats]) -> tuple[Ints, Label | None]:
    """Seconds into the day from hours and minutes, from HHMM, from numbered periods, or from the order of the rows."""
    if len(numbers) == 2:
        hours, minutes = numbers
        from_one = hours.min() >= 1 and np.any(minutes[hours == 24] > 0)  # the 24th hour starts at 23:00
        return np.rint((hours - from_one) * 3600 + minutes * 60).astype(np.int64), None
    if numbers:
        values = numbers[0]
        if values.max() > 2400:  # hours of the year
            return ((values - values.min()) % 24 * 3600).astype(np.int64), "start"
        if values.max() >= 2300:
            return (values // 100 * 3600 + values % 100 * 60).astype(np.int64), None
        if np.any(values % 1):
            return np.rint(values * (SECONDS_PER_DAY if values.max() <= 1 else 3600)).astype(np.int64), None
        periods = (values - (values.min() >= 1 and values.max() >= 24)).astype(np.int64)
    else:
        new_day = np.diff(days, prepend=days[0] - 1) != 0
        periods = np.arange(len(days)) - np.flatnonzero(new_day)[np.cumsum(new_day) - 1]
    step = next((step for step in STEPS_MINUTES[::-1] if periods.max() < 25 * 60 // step), 1)
    if not numbers and np.median(np.unique(days, return_counts=True)[1]) != MINUTES_PER_DAY // step:
        return np.zeros_like(days), None
    from_zero = bool(numbers) and step == 60 and numbers[0].max() < 24
    return _on_the_wall_clock(days, periods, step), None if from_zero else "start"


def _on_the_wall_clock(days: Ints, periods: Ints, step_minutes: int, filled: np.ndarray | None = None) -> Ints:
    """Seconds into the day for periods counted from 0, which run to 23 or 25 hours when the clocks change."""
    minutes = periods * step_minutes
    for day in clock_change_days(int(days.min()), int(days.max())):
        today = days == day
        hours = (minutes[today if filled is None else today & filled].max(initial=0) + step_minutes) / 60
        if hours in (23, 25):
            minutes[today & (minutes >= (120 if hours == 23 else 180))] += 60 if hours == 23 else -60
    return minutes * 60


def _one_row_a_day(sheet: Sheet, days: Ints, table: str) -> TimedSheet | None:
    """A table whose columns are the times of the day, as one with a row for each time."""
    spread = [each for each in sheet.columns if each.kind in ("number", "missing") and re.search(r"\d", each.name)]
    forms = [re.sub(r"\d+|\b[ap]m\b", "", column.words).strip() for column in spread]
    spread = [each for each, form in zip(spread, forms, strict=True) if form in (max(forms, key=forms.count), "column")]
    if len(spread) < 24:
        return None
    titles = [re.sub(r"^\D*|\s*[(\[].*", "", each.name) for each in spread if not each.name.startswith("column ")]
    leading = [re.split(r"[^\d.]", title.replace(",", "."))[0].split(".")[:2] for title in titles]  # 0.5 is half past
    times, label = np.array([float(".".join(digits) or 0) for digits in leading]), "start"
    by_clock = bool(titles) and all(kind_of(title) == "clock" for title in titles)
    if by_clock:
        header = parse_times(pa.array(titles), np.full(len(titles), sheet.lines[0] - 1), None, table, dated=False)
        times, label = header.seconds, "start" if header.from_ranges else None
    if np.count_nonzero(np.diff(times) < 0) > len(times) / 2:
        spread, times = spread[::-1], times[::-1]
    periods = np.tile(np.arange(len(spread)), len(days))
    rows = np.repeat(np.arange(len(days)), len(spread))
    cells = pa.concat_arrays([column.cells for column in spread]).take(periods * len(days) + rows)
    filled = pc.not_equal(cells, "").to_numpy(zero_copy_only=False)
    step = next((step for step in STEPS_MINUTES if 24 * 60 // step <= len(spread) <= 25 * 60 // step), None)
    if step and (not by_clock or (len(times) * step == MINUTES_PER_DAY and times[0] <= step * 60)):
        if not by_clock and (np.diff(times) <= 0).any():
            return None
        seconds, label = _on_the_wall_clock(days[rows], periods, step, filled), "start"
        if (bad := np.flatnonzero(filled & (seconds >= SECONDS_PER_DAY))).size:
            raise InputError(f"line {sheet.lines[rows[bad[0]]]} has more values than a day has steps")
        filled |= seconds < SECONDS_PER_DAY
    elif by_clock and len(times) == len(spread):
        past_midnight = np.cumsum(np.diff(times, prepend=0) < -SECONDS_PER_DAY / 2)
        seconds, filled = (times + SECONDS_PER_DAY * past_midnight)[periods], np.ones_like(filled)
    else:
        return None
    keep = np.flatnonzero(filled)
    others = replace(sheet, columns=[column for column in sheet.columns if column.kind == "text"]).take(rows[keep])
    values = Column(f"{spread[0].name} to {spread[-1].name}", cells.take(keep), spread[0].number)
    stamps = Stamps(days[rows[keep]], seconds[keep], None, label)
    return TimedSheet(replace(others, columns=[*others.columns, values]), stamps, ["the header"])


def _one_row_a_month(sheet: Sheet, rest: Sheet, parts: dict[str, Column]) -> TimedSheet | None:
    """Rows for `2023-01`, `01/2023`, `Jan 23`, `January` or a numbered month, stamped with its first day."""
    if not 1 < len(sheet.lines) <= 12 * MAX_YEARS or parts.keys() - {"year", "month"}:
        return None
    years = parts["year"].cells.to_pylist() if "year" in parts else [""] * len(sheet.lines)
    for column in sheet.columns:
        if column.kind == "text" or column is parts.get("month"):
            days = month_starts([f"{year} {cell}" for year, cell in zip(years, column.cells.to_pylist(), strict=True)])
            if days is not None and len(set(days)) > len(days) / 4:
                rest = replace(rest, columns=[each for each in rest.columns if each is not column])
                return TimedSheet(rest, Stamps(days, np.zeros_like(days)), [column.name])
    return None


def _undated(
    sheet: Sheet, rest: Sheet, clocks: list[Column], parts: dict[str, Column], options: FileOptions, table: str
) -> TimedSheet:
    """Rows with no dates follow each other from `start`, by their times of day or else at one step."""
    count = len(sheet.lines)
    for column in rest.columns:
        if column.kind == "text" and (re.search(_TIME, column.words) or re.search(r"\d:\d\d", column.sample[0])):
            parse_times(column.cells, sheet.lines, options.day_order, table)  # says what is wrong with its dates
    leap = count % (HOURS_PER_YEAR + 24) == 0
    start = np.datetime64(options.start or f"{LEAP_TYPICAL_YEAR if leap else TYPICAL_YEAR}-01-01", "s").astype(np.int64)
    if clocks:
        used, label = _preferred(clocks)
        times = parse_times(used[0].cells, sheet.lines, None, table, dated=False)
        days = start // SECONDS_PER_DAY + np.cumsum(np.diff(times.seconds, prepend=0) < -SECONDS_PER_DAY / 2)
        days = _in_years_of_365_days(days)
        return TimedSheet(
            rest, Stamps(days, times.seconds, None, "start" if times.from_ranges else label), [used[0].name]
        )
    counters = [column for column in rest.columns[:1] if len(rest.columns) > 1 and _counts_rows(column)]
    for column in counters + [parts[part] for part in ("hour", "period") if part in parts]:
        _refuse_a_skip(_whole_column(sheet, column, table), sheet.lines, column.name)
    step, notes = options.step_minutes, []
    if step is None and "hour" in parts and "minute" not in parts and count > 1:
        hours = _whole_column(sheet, parts["hour"], table)
        step = next((each for each in STEPS_MINUTES if abs((hours[1] - hours[0]) * 60 - each) < 0.1), None)
    if step is None:
        step = next((s for s in STEPS_MINUTES if count * s == (HOURS_PER_YEAR + 24 * leap) * 60), None)
        if step is None:
            raise InputError(
                f"has no timestamps, and its {count:,} rows (lines {sheet.lines[0]} to {sheet.lines[-1]}) are not "
                f"one year at any step; set {table}.step_minutes to the minutes between rows"
            )
        if step < 60:
            notes = [
                Notice(
                    "step-from-row-count",
                    "its {rows:,} rows are taken as one year at {step_minutes} minutes; if not, set "
                    "{table}.step_minutes",
                    rows=count,
                    step_minutes=step,
                    table=table,
                )
            ]
    days, seconds = np.divmod(start + np.arange(count) * step * 60, SECONDS_PER_DAY)
    days = _in_years_of_365_days(days)
    rest = replace(rest, columns=[column for column in rest.columns if column not in counters])
    return TimedSheet(rest, Stamps(days, seconds, None, "start", step_minutes=step, notes=tuple(notes)), [])


def _in_years_of_365_days(days: Ints) -> Ints:
    """Undated rows that fill such years have no 29 February. A single year keeps the weekdays of its `start`."""
    years, rest = divmod(len(days), DAYS_PER_YEAR * int(np.bincount(days - days.min()).max()))
    if years < 2 or rest > 1:
        return days
    calendar = days[0] + np.arange((years + 1) * (DAYS_PER_YEAR + 1))
    return calendar[outside_leap_days(calendar.astype("datetime64[D]"))][days - days[0]]


def _counts_rows(column: Column) -> bool:
    head = column.cells[:24].to_pylist()
    return len(head) > 1 and all(map(str.isdecimal, head)) and set(np.diff([float(cell) for cell in head])) == {1}


def _refuse_a_skip(counter: Floats, lines: Ints, name: str) -> None:
    """Rows with no dates are placed by their order, so none may be lacking or out of place."""
    steps = np.diff(counter)
    usual = np.median(steps) if len(steps) else 0
    restarts = (counter[1:] == counter.min()) & (counter[:-1] == counter.max())
    skips = (np.abs(steps - usual) > abs(usual) / 2) & ~restarts & (usual != 0)
    if (bad := np.flatnonzero(skips | (usual < 0))).size:
        row = bad[0] + 1
        raise InputError(f"line {lines[row]}: {name!r} goes from {counter[row - 1]:g} to {counter[row]:g}")
