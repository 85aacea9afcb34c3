"""Rows that keep no step of 1 to 60 minutes, put on one: readings at uneven times, and totals of days or months."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....models.timeseries import Floats
from ....moo.errors import InputError
from ....moo.notices import Fact, Notice
from ..options import FileOptions
from ..parsing.array_types import Ints
from ..parsing.cells import MAX_ROWS, refuse_too_many
from ..parsing.dates import SECONDS_PER_DAY
from .time_axis import Stamps

_SECONDS_APART = 45
"""Rows that are closer cannot be a minute apart."""


class Resampled(NamedTuple):
    stamps: Stamps
    values: Floats
    rows: Ints
    """The file's row that each stems from."""


def is_uneven(stamps: Stamps) -> bool:
    """Whether rows come every few seconds or whenever something changes, rather than at a step with some faults."""
    gaps = np.diff(np.unique(stamps.moments))
    if len(gaps) < 24:
        return False
    if gaps.min() < _SECONDS_APART:
        return True
    step = 60 * int(np.argmax(np.bincount(np.minimum((gaps + 30) // 60, 1440), minlength=2)[1:]) + 1)
    is_astray = np.abs((gaps + step / 2) % step - step / 2) > step / 10
    return int(np.count_nonzero(is_astray)) >= max(10, 0.01 * len(gaps)) and step < SECONDS_PER_DAY


def without_extra_rows(stamps: Stamps, values: Floats, *, is_counter: bool) -> Resampled | None:
    """Where a few rows come seconds after another, one row for both. The file then keeps its step and its clock."""
    order, gaps = stamps.order, np.diff(stamps.moments[stamps.order])
    is_extra = np.append(False, (gaps > 0) & (gaps < _SECONDS_APART))
    if not 0 < np.count_nonzero(is_extra) <= max(1, 0.05 * len(order)):
        return None
    rows, values = order[~is_extra], values[order]
    if is_counter:
        return Resampled(stamps.take(rows), values[~is_extra], rows)
    usual = np.median(gaps)
    seconds = np.append(np.where(gaps > 0, np.minimum(gaps, usual), usual), usual) * ~np.isnan(values)
    sums, held = (np.bincount(np.cumsum(~is_extra) - 1, each) for each in (seconds * np.nan_to_num(values), seconds))
    return Resampled(stamps.take(rows), np.divide(sums, held, out=np.full(len(rows), np.nan), where=held > 0), rows)


def even_edges(stamps: Stamps, options: FileOptions, table: str, notes: list[Notice]) -> Ints:
    """The bounds of even steps around the rows, as `Stamps.moments`. Unless given, a step holds a row or more."""
    if options.label not in (None, "start"):
        raise InputError(f"{table}.label: at uneven times each row is an instant; remove this key")
    moments = np.unique(stamps.moments)
    usual = np.median(np.diff(moments))
    step = 60 * (options.step_minutes or next((minutes for minutes in (1, 5, 15, 30) if 60 * minutes >= usual), 60))
    first, last = moments[0] // step, -(-moments[-1] // step)
    refuse_too_many(int(last - first), MAX_ROWS, "steps from its first time to its last")
    wording = "its times are uneven or seconds apart, and are put on steps of {step_minutes} minutes"
    notes.append(Fact("uneven-times", wording, step_minutes=step // 60))
    return np.arange(first, last + 1) * step


def evened(stamps: Stamps, values: Floats, edges: Ints, *, is_counter: bool) -> Resampled:
    """A counter's reading at each of `edges`; or else the mean after each, where a value holds until the next."""
    order = np.argsort(stamps.moments, kind="stable")
    moments, values = stamps.moments[order], values[order]
    if is_counter:
        known = ~np.isnan(values)
        even = np.interp(edges, moments[known], values[known])
        is_long = np.append(np.diff(moments[known]) > SECONDS_PER_DAY, False)
        even[is_long[np.searchsorted(moments[known], edges, side="right") - 1]] = np.nan
    else:
        seconds = np.diff(moments, append=moments[-1] + min(np.median(np.diff(moments)), edges[-1] - moments[-1]))
        bounds = np.append(moments, moments[-1] + seconds[-1])
        seconds = np.where(np.isnan(values) | (seconds > SECONDS_PER_DAY), 0, seconds)
        covered, sums = (
            np.diff(np.interp(edges, bounds, np.append(0, np.cumsum(each))))
            for each in (seconds, seconds * np.nan_to_num(values))
        )
        edges, even = edges[:-1], np.divide(sums, covered, out=np.full(len(sums), np.nan), where=covered > 0)
    rows = order[np.maximum(np.searchsorted(moments, edges, side="right") - 1, 0)]
    offsets = None if stamps.offsets_minutes is None else stamps.offsets_minutes[rows]
    days, seconds = np.divmod(edges + (0 if offsets is None else 60 * offsets), SECONDS_PER_DAY)
    return Resampled(replace(stamps, days=days, seconds=seconds, offsets_minutes=offsets, label="start"), even, rows)


def is_daily_or_longer(stamps: Stamps) -> bool:
    return len(stamps.days) > 1 and stamps.seconds[0] == stamps.seconds[1] and np.ptp(stamps.seconds) == 0


def by_the_hour(stamps: Stamps, values: Floats, table: str, *, is_energy: bool, is_counter: bool) -> Resampled:
    """Each row's value in every hour of its day or month. Energy is shared among them."""
    order = np.argsort(stamps.days, kind="stable")
    order = order[~np.isnan(values[order])] if is_counter else order
    days, values = stamps.days[order], values[order]
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    firsts, nexts = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
    if is_counter:
        days, lengths, values, order = days[:-1], np.diff(days), np.diff(values), order[:-1]
    elif (days == firsts).all() or (days == nexts - 1).all():
        days, lengths = firsts, nexts - firsts
    elif np.median(np.diff(np.unique(days), prepend=days[0] - 1)) == 1:
        lengths = np.ones_like(days)
    else:
        advice = "; give twelve totals as load.monthly_kwh, with a load.daily_shape" if table == "load" else ""
        raise InputError(f"has a step of a day or more, and its rows are neither days nor calendar months{advice}")
    hours = 24 * lengths
    refuse_too_many(int(hours.sum()), MAX_ROWS, "hours")
    if not hours.any():
        raise InputError("has only one reading, which is too short for a series")
    rows = np.repeat(np.arange(len(days)), hours)
    day, hour = np.divmod(np.arange(len(rows)) - (np.cumsum(hours) - hours)[rows], 24)
    hourly = values[rows] / hours[rows] if is_energy else values[rows]
    return Resampled(Stamps(days[rows] + day, hour * 3600, label="start", step_minutes=60), hourly, order[rows])
