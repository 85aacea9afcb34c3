"""Files as their publishers wrote them. The values were computed separately, with pandas and pvlib."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from studies import sentences
from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions, PvOptions, WeatherOptions
from sunfront.runs.readers.series import read_load, read_pv
from sunfront.runs.readers.weather import read_weather

PVLIB_DATA = Path(pvlib.__file__).parent / "data"


def weather(folder, name, **keys):
    return read_weather(folder / "weather" / name, WeatherOptions(**keys))


@pytest.mark.parametrize(
    ("name", "ghi_kwh_m2", "temp_air_c"),
    [
        ("alexandria.epw", 1719.9, 20.41),
        ("jeddah.epw", 2225.6, 29.72),
        ("dhahran.epw", 2186.2, 27.88),
        ("pvgis_tmy.csv", 1435.9, 13.56),
        ("pvgis_tmy.json", 1435.9, 13.56),
        ("pvgis_tmy.epw", 1435.9, 13.56),
        ("nsrdb_psm3.csv", 1748.9, 8.08),
        ("sam_phoenix.csv", 2115.1, 21.94),
        ("nasa_power_sydney_no_header.csv", 1481.4, 18.88),
        ("richland/1998.csv", 1488.2, 13.05),
    ],
)
def test_weather_totals(real_data, name, ghi_kwh_m2, temp_air_c):
    reading = weather(real_data, name)
    assert reading.summary["ghi_kwh_m2"] == pytest.approx(ghi_kwh_m2, rel=1e-3)
    assert reading.summary["mean_temp_air_c"] == pytest.approx(temp_air_c, rel=1e-3)
    assert any("weather.shift_minutes" in warning for warning in sentences(reading.warnings)) == (name == "dhahran.epw")


@pytest.mark.parametrize(
    ("name", "keys", "total_kwh", "step_minutes"),
    [
        ("loads/ouessant.csv", {"unit": "kW"}, 6_774_979, 60),
        ("loads/el_espino.csv", {"unit": "kW"}, 134_904.13, 5),
        ("loads/wiener_netze.csv", {}, 2433.74, 15),
        ("loads/green_button.csv", {}, 3912.35, 60),
        ("homer/hourly_results.csv", {}, 4112.96, 60),
        ("loads/netz_noe.csv", {"repeat": True}, 1727.46, 15),
        ("loads/nem12.csv", {"repeat": True}, 270.74, 5),
        ("loads/enel_day_per_row.csv", {"unit": "kWh", "repeat": True}, 269.28, 15),
        ("loads/ramp.csv", {"unit": "W", "step_minutes": 1, "repeat": True}, 68.78, 1),
    ],
)
def test_load_totals(real_data, name, keys, total_kwh, step_minutes):
    reading = read_load(real_data / name, LoadOptions(**keys))
    assert reading.summary["total_kwh"] == pytest.approx(total_kwh, rel=1e-4)
    assert reading.summary["step_minutes"] == step_minutes
    (year,) = reading.years()
    assert len(year) == year["load_kw"].count() == 525_600 / step_minutes
    assert year.index[0] == year.index[0].normalize()


def test_a_leap_years_8760_rows_are_all_used(real_data):
    (year,) = read_load(real_data / "loads/ouessant.csv", LoadOptions(unit="kW")).years()
    assert year["load_kw"].sum() == 6_774_979


def test_pv_totals(real_data):
    island = read_pv(real_data / "loads/ouessant.csv", PvOptions(unit="W/kWp"))
    assert island.summary["total_kwh_per_kwp"] == pytest.approx(1035.92, rel=1e-4)
    denver = read_pv(real_data / "weather/pvwatts_hourly.csv", PvOptions())
    assert denver.summary["total_kwh_per_kwp"] == pytest.approx(6291.9 / 4, rel=1e-4)
    assert denver.site[:3] == (39.73, -105.18, -7)


def test_the_three_pvgis_files_are_one_year(real_data):
    csv, *others = (weather(real_data, f"pvgis_tmy.{kind}") for kind in ("csv", "json", "epw"))
    for other in others:
        assert other.site == csv.site
        pd.testing.assert_frame_equal(other.years()[0], csv.years()[0], atol=0.051)  # the EPW rounds the wind


@pytest.mark.parametrize("name", ["pvgis_tmy.epw", "nsrdb_psm3.csv", "sam_phoenix.csv", "richland/2000.csv"])
def test_the_middle_of_each_step_is_the_moment_of_its_sun(real_data, name):
    reading = weather(real_data, name, **({"latitude": 46.34, "longitude": -119.28} if "richland" in name else {}))
    (year,), site = reading.years(), reading.site

    def closure_error(late_minutes):
        minutes = reading.summary["step_minutes"] / 2 + late_minutes - 60 * site.utc_offset_hours
        moments = (year.index + pd.Timedelta(minutes=minutes)).tz_localize("UTC")
        zenith = pvlib.solarposition.ephemeris(moments, site.latitude, site.longitude)["zenith"].to_numpy()
        return np.abs(year["dni_w_m2"] * np.cos(np.radians(zenith)) + year["dhi_w_m2"] - year["ghi_w_m2"]).mean()

    assert closure_error(0) < min(closure_error(-8), closure_error(8))


def test_shifts_against_the_sun(real_data):
    assert weather(real_data, "jeddah.epw").summary["sun_late_minutes"] == -18
    assert "weather.shift_minutes = -31" in str(weather(real_data, "dhahran.epw").warnings[0])
    assert weather(real_data, "dhahran.epw", shift_minutes=-31).warnings == []


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("open_meteo_no_sun.csv", {}, "no irradiance"),
        ("pvgis_hourly_excerpt.csv", {}, "shorter than a year"),
        ("pvgis_hourly_excerpt.json", {}, "shorter than a year"),
        ("richland/1998.csv", {}, "weather.latitude and weather.longitude"),
        ("nasa_power_sydney_no_header.csv", {"latitude": -33.9, "longitude": 151.2}, "2021-12-02.*weather.fill"),
    ],
)
def test_what_a_run_refuses(real_data, name, keys, message):
    with pytest.raises(InputError, match=message):
        weather(real_data, name, **keys).years()


@pytest.mark.parametrize("name", ["12839.tm2", "723170TYA.CSV", "703165TY.csv"])
def test_typical_years_agree_with_pvlib(name):
    if name.endswith("tm2"):
        data, meta = pvlib.iotools.read_tmy2(PVLIB_DATA / name)
        expected = data[["GHI", "DNI", "DHI", "DryBulb", "Wspd", "Pressure"]] * [1, 1, 1, 0.1, 0.1, 100]
    else:
        data, meta = pvlib.iotools.read_tmy3(PVLIB_DATA / name)
        expected = data[["ghi", "dni", "dhi", "temp_air", "wind_speed", "pressure"]] * [1, 1, 1, 1, 1, 100]
    reading = read_weather(PVLIB_DATA / name, WeatherOptions())
    (year,) = reading.years()
    np.testing.assert_allclose(year, expected)
    assert year.index[0] == pd.Timestamp("2018-01-01")
    assert reading.site[:4] == pytest.approx((meta["latitude"], meta["longitude"], meta["TZ"], meta["altitude"]))
    assert reading.warnings == []
