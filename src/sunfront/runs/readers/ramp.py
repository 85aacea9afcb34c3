"""The input table of RAMP (rampdemand 0.5), as the rows of a survey. Its times are minutes from midnight."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...models.demand.survey import Cycle, Entry
from ...models.timeseries import DAYS_PER_YEAR, MINUTES_PER_DAY, Floats
from ...moo.errors import InputError
from .options import FileOptions
from .parsing.array_types import Mask
from .parsing.cells import pc
from .parsing.units import words
from .tables.headed_lists import TOTAL
from .tables.sheet import Sheet
from .text import naming
from .times.years import runs_of

RAMP_NEEDS = {"name", "power", "func time"}
_TEXTS = ("user name", "name", "fixed", "flat")
_THREE = (1, 2, 3)
_DEFAULTS = (
    {"num users": 1, "user preference": 0, "number": 1, "power": math.nan, "func time": 0, "func cycle": 1}
    | {"occasional use": 1, "pref index": 0, "wd we type": 2, "fixed cycle": 0}
    | {f"window {n} {end}": 0 for n in _THREE for end in ("start", "end")}
    | {f"cw{n}{part} {end}": 0 for n in _THREE for part in (1, 2) for end in ("start", "end")}
    | {f"{quantity} {n}{part}": 0 for n in _THREE for part in (1, 2) for quantity in "pt"}
)
_IMPLIED = ("num windows", "continuous duty cycle")
_WEEKDAYS = {0: range(5), 1: (5, 6), 2: range(7)}
_TRUTH = dict.fromkeys(("yes", "true", "1"), True) | dict.fromkeys(("no", "false", "0", ""), False)


def unread_columns(sheet: Sheet) -> list[str]:
    """Those that hold anything, such as RAMP's random variations about the mean."""
    unread = [each for each in sheet.columns if each.words not in (*_DEFAULTS, *_TEXTS, *_IMPLIED)]
    return [each.name for each in unread if any(cell.strip("0.,") for cell in each.cells.to_pylist())]


def ramp_entries(sheet: Sheet, options: FileOptions) -> Iterator[tuple[int, Entry]]:
    """Each appliance, with its row's number."""
    columns: dict[str, Any] = {}
    for column in sheet.columns:
        if column.words in _TEXTS:
            columns[column.words] = column.cells.to_pylist()
        elif column.words in _DEFAULTS:
            is_series = pc.starts_with(column.cells, "[") if column.words == "power" else False
            values = sheet.numbers(replace(column, cells=pc.if_else(is_series, "", column.cells)), options, "load")
            if len(bad := np.flatnonzero(values < 0)):
                raise InputError(f"row {sheet.lines[bad[0]]}: {column.name!r} should be a number of at least 0")
            columns[column.words] = np.where(np.isnan(values), _DEFAULTS[column.words], values).tolist()
            if column.words == "power":
                columns["power as typed"] = column.cells.to_pylist()
    for place, line in enumerate(sheet.lines.tolist()):
        row = dict.fromkeys(_TEXTS, "") | _DEFAULTS | {name: values[place] for name, values in columns.items()}
        is_total = re.match(TOTAL, str(row["name"] or row["user name"]))
        if (row["name"] or row["power as typed"]) and not is_total:  # a user may have no appliance
            with naming(f"row {line} ({row['name']:.40})"):
                entry = _entry(row)
            yield line, entry


def _entry(row: dict[str, Any]) -> Entry:
    is_fixed, is_flat = (_choice(row, name, _TRUTH) for name in ("fixed", "flat"))
    is_open = _minutes(row, [f"window {n}" for n in _THREE])
    is_open |= not is_open.any()
    minutes = int(is_open.sum()) if is_flat and row["func time"] else row["func time"]
    if minutes > is_open.sum():
        raise InputError(f"a func_time of {minutes:g} minutes does not fit in its windows, which last {is_open.sum()}")
    if row["num users"] % 1 or row["occasional use"] > 1:
        raise InputError("num_users should be whole, and occasional_use from 0 to 1")
    share_of_days = row["occasional use"]
    if row["pref index"]:  # each day a user takes one of their preferences
        share_of_days *= 1 / row["user preference"] if row["pref index"] <= row["user preference"] else 0
    together = row["number"] if is_fixed or is_flat else 1
    cycles = () if is_flat else _cycles(row, is_open, together)
    daily_w = np.ones(1) if cycles else _daily_w(row)
    mean_w = float(daily_w.mean())
    return Entry(
        row["user name"],
        int(row["num users"]),
        row["name"],
        row["number"] / (together or 1),
        max(each.high_w for each in cycles) if cycles else mean_w * together,
        minutes / 60,
        _windows(is_open),
        weekdays=_choice(row, "wd we type", _WEEKDAYS),
        minutes_per_use=max(minutes if is_flat else row["func cycle"], 1),
        share_of_days=share_of_days,
        daily_factors=tuple((daily_w / mean_w).tolist()) if np.ptp(daily_w) else (1.0,),
        cycles=cycles,
    )


def _choice(row: dict[str, Any], name: str, choices: dict[Any, Any]) -> Any:
    value = words(row[name]) if isinstance(row[name], str) else row[name]
    if value not in choices:
        known = ", ".join(str(each) for each in choices if each != "")
        raise InputError(f"{name.replace(' ', '_')} should be one of {known}, not {row[name]!r:.60}")
    return choices[value]


def _daily_w(row: dict[str, Any]) -> Floats:
    """One power, or one for each day of the year."""
    if not math.isnan(row["power"]):
        return np.array([row["power"]], dtype=float)
    try:
        daily_w = np.array(json.loads(row["power as typed"]), dtype=float)
    except (ValueError, TypeError, RecursionError):
        daily_w = np.zeros(0)
    if (
        daily_w.shape not in ((DAYS_PER_YEAR,), (DAYS_PER_YEAR + 1,))
        or not (np.isfinite(daily_w) & (daily_w >= 0)).all()
    ):
        raise InputError("its power should be a number, or a list of one for each day of a year")
    return daily_w[:DAYS_PER_YEAR]


def _minutes(row: dict[str, Any], windows: list[str]) -> Mask:
    is_within = np.zeros(MINUTES_PER_DAY, dtype=bool)
    for window in windows:
        start, end = row[f"{window} start"], row[f"{window} end"]
        if not start <= end <= MINUTES_PER_DAY:
            raise InputError(
                f"{window.replace(' ', '_')} should run forward within 0 to 1440, not {start:g} to {end:g}"
            )
        is_within[round(start) : round(end)] = True
    return is_within


def _windows(is_within: Mask) -> list[tuple[float, float]]:
    return [(int(start) / 60, int(end) / 60) for start, end in zip(*runs_of(is_within), strict=True)]


def _cycles(row: dict[str, Any], is_open: Mask, units: float) -> tuple[Cycle, ...]:
    """A minute that lies in no cycle's windows keeps the cycle before it."""
    numbers = _THREE[: _choice(row, "fixed cycle", {count: count for count in (0, *_THREE)})]
    owner = np.zeros(MINUTES_PER_DAY, dtype=np.int64)
    for n in numbers[::-1]:
        owner[_minutes(row, [f"cw{n}1", f"cw{n}2"]) | (len(numbers) == 1)] = n
    if not len(owned := np.flatnonzero(owner)):
        if numbers:
            raise InputError("its duty cycles have no windows, such as cw11_start and cw11_end")
        return ()
    owner, cycles = owner[owned[np.searchsorted(owned, np.arange(MINUTES_PER_DAY), side="right") - 1]], []
    for n in np.unique(owner[is_open]).tolist():
        phases = [(row[f"p {n}{part}"] * units, row[f"t {n}{part}"]) for part in (1, 2) if row[f"t {n}{part}"]]
        if not phases:
            raise InputError(f"its duty cycle {n} has no length; set t_{n}1 and t_{n}2")
        (high_w, high_minutes), (low_w, low_minutes) = [*sorted(phases, reverse=True), (0.0, 0.0)][:2]
        cycles.append(Cycle(_windows(is_open & (owner == n)), high_w, high_minutes, low_w, low_minutes))
    return tuple(cycles)
