"""Prices in the units and on the clocks in which markets publish them."""

import numpy as np
import pandas as pd
import pytest

from studies import sentences
from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import PriceOptions
from sunfront.runs.readers.prices import read_prices

HOUR = pd.Timedelta(hours=1)
TIMES = pd.date_range("2024-01-15", periods=48, freq="h")
PER_MWH = np.random.default_rng(0).uniform(-10, 150, 48).round(2)


def prices(write, header, row, table="price", **keys):
    return read_prices(write([header, *map(row, TIMES, PER_MWH)]), PriceOptions(**keys), table)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,Price (EUR/MWh)", lambda t, p: f"{t},{p}"),
        ("Time,Unit rate (p/kWh)", lambda t, p: f"{t},{p / 10}"),
        ("Time,price_ct_kwh", lambda t, p: f"{t},{p / 10}"),
        ("Time,Pris (øre/kWh)", lambda t, p: f"{t},{p / 10}"),
        ("Time,Price (cents per kWh)", lambda t, p: f"{t},{p / 10}"),
        ("Time,Prix (c€/kWh)", lambda t, p: f"{t},{p / 10}"),
        ("Time,Central price ($/kWh)", lambda t, p: f"{t},{p / 1000}"),
        ("Time,Price", lambda t, p: f"{t},{p / 1000}"),
        ("Time,Price\n,EUR/MWh", lambda t, p: f"{t},{p}"),
        ('Auction,Date\n"Price (EUR/MWh, EUR/tCO2)",', lambda t, p: f"{p},{t}"),
        ("Unit: GBP/MWh\nTime,Price", lambda t, p: f"{t},{p}"),
        ("Time,marketprice,unit", lambda t, p: f"{t},{p},Eur/MWh"),
        ("Time,Price", lambda t, p: f"{t},{p / 10:.3f} ct/kWh"),
        ("Time,Volume (MWh),Price (€/kWh)", lambda t, p: f"{t},7,{p / 1000}"),
        ("Time Stamp,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)", lambda t, p: f"{t},{p},1"),
        ("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP", lambda t, p: f"SA1,{t + HOUR},4000,{p}"),
        ("Delivery Start (CET);Delivery End (CET);NO1 Price (EUR)", lambda t, p: f"{t};{t + HOUR};{p}"),
        ("HourUTC,HourDK,PriceArea,SpotPriceEUR", lambda t, p: f"{t - HOUR},{t},DK1,{p}"),
        ("Delivery Date,Hour Ending,Settlement Point Price", lambda t, p: f"{t:%m/%d/%Y},{t.hour + 1}:00,{p}"),
    ],
)
def test_a_stated_unit_is_used(write, header, row):
    reading = prices(write, header, row)
    assert reading.frame.index.equals(TIMES)
    np.testing.assert_allclose(reading.frame["price_per_kwh"], PER_MWH / 1000)
    assert reading.summary["mean_price_per_kwh"] == pytest.approx(PER_MWH.mean() / 1000)
    assert not any("scale" in warning for warning in sentences(reading.warnings))


def test_a_scale_by_hand_is_the_only_one(write):
    def read(scale):
        return prices(write, "Time,Price (EUR/MWh)", "{},{}".format, scale=scale, add=0.1)

    np.testing.assert_allclose(read(0.0012).frame["price_per_kwh"], PER_MWH * 0.0012 + 0.1)
    np.testing.assert_allclose(read(1).frame["price_per_kwh"], PER_MWH + 0.1)
    assert read(0.0012).warnings == []
    assert "EUR/MWh calls for 0.001" in str(read(1).warnings[0])


def test_an_implausible_price_is_questioned(write):
    with pytest.raises(InputError, match=r"usual price of .* per kWh; set price\.scale"):
        prices(write, "Time,Price (EUR)", "{},{}".format)
    assert "price.scale" in str(prices(write, "Time,Price", "{},{}".format).warnings[0])
    assert "price.scale" in str(prices(write, "Time,Price (EUR/kWh)", "{},{}".format).warnings[0])
    assert "price.scale" in str(prices(write, "Time,Price (EUR/MWh)", lambda t, p: f"{t},{p / 1000}").warnings[0])
    assert prices(write, "Time,Price (KES/kWh)", "{},{}".format).warnings == []
    assert prices(write, "Time,Price", "{},{}".format, scale=1).warnings == []


def test_buying_and_selling_take_their_own_columns(write):
    for table, price in (("tariff.buy_series", 0.3), ("tariff.sell_series", 0.1)):
        reading = prices(write, "Time,Export price,Import price", lambda t, p: f"{t},0.1,0.3", table)
        assert reading.summary["mean_price_per_kwh"] == pytest.approx(price)


@pytest.mark.parametrize(
    ("header", "suffix", "hours"),
    [
        ("MTU (CET/CEST)", "", 2),
        ("Datum (MEZ)", "", 1),
        ("Time (EET/EEST)", "", 3),
        ("Time (AEST)", "", 10),
        ("datetime_beginning_ept", "", -4),
        ("Time (Europe/London)", "", 1),
        ("Time", " PDT", -7),
        ("Time zone: UTC+05:30\nTime", "", 5.5),
        ("All times are in JST\nTime", "", 9),
        ("Start times at the West gate\nTime", "", 0),
    ],
)
def test_a_stated_zone_is_used(write, header, suffix, hours):
    july = pd.Timedelta(days=182)
    reading = prices(write, f"{header},EUR/MWh", lambda t, p: f"{t + july}{suffix},{p}", utc_offset_hours=0)
    assert reading.frame.index.equals(TIMES + july - hours * HOUR)


def test_a_clock_that_is_called_cet_may_still_keep_summer_time(write):
    times = pd.date_range("2023-10-27", periods=96, freq="h", tz="UTC")
    rows = [f"{time:%Y-%m-%d %H:%M},{row}" for row, time in enumerate(times.tz_convert("Europe/Paris"))]
    reading = read_prices(write(["Time (CET),EUR/MWh", *rows]), PriceOptions(utc_offset_hours=0), "price")
    assert reading.frame.index.equals(times.tz_localize(None))


def test_a_title_may_say_that_stamps_end_their_steps(write):
    rows = [f"{time + HOUR},{price}" for time, price in zip(TIMES[5:-1], PER_MWH, strict=False)]
    path = write(["Timestamps mark the end of each interval", "Time,EUR/MWh", *rows])
    assert read_prices(path, PriceOptions(), "price").frame.index.equals(TIMES[5:-1])
