"""What the rows above a table say about its site, its clock and its PV array."""

import datetime
import re
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

from .clock import standard_offset_hours
from .options import zone_named
from .sheet import Sheet
from .units import UNIT_COLUMN, words

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?\b)?"
_A_RECENT_DAY = (datetime.date(2024, 1, 1) - datetime.date(1970, 1, 1)).days


class Facts(NamedTuple):
    latitude: float | None = None
    longitude: float | None = None
    utc_offset_hours: float | None = None
    """The site's standard time."""
    elevation_m: float | None = None
    clock_offset_hours: float | None = None
    """The offset of the timestamps, where the file tells it from the site's."""
    zone: str | None = None
    kwp: float | None = None
    irradiance_offset_hours: float | None = None
    stated: MappingProxyType[str, str] = MappingProxyType({})
    """Every key and value, by the key's words."""


def number_in(text: str) -> float | None:
    """The number that starts `text`; negative if S or W follows it."""
    found = re.match(rf"\s*({_NUMBER})\s*°?\s*([SW]\b)?", text)
    return float(found[1].replace(",", ".")) * (-1 if found[2] else 1) if found else None


def facts_in(sheet: Sheet) -> Facts:
    stated = _stated(sheet)

    def number(pattern: str) -> float | None:
        for key, value in stated.items():
            if re.fullmatch(pattern, key) and (found := number_in(value)) is not None:
                return -found if re.search(r"\b(deg\w*|positive) ([sw]|south|west)\b", key) else found
        return None

    degrees = r"( (decimal|degrees?|deg|dd|[nsew]))*"
    zone = next((value for key, value in stated.items() if re.fullmatch("time ?(zone|reference|standard)|tz", key)), "")
    zone = "UTC" if "universal" in zone.lower() else zone
    seconds, local = number("utc offset seconds"), number("local time zone")
    hours = number(r"time ?zone|tz|utc offset( hours| h)?")
    clock = seconds / 3600 if seconds is not None else hours if local not in (None, hours) else None
    site = local if local is not None else hours
    named = _known_zone(stated.get("local time in", zone))
    if site is None and named and zone_named(named) != datetime.UTC:
        site = standard_offset_hours(zone_named(named), _A_RECENT_DAY)
    return Facts(
        latitude=number(rf"lat{degrees}|(site )?latitude\b.*"),
        longitude=number(rf"(lon|long|lng){degrees}|(site )?longitude\b.*"),
        utc_offset_hours=site if site is None or -12 <= site <= 14 else None,
        elevation_m=number(r"(site )?(elev|elevation|altitude)( m)?"),
        clock_offset_hours=clock if clock is None or -12 <= clock <= 14 else None,
        zone=named if hours is None else None,
        kwp=number(r"dc system size kw|nominal power of the pv system.*|peak power|capacity|system size kwp?") or None,
        irradiance_offset_hours=number(r"irradiance time offset( h)?"),
        stated=MappingProxyType(stated),
    )


def units_in(sheet: Sheet) -> dict[str, str]:
    """Units from the lines that explain each column, such as `T2M  Temperature at 2 metres (C)`."""
    lines = (" ".join(row) for row in sheet.preamble)
    found = (re.match(r"\W*(?:\d+\. )?(\w+)\b.*\((.*)\)\W*$", line) for line in lines)
    return {words(each[1]): each[2] for each in found if each}


def _known_zone(name: str) -> str | None:
    try:
        return name if name and zone_named(name) else None
    except ValueError:
        return None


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
        key, *values = [cell for cell in row if cell] or [""]
        key, _, value = key.partition(":")
        pairs.append((key, value or "".join(values[:1])))
    pairs += re.findall(
        rf'(?i)(?<!lat, )\b(lat|lon|latitude|longitude|capacity)\b["\s:=]+({_NUMBER}(?: ?°? ?[NSEW]\b)?)', text
    )
    pairs += [("elevation", metres) for metres in re.findall(rf"Elevation from .*= ({_NUMBER})", text)]
    pairs += re.findall(r"(local_time in) (\w+/[\w/]+)", text)
    pairs += [
        (column.name, column.sample[0]) for column in sheet.columns if _constant_coordinate(column.words, column.sample)
    ]
    stated: dict[str, str] = {}
    for key, value in pairs:
        if value.strip():
            stated.setdefault(words(key), value.strip())
    return stated


def _constant_coordinate(name: str, sample: list[str]) -> bool:
    return name in ("lat", "latitude", "lon", "longitude") and len(set(sample)) == 1
