"""A known series, written in a random unit, zone, label, separator and layout, reads back."""

import numpy as np
import pandas as pd
import pytest

from sunfront.runs.readers.options import LoadOptions, PriceOptions, PvOptions
from sunfront.runs.readers.prices import read_prices
from sunfront.runs.readers.series import read_load, read_pv

SITE_HOURS = 1
ZONES = {  # as a header names it, and as pandas knows it
    "": "Etc/GMT-1",
    " (UTC)": "UTC",
    " (UTC-05:00)": "Etc/GMT+5",
    " (CET/CEST)": "Europe/Paris",
    " (EET/EEST)": "Europe/Athens",
    " (Europe/London)": "Europe/London",
}
POWER_UNITS = {"W": 1000, "kW": 1, "MW": 0.001}
PRICE_UNITS = {"EUR/MWh": 1000, "ct/kWh": 100, "p/kWh": 100, "$/kWh": 1}


def random_file(rng):
    """The kind of series, the series in kW or per kWh, and the text of a file that holds it."""

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    kind, minutes = one_of("load", "load", "pv", "price"), one_of(15, 30, 60)
    step, start = pd.Timedelta(minutes=minutes), one_of("2023-01-13", "2023-03-24", "2023-07-13", "2023-10-27")
    times = pd.date_range(start, periods=4 * 1440 // minutes, freq=step)
    truth = pd.Series(rng.uniform(0.05, 0.9, len(times)).round(3), times)
    layouts = ["column", "date and time", "unit in a row", "unit in a column"]
    layout = one_of(*layouts, *(["counter", "registers", "flows in rows"] if kind == "load" else []))
    unit, factor = one_of(*(PRICE_UNITS if kind == "price" else POWER_UNITS).items())
    if kind != "price" and (layout == "counter" or rng.random() < 0.5):
        unit, factor = f"{unit}h", factor * minutes / 60
    values, name = factor * truth.to_numpy(), {"load": "Consumption", "pv": "PV output", "price": "Price"}[kind]

    zone, label = one_of(*ZONES), one_of("start", "end", "range")
    instants = (times - pd.Timedelta(hours=SITE_HOURS)).tz_localize("UTC")
    if layout == "counter":
        label, instants, values = (
            "start",
            instants.append(instants[-1:] + step),
            factor * 9000 + np.cumsum([0, *values]),
        )
    has_offsets = label != "range" and layout != "date and time" and rng.random() < 0.3
    form = "%Y-%m-%dT%H:%M%z" if has_offsets else one_of("%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p")
    starts, ends = (each.tz_convert(ZONES[zone]).strftime(form) for each in (instants, instants + step))
    stamps = {"start": starts, "end": ends, "range": starts + " - " + ends}[label]
    title = {"start": "Start", "end": "Interval ending", "range": "Period"}[label] + ("" if has_offsets else zone)
    table = pd.DataFrame({title: stamps})
    if layout == "date and time" and label != "range":
        table = pd.DataFrame([stamp.split(" ", 1) for stamp in stamps], columns=["Date", title])

    if layout == "registers":
        by_day = np.arange(len(values)) // 7 % 2
        table[f"Import T1 ({unit})"], table[f"Import T2 ({unit})"] = values * by_day, values * (1 - by_day)
        table[f"{one_of('Import total', 'Gas', 'Export')} ({unit})"] = values
    elif layout == "unit in a column":
        table[name], table["Unit"] = values, unit
    elif layout == "flows in rows":
        flows = [table.assign(Flow="Export", **{unit: values[::-1]}), table.assign(Flow="Import", **{unit: values})]
        table = pd.concat([flows[0][: one_of(3, None)], flows[1]])
    else:
        table[name if layout == "unit in a row" else f"{name} [{unit}]"] = values
    separator, decimal = one_of((",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."))
    lines = table.to_csv(sep=separator, decimal=decimal, index=False, float_format="%.10f").splitlines()
    if layout == "unit in a row":
        lines.insert(1, separator + unit)
    return kind, truth, lines


@pytest.mark.parametrize("seed", [*range(60), 395])
def test_a_series_reads_back(write, seed):
    kind, truth, lines = random_file(np.random.default_rng(seed))
    path, site = write(lines), {"utc_offset_hours": SITE_HOURS}
    if kind == "price":
        reading = read_prices(path, PriceOptions(**site), "price")
    else:
        reading = (
            read_pv(path, PvOptions(**site, profile_kwp=1)) if kind == "pv" else read_load(path, LoadOptions(**site))
        )
    assert reading.frame.index.equals(truth.index)
    np.testing.assert_allclose(reading.frame.iloc[:, 0], truth, rtol=1e-4)
