"""Real typical years with days taken out, against the days that they had."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import PvOptions, WeatherOptions
from sunfront.runs.readers.series import read_pv
from sunfront.runs.readers.weather import read_weather

GREENSBORO, SAND_POINT = "723170TYA.CSV", "703165TY.csv"
NAMES = {"ghi_w_m2": "GHI", "dni_w_m2": "DNI", "dhi_w_m2": "DHI", "temp_air_c": "Temp", "wind_speed_m_s": "Wind speed"}


@cache
def typical(name):
    reading = read_weather(Path(pvlib.__file__).parent / "data" / name, WeatherOptions())
    return reading.years()[0][list(NAMES)].rename_axis("Time"), reading.site


def read(write, frame, name=GREENSBORO, **keys):
    site = typical(name)[1]._asdict()
    return read_weather(write(frame.rename(columns=NAMES).to_csv()), WeatherOptions(**site, **keys))


def without(frame, first, last):
    frame = frame.copy()
    frame.loc[first:last] = np.nan
    return frame


@pytest.mark.parametrize("has_rows", [True, False])
def test_an_autumn_has_its_own_sun_and_its_dull_days(write, has_rows):
    truth, site = typical(GREENSBORO)
    gappy = without(truth, "2018-10", "2018-12")
    (year,) = read(write, gappy if has_rows else gappy.dropna(), fill=True).years()
    daily, true_daily = (each["ghi_w_m2"].resample("D").sum()["2018-10":] for each in (year, truth))
    np.testing.assert_allclose(daily.resample("MS").mean(), true_daily.resample("MS").mean(), rtol=0.15)
    assert daily["2018-12"].mean() == pytest.approx(true_daily["2018-12"].mean(), rel=0.05)
    assert daily.std() == pytest.approx(true_daily.std(), rel=0.25)
    assert year.loc["2018-12", "temp_air_c"].mean() == pytest.approx(truth.loc["2018-12", "temp_air_c"].mean(), abs=4)
    middles = (year.index + pd.Timedelta(hours=0.5 - site.utc_offset_hours)).tz_localize("UTC")
    height = np.cos(np.radians(pvlib.solarposition.ephemeris(middles, *site[:2])["zenith"].to_numpy()))
    closure = year["dni_w_m2"] * height + year["dhi_w_m2"] - year["ghi_w_m2"]
    assert closure["2018-10":].abs().mean() < 2
    pd.testing.assert_frame_equal(
        year[:"2018-09"], truth[:"2018-09"], check_names=False, check_freq=False, check_index_type=False
    )


def test_one_odd_day_is_not_copied(write):
    truth = typical(GREENSBORO)[0]
    gappy = without(truth, "2018-06-15", "2018-06-15")
    gappy.loc["2018-06-14"] *= 0.05
    ghi = read(write, gappy).years()[0]["ghi_w_m2"]
    assert ghi["2018-06-15"].mean() == pytest.approx(truth.loc["2018-06", "ghi_w_m2"].mean(), rel=0.1)
    pv = read_pv(write((gappy["ghi_w_m2"] / 1000).rename("kW/kWp").to_csv()), PvOptions()).years()[0]["pv_kw_per_kwp"]
    assert 1000 * pv["2018-06-15"].mean() == pytest.approx(truth.loc["2018-06", "ghi_w_m2"].mean(), rel=0.1)


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize(
    ("name", "first", "fault"),
    [(GREENSBORO, "2018-08", "153 days .* more than 100"), (SAND_POINT, "2018-10", "differs too much between seasons")],
)
def test_a_gap_that_nothing_can_stand_for_is_refused_with_no_advice_to_fill(write, name, first, fault, fill):
    with pytest.raises(InputError, match=fault) as refusal:
        read(write, without(typical(name)[0], first, "2018-12"), name, fill=fill).years()
    assert "weather.fill" not in str(refusal.value)


def test_such_a_year_is_left_out_of_many(write):
    truth = typical(GREENSBORO)[0]
    both = pd.concat([truth, without(truth, "2018-08", "2018-12").shift(365, freq="D")])
    reading = read(write, both, fill=True)
    assert [year.index[0].year for year in reading.years()] == [2018]
    assert "a year is left out" in str(reading.warnings[-1])
