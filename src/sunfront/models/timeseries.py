"""The time axis.

A year is 365 days in local standard time. Each value is the mean over its step, and is labelled by the step's
start. A measured year keeps its own dates, so that weekdays stay right: it may start in any month, and it skips
29 February.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

DAYS_PER_YEAR = 365
HOURS_PER_YEAR = 8760
MINUTES_PER_DAY = 1440
MINUTES_PER_YEAR = DAYS_PER_YEAR * MINUTES_PER_DAY
DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY = np.repeat(np.arange(12), DAYS_IN_MONTH)
TYPICAL_YEAR = 2018
"""The dates that typical and generated years carry: 365 days, starting on a Monday."""


class Site(NamedTuple):
    """Where weather was measured. Latitude is in degrees north and longitude in degrees east."""

    latitude: float
    longitude: float
    utc_offset_hours: float
    elevation_m: float = 0.0
    wind_height_m: float = 10.0


def year_axis(step_minutes: int, start: pd.Timestamp | None = None) -> pd.DatetimeIndex:
    """The 365 days from `start`, without 29 February."""
    steps = MINUTES_PER_YEAR // step_minutes
    periods = steps + MINUTES_PER_DAY // step_minutes
    axis = pd.date_range(start or f"{TYPICAL_YEAR}-01-01", periods=periods, freq=f"{step_minutes}min")
    if any(moment.year % 4 == 0 for moment in axis[[0, -1]]):
        axis = axis[~is_leap_day(axis)]
    return axis[:steps]


def calendar_field(axis: pd.DatetimeIndex, name: str) -> NDArray[np.int64]:
    """`month`, `day`, `day_of_week`, `hour` or another pandas date field of each step."""
    return np.asarray(getattr(axis, name), dtype=np.int64)


def is_leap_day(axis: pd.DatetimeIndex) -> NDArray[np.bool_]:
    return (calendar_field(axis, "month") == 2) & (calendar_field(axis, "day") == 29)


def minute_of_day(axis: pd.DatetimeIndex) -> NDArray[np.int64]:
    return axis.to_numpy().astype("datetime64[m]").astype(np.int64) % MINUTES_PER_DAY


def minute_of_year(moment: pd.Timestamp) -> float:
    """Minutes since 1 January on a calendar of 365 days."""
    days = int(DAYS_IN_MONTH[: moment.month - 1].sum()) + moment.day - 1
    return days * MINUTES_PER_DAY + (moment - moment.normalize()).total_seconds() / 60


def minutes_of_year(axis: pd.DatetimeIndex) -> Ints:
    """`minute_of_year` of each step, in whole minutes."""
    first_day = (np.cumsum(DAYS_IN_MONTH) - DAYS_IN_MONTH)[calendar_field(axis, "month") - 1]
    return (first_day + calendar_field(axis, "day") - 1) * MINUTES_PER_DAY + minute_of_day(axis)


def resample_year(values: Floats, steps: int, shift_minutes: float = 0.0, *, smooth: bool = False) -> Floats:
    """A year of `values` as `steps` means that start `shift_minutes` later, wrapping round. Energy is kept.

    A value holds through its step, unless `smooth` bends it towards its neighbours, as sunshine does.
    """
    old_step, new_step = MINUTES_PER_YEAR / len(values), MINUTES_PER_YEAR / steps
    if new_step % old_step == 0 and shift_minutes % old_step == 0:
        return np.roll(values, -round(shift_minutes / old_step)).reshape(steps, -1).mean(axis=1)
    if not smooth and old_step % new_step == 0 and shift_minutes % new_step == 0:
        return np.roll(np.repeat(values, steps // len(values)), -round(shift_minutes / new_step))
    whole_steps, rest_minutes = divmod(shift_minutes, old_step)
    # Above its floor a series only gains energy, and so does a monotone curve through that energy. The values that
    # wrap round give the curve the same shape at both ends of the year.
    floor = min(values.min(), 0.0)
    values = np.pad(np.roll(values, -int(whole_steps)) - floor, 2, mode="wrap")
    energy = np.cumsum(np.concatenate([[0.0], values]))
    old_edges = (np.arange(len(energy)) - 2) * old_step
    new_edges = rest_minutes + np.arange(steps + 1) * new_step
    if smooth:
        from scipy.interpolate import PchipInterpolator  # slow to import

        at_edges = PchipInterpolator(old_edges, energy)(new_edges)
    else:
        at_edges = np.interp(new_edges, old_edges, energy)
    return np.maximum(np.diff(at_edges) * old_step / new_step, 0.0) + floor


def on_axis(series: pd.Series, axis: pd.DatetimeIndex, *, smooth: bool = False) -> Floats:
    """One year of `series`, matched to `axis` by date and time of day, whatever their years, starts and steps."""
    (start,), (series_start,) = axis[:1], pd.DatetimeIndex(series.index[:1])
    shift_minutes = minute_of_year(start) - minute_of_year(series_start)
    return resample_year(series.to_numpy(dtype=float), len(axis), shift_minutes, smooth=smooth)


def monthly_sums(values: Floats, axis: pd.DatetimeIndex) -> Floats:
    """The sum of `values` in each month, January first."""
    return np.bincount(calendar_field(axis, "month") - 1, weights=values, minlength=12).astype(float)


def row_sum(rows: Floats) -> Floats:
    """Added row by row: numpy's own order depends on the number of columns, and a design's bits must not."""
    return np.asarray(sum(rows[1:], rows[0]))
