"""Dates and times as people and programs spell them.

A year of timestamps holds few different dates and few different times, so each is parsed once.
"""

import datetime
import re
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from ....models.timeseries import TYPICAL_YEAR, Floats
from ....moo.errors import InputError
from .arrays import Ints, Mask
from .cells import Strings, distinct, first_rows, matches, pc
from .units import words

Year = TypeVar("Year", int, Floats)

SECONDS_PER_DAY = 86_400
LEAP_TYPICAL_YEAR = 2024
"""For 366 days with no year. It starts on a Monday too."""

_BLOCK_ROWS = 100_000  # few enough to stay in the processor's cache
_ORDERS = ("dmy", "mdy", "ymd")
_NO_YEAR, _NO_HOUR, _NO_OFFSET = "yyyy", 99, 9999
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
_RESPELLINGS = (  # each is applied to all cells if the first has that form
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


class Moments(NamedTuple):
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


def parse_moments(cells: Strings, lines: Ints, order: str | None, table: str, *, dated: bool = True) -> Moments:
    """Timestamps or dates; or, if not `dated`, times of day."""
    text, from_ranges = _respelled(cells, dated=dated)
    heads, head_of, tails, tail_of, timed = _split_at_the_hour(text)
    firsts = first_rows(head_of)
    dates, date_of, hours = _dates_and_hours(heads, timed[firsts], dated=dated)
    past_the_hour, half_days, offsets = np.array([_after_the_hour(tail) for tail in tails], dtype=np.int32).T
    seconds = hours[head_of]
    if (half_days >= 0).any():
        half_day = half_days[tail_of]
        seconds = np.where((half_day < 0) | (seconds > 12), seconds, seconds % 12 + 12 * half_day)
    seconds = seconds * 3600 + past_the_hour[tail_of]
    if (bad := np.flatnonzero(seconds > SECONDS_PER_DAY)).size:
        expected = "date and time" if dated else "time"
        raise InputError(f"line {lines[bad[0]]}: {cells[bad[0]].as_py()!r:.60} is not a {expected}")
    days = np.zeros(len(heads), dtype=np.int64)
    if dated:
        day_of = _days(dict(zip(dates, lines[firsts[first_rows(date_of)]].tolist(), strict=True)), order, table)
        days = np.array([day_of[date] for date in dates])[date_of]
    offsets_minutes = None if _NO_OFFSET in offsets else offsets[tail_of]
    suffixes = (
        " ".join(sorted(set(re.findall(r"[A-Za-z][\w/]{2,}", " ".join(tails))))) if offsets_minutes is None else ""
    )
    return Moments(days[head_of], seconds, offsets_minutes, from_ranges, suffixes)


def _split_at_the_hour(text: Strings) -> tuple[Strings, Ints, list[str], Ints, Mask]:
    """The distinct texts before and after the first colon, and which cells have one."""
    heads, tails, timed = [], [], []
    for first in range(0, len(text), _BLOCK_ROWS):
        halves = pc.split_pattern(text[first : first + _BLOCK_ROWS], ":", max_splits=1)
        starts, pieces = halves.offsets.to_numpy(), halves.flatten()
        timed.append(np.diff(starts) == 2)
        heads.append(pieces.take(starts[:-1]).dictionary_encode())
        tails.append(pc.if_else(timed[-1], pieces.take(starts[1:] - 1), "00").dictionary_encode())
    encoded = pa.concat_arrays(heads).dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy(), *distinct(pa.concat_arrays(tails)), np.concatenate(timed)


def days_since_1970(years: Floats | None, months: Floats, days: Floats, lines: Ints) -> Ints:
    """The dates of separate year, month and day columns."""
    if years is None:
        years = np.full(len(days), LEAP_TYPICAL_YEAR if np.any((months == 2) & (days == 29)) else TYPICAL_YEAR)
    years = np.where(years < 100, _with_century(years), years)
    valid = (years >= 1800) & (years <= 2200) & (months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)
    month = np.where(valid, (years - 1970) * 12 + months - 1, 0).astype(np.int64).astype("datetime64[M]")
    dates = month.astype("datetime64[D]") + np.where(valid, days - 1, 0).astype(np.int64)
    if (bad := np.flatnonzero(~valid | (dates.astype("datetime64[M]") != month))).size:
        row = bad[0]
        raise InputError(f"line {lines[row]}: year {years[row]:g}, month {months[row]:g}, day {days[row]:g} is no date")
    return dates.astype(np.int64)


def month_number(name: str) -> int | None:
    return next((number for number, start in enumerate(_MONTHS, 1) if re.match(start, words(name))), None)


def first_of_month(text: str) -> int | None:
    """Days since 1970, if `text` is a month with or without its year."""
    fields = re.findall(r"[^\W\d_]+|(?:19|20)\d\d|\d+", text)
    names, numbers = [each for each in fields if not each.isdecimal()], [each for each in fields if each.isdecimal()]
    years = [each for each in numbers if len(each) == 4 or names]
    months = [*map(month_number, names), *(int(each) for each in numbers if each not in years)]
    if len(months) != 1 or len(years) > 1:
        return None
    return _day([str(_full_year(years[0])) if years else _NO_YEAR, str(months[0] or 0), "1"], "ymd", str(TYPICAL_YEAR))


def _respelled(cells: Strings, *, dated: bool) -> tuple[Strings, bool]:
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
    for pattern, usual in _RESPELLINGS:
        if re.search(pattern, probe) and not (dated and re.fullmatch(r"[\d.]+", probe) and "." in probe):
            cells = pc.replace_substring_regex(cells, pattern, usual)
            probe = re.sub(pattern, usual, probe)
    if dated and ":" not in probe and matches(cells[:3], r"\d[ T]\d\d?h?$").all() and not re.search("[a-z]{3}", probe):
        cells = pc.replace_substring_regex(cells, r"(\d)h?$", r"\1:00")
    return cells, from_ranges


def _dates_and_hours(heads: Strings, timed: Mask, *, dated: bool) -> tuple[list[str], Ints, Ints]:
    """The distinct dates, which of them each head has, and the hour that ends it."""
    dates = pc.if_else(timed, pc.ascii_rtrim(heads, "0123456789"), heads)
    date_bytes = pc.binary_length(dates).to_numpy()
    digits = pc.binary_length(heads).to_numpy() - date_bytes
    is_readable = np.where(timed, (digits > 0) & (digits <= 2), dated) & (dated | (date_bytes == 0))
    ends = pc.utf8_slice_codeunits(heads, -1), pc.utf8_slice_codeunits(heads, -2)
    hours = pc.if_else(is_readable & timed, pc.if_else(digits == 1, *ends), "0").cast(pa.int32()).to_numpy()
    return *distinct(dates), np.where(is_readable, hours, _NO_HOUR)


def _after_the_hour(tail: str) -> tuple[int, int, int]:
    """Seconds past the hour; AM as 0, PM as 1 and neither as −1; and the UTC offset in minutes."""
    found = _TAIL.fullmatch(tail)
    if not found or int(found[1]) > 60:
        return _NO_HOUR * 3600, -1, _NO_OFFSET
    minutes, seconds, half_day, utc, sign, offset_hours, offset_minutes = found.groups()
    offset = (-1 if sign == "-" else 1) * (int(offset_hours or 0) * 60 + int(offset_minutes or 0))
    past_the_hour = int(minutes) * 60 + round(float((seconds or "0").replace(",", ".")))
    return past_the_hour, "ap".index(half_day.lower()) if half_day else -1, offset if sign or utc else _NO_OFFSET


def _days(first_lines: dict[str, int], order: str | None, table: str) -> dict[str, int]:
    """Days since 1970 for each date, in the one order of day, month and year that fits them all."""
    fields = {date: _fields(date) for date in first_lines}
    leap = any(
        sorted(field.lstrip("0") for field in found if field != _NO_YEAR) == ["2", "29"] for found in fields.values()
    )
    year = str(LEAP_TYPICAL_YEAR if leap else TYPICAL_YEAR)
    is_year_first = all(len(found) == 3 and len(found[0]) == 4 for found in fields.values())
    orders = ["ymd"] if is_year_first else _ORDERS
    if order:
        orders = [order]
    readings = {each: {date: _day(found, each, year) for date, found in fields.items()} for each in orders}
    whole = {each: days for each, days in readings.items() if None not in days.values()}
    if not whole:
        each, days = min(readings.items(), key=lambda item: list(item[1].values()).count(None))
        date = next(date for date, day in days.items() if day is None)
        reason = (
            f" in the order {each} ({table}.day_order)" if any(_day(fields[date], o, year) for o in _ORDERS) else ""
        )
        raise InputError(f"line {first_lines[date]}: {date.strip(' T')!r:.60} is not a date{reason}")
    if any(len(found) == 2 for found in fields.values()) and not order:
        whole.pop("ymd", None)  # with no year, it is the same as mdy
    elif len(whole) > 1 and len(fields) > 1:  # of two-digit fields, the year is the one that changes less
        firsts, lasts = ({found[end] for found in fields.values()} for end in (0, -1))
        whole = {each: days for each, days in whole.items() if (each == "ymd") == (len(firsts) < len(lasts))} or whole
    example = next(iter(first_lines))
    if "dmy" in whole and re.search(r"\d\. ?\d+\.", example):  # nobody writes the month first with points
        whole.pop("mdy", None)
    if len({tuple(days.values()) for days in whole.values()}) > 1:
        example = next(date for date in first_lines if len({days[date] for days in whole.values()}) > 1)
        raise InputError(
            f"line {first_lines[example]}: {example.strip(' T')!r} can be read with the day or the month first; "
            f"set {table}.day_order to {' or '.join(whole)}"
        )
    return {date: day or 0 for date, day in next(iter(whole.values())).items()}


def _fields(date: str) -> list[str]:
    """The numbers in a date. Those with four digits or a month's name come back as year, month and day."""
    numbers = re.findall(r"\d+", date) if re.match(DATE, f"{date.strip(' T')} 0:", re.IGNORECASE) else []
    if len(numbers) == 1 and len(numbers[0]) == 8:
        return [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    months = [month for word in re.findall(r"[^\W\d_]{3,}", date) if (month := month_number(word))]
    if len(numbers) == 1 and months:
        return [_NO_YEAR, str(months[-1]), numbers[0]]
    if len(numbers) == 2 and months:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return [str(_full_year(year)), str(months[-1]), day]
    return numbers


def _full_year(year: str) -> int:
    return int(year) if len(year) > 2 else _with_century(int(year))


def _with_century(two_digits: Year) -> Year:
    """From 1950 to 2049, as records of weather start in the 1950s."""
    return (two_digits + 50) % 100 + 1950


def _day(fields: list[str], order: str, usual_year: str) -> int | None:
    if len(fields) == 2:
        fields = [_NO_YEAR, *(fields[::-1] if order == "dmy" else fields)]
    fields = [usual_year if field == _NO_YEAR else field for field in fields]
    if len(fields) != 3 or max(map(len, fields)) > 4:
        return None
    year, month, day = (fields[("ymd" if len(fields[0]) == 4 else order).index(field)] for field in "ymd")
    if len(year) not in (2, 4) or not 1800 <= _full_year(year) <= 2200:
        return None
    try:
        return (datetime.date(_full_year(year), int(month), int(day)) - datetime.date(1970, 1, 1)).days
    except ValueError:
        return None
