"""The nights in a series of sunshine or PV output, which no filling may light up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....models.supply.almanac import zenith_deg
from ....models.timeseries import MINUTES_PER_DAY, Floats, Site, calendar_field, minute_of_day
from ....moo.notices import Fact, Notice
from ..parsing.array_types import Mask
from .time_axis import TimeAxis
from .years import runs_of

SUNLIT = ("pv_kw_per_kwp", "ghi_w_m2", "dni_w_m2", "dhi_w_m2", "poa_w_m2")
_NEARBY_DAYS = 10
_SHORTEST_NIGHT_MINUTES = _TWILIGHT_MINUTES = 180


def with_nights(frame: pd.DataFrame, axis: TimeAxis, notes: list[Notice]) -> tuple[pd.DataFrame, TimeAxis]:
    """A logger that sleeps at night writes no rows then. Its nights become zero, and its days whole."""
    columns: Sequence[str] = [name for name in frame if name in SUNLIT]
    values, step = frame[columns[0]].to_numpy(), axis.step_minutes
    if np.count_nonzero(np.isnan(values)) < 0.1 * len(values):
        return frame, axis
    from scipy.ndimage import maximum_filter1d

    per_day, lead = MINUTES_PER_DAY // step, int(minute_of_day(pd.DatetimeIndex(frame.index[:1]))[0]) // step
    padding = lead, -(lead + len(values)) % per_day
    values = np.pad(values, padding, constant_values=np.nan)
    is_lit = maximum_filter1d(values.reshape(-1, per_day) > 0, 2 * _NEARBY_DAYS + 1, axis=0).astype(bool)
    is_dark = (~is_lit & is_lit.any(axis=1, keepdims=True)).ravel()
    is_night = np.zeros(len(values), dtype=bool)
    for first, end in zip(*runs_of(np.isnan(values)), strict=True):
        minutes, dark_minutes = (end - first) * step, np.count_nonzero(is_dark[first:end]) * step
        is_long_enough = dark_minutes >= _SHORTEST_NIGHT_MINUTES or first == 0 or end == len(values)
        if is_long_enough and minutes < 2 * MINUTES_PER_DAY:  # a longer one stays one gap, for the user to allow
            # On a dull day it wakes late. Where more of the daylight is missing, that is a gap.
            is_night[first:end] = is_dark[first:end] | (minutes - dark_minutes <= _TWILIGHT_MINUTES)
    if np.count_nonzero(is_night) < np.count_nonzero(is_dark) / 4:
        return frame, axis
    wording = "it has no values at night, so {steps:,} steps are read as zero"
    notes.append(Fact("nights-as-zero", wording, steps=np.count_nonzero(is_night)))
    start = axis.start - np.timedelta64(lead * step, "m")
    frame = frame.reindex(pd.date_range(start, periods=len(values), freq=f"{step}min", unit="us"))
    for name in columns:
        frame[name] = np.where(is_night & frame[name].isna(), 0.0, frame[name])
    return frame, axis._replace(start=start, rows=np.pad(axis.rows, padding, constant_values=-1))


def zenith_of_steps(times: pd.DatetimeIndex, step_minutes: int, site: Site) -> Floats:
    """In degrees, at the middle of each."""
    minutes = minute_of_day(times) + step_minutes / 2 + 4 * site.longitude - 60 * site.utc_offset_hours
    return zenith_deg(site.latitude, calendar_field(times, "day_of_year"), minutes.astype(float))


def after_sunset(times: pd.DatetimeIndex, step_minutes: int, site: Site) -> Mask:
    """The steps all through which the sun is below the horizon."""
    margin_deg = step_minutes / 8  # in half a step, at a degree in four minutes at most
    return zenith_of_steps(times, step_minutes, site) > 91 + margin_deg
