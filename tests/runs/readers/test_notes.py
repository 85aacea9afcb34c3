"""What a file says in passing: in a footer, in an abbreviation, in a sentence or after each number."""

import bz2
import json

import pandas as pd
import pytest

from studies import sentences
from sunfront.moo.errors import InputError
from sunfront.runs.readers.cuts import read_cuts
from sunfront.runs.readers.options import (
    LoadOptions,
    OutageOptions,
    PriceOptions,
    PvOptions,
    SeriesOptions,
    WeatherOptions,
)
from sunfront.runs.readers.prices import read_prices
from sunfront.runs.readers.series import read_load, read_pv
from sunfront.runs.readers.weather import read_weather, read_wind

TIMES = pd.date_range("2023-01-16", periods=48, freq="h")
SITE = {"latitude": 40, "longitude": 0, "utc_offset_hours": 0}


def table(header, cells, above=(), below=()):
    return [*above, header, *(f"{time},{cells}" for time in TIMES), *below]


def zone_warnings(reading):
    return [text for text in sentences(reading.warnings) if "its time zone" in text]


@pytest.mark.parametrize(
    ("footer", "start"),
    [
        ("All times are in UTC", "02:00"),
        ("Time zone: Europe/Vienna", "01:00"),
        ("Time zone,UTC+01:00", "01:00"),
        ("Downloaded at 12:30 UTC", "00:00"),
    ],
)
def test_a_zone_in_the_footer(write, footer, start):
    path = write(table("Time,kW", 1, below=["Total,48", footer]))
    assert read_load(path, LoadOptions(utc_offset_hours=2)).summary["start"] == f"2023-01-16 {start}"


@pytest.mark.parametrize("name", ["IST", "CST", "BST", "AST", "PST", "SGT"])
def test_a_doubtful_zone_is_named_wherever_it_stands(write, name):
    for lines in (
        table(f"Time ({name}),kW", 1),
        table("Time,kW", 1, above=[f"Time zone: {name}"]),
        table("Time,kW", 1, below=[f"All times in {name}"]),
        ["Time,kW", *(f"{time} {name},1" for time in TIMES)],
    ):
        (warning,) = zone_warnings(read_load(write(lines), LoadOptions()))
        assert name in warning
        assert "load.time_zone" in warning
        assert not zone_warnings(read_load(write(lines), LoadOptions(time_zone="UTC+3")))


@pytest.mark.parametrize(
    ("name", "keys", "hours"),
    [
        ("BST UTC+6", {}, 6),
        ("GMT/BST", {}, 0),
        ("CST/CDT", {}, -6),
        ("IST UTC+05:30", {}, 5.5),
        ("BST", {"utc_offset_hours": 6}, 6),
        ("PST", {"utc_offset_hours": 8}, 8),
        ("IST", {"longitude": 77}, 5.5),
    ],
)
def test_a_doubtful_zone_is_settled(write, name, keys, hours):
    reading = read_weather(write(table(f"Time ({name}),GHI", 100)), WeatherOptions(**keys))
    assert (reading.summary["utc_offset_hours"], reading.summary["start"]) == (hours, "2023-01-16 00:00")
    assert not zone_warnings(reading)


def test_a_zone_that_is_not_known(write):
    assert zone_warnings(read_load(write(table("Time,kW", 1, ["Time zone: Lima"])), LoadOptions()))
    assert not zone_warnings(read_load(write(table("Time,kW", 1, ["Time zone: local"])), LoadOptions()))


def test_cuts_in_a_doubtful_zone(write):
    path = write(["Start (BST),Hours", "2023-07-01 12:00,2"])
    with pytest.raises(InputError, match=r"outages\.time_zone"):
        read_cuts(path, OutageOptions())
    cuts = read_cuts(path, OutageOptions(utc_offset_hours=6))
    assert cuts
    assert cuts.starts[0] % 1440 == 720


@pytest.mark.parametrize(
    "sentence",
    [
        "Units: metric (wind km/h, temperature °F)",
        "Units: W/m2; km/h; °F",
        "Wind in km/h and temperature in degrees Fahrenheit at 2 m",
        "Temperature (F), dew point (C), wind (km/h), gusts (mph)",
        "wind km/h temperature F",
    ],
)
@pytest.mark.parametrize("place", ["above", "below"])
def test_several_units_in_a_sentence(write, sentence, place):
    path = write(table("Time,GHI,Temperature,Wind", "100,50,18", **{place: [sentence]}))
    found = read_weather(path, WeatherOptions(**SITE)).summary
    assert (found["mean_temp_air_c"], found["mean_wind_speed_m_s"]) == pytest.approx((10, 5))
    assert found["wind_height_m"] == 10
    assert read_wind(path, SeriesOptions(), None).summary["unit"] == "km/h"


@pytest.mark.parametrize("sentence", ["Wind is calm below 2 mph", "Type K temperature probe", "Radiation (kWh/m2): 9"])
def test_a_sentence_that_gives_no_unit(write, sentence):
    path = write(table("Time,GHI,Temperature,Wind", "100,10,5", [sentence]))
    assert list(read_weather(path, WeatherOptions(**SITE)).summary["unit"].values()) == ["W/m2", "C", "m/s"]


@pytest.mark.parametrize("sentence", ["Units: imperial", "Wind in mph or knots"])
def test_a_sentence_that_leaves_the_unit_open(write, sentence):
    with pytest.raises(InputError, match=r"weather\.units\.wind_speed"):
        read_weather(write(table("Time,GHI,Wind", "100,5", [sentence])), WeatherOptions(**SITE))


def test_several_units_above_a_load_or_a_price(write):
    above = ["Units: energy kWh, power W, price ct/kWh"]
    assert read_load(write(table("Time,Power", 500, above)), LoadOptions()).summary["mean_kw"] == 0.5
    assert read_prices(write(table("Time,Price", 3, above)), PriceOptions(), "price").summary["scale"] == 0.01
    with pytest.raises(InputError, match=r"load\.unit"):
        read_load(write(table("Time,Value", 500, above)), LoadOptions())


@pytest.mark.parametrize(
    ("lines", "per_kwh"),
    [
        (table("Time,Price ($/GJ)", 4), 0.0144),
        (table("Time,price_eur_gj", 4), 0.0144),
        (table("Time,Price", "4 EUR/GJ"), 0.0144),
        (table("Time,Price\n,EUR/GJ", 4), 0.0144),
        (table("Time,Price", 4, ["Prices in EUR/GJ"]), 0.0144),
        (table("Time,Price (c/MJ)", 4), 0.144),
        (table("Time,Price", 4, ["Unit: EUR MWh"]), 0.004),
        (table("Time,Price ($/MMBtu)", 4), 4 / 293.071),
    ],
)
def test_prices_per_other_units_of_energy(write, lines, per_kwh):
    assert read_prices(write(lines), PriceOptions(), "price").summary["mean_price_per_kwh"] == pytest.approx(per_kwh)


def test_a_price_per_litre_is_refused(write):
    with pytest.raises(InputError, match=r"price\.scale"):
        read_prices(write(table("Time,Price (EUR/l)", 1.5)), PriceOptions(), "price")


def test_units_in_the_cells_of_weather(write):
    path = write(table("Time,GHI,Temperature,Wind,Pressure", "0.1 kW/m²,50 F,6.7 mph,1000 hPa"))
    frame = read_weather(path, WeatherOptions(**SITE)).frame
    assert frame.iloc[0].tolist() == pytest.approx([100, 10, 6.7 * 0.44704, 1e5])
    alone = write(["Wind", *["6.7 mph"] * 48])
    assert read_wind(alone, SeriesOptions(step_minutes=60), None).summary["unit"] == "mph"
    with pytest.raises(InputError, match="mixes the units"):
        read_wind(write(table("Time,Wind", "3 m/s", below=["2023-01-18 00:00:00,6.7 mph"])), SeriesOptions(), None)


@pytest.mark.parametrize("latitude", ["33°52'12\" S", "33.87 South", "-33° 52.2'", "-33.87 S"])
def test_a_latitude_as_people_write_it(write, latitude):
    path = write(table("Time,GHI", 100, [f"Latitude: {latitude}"]))
    assert read_weather(path, WeatherOptions()).summary["latitude"] == pytest.approx(-33.87)


@pytest.mark.parametrize("size", ["5000 W", "5000 Wp", "5 kWp", "0.005 MW", "5"])
def test_an_arrays_size_with_its_unit(write, size):
    path = write(table("Time,PV (kW)", 2, [f"Capacity: {size}"]))
    assert read_pv(path, PvOptions()).summary["peak_kw_per_kwp"] == pytest.approx(0.4)


def test_a_key_that_the_first_json_record_lacks(write):
    records = [{"time": str(time), "ghi": 100, "wind_speed": 5} for time in TIMES]
    del records[0]["wind_speed"]
    assert read_weather(write(json.dumps(records)), WeatherOptions(**SITE)).summary["mean_wind_speed_m_s"] == 5


def test_bzip2_at_any_level(write):
    packed = bz2.compress("\n".join(table("Time,kW", 1)).encode(), compresslevel=1)
    assert read_load(write(packed), LoadOptions()).summary["mean_kw"] == 1


@pytest.mark.parametrize(("readings", "is_told"), [((0.069, 0.07), True), ((0.05, 0.09), False), ((0.07, 0.07), False)])
def test_a_total_that_was_spread_evenly_is_questioned(write, readings, is_told):
    times = pd.date_range("2023-01-01", periods=2000, freq="15min")
    path = write(["Time,kWh", *(f"{time},{readings[number % 2]}" for number, time in enumerate(times))])
    assert ("nearly the same at all hours" in " ".join(sentences(read_load(path, LoadOptions()).warnings))) == is_told
