"""Readings that a meter marks as invalid are gaps."""

import numpy as np
import pandas as pd
import pytest

from sunfront.runs.readers.options import LoadOptions, WeatherOptions
from sunfront.runs.readers.series import read_load
from sunfront.runs.readers.weather import read_weather

TIMES = pd.date_range("2023-01-01", periods=96, freq="h", name="Time")
KWH = 1.0 + TIMES.hour % 3
IS_BAD = (TIMES.day == 2) & (TIMES.hour > 3)


@pytest.mark.parametrize(
    ("name", "good", "bad", "is_a_gap"),
    [
        ("status", "valid", "invalid", True),
        ("Data quality", "", "No data", True),
        ("Status", "Wahrer Wert", "Ungültig", True),
        ("Usage flag", "no error", "ERROR", True),
        ("is_valid", 1, 0, True),
        ("Valid", True, False, True),
        ("Invalid", "N", "Y", True),
        ("Quality", "actual", "estimated", False),
        ("Gas status", "valid", "invalid", False),
        ("status", 1, 0, False),
    ],
)
def test_a_flag(write, name, good, bad, is_a_gap):
    columns = {"Usage (kWh)": np.where(IS_BAD, 0, KWH), name: np.where(IS_BAD, bad, good)}
    reading = read_load(write(pd.DataFrame(columns, TIMES).to_csv()), LoadOptions())
    np.testing.assert_array_equal(reading.frame["load_kw"], np.where(IS_BAD, np.nan if is_a_gap else 0, KWH))


@pytest.mark.parametrize("names", [("GHI flag", "Temp flag"), ("Flag", "Flag")])
def test_each_column_has_its_own_flag(write, names):
    rows = [f"{time},100,ok,{'0,bad' if is_bad else '9,ok'}" for time, is_bad in zip(TIMES, IS_BAD, strict=True)]
    frame = read_weather(write([f"Time,GHI,{names[0]},Temp,{names[1]}", *rows]), WeatherOptions()).frame
    np.testing.assert_array_equal(frame.T, [np.full(96, 100), np.where(IS_BAD, np.nan, 9)])
