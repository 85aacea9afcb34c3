"""A year has 365 days, but a peak on 29 February is billed. That day then takes the place of one that sets no peak."""

import calendar
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.timeseries import Floats, calendar_field
from ...problems.parts.tariff import Tariff
from ...problems.year import Year
from ..readers.options import MeterOptions
from ..readers.series import read_load
from .files import Files, options_in, read
from .input_tables import InputTables, source_files
from .load_tables import Load


def years_with_leap_day(load: Load, files: Files) -> dict[int | None, pd.Series]:
    """The file's first year: as it is, and with 29 February in place of each day of February with its weekday."""
    reading = read(read_load, files.each[0], options_in(load, MeterOptions))
    year_kw = pd.Series(reading.years()[0]["load_kw"])
    axis = pd.DatetimeIndex(year_kw.index)
    day = np.where(calendar_field(axis, "month") == 2, calendar_field(axis, "day"), 0)
    number = int(calendar_field(axis[day == 28], "year")[0])
    years: dict[int | None, pd.Series] = {None: year_kw}
    if calendar.isleap(number):
        leap_day = pd.Timestamp(number, 2, 29)
        for each in np.unique(day[(day > 0) & (calendar_field(axis, "day_of_week") == leap_day.day_of_week)]).tolist():
            times = axis[day == each]
            leap_kw = reading.frame["load_kw"].reindex(leap_day + (times - times.normalize())).to_numpy()
            years[each] = year_kw.copy()
            years[each][times] = np.where(np.isnan(leap_kw), year_kw[times], leap_kw)
            if len(beyond := _beyond_the_file(axis, load, files)) == len(times):  # so the two change places
                years[each][beyond] = year_kw.to_numpy()[day == each]
    return years


def _beyond_the_file(axis: pd.DatetimeIndex, load: Load, files: Files) -> pd.DatetimeIndex:
    """The last day, where a file of 365 days has 29 February in its place."""
    return axis[axis > read(read_load, files.each[0], options_in(load, MeterOptions)).frame.index[-1]]


def day_to_replace(
    sources: InputTables, directory: Path, table: Mapping[str, Any], year_with: Callable[[int | None], Year]
) -> int | None:
    """The day of February whose place the 29th should take under a resolved `[tariff]` table, if any.

    It is the one that leaves the highest peaks, and then changes the year's energy least. `year_with` gives the study's
    first year, with all of its loads, for each choice.
    """
    tariff, files = Tariff.parse(table, "tariff"), source_files(sources, directory).loads
    measured = {key: load for key, load in sources.each_load.items() if load.file and tariff.charges_demand}
    days = dict.fromkeys(day for key, load in measured.items() for day in years_with_leap_day(load, files[key]))
    if len(days) < 2:
        return None
    loads_kw, axis = {day: year_with(day)["load_kw"] for day in days}, year_with(None).axis
    key, load = next(iter(measured.items()))
    is_measured = ~axis.isin(_beyond_the_file(axis, load, files[key]))
    meter = tariff.meter(Year(loads_kw[None], axis=axis))

    def peaks_kw(load_kw: Floats) -> float:
        return float(np.sum(meter.peaks_kw(meter.read(load_kw, np.zeros(len(axis))))))

    def merit(day: int | None) -> tuple[bool, float, float, float]:
        change_kw = (loads_kw[day] - loads_kw[None]) * is_measured
        keeps_coincident_peaks = not change_kw[meter.rates.coincident_per_kw != 0].any()
        # The day that stands in for the last should set no peak of its own.
        own_kw, billed_kw = peaks_kw(loads_kw[day] * is_measured), peaks_kw(loads_kw[day])
        return keeps_coincident_peaks, own_kw, own_kw - billed_kw, -abs(float(change_kw.sum()))

    return max(loads_kw, key=merit)
