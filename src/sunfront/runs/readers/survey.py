"""An appliance survey, as a surveyor fills it in: a row for each appliance of each group of users."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...models.demand.appliances import open_minutes
from ...models.demand.survey import Entry
from ...moo.errors import InputError
from ...moo.notices import Notice
from .options import FileOptions
from .parsing.cells import matches, refuse_too_many
from .parsing.schedules import months_in, weekdays_in, windows_in
from .parsing.units import words
from .ramp import RAMP_NEEDS, ramp_entries, unread_columns
from .tables.headed_lists import TOTAL, headed_sheet
from .tables.sheet import Sheet, listed
from .text import MAX_TEXT_BYTES, naming

MOST_ROWS, MOST_UNITS = 500, 50_000
_USERS = r"(users?|households?|homes?|houses?|customers?|connections?)"
_HEADINGS = {  # a heading takes the first role that fits it
    "note": r"^(notes?|comments?|remarks?|id|s n)$",
    "other": r"^no$|\b(total|energy|k?wh|standby|surge|starting|factor|duty)\b",
    "minutes per use": r"\b(per|each|a) (use|cycle)\b",
    "windows": r"\bwindows?\b|\b(times?|periods?) of (use|day)\b|^when\b|^(from|to|until|start|end)( time)?( \d)?$",
    "hours": r"\b(hours?|hrs?|h|minutes|mins?)\b",
    "watts": r"\b(watts?|wattage|k?w|power|rating)\b",
    "months": r"\b(months?|season)\b",
    "weekdays": r"\b(week ?)?days\b",
    "users": rf"^((number|no|num|n|#|how many)( of)? {_USERS}|{_USERS} (count|number)|(?=\w+s\b){_USERS})( in .*)?$",
    "how many": r"\b(quantity|qty|how many|number|no|count|units)\b",
    "appliance": r"\b(appliances?|devices?|equipment|item|load)\b",
    "group": rf"\b(group|category|class|type)\b|^{_USERS}( name)?$",
}
_NEEDED = ("appliance", "watts", "hours")
_PER_UNIT = {
    "watts": {"kw": 1000.0, "w|watts?": 1.0},
    "hours": {"minutes|mins?": 1 / 60, "hours?|hrs?|h": 1.0},
    "minutes per use": {"minutes|mins?": 1.0, "hours?|hrs?|h": 60.0},
}


class Survey(NamedTuple):
    entries: list[Entry]
    warnings: list[Notice]


def read_survey(path: str | Path, options: FileOptions) -> Survey:
    """A survey under headings of its own, or RAMP's input table."""
    lacking = [list(_NEEDED)]

    def roles_of(headings: list[str]) -> list[str] | None:
        if set(map(words, headings)) >= RAMP_NEEDS:
            return list(map(words, headings))
        roles = list(map(_role, headings))
        lacking.append([role for role in _NEEDED if role not in roles])
        return None if lacking[-1] else roles

    with naming(path):
        if (sheet := headed_sheet(path, MAX_TEXT_BYTES, options, "load", roles_of)) is None:
            raise InputError(
                f"has no column for {' or '.join(min(lacking, key=len))}. A survey has headings such as "
                "Appliance, Watts and Hours per day, or RAMP's name, power and func_time; `sunfront init survey` "
                "writes one to fill in"
            )
        refuse_too_many(len(sheet.lines), MOST_ROWS, "rows")
        if sheet.named("func time"):
            rows, unread, warnings = list(ramp_entries(sheet, options)), unread_columns(sheet), []
        else:
            sheet = _checked(sheet)
            rows, warnings = list(_entries(sheet, options)), _doubts(sheet)
            unread = [
                each.name for each in sheet.columns if each.meaning == "other" and each.name != f"column {each.number}"
            ]
        if not rows:
            raise InputError("has no row below its headings")
        for line, entry in rows:
            if (units := entry.users * entry.quantity) > MOST_UNITS:
                raise InputError(
                    f"row {line} ({entry.appliance:.40}): has {units:,.0f} units, past the limit of {MOST_UNITS:,}"
                )
    if unread:
        warnings.insert(0, Notice("columns-not-read", "these columns are not read: {names}", names=listed(unread)))
    return Survey([entry for _, entry in rows], [each.about(files=[Path(path).name]) for each in warnings])


def group_key(name: str) -> str:
    """The same for `Homes`, `HOMES` and `Homes.`."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".:")


def _words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|#", heading.lower()))


def _role(heading: str) -> str:
    return next((role for role, pattern in _HEADINGS.items() if re.search(pattern, _words(heading))), "other")


def _texts(sheet: Sheet, role: str) -> list[str]:
    """Several columns of windows are one list, in which `from` and `to` make a window."""
    texts = [""] * len(sheet.lines)
    for column in (each for each in sheet.columns if each.meaning == role):
        joint = "-" if re.search(r"\b(to|until|end)\b", _words(column.name)) else ", "
        texts = [joint.join(filter(None, pair)) for pair in zip(texts, column.cells.to_pylist(), strict=True)]
    return texts


def _checked(sheet: Sheet) -> Sheet:
    """Without its totals."""
    for role in sorted(_HEADINGS.keys() - {"note", "other", "windows"}):
        if len(rivals := [each.name for each in sheet.columns if each.meaning == role]) > 1:
            raise InputError(f"both {rivals[0]!r} and {rivals[1]!r} may give the {role}; rename or remove one")
    for column in sheet.columns:
        if column.meaning == "hours" and re.search(r"\b(week|month|year)", _words(column.name)):
            raise InputError(f"{column.name!r} should be the hours on each day of use")
        if not column.meaning:
            line = sheet.lines[matches(column.cells, ".").argmax()]
            raise InputError(f"row {line}: has more cells than there are headings; put a list in quotes")
    rows = zip(_texts(sheet, "appliance"), *(column.cells.to_pylist() for column in sheet.columns), strict=True)
    return sheet.take(np.flatnonzero([not re.match(TOTAL, next(filter(None, row), "")) for row in rows]))


def _doubts(sheet: Sheet) -> list[Notice]:
    warnings = []
    if sheet.named("group") and not sheet.named("users"):
        wording = "has no column for the number of users, so each group is one user"
        client = "{file} gives no numbers of users, so each group is taken as one user."
        warnings.append(Notice("survey-without-users", wording, client=client))
    if not any(_texts(sheet, "windows")):
        wording = "has no windows, so every appliance is as likely to be on at night as by day"
        client = "{file} gives no hours of use, so every appliance is as likely to be on at night as by day."
        warnings.append(Notice("survey-without-windows", wording, client=client))
    return warnings


def _numbers(sheet: Sheet, role: str, options: FileOptions) -> list[float]:
    """NaN for an empty cell. A cell's own unit outranks that of its heading."""
    if (column := sheet.named(role)) is None:
        return [math.nan] * len(sheet.lines)
    heading, lines = column.name, sheet.lines
    units = _PER_UNIT.get(role, {})
    usual = next((factor for unit, factor in units.items() if re.search(rf"\b({unit})\b", _words(heading))), 1.0)
    texts, factors = [], []
    for line, text in zip(lines, _texts(sheet, role), strict=True):
        number, unit = re.split(r"(?<=\d)\s*(?=[a-z]+$)|$", text.lower(), maxsplit=1)
        factor = next((each for name, each in units.items() if re.fullmatch(name, unit)), None) if unit else usual
        if role == "hours" and (clock := re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", number)):
            number, factor = str(int(clock[1]) * 60 + int(clock[2])), 1 / 60
        if factor is None or re.search(r"[%$€£]|\d ?[a-df-z]", number):
            raise InputError(f"row {line}: {text!r:.60} in {heading!r} is not a number of {role}")
        texts.append(number)
        factors.append(factor)
    try:
        cells = pa.array(texts, pa.large_string())
        values = sheet.numbers(replace(column, cells=cells), options, "load")
    except InputError as error:
        raise InputError(re.sub("^line", "row", str(error))) from None
    for line, text, value in zip(lines, texts, values, strict=True):
        if value < 0 or (text and math.isnan(value)):
            raise InputError(f"row {line}: {text!r:.60} in {heading!r} should be a number of at least 0")
    return (values * factors).tolist()


def _entries(sheet: Sheet, options: FileOptions) -> Iterator[tuple[int, Entry]]:
    """A group's name and its users need be on its first row only, as merged cells leave them."""
    columns: dict[str, list[Any]] = {role: _texts(sheet, role) for role in _HEADINGS}
    columns |= {role: _numbers(sheet, role, options) for role in ("users", "how many", *_PER_UNIT)}
    group, names, users_of = "", {}, {}
    for place, line in enumerate(sheet.lines.tolist()):
        row = {role: values[place] for role, values in columns.items()}
        group = names.setdefault(group_key(row["group"]), row["group"]) if row["group"] else group
        if not math.isnan(row["users"]):
            users_of[group] = row["users"]
        if not row["appliance"] and math.isnan(row["watts"]) and math.isnan(row["hours"]):
            continue
        with naming(f"row {line}" + (f" ({row['appliance']:.40})" if row["appliance"] else "")):
            if sheet.named("users") and group not in users_of:
                raise InputError("the number of users is missing")
            entry = _entry(row, group, users_of.get(group, 1.0))
        yield line, entry


def _entry(row: dict[str, Any], group: str, users: float) -> Entry:
    def parsed(role: str, parse: Callable[[str], Any]) -> Any:
        try:
            return parse(row[role])
        except InputError as error:
            raise InputError(f"{row[role]!r:.60} in the {role} {error}") from None

    for role in ("watts", "hours"):
        if math.isnan(row[role]):
            raise InputError(f"the {role} are missing")
    if users % 1:
        raise InputError(f"the number of users should be whole, not {users:g}")
    quantity = 1.0 if math.isnan(row["how many"]) else row["how many"]
    if row["minutes per use"] == 0:
        raise InputError("a use cannot last 0 minutes")
    windows = parsed("windows", windows_in)
    if row["hours"] > (open_hours := len(open_minutes(windows)[1]) / 60) + 1e-9:
        raise InputError(f"{row['hours']:g} hours a day do not fit in its windows, which last {open_hours:g}")
    times = windows, parsed("months", months_in), parsed("weekdays", weekdays_in)
    entry = Entry(group, int(users), row["appliance"], quantity, row["watts"], row["hours"], *times)
    return entry if math.isnan(row["minutes per use"]) else entry._replace(minutes_per_use=row["minutes per use"])
