"""What the rows above and below a table say about its site, its clock and its PV array."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

from ..options import Label, zone_named
from ..parsing.units import UNIT_COLUMN, clauses_in, height_m, words
from ..parsing.zones import Clock, at_offset, clock_in
from ..times.summer_time import standard_offset_hours
from .sheet import Sheet

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?\b)?"
_ZONE_KEY = "time ?(zone|reference|standard)|tz|zeitzone|fuseau horaire|zona horaria|tijdzone|local time in"
_OFFSET_KEY = r"(data )?time ?zone|tz|utc offset( hours| h)?"
_UNIT_KEY = rf"(\w+ )?({UNIT_COLUMN})"
_SIZE_KEY = r"dc system size kw|nominal power of the pv system.*|peak power|capacity|system size kwp?"
_SITES_OWN_TIME = r"lo[ck]al|standard|solar|site|auto|\bl[sd]?t\b|ortszeit"
_ANGLE = (
    rf"\s*(?P<number>{_NUMBER})\s*"
    r"(?:[°º]\s*(?:(?P<minutes>\d\d?(?:\.\d+)?)['′’]?\s*(?:(?P<seconds>\d\d?(?:\.\d+)?)[\"″”']*)?)?)?"
    r"\s*(?P<is_negative>(?:[SW]|(?i:south|west))\b)?"
)
_HEIGHT_KEY = r"((wind( speed)?|anemometer|measurement|sensor|mast|hub) height|height of (the )?(wind|anemometer))\b.*"
_ALL_IN = (
    r"(?i)\b(?:values|readings|prices|werte|preise|angaben)(?: are| sind)? in "
    r"(?:(?:[^\s,/]+/)?[km]?wh?|[^\s,/]+/[gm]j)\b(?!/)"
)
_ABOUT_TIMES = r"(?i)\b(time(s| ?stamps?)|zeitstempel)\b"
_MOMENT = r"(?<![-+\d])\d\d?:\d\d"
_PERIOD = "(interval|period|hour|step)"
_OF_A_PERIOD = rf"(of (the |each |its )?(\w+ )?{_PERIOD}|de[rs] \w*(intervalls|periode|stunde))"
_ENDS = rf"\b({_PERIOD}[ -]end(ing|ed)|ende? {_OF_A_PERIOD}|interval[ l-]ende?)\b"
_STARTS = rf"\b({_PERIOD}[ -](start|beginn)ing|(start|beginn(ing)?) {_OF_A_PERIOD}|interval[ l-](start|beginn))\b"
_LABELS: dict[Label, str] = {
    "start": _STARTS,
    "middle": rf"\b(cent(er|re)|middle|mid-?point) {_OF_A_PERIOD}",
    "end": _ENDS,
}
_A_RECENT_DAY = (datetime.date(2024, 1, 1) - datetime.date(1970, 1, 1)).days


class Metadata(NamedTuple):
    latitude: float | None = None
    longitude: float | None = None
    utc_offset_hours: float | None = None
    """The site's standard time."""
    elevation_m: float | None = None
    clock: Clock | None = None
    """Of the timestamps, where the file names it or tells it from the site's."""
    label: Label | None = None
    wind_height_m: float | None = None
    kwp: float | None = None
    irradiance_offset_hours: float | None = None
    stated: MappingProxyType[str, str] = MappingProxyType({})
    """Every key and value, by the key's words."""

    def units_stated(self, name: str, unit_in: Callable[[str], object]) -> list[str]:
        """The texts under `Unit` and its like. Of one that lists several units, the clause about the column `name`."""
        texts = []
        for key, value in self.stated.items():
            if not re.fullmatch(_UNIT_KEY, key):
                continue
            clauses = clauses_in(value)
            if len(clauses) > 1:
                clauses = [clause for clause in clauses if unit_in(clause)]
            if len(set(map(unit_in, clauses))) > 1:
                clauses = [clause for clause in clauses if _shares_a_word(clause, name)]
            if len(set(map(unit_in, clauses))) == 1:
                texts.append(clauses[0])
        return texts


def _shares_a_word(text: str, name: str) -> bool:
    one, other = ({word.removesuffix("s") for word in words(each).split()} for each in (text, name))
    return bool(one & other)


def number_in(text: str) -> float | None:
    """The number that starts `text`; with an angle's minutes and seconds, and negative if south or west."""
    found = re.match(_ANGLE, text)
    if found is None:
        return None
    number = float(found["number"].replace(",", "."))
    size = abs(number) + float(found["minutes"] or 0) / 60 + float(found["seconds"] or 0) / 3600
    return -size if found["is_negative"] or found["number"].startswith("-") else size


def metadata_in(sheet: Sheet) -> Metadata:
    stated = _stated(sheet)

    def number(pattern: str) -> float | None:
        for key, value in stated.items():
            if re.fullmatch(pattern, key) and (found := number_in(value)) is not None:
                return -found if re.search(r"\b(deg\w*|positive) ([sw]|south|west)\b", key) else found
        return None

    degrees = r"( (decimal|degrees?|deg|dd|[nsew]))*"
    seconds, local = number("utc offset seconds"), number("(local|site) time ?zone")
    hours = number(_OFFSET_KEY)
    offset = None
    if seconds is not None:
        offset = seconds / 3600
    elif local not in (None, hours):
        offset = hours
    site = local if local is not None else hours
    lines = [" ".join(row) for row in sheet.preamble + sheet.footer]
    # A sentence about the timestamps, and not the line that gives the time of the download.
    timing = [each.words for each in sheet.columns if each.kind in ("date", "clock") or re.match("hour", each.words)]
    legends = [line for line in lines if words(line).startswith(tuple(f"{name} " for name in timing))]
    about_times = [line for line in lines if " " in line and re.search(_ABOUT_TIMES, line)]
    about_times += [line for line in legends if not re.search(r"(?<![-+])\b(19|20)\d\d\b", line)]
    about_times = [line for line in about_times if not re.search(_MOMENT, line)]
    zones = {key: value for key, value in stated.items() if re.fullmatch(_ZONE_KEY, key)}
    named = _named_clock([*zones.values(), *about_times]) or _unknown_clock(zones)
    if site is None and named and not named.doubt and zone_named(named.zone) != datetime.UTC:
        site = standard_offset_hours(zone_named(named.zone), _A_RECENT_DAY)
    clock = named if hours is None else None
    if offset is not None and -12 <= offset <= 14:
        clock = Clock(at_offset(offset))
    labels: list[Label] = [
        key for key, each in _LABELS.items() if re.search(each, "\n".join(about_times), re.IGNORECASE)
    ]
    heights = [
        height_m(f"{value} {'ft' if re.search('ft|feet', key) else 'm'}")
        for key, value in stated.items()
        if re.fullmatch(_HEIGHT_KEY, key)
    ]
    return Metadata(
        latitude=number(rf"lat{degrees}|(site )?latitude\b.*"),
        longitude=number(rf"(lon|long|lng){degrees}|(site )?longitude\b.*"),
        utc_offset_hours=site if site is None or -12 <= site <= 14 else None,
        elevation_m=number(r"(site )?(elev|elevation|altitude)( m)?"),
        clock=clock,
        label=labels[0] if len(labels) == 1 else None,
        wind_height_m=next(filter(None, heights), None),
        kwp=_size_kwp(stated),
        irradiance_offset_hours=number(r"irradiance time offset( h)?"),
        stated=MappingProxyType(stated),
    )


def _size_kwp(stated: dict[str, str]) -> float | None:
    """The array's size: in kWp, unless its own unit follows it."""
    for key, value in stated.items():
        found = re.match(rf"({_NUMBER}) ?(?:([km]?w)(?:p|dc|ac)?\b)?", value.lower())
        if found and re.fullmatch(_SIZE_KEY, key):
            return float(found[1].replace(",", ".")) * {"w": 0.001, "mw": 1000}.get(found[2], 1) or None
    return None


def units_in(sheet: Sheet) -> dict[str, str]:
    """Units from the lines that explain each column, such as `T2M  Temperature at 2 metres (C)`."""
    # In `Temperature (F), dew point (C)`, only the first unit is the temperature's.
    lines = (re.split(r"(?<=\))[,;] (?=[^\W\d].*\()", sheet.as_line(row))[0] for row in sheet.preamble)
    found = (re.match(r"\W*(?:\d+\. )?(\w+)\b.*(?:\((.*)\)|\[(.*)\])\W*$", line) for line in lines)
    return {words(each[1]): each[2] or each[3] or "" for each in found if each}


def _named_clock(texts: list[str]) -> Clock | None:
    """The first that is beyond doubt, or else the first."""
    clocks = []
    for text in texts:
        if clock := clock_in("UTC" if "universal" in text.lower() else text, any_case=" " not in text):
            clocks.append(clock)
        elif re.fullmatch(r"\S+", text):  # such as +01:00 or Singapore
            with suppress(ValueError):
                zone_named(text)
                clocks.append(Clock(text))
    return min(clocks, key=lambda clock: bool(clock.doubt), default=None)


def _unknown_clock(zones: dict[str, str]) -> Clock | None:
    for key, value in zones.items():
        is_a_name = value[0].isalpha() and not re.search(_SITES_OWN_TIME, value, re.IGNORECASE)
        if is_a_name and key != "time reference":  # which may be the start or the end of a step
            return Clock("", may_change=True, doubt=value)
    return None


def _key_and_value(row: list[str], sheet: Sheet) -> tuple[str, str]:
    key, *values = [cell for cell in row if cell] or [""]
    key, _, value = key.partition(":")
    if value and re.fullmatch(_UNIT_KEY, words(key)):  # the delimiter has split a list of units
        value = sheet.as_line([value, *values])
    return key, value or "".join(values[:1])


def _stated(sheet: Sheet) -> dict[str, str]:
    """Keys and values: as a row of names over a row of values, as `key: value` or `key,value`, or within a sentence."""
    pairs: list[tuple[str, str]] = []
    for names, values in pairwise(sheet.preamble):
        if (
            len(names) > 2
            and any(re.fullmatch(f"lat|latitude|{UNIT_COLUMN}", words(name)) for name in names)
            and not any(map(number_in, names))
        ):
            pairs += zip(names, values, strict=False)
    text = "\n".join(",".join(row) for row in sheet.preamble)
    for row in sheet.preamble:
        pairs.append(_key_and_value(row, sheet))
        if len(row) >= 4 and all(number_in(cell) is None for cell in row[::2]):  # key, value, key, value
            pairs += [pair for pair in zip(row[2::2], row[3::2], strict=False) if number_in(pair[1]) is not None]
    pairs += re.findall(
        rf'(?i)(?<!lat, )\b(lat|lon|latitude|longitude|capacity)\b["\s:=]+({_NUMBER}(?: ?°? ?[NSEW]\b)?)', text
    )
    pairs += [("elevation", metres) for metres in re.findall(rf"Elevation from .*= ({_NUMBER})", text)]
    pairs.append(("unit", "; ".join(re.findall(_ALL_IN, text))))
    pairs += re.findall(r"(local_time in) (\w+/[\w/]+)", text)
    pairs += [(column.name, column.sample[0]) for column in sheet.columns if _is_a_fact(column.words, column.sample)]
    zones = [column for column in sheet.columns if re.fullmatch(_ZONE_KEY, column.words) and column.kind == "text"]
    pairs += [(column.name, "/".join(sorted(set(column.sample)))) for column in zones]
    for row in sheet.footer:
        key, value = _key_and_value([sheet.as_line(row)] if sheet.delimiter == " " else row, sheet)
        if re.fullmatch(f"{_ZONE_KEY}|{_OFFSET_KEY}", words(key)):
            pairs.append((key, value))
    stated: dict[str, str] = {}
    for key, value in pairs:
        if value.strip():
            stated.setdefault(words(key), value.strip())
    return stated


def _is_a_fact(name: str, sample: list[str]) -> bool:
    return bool(re.fullmatch(f"lat|latitude|lon|longitude|{_HEIGHT_KEY}", name)) and len(set(sample)) == 1
