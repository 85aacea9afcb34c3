"""Dates and times as people and programs spell them.

A year of timestamps holds few different dates and few different times, so each is parsed once.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ....models.timeseries import TYPICAL_YEAR, Floats
from ....moo.errors import InputError
from .array_types import Ints
from .cells import Strings, distinct, first_rows, matches, pc
from .units import words

SECONDS_PER_DAY = 86_400
LEAP_TYPICAL_YEAR = 2024
"""For 366 days with no year. It starts on a Monday too."""

_BLOCK_ROWS = 100_000  # few enough to stay in the processor's cache
# Formats of a date's `_fields`, in which a month that was named comes first, after an m.
_ANY_ORDER = ("%Y %m %d", "m%m %d %Y", "m%m %d %y", "m%m %Y %d")
_ORDERS = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y"), "ymd": ("%y %m %d",)}
_MONTH_FORMATS = ("m%m %Y", "m%m %y", "%Y %m", "%m %Y")
_NO_HOUR, _NO_OFFSET = 99, 9999
_MONTHS = (  # English, German, French, Spanish, Italian, Portuguese and Dutch
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_WORD = r"[^\W\d_]{3,10}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
DATE = (
    rf"(?:[^\W\d_]{{2,10}}\.?,? +)?(?:\d{{1,4}}(?:[-/.年년] ?\d{{1,2}}[-/.月월] ?)\d{{1,4}}[.日일]?"
    rf"|{_DAY}[-/ ]?(?:de )?{_WORD},?[-/ ]?(?:de )?\d{{2,4}}|{_WORD}[-/ ]{_DAY},?[-/ ]\d{{2,4}}"
    rf"|\d{{4}}[-/ ]{_WORD}[-/ ]\d{{1,2}}|(?:19|20)\d{{6}}(?=[ T:_-]\d)"
    rf"|(?:\d{{1,2}}[-/]\d{{1,2}}|{_WORD} {_DAY},?|{_DAY}[- ]{_WORD})(?= +\d{{1,2}}:))"
)
MONTH = (
    rf"(?:19|20)\d\d[-/][01]?\d|[01]?\d[-/](?:19|20)\d\d|(?:{'|'.join(_MONTHS)})[^\W\d_]{{0,7}}\.?[-/ ](?:19|20)?\d\d"
    r"|jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
    r"|aug(?:ust)?|(?:sept?|nov|dec)(?:ember)?|oct(?:ober)?"
)
CLOCK = r"\d{1,2}(?:[:h]\d\d[\d:.,]*| ?[ap]\.? ?m\.?)"
_OCLOCK = r"(?i:klo?\.? ?)"  # as Nordic languages put it before a time
_NEXT_HOURS = "|".join(f"0?{hour} ?- ?0?{hour + 1}" for hour in range(24))
HOUR_RANGE = rf"{_OCLOCK}?(?:{_NEXT_HOURS}|23 ?- ?00?)(?: ?h| Uhr)?"
_TAIL = re.compile(
    r"(\d\d?)(?::(\d\d?(?:[.,]\d+)?))? *(?:([ap])\.? ?m\b\.?)? *"
    r"(?:(z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?)? *(?:[a-z_/]+|[(\[][a-z_/ ]+[)\]])?",
    re.IGNORECASE,
)
_REWRITES = (  # each is applied to all cells if the first has that form
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[ T:_-]?(\d\d):?(\d\d)(?::?(\d\d))?", r"\1-\2-\3 \4:\5:0\6"),
    (r":0(\d\d)", r":\1"),
    (r"^(\d\d)(\d\d) ?(UTC|Z)$", r"\1:\2 \3"),
    (r"^(\w{3} \w{3} +\d\d?) (\d\d:\d\d:\d\d)( \w+)? (\d{4})$", r"\1 \4 \2\3"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[ T:_-]?(\d\d)$", r"\1-\2-\3 \4:00"),
    (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),? +(\d+[-/.]\d+[-/.]\d+)$", r"\2 \1"),
    (r"^([^:]*[ T]|)(\d\d?)\.(\d\d)\.(\d\d)( ?[AaPp][Mm])?$", r"\1\2:\3:\4\5"),
    (r"^([^:]*[ T]|)(\d\d?)[.h](\d\d)( ?[AaPp][Mm])?$", r"\1\2:\3\4"),
    (r"^([^:]*[ T]|)(\d\d?) ?([AaPp]\.?[Mm]\.?)$", r"\1\2:00 \3"),
)
_RANGE_END = (
    r"(:\d\d(?:\.\d+)?Z?(?: ?[AaPp][Mm])?(?: \(?[A-Z]{3,4}\)?)?)(?: +(?:-|to|bis) +|-|/)(?:\S+[ T])?\d\d?:\d\d.*$"
)


class ParsedTimes(NamedTuple):
    days: Ints
    """Days since 1970."""
    seconds: Ints
    """Seconds into that day: 86,400 for 24:00."""
    offsets_minutes: Ints | None = None
    """UTC offsets, if every timestamp has one."""
    from_ranges: bool = False
    """Whether these are the starts of intervals written as `from - to`."""
    suffixes: str = ""
    """The words that follow the times, such as CET."""


def parse_times(cells: Strings, lines: Ints, order: str | None, table: str, *, dated: bool = True) -> ParsedTimes:
    """Timestamps or dates; or, if not `dated`, times of day."""
    text, from_ranges = _normalised(cells, dated=dated)
    blocks = [_halves(text[first : first + _BLOCK_ROWS]) for first in range(0, len(text), _BLOCK_ROWS)]
    heads, tails = (pa.concat_arrays(each).dictionary_encode() for each in zip(*blocks, strict=True))
    head_of, (tails, tail_of) = heads.indices.to_numpy(), distinct(tails)
    parts = pc.extract_regex(heads.dictionary, rf"(?s)^(?P<date>{r'|.*[^0-9]' if dated else ''})(?P<hour>\d\d?)$")
    hours = parts.flatten()[1].cast(pa.int32()).fill_null(_NO_HOUR).to_numpy()[head_of]
    past_the_hour, half_days, offsets = np.array([_after_the_hour(tail) for tail in tails], dtype=np.int32).T
    if (half_days >= 0).any():
        half_day = half_days[tail_of]
        hours = np.where((half_day < 0) | (hours > 12), hours, hours % 12 + 12 * half_day)
    seconds = hours * 3600 + past_the_hour[tail_of]
    if (bad := np.flatnonzero(seconds > SECONDS_PER_DAY)).size:
        expected = "date and time" if dated else "time"
        raise InputError(f"line {lines[bad[0]]}: {cells[bad[0]].as_py()!r:.60} is not a {expected}")
    days = np.zeros(len(cells), dtype=np.int64)
    if dated:
        dates, date_of = distinct(pc.ascii_trim(parts.field("date"), " T"))
        days = _days(dates, lines[first_rows(head_of)[first_rows(date_of)]], order, table)[date_of][head_of]
    if _NO_OFFSET not in offsets:
        return ParsedTimes(days, seconds, offsets[tail_of], from_ranges)
    suffixes = " ".join(sorted(set(re.findall(r"[A-Za-z][\w/]{2,}", " ".join(tails)))))
    return ParsedTimes(days, seconds, None, from_ranges, suffixes)


def _halves(text: Strings) -> list[Strings]:
    """The texts before and after the first colon. A date alone stands for its midnight."""
    halves = pc.split_pattern(text, ":", max_splits=1)
    if len(halves.values) < 2 * len(text):
        return _halves(pc.replace_substring_regex(text, "^[^:]*$", r"\0 0:00"))
    return [pc.list_element(halves, half).dictionary_encode() for half in (0, 1)]


def days_since_1970(years: Floats | None, months: Floats, days: Floats, lines: Ints) -> Ints:
    """The dates of separate year, month and day columns."""
    if years is None:
        years = np.full(len(days), LEAP_TYPICAL_YEAR if np.any((months == 2) & (days == 29)) else TYPICAL_YEAR)
    years = np.where(years < 100, (years + 50) % 100 + 1950, years)
    valid = (years >= 1800) & (years <= 2200) & (months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)
    month = np.where(valid, (years - 1970) * 12 + months - 1, 0).astype(np.int64).astype("datetime64[M]")
    dates = month.astype("datetime64[D]") + np.where(valid, days - 1, 0).astype(np.int64)
    if (bad := np.flatnonzero(~valid | (dates.astype("datetime64[M]") != month))).size:
        row = bad[0]
        raise InputError(f"line {lines[row]}: year {years[row]:g}, month {months[row]:g}, day {days[row]:g} is no date")
    return dates.astype(np.int64)


def month_number(name: str) -> int | None:
    return next((number for number, start in enumerate(_MONTHS, 1) if re.match(start, words(name))), None)


def month_starts(texts: Sequence[str]) -> Ints | None:
    """Days since 1970, if each of `texts` is a month with or without its year."""
    months = []
    for text in texts:
        names = [f"m{month_number(name)}" for name in re.findall(r"[^\W\d_]+", text)]
        fields = names + re.findall(r"(?:19|20)\d\d|\d+", text)
        months.append(" ".join(fields if len(fields) > 1 else [*fields, str(TYPICAL_YEAR)]))
    days = _parsed(months, _MONTH_FORMATS)
    return None if np.isnat(days).any() else days.astype(np.int64)


def _normalised(cells: Strings, *, dated: bool) -> tuple[Strings, bool]:
    """`cells` in the form `date hour:minute...`, and whether the end of a range was cut off."""
    if matches(cells[:2], rf"\b{_OCLOCK}\d").any():
        cells = pc.replace_substring_regex(cells, rf"\b{_OCLOCK}", "")
    if matches(cells[:50], f"(^|[ T]){HOUR_RANGE}$").mean() > 0.8:
        return pc.replace_substring_regex(cells, r"(^|[ T])(\d\d?) ?- ?\d\d?( ?h| Uhr)?$", r"\1\2:00"), True
    probe = cells[min(1, len(cells) - 1)].as_py()  # a spreadsheet may drop the time of the first, at midnight
    ends = {found[0][len(found[1]) :] for cell in cells[:50].to_pylist() if (found := re.search(_RANGE_END, cell))}
    from_ranges = len(ends) > 2 or (bool(ends) and not dated and len(cells) <= 2)  # a UTC offset hardly varies
    if from_ranges:
        cells = pc.replace_substring_regex(cells, _RANGE_END, r"\1")
    for pattern, usual in _REWRITES:
        if re.search(pattern, probe) and not (dated and re.fullmatch(r"[\d.]+", probe) and "." in probe):
            cells = pc.replace_substring_regex(cells, pattern, usual)
            probe = re.sub(pattern, usual, probe)
    if dated and ":" not in probe and matches(cells[:3], r"\d[ T]\d\d?h?$").all() and not re.search("[a-z]{3}", probe):
        cells = pc.replace_substring_regex(cells, r"(\d)h?$", r"\1:00")
    return cells, from_ranges


def _after_the_hour(tail: str) -> tuple[int, int, int]:
    """Seconds past the hour; AM as 0, PM as 1 and neither as −1; and the UTC offset in minutes."""
    found = _TAIL.fullmatch(tail)
    if not found or int(found[1]) > 60:
        return _NO_HOUR * 3600, -1, _NO_OFFSET
    minutes, seconds, half_day, utc, sign, offset_hours, offset_minutes = found.groups()
    offset = (-1 if sign == "-" else 1) * (int(offset_hours or 0) * 60 + int(offset_minutes or 0))
    past_the_hour = int(minutes) * 60 + round(float((seconds or "0").replace(",", ".")))
    return past_the_hour, "ap".index(half_day.lower()) if half_day else -1, offset if sign or utc else _NO_OFFSET


def _days(dates: list[str], lines: Ints, order: str | None, table: str) -> Ints:
    """Days since 1970 for each date, in the one order of day, month and year that fits them all."""
    fields = [_fields(date) for date in dates]
    if order == "ymd" and all(len(each) == 2 for each in fields):  # with no year
        order = "mdy"
    is_leap = any(sorted(field.lstrip("m0") for field in each) == ["2", "29"] for each in fields)
    year = str(LEAP_TYPICAL_YEAR if is_leap else TYPICAL_YEAR)
    texts = [" ".join([*each, year] if len(each) == 2 else each) for each in fields]
    if not np.isnat(in_any_order := _parsed(texts, _ANY_ORDER)).any():
        return in_any_order.astype(np.int64)
    readings = {each: np.fmin(in_any_order, _parsed(texts, formats)) for each, formats in _ORDERS.items()}
    best = order or min(readings, key=lambda each: np.isnat(readings[each]).sum())
    if (bad := np.flatnonzero(np.isnat(readings[best]))).size:
        fits_another = not all(np.isnat(days[bad[0]]) for days in readings.values())
        reason = f" in the order {best} ({table}.day_order)" if fits_another else ""
        raise InputError(f"line {lines[bad[0]]}: {dates[bad[0]]!r:.60} is not a date{reason}")
    whole = {each: days for each, days in readings.items() if order in (None, each) and not np.isnat(days).any()}
    if len(dates) > 1:  # of two-digit fields, the year is the one that changes less
        firsts, lasts = ({each[end] for each in fields} for end in (0, -1))
        whole = {each: days for each, days in whole.items() if (each == "ymd") == (len(firsts) < len(lasts))} or whole
    if "dmy" in whole and re.search(r"\d\. ?\d+\.", dates[0]):  # nobody writes the month first with points
        whole.pop("mdy", None)
    days = np.array([*whole.values()]).astype(np.int64)
    if (unclear := np.flatnonzero(np.ptp(days, axis=0))).size:
        raise InputError(
            f"line {lines[unclear[0]]}: {dates[unclear[0]]!r} can be read with the day or the month first; "
            f"set {table}.day_order to {' or '.join(whole)}"
        )
    return days[0]


def _fields(date: str) -> list[str]:
    """The numbers in a date, after its month if that is named. A weekday may look like one, but comes before it."""
    if not re.match(DATE, f"{date} 0:", re.IGNORECASE):
        return []
    numbers = re.findall(r"\d+", re.sub(r"\b(\d{4})(\d\d)(\d\d)\b", r"\1 \2 \3", date))
    months = [f"m{month}" for word in re.findall(r"[^\W\d_]{3,}", date) if (month := month_number(word))]
    return months[-1:] + numbers if len(numbers) < 3 else numbers


def _parsed(texts: list[str], formats: Sequence[str]) -> np.ndarray:
    """Each date by whichever of `formats` fits it, or NaT."""
    dates = np.full(len(texts), "NaT", dtype="datetime64[D]")
    for each in formats:
        if np.isnat(dates).any():
            found = pd.to_datetime(texts, format=each, errors="coerce", cache=False)
            if "%y" in each and (is_late := np.asarray(found.year >= 2050)).any():  # weather records start in the 1950s
                found = found.where(~is_late, found - pd.DateOffset(years=100))
            dates = np.fmin(dates, found.to_numpy("datetime64[D]"))
    return np.where((dates >= np.datetime64("1800")) & (dates < np.datetime64("2201")), dates, np.datetime64("NaT"))
