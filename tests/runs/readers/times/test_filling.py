"""What filling must never invent: sun at night, and most of a year."""

import numpy as np
import pandas as pd
import pytest

from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions, PvOptions, WeatherOptions
from sunfront.runs.readers.series import read_load, read_pv
from sunfront.runs.readers.weather import read_weather

YEAR = pd.date_range("2023-01-01", periods=8760, freq="h", name="Time")
KW = pd.Series(np.random.default_rng(0).uniform(1, 2, 8760).round(3), YEAR, name="kW")
HALF_DAY_HOURS = 6 - 2.5 * np.cos(2 * np.pi * (YEAR.day_of_year + 10) / 365)
SUN = KW / 2 * (abs(YEAR.hour - 11.5) < HALF_DAY_HOURS)
SITE = {"latitude": 45, "longitude": 0, "utc_offset_hours": 0}


@pytest.mark.parametrize("fill", [False, True])
def test_nights_with_no_rows_are_dark(write, fill):
    reading = read_pv(write(SUN[SUN > 0].to_csv()), PvOptions(profile_kwp=1, fill=fill))
    np.testing.assert_array_equal(reading.years()[0]["pv_kw_per_kwp"], SUN)
    assert reading.summary["filled_steps"] == 0


def test_lost_days_among_them_are_still_gaps(write):
    path = write(
        (1000 * SUN[SUN > 0]).drop(SUN["2023-06-10":"2023-06-14"].index, errors="ignore").rename("GHI").to_csv()
    )
    with pytest.raises(InputError, match=r"gap longer than a day.*weather\.fill"):
        read_weather(path, WeatherOptions(**SITE)).years()
    ghi = read_weather(path, WeatherOptions(**SITE, fill=True)).years()[0]["ghi_w_m2"]
    assert ghi["2023-06-12"].sum() == pytest.approx(1000 * SUN["2023-06"].sum() / 30, rel=0.05)
    assert not ghi["2023-06-12 21:00":"2023-06-13 02:00"].any()


def test_longer_days_do_not_light_up_a_profiles_nights(write):
    lines = ["Latitude: 45", "Longitude: 0", SUN.mask(SUN.index.month == 10).to_csv()]
    pv = read_pv(write(lines), PvOptions(profile_kwp=1, utc_offset_hours=0, fill=True)).years()[0]["pv_kw_per_kwp"]
    assert pv["2023-09-01 18:00"] > 0 == pv["2023-10-31 18:00"] < pv["2023-10-31 12:00"]


@pytest.mark.parametrize(("row", "year"), [(3948, "2021"), (3948, "2032"), (0, "2022"), (8759, "2024")])
def test_a_mistyped_year_is_corrected_by_the_hole_that_it_leaves(write, row, year):
    lines = KW.to_csv().splitlines()
    lines[row + 1] = lines[row + 1].replace("2023", year)
    reading = read_load(write(lines), LoadOptions())
    assert reading.years()[0]["load_kw"].equals(KW)
    assert f"line {row + 2} is dated {year}" in str(reading.warnings[0])


def test_a_stray_row_that_fits_no_hole_is_left_out(write):
    reading = read_load(write(KW.to_csv() + "1970-05-01 00:00:00,0\n"), LoadOptions())
    assert reading.years()[0]["load_kw"].equals(KW)
    assert "is left out" in str(reading.warnings[0])


def test_most_of_a_year_is_never_filled(write):
    with pytest.raises(InputError, match=r"lacks 67% .* load\.fill never makes up most of a year"):
        read_load(write(KW[KW.index.month.isin([1, 2, 11, 12])].to_csv()), LoadOptions(fill=True)).years()


@pytest.mark.parametrize(("days", "years"), [(10, [2023]), (365, [2021, 2023])])
def test_a_year_that_is_mostly_missing_is_left_out(write, days, years):
    earlier = KW.shift(-730, freq="D")[: 24 * days]
    found = read_load(write(pd.concat([earlier, KW]).to_csv()), LoadOptions(fill=True)).years()
    assert [year.index[0].year for year in found] == years
    assert found[-1]["load_kw"].equals(KW)
