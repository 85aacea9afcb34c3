"""What a header states is used, in the words and the layouts of other publishers."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from studies import sentences
from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions, PriceOptions, PvOptions, SeriesOptions, WeatherOptions
from sunfront.runs.readers.prices import read_prices
from sunfront.runs.readers.series import read_load, read_pv
from sunfront.runs.readers.weather import read_weather, read_wind

HOUR = pd.Timedelta(hours=1)
TIMES = pd.date_range("2023-06-14", periods=48, freq="h")
SUN = np.maximum(np.sin((TIMES.hour.to_numpy() - 4.5) / 14 * np.pi), 0).round(3)
VALUES = np.random.default_rng(0).uniform(1, 9, 48).round(2)
SITE = {"latitude": 48, "longitude": 15, "utc_offset_hours": 1}


def table(header, *columns):
    return [header, *(";".join(map(str, row)) for row in zip(*columns, strict=True))]


def weather(write, lines):
    return read_weather(write(lines), WeatherOptions(**SITE))


def assert_holds(reading, name, values, times=TIMES):
    assert reading.frame.index.equals(times)
    np.testing.assert_allclose(reading.frame[name], values, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "m_s"),
    [
        ("Wind speed (miles per hour)", 0.44704),
        ("WS_mph_Avg", 0.44704),
        ("windspeedmph", 0.44704),
        ("wind_speed_kmh_10m", 1 / 3.6),
        ("Wind speed (km h-1)", 1 / 3.6),
        ("Wind Spd (km/h)", 1 / 3.6),
        ("Vitesse du vent (km/h)", 1 / 3.6),
        ("Wind speed in knots at 10 m", 0.514444),
        ("Windgeschwindigkeit (Knoten)", 0.514444),
        ("Avg Wind Speed @ 10m [ft/s]", 0.3048),
    ],
)
def test_a_winds_unit_is_used_wherever_it_stands(write, name, m_s):
    reading = weather(write, table(f"Time;GHI;{name}", TIMES, 800 * SUN, VALUES))
    assert_holds(reading, "wind_speed_m_s", VALUES * m_s)


@pytest.mark.parametrize(
    ("name", "w_m2"), [("Solar radiation (langleys)", 11.62222), ("GHI_kJ_m2_Tot", 1 / 3.6), ("Radiación global", 1)]
)
def test_an_irradiances_unit_is_used(write, name, w_m2):
    assert_holds(weather(write, table(f"Time;{name}", TIMES, 80 * SUN)), "ghi_w_m2", 80 * SUN * w_m2)


def test_an_unknown_unit_is_never_passed_over(write):
    with pytest.raises(InputError, match="is not known"):
        weather(write, table("Time;Radiation (10 kJ/m2)", TIMES, 300 * SUN))
    with pytest.raises(InputError, match="is not known"):
        read_wind(write(table("Time;Wind speed (Bft)", TIMES, VALUES)), SeriesOptions(), None)
    reading = weather(write, table("Time;G(h);Wind speed (solmua);Temp (2 m)", TIMES, 800 * SUN, VALUES, VALUES))
    (warning,) = [each for each in sentences(reading.warnings) if "no unit that is known" in each]
    assert "solmua" in warning


def test_era5_is_in_utc_and_si_units_and_ends_its_hours(write):
    lines = table("valid_time;u10;v10;t2m;ssrd", TIMES, 0.6 * VALUES, -0.8 * VALUES, 273.15 + VALUES, 3.6e6 * SUN)
    reading = weather(write, lines)
    for name, values in {"ghi_w_m2": 1000 * SUN, "temp_air_c": VALUES, "wind_speed_m_s": VALUES}.items():
        assert_holds(reading, name, values)


def test_a_campbell_logger(write):
    head = "TOA5;Roof;CR1000;1\nTIMESTAMP;SlrkW_Avg;AirTC_Avg;WS_ms_Avg\nTS;kW/m^2;Deg C;meters/second\n;Avg;Avg;Avg"
    reading = weather(write, table(head, TIMES + 3 * HOUR, SUN, VALUES, VALUES))
    for name, values in {"ghi_w_m2": 1000 * SUN, "temp_air_c": VALUES, "wind_speed_m_s": VALUES}.items():
        assert_holds(reading, name, values, TIMES + 2 * HOUR)


def test_hours_with_no_colon_keep_their_zone(write):
    lines = table("Data;Hora UTC;GHI", TIMES.strftime("%Y/%m/%d"), TIMES.strftime("%H%M UTC"), 800 * SUN)
    assert_holds(weather(write, lines), "ghi_w_m2", 800 * SUN, TIMES + HOUR)


@pytest.mark.parametrize("name", ["Endzeit", "Intervallende", "ENDDATETIME", "Sluttid", "Loppuaika", "Data fim"])
def test_an_end_in_other_words(write, name):
    reading = read_load(write(table(f"{name};kWh", TIMES + 5 * HOUR, VALUES)), LoadOptions())
    assert_holds(reading, "load_kw", VALUES, TIMES + 4 * HOUR)


@pytest.mark.parametrize("name", ["Eksport (kWh)", "Injeção (kWh)", "Rücklieferung (kWh)", "-A/123 [kWh]", "AS_KWh"])
def test_exports_in_other_words_are_no_load(write, name):
    assert_holds(read_load(write(table(f"Time;kWh;{name}", TIMES, VALUES, SUN)), LoadOptions()), "load_kw", VALUES)
    with pytest.raises(InputError, match=r"set load\.column"):
        read_load(write(table(f"Time;{name}", TIMES, SUN)), LoadOptions())


@pytest.mark.parametrize(
    ("header", "output"),
    [
        ("Date/Time;Energy Produced (Wh)", "ac"),
        ("Time stamp;System power generated | (kW)", "ac"),
        ("Fecha;Potencia CA (kW)", "ac"),
        ("Time;PV in CA (kW)", "dc"),
    ],
)
def test_output_that_has_passed_an_inverter(write, header, output):
    assert read_pv(write(table(header, TIMES, SUN)), PvOptions(profile_kwp=1)).summary["output"] == output


def test_the_strings_of_an_inverter_are_not_added_to_their_total(write):
    east, west = SUN * VALUES, SUN * VALUES[::-1]
    lines = table("Time;Ppv1(kW);Ppv2(kW);Ppv(kW);Pac(kW)", TIMES, east, west, east + west, 0.9 * (east + west))
    assert_holds(read_pv(write(lines), PvOptions(profile_kwp=20)), "pv_kw_per_kwp", (east + west) / 20)


@pytest.mark.parametrize("unit", ["sen/kWh", "centavos/kWh", "kuruş/kWh", "senti/kWh", "ører/kWh"])
def test_other_cents(write, unit):
    reading = read_prices(write(table(f"Time;Price ({unit})", TIMES, VALUES)), PriceOptions(), "price")
    assert_holds(reading, "price_per_kwh", VALUES / 100)


@pytest.mark.parametrize(
    ("name", "is_questioned"), [("Price (fils/kWh)", True), ("Price per kWh", True), ("Price (KES/kWh)", False)]
)
def test_a_high_price_in_unknown_money_is_questioned(write, name, is_questioned):
    reading = read_prices(write(table(f"Time;{name}", TIMES, 20 + VALUES)), PriceOptions(), "price")
    assert any("price.scale" in warning for warning in sentences(reading.warnings)) == is_questioned


@pytest.mark.parametrize("header", ["Time;Consumption (kWh);Cost (EUR)", "Time;Volume (MWh);Gas price (EUR/MWh)"])
def test_a_cost_and_the_price_of_gas_are_no_price_of_electricity(write, header):
    with pytest.raises(InputError, match=r"set price\.column"):
        read_prices(write(table(header, TIMES, VALUES, VALUES / 4)), PriceOptions(), "price")


@pytest.mark.parametrize(("head", "doubt"), [("Time;Power (mW)", "milli"), ("Multiplier;40\nTime;kWh", "not applied")])
def test_a_factor_that_is_in_doubt_draws_a_warning(write, head, doubt):
    (warning,) = sentences(read_load(write(table(head, TIMES, VALUES)), LoadOptions()).warnings)
    assert doubt in warning


@pytest.mark.parametrize("name", ["PV generation (kWh)", "Reactive energy"])
def test_a_lone_column_that_is_no_load_draws_a_warning(write, name):
    (warning,) = sentences(read_load(write(table(f"Time;{name}", TIMES, SUN)), LoadOptions(unit="kWh")).warnings)
    assert "is read as the load" in warning


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        ("Time (UTC + 2)", 2),
        ("Time (UTC+5.5)", 5.5),
        ("Time (GMT-0330)", -3.5),
        ("TIMEUTC", 0),
        ("Heure (TU)", 0),
        ("Timezone;UTC\nTime", 0),
    ],
)
def test_a_zone_in_other_spellings(write, name, hours):
    path = write(table(f"{name};kWh", TIMES + hours * HOUR, VALUES))
    assert_holds(read_load(path, LoadOptions(utc_offset_hours=1, label="start")), "load_kw", VALUES, TIMES + HOUR)


def test_summer_time_from_a_column_of_offsets_or_a_zone_of_windows(write):
    times = pd.date_range("2023-10-28 05:00", periods=48, freq="h")
    local = times.tz_localize("Etc/GMT-1").tz_convert("Europe/Berlin")
    for lines in (
        table("Time;UTC offset;kWh", local.tz_localize(None), local.strftime("%z"), VALUES),
        table("Time zone: (UTC+01:00) Amsterdam\nTime;kWh", local.tz_localize(None), VALUES),
    ):
        assert_holds(read_load(write(lines), LoadOptions(utc_offset_hours=1)), "load_kw", VALUES, times)


@pytest.mark.parametrize("name", ["Irradiance POA (W/m2)", "Solar radiation (tilted)"])
def test_irradiance_on_a_tilted_plane_is_not_horizontal(write, name):
    assert list(weather(write, table(f"Time;{name};Radiation net", TIMES, 800 * SUN, SUN)).frame) == ["poa_w_m2"]


def test_a_winds_height_is_used_or_asked_for(write):
    def read(name):
        return weather(write, table(f"Time;GHI;{name}", TIMES, 800 * SUN, VALUES))

    assert read("Wind speed 200 cm").summary["wind_height_m"] == 2
    assert any("if 80 is its height" in warning for warning in sentences(read("wind_speed_80").warnings))


def test_a_markets_zone_is_named_without_its_column(write):
    zones, prices = ["N.Y.C.", "WEST"] * 48, np.column_stack([10 * VALUES, VALUES]).ravel()
    header = "Time Stamp;Name;LBMP ($/MWHr);Marginal Cost Losses ($/MWHr)"
    path = write(table(header, TIMES.repeat(2), zones, prices, prices / 50))
    assert_holds(read_prices(path, PriceOptions(column="N.Y.C."), "price"), "price_per_kwh", VALUES / 100)


def test_energinets_hours_start_at_their_stamps(write):
    """In summer, a file from midnight of standard time looks like one of hours that end."""
    lines = table("HourUTC;HourDK;PriceArea;SpotPriceEUR", TIMES - HOUR, TIMES + HOUR, ["DK1"] * 48, 10 * VALUES)
    assert_holds(read_prices(write(lines), PriceOptions(), "price"), "price_per_kwh", VALUES / 100)


def test_json_with_lists_beside_their_unit(write):
    seconds = [int(time.timestamp()) for time in TIMES]
    text = json.dumps({"license": "CC", "unix_seconds": seconds, "price": list(10 * VALUES), "unit": "EUR / MWh"})
    assert_holds(read_prices(write(text), PriceOptions(utc_offset_hours=0), "price"), "price_per_kwh", VALUES / 100)


def test_sheets_are_joined_only_if_they_are_months(write):
    times = pd.date_range("2024-01-31", periods=48, freq="h")

    def workbook(*titles):
        with pd.ExcelWriter(data := io.BytesIO()) as book:
            for title, day in zip(titles, (slice(24), slice(24, None)), strict=True):
                pd.DataFrame({"Time": times[day], "kWh": VALUES[day]}).to_excel(book, sheet_name=title, index=False)
        return write(data.getvalue())

    assert_holds(read_load(workbook("Jan", "Feb"), LoadOptions()), "load_kw", VALUES, times)
    with pytest.raises(InputError, match="several sheets"):
        read_load(workbook("Shop", "Flat"), LoadOptions())


@pytest.mark.parametrize(
    "legend",
    [
        "# GHI - Global irradiation [kJ/m2]\n# Temp - Air temperature at 2 m [deg F]\n# WS - Wind speed [km/h]",
        "# GHI : Straling (in kJ/m2) per uurvak\n# Temp : (in graden Fahrenheit) op 1.50 m\n# WS : (in km/h) per uur",
        "GHI: kJ/m2\nTemp: °F\nWS: km/h",
    ],
)
def test_the_units_in_a_legend_are_used(write, legend):
    reading = weather(write, table(f"{legend}\nTime;GHI;Temp;WS", TIMES, 2880 * SUN, 32 + 1.8 * VALUES, 3.6 * VALUES))
    for name, values in {"ghi_w_m2": 800 * SUN, "temp_air_c": VALUES, "wind_speed_m_s": VALUES}.items():
        assert_holds(reading, name, values)


def test_a_unit_or_a_height_in_the_rows_is_used(write):
    header, warmth = "Time;GHI;Temp;Wind speed;Wind speed unit;Wind height (m)", ["41 °F"] * 48
    reading = weather(write, table(header, TIMES, 800 * SUN, warmth, 3.6 * VALUES, ["km/h"] * 48, [50] * 48))
    assert_holds(reading, "temp_air_c", 5)
    assert_holds(reading, "wind_speed_m_s", VALUES)
    assert reading.summary["wind_height_m"] == 50


def test_a_unit_in_a_sentence_is_used(write):
    path = write(table("All values are in Wh.\nTime;Consumption", TIMES, 1000 * VALUES))
    assert_holds(read_load(path, LoadOptions()), "load_kw", VALUES)
    path = write(table("Preise in ct/kWh\nZeit;Preis", TIMES, VALUES / 2))
    assert_holds(read_prices(path, PriceOptions(), "price"), "price_per_kwh", VALUES / 200)


def test_a_unit_that_was_chosen_at_download_is_asked_for(write):
    header = "datetime;temp;feelslike;windspeed;solarradiation"
    path = write(table(header, TIMES, VALUES, VALUES, 3.6 * VALUES, 800 * SUN))
    with pytest.raises(InputError, match=r"set weather\.units\.wind_speed"):
        read_weather(path, WeatherOptions(**SITE, units={"temp_air": "C"}))
    reading = read_weather(path, WeatherOptions(**SITE, units={"temp_air": "C", "wind_speed": "km/h"}))
    assert_holds(reading, "wind_speed_m_s", VALUES)


@pytest.mark.parametrize("name", ["Load (x1000 kW)", "Usage (kWh × 1000)", "Usage (thousand kWh)", "実績(万kW)"])
def test_a_multiple_of_a_unit_is_not_taken_for_the_unit(write, name):
    with pytest.raises(InputError, match="multiple of a unit"):
        read_load(write(table(f"Time;{name}", TIMES, VALUES)), LoadOptions())


@pytest.mark.parametrize("name", ["Price (EUR/100 kWh)", "Price (1000 KRW/MWh)"])
def test_a_multiple_in_a_prices_unit_needs_a_scale(write, name):
    with pytest.raises(InputError, match=r"multiple of a unit; set price\.scale"):
        read_prices(write(table(f"Time;{name}", TIMES, VALUES)), PriceOptions(), "price")


@pytest.mark.parametrize("name", ["Chillers 2 x 10 kW (kWh)", "Box 100 (kWh)"])
def test_a_number_in_a_name_is_no_multiple(write, name):
    assert_holds(read_load(write(table(f"Time;{name}", TIMES, VALUES)), LoadOptions()), "load_kw", VALUES)


def test_solaredges_production_is_ac(write):
    path = write(table("Time;System Production (W)", TIMES, (3000 * SUN).round()))
    assert read_pv(path, PvOptions(profile_kwp=4)).summary["output"] == "ac"


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Time (Coordinated Universal Time)", -1),
        ("Time (UT)", -1),
        ("Time (Z)", -1),
        ("Time (Eastern Standard Time)", -6),
        ("Local Timestamp Central Time", -7),
        ("Time (Australian Eastern Standard Time)", 9),
        ("Time (Central European Summer Time)", 1),
        ("All times are in Pacific Daylight Time\nTime", -8),
        ("Timestamps: interval end\nTime", 1),
        ("Zeitstempel bezeichnet das Ende der Messperiode\nZeit", 1),
        ("Mountain time series\nTime", 0),
    ],
)
def test_a_zone_or_an_end_in_words_is_used(write, header, hours):
    times = TIMES + 3 * HOUR  # a file from 01:00 would show its ends without a word
    path = write(table(f"{header};kWh", times + hours * HOUR, VALUES))
    assert_holds(read_load(path, LoadOptions(utc_offset_hours=1)), "load_kw", VALUES, times)
