"""A log of the grid's cuts: a row for each, with its start, and its end or its length."""

import re
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ...moo.errors import InputError, suggest
from .options import OutageOptions, zone_named
from .parsing.array_types import Ints
from .parsing.cells import distinct, matches
from .parsing.dates import CLOCK, SECONDS_PER_DAY, parse_times
from .parsing.numbers import to_numbers
from .parsing.units import words
from .parsing.zones import clock_in, surest_clock
from .quantities.reading import Reading
from .series import read_series
from .tables.formats import MAX_BYTES
from .tables.headed_lists import TOTAL, headed_sheet
from .tables.metadata import metadata_in
from .tables.sheet import Column, Sheet, kind_of, listed
from .tables.stamps import END, START, carried_down, times_as_text
from .text import naming

LIST_HAS = "a list of cuts has the columns start, and end, hours or minutes"
_UNITS_S = {
    "h|hrs?|hours?|std|stunden": 3600,
    "m|mins?|minut\\w+": 60,
    "s|secs?|seconds?": 1,
    "d|days?": SECONDS_PER_DAY,
}
_DURATION = "duration|length|downtime|dauer|duree|duracion|duracao|durata|duur"
_ROLES = (  # a heading takes the first role that fits it, so `Hours off` is a length, and `Start hour` is not
    ("other", r"\b(customers?|consumers?|cmi|chi)\b.*\b(hours|minutes)\b|\btime ?zone\b"),
    ("length", rf"\b({_DURATION})\b|^(hours|hrs|minutes|mins|seconds|days)\b"),
    ("end", r"\b(restor\w+|resum\w+|recover\w+|fini?sh\w*|stop(ped)?|back|cleared|ends)\b"),
    ("start", rf"{START}|\b(began|off|failed|failure|lost|tripped|trip|interrupted|down|out)\b"),
    ("end", rf"{END}|\b(on|up)\b"),
    ("length", r"\b(h|hrs?|hours?|mins?|minutes?|seconds|days)\b"),
    ("date", r"^((outage|event|interruption) )?(date|day|datum|fecha|data)( (of )?(outage|event|interruption))?$"),
    ("time", r"^((outage|event|interruption) )?(date ?)?time( ?stamp)?( (of )?(outage|event|interruption))?$"),
    (
        "area",
        r"\b(area|zone|feeder|region|district|suburb|town|city|village|county|province|municipality|locality|location"
        r"|site|(sub)?station|circuit|group|block|ward|gebiet|zona|commune)s?\b|^(name|(u s )?state)$",
    ),
)
_TERM = r"(\d[\d.,]*+) ?([A-Za-z]++)[., ]*+"
_DATE_ALONE = r"[^:]*([ T]00:00(:00)?)?"
_FORESEEN = r"\b(estimat\w+|est|expected|planned|scheduled)\b"
_KEYS_OF_A_SERIES = ("missing_value", "time_column", "label", "step_minutes", "start", "fill", "repeat")


class Cuts(NamedTuple):
    """In order and apart, as whole minutes since 1970 in local standard time."""

    starts: Ints
    ends: Ints


def read_cuts(path: str | Path, options: OutageOptions) -> Cuts | None:
    """None for a file that is no such list, and may be a series of on and off. Cuts that overlap are joined."""
    with naming(path):
        sheet = headed_sheet(path, MAX_BYTES, options, "outages", _roles) if options.column is None else None
        if sheet is None or (sheet := _list_in(sheet, options)) is None:
            return None
        if not len(sheet.lines):
            return Cuts(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))
        sheet = _of_the_area(sheet, options.area)
        starts, ends = _seconds(sheet, options)
        order = np.argsort(starts, kind="stable")
        starts, ends, lines = starts[order], ends[order], sheet.lines[order]
        if len(starts) > 24 and np.mean(starts[1:] == ends[:-1]) > 0.9:  # the steps of a series, each with its end
            return None
        if given := [key for key in _KEYS_OF_A_SERIES if getattr(options, key) not in (None, False)]:
            raise InputError(f"is a list of cuts, which has no use for outages.{given[0]}")
        if len(bad := np.flatnonzero(ends < starts)):
            raise InputError(f"line {lines[bad[0]]}: the cut ends before it starts")
        starts, ends = ((each + 30) // 60 + options.shift_minutes for each in (starts, np.maximum.accumulate(ends)))
        is_apart = starts[1:] > ends[:-1]
        return Cuts(starts[np.append(True, is_apart)], ends[np.append(is_apart, True)])


def _roles(headings: list[str]) -> list[str] | None:
    def role(text: str) -> str | None:
        return next((role for role, pattern in _ROLES if re.search(pattern, words(text))), None)

    roles = [role(re.sub(r"[(\[].*", "", text)) or role(text) or "other" for text in headings]
    if "start" not in roles and any(re.search(rf"\b({_DURATION})\b", words(text)) for text in headings):
        roles = ["start" if each in ("date", "time") else each for each in roles]
    return roles if "start" in roles and {"end", "length"} & set(roles) else None


def _list_in(sheet: Sheet, options: OutageOptions) -> Sheet | None:
    """With its times spelled out, and without notes and totals. None if its starts or ends turn out to be no times."""
    columns: list[Column] = []
    unread = []
    for column in sheet.columns:
        before = columns[-1] if columns else column
        if before.meaning in ("start", "end") and before.kind == "date" and column.meaning in ("time", "other", ""):
            is_its_time = column.kind == "clock" and all(re.fullmatch(_DATE_ALONE, cell) for cell in before.sample)
            column = replace(column, meaning=before.meaning) if is_its_time else column
        if column.meaning in ("start", "end", "date") and column.sample:
            column = times_as_text(sheet, column, options, "outages")
            if column.kind == "number" or not any(re.search(r"\d", cell) for cell in column.sample):
                unread += [column] if re.search(r"\b(time|hour|hh)", words(column.name)) else []
                column = replace(column, meaning="other")  # such as `Customers off`, or a series' `on`
        columns.append(column)
    roles, sheet = {column.meaning for column in columns}, replace(sheet, columns=columns)
    if "start" not in roles or not roles & {"end", "length"}:
        return None
    if unread:
        raise InputError(f"{unread[0].sample[0]!r:.60} in {unread[0].name!r:.60} is no time of day; write it as 13:30")
    cells = [column.cells.to_pylist() for column in columns if column.meaning in ("start", "end", "length", "date")]
    is_total = np.any([matches(column.cells, TOTAL) for column in columns], axis=0)

    def is_a_cut(row: tuple[str, ...], says_total: bool) -> bool:
        kinds = [kind_of(cell) for cell in row if cell]
        return "date" in kinds or (not says_total and (len(kinds) > 1 or bool({*kinds} - {"text", "missing"})))

    return sheet.take(np.flatnonzero(list(map(is_a_cut, zip(*cells, strict=True), is_total))))


def _of_the_area(sheet: Sheet, area: str | int | list[str | int] | None) -> Sheet:
    """The rows that name it, alone or in a list. All areas' cuts together are no site's."""
    named = [column for column in sheet.columns if column.meaning == "area"]
    if area is None:
        for column in named:
            if len(names := {words(text): text for text in distinct(column.cells)[0] if text}) > 1:
                raise InputError(
                    f"lists the cuts of {len(names):,} areas in {column.name!r}; set outages.area to one of "
                    f'{listed(list(names.values()))}, or to "*" if all of them hit the site'
                )
    if area is None or area == "*":
        return sheet
    columns = [*named, *(column for column in sheet.columns if column.meaning == "other")]
    is_chosen = np.zeros(len(sheet.lines), dtype=bool)
    for wanted in map(str, area if isinstance(area, list) else [area]):
        for texts, codes in (distinct(carried_down(column.cells)) for column in columns):
            fits = np.array([words(wanted) in map(words, [text, *re.split("[,;]", text)]) for text in texts])
            if fits.any():
                is_chosen |= fits[codes]
                break
        else:
            known = [text for column in named or columns for text in distinct(column.cells)[0][:2000] if text]
            raise InputError(f"outages.area: no row names {wanted!r}; {suggest(wanted, known)}")
    if not is_chosen.any():
        raise InputError("outages.area: should name an area")
    return sheet.take(np.flatnonzero(is_chosen))


def _columns(sheet: Sheet, role: str) -> list[Column]:
    """Its one column, or its date and its time. What happened goes before what was foreseen."""
    found = [column for column in sheet.columns if column.meaning == role and column.sample]
    found = [column for column in found if not re.search(_FORESEEN, words(column.name))] or found
    found.sort(key=lambda column: column.kind == "clock")
    if len(found) > 1 and (role == "length" or [column.kind for column in found] != ["date", "clock"]):
        raise InputError(
            f"both {found[0].name!r:.60} and {found[1].name!r:.60} may give a cut's {role}; keep one of them"
        )
    return found


def _texts(sheet: Sheet, columns: list[Column]) -> list[str]:
    cells = [["" if kind_of(cell) == "missing" else cell for cell in each.cells.to_pylist()] for each in columns]
    return _dated(*cells[::-1]) if len(cells) == 2 else cells[0] if cells else [""] * len(sheet.lines)


def _dated(times: list[str], dates: list[str]) -> list[str]:
    """A time of day with the date beside it, which may have a time of its own."""
    return [
        f"{re.sub(f'[ T]*{CLOCK}.*', '', date, flags=re.IGNORECASE)} {time}" if kind_of(time) == "clock" else time
        for time, date in zip(times, dates, strict=True)
    ]


def _seconds(sheet: Sheet, options: OutageOptions) -> tuple[Ints, Ints]:
    """Each cut's start and end. Its length counts where it has no end."""
    opening, closing, lines = _columns(sheet, "start"), _columns(sheet, "end"), sheet.lines
    starts, ends = _texts(sheet, opening), _texts(sheet, closing)
    if "" in starts:
        raise InputError(f"line {lines[starts.index('')]}: the cut has no start")
    if day := sheet.named("date"):
        dates = day.cells.to_pylist()
        starts = _dated(starts, list(accumulate(dates, lambda above, own: own or above)))
    stamps = starts + [end or start for end, start in zip(_dated(ends, starts), starts, strict=True)]
    moments = parse_times(pa.array(stamps, pa.large_string()), np.tile(lines, 2), options.day_order, "outages")
    seconds = moments.days * SECONDS_PER_DAY + moments.seconds
    first, last = seconds.reshape(2, -1)
    last += SECONDS_PER_DAY * ((last < first) & [kind_of(end) == "clock" for end in ends])  # past midnight
    headings = [column.name for column in (*opening, *closing)]
    named = [clock_in(" ".join([*headings, moments.suffixes])), metadata_in(sheet).clock]
    clock, zone_name = surest_clock(named, options.utc_offset_hours, None), options.time_zone
    if clock and not zone_name and moments.offsets_minutes is None:
        moves_the_times = options.utc_offset_hours is not None or not clock.may_change
        if clock.doubt and moves_the_times:
            raise InputError(clock.doubt_notice("outages"))
        zone_name = clock.zone
    first, last = _in_standard_time(seconds, moments.offsets_minutes, zone_name, options).reshape(2, -1)
    if len(unended := np.flatnonzero([not end for end in ends])):
        last[unended] += _lengths_s(sheet.take(unended), "end" if sheet.named("end") else "length", options)
    return first, last


def _lengths_s(sheet: Sheet, lacking: str, options: OutageOptions) -> Ints:
    """`2:30`, `2 h 30 min`, or a number in its heading's unit."""
    texts = _texts(sheet, columns := _columns(sheet, "length"))
    if "" in texts:
        raise InputError(f"line {sheet.lines[texts.index('')]}: the cut has no {lacking}")
    heading, terms = columns[0].name, []
    for row, text in enumerate(texts):
        if re.fullmatch(r"\d+:\d\d(:\d\d)?", text):
            units_s = (
                (60, 1)
                if text.count(":") == 1 and "mm ss" in words(heading) and "h" not in words(heading)
                else (3600, 60, 1)
            )
            terms += [(row, *each) for each in zip(text.split(":"), units_s, strict=False)]
            continue
        typed = [(row, number, _unit_s(unit)) for number, unit in re.findall(_TERM, text)]
        if re.fullmatch(f"(?:{_TERM})+", text) and all(unit_s for *_, unit_s in typed):
            terms += typed
        elif unit_s := _unit_s(heading):
            terms.append((row, text, unit_s))
        else:
            raise InputError(f"{text!r:.60} in {heading!r:.60} has no unit; call that column hours or minutes")
    rows, numbers, units_s = map(np.array, zip(*terms, strict=True))
    values = to_numbers(
        pa.array(numbers, pa.large_string()),
        sheet.lines[rows],
        heading,
        options.decimal,
        sheet.delimiter or ",",
        "outages",
    )
    lengths = np.bincount(rows, values * units_s)
    if len(bad := np.flatnonzero(~(np.abs(lengths) <= 366 * SECONDS_PER_DAY))):
        raise InputError(f"line {sheet.lines[bad[0]]}: {texts[bad[0]]!r:.60} is no length of a cut within a year")
    return np.rint(lengths).astype(np.int64)


def _unit_s(text: str) -> int:
    return next((unit_s for unit, unit_s in _UNITS_S.items() if re.search(rf"\b({unit})\b", words(text))), 0)


def _in_standard_time(
    seconds: Ints, offsets_minutes: Ints | None, zone_name: str | None, options: OutageOptions
) -> Ints:
    """With no zone, times are taken as they are. Of a zone's offsets, the standard one is the least."""
    if offsets_minutes is None and zone_name:
        times = pd.DatetimeIndex(np.append(seconds, seconds[0] + np.arange(12) * 30 * SECONDS_PER_DAY).astype("M8[s]"))
        zone = zone_named(zone_name)
        offsets = [zone.utcoffset(moment) or pd.Timedelta(0) for moment in times.to_pydatetime()]
        offsets_minutes = np.array([round(offset.total_seconds() / 60) for offset in offsets])
    if offsets_minutes is None:
        return seconds
    if options.utc_offset_hours is None and not offsets_minutes.any():
        raise InputError("its times are in UTC, and local time is needed; set outages.utc_offset_hours to the site's")
    standard = offsets_minutes.min() if options.utc_offset_hours is None else round(options.utc_offset_hours * 60)
    return seconds + 60 * (standard - offsets_minutes[: len(seconds)])


def read_on_and_off(path: str | Path, options: OutageOptions) -> Reading:
    """A file that is no list of cuts, as a series. It may have been meant as a list, so a fault says what one takes."""
    reason = LIST_HAS if options.column is None else "outages.column is set; a list of cuts takes outages.area instead"
    if options.area is not None:
        raise InputError(f"{path}: is read as a series, which has no use for outages.area, since {reason}")
    try:
        return read_series(path, options, "outages")
    except InputError as error:
        raise InputError(f"{error}. It is read as a series, since {reason}") from None
