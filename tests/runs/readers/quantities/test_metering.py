"""Whether a load is imports or consumption, and the exports beside it."""

import numpy as np
import pandas as pd
import pytest

from sunfront.runs.readers.options import LoadOptions
from sunfront.runs.readers.quantities.metering import Metered
from sunfront.runs.readers.series import read_load

TIMES = pd.date_range("2023-01-02", periods=24 * 21, freq="h")
USED, CLEAR = np.random.default_rng(0).uniform(0.3, 0.9, (2, len(TIMES))).round(3)
MADE = 4 * CLEAR * (abs(TIMES.hour - 12) < 4)
IN, OUT = (USED - MADE).clip(0), (MADE - USED).clip(0)
IS_EARLY = TIMES.hour < 12


def load(write, columns, times=TIMES, **keys):
    return read_load(write(pd.DataFrame(columns, pd.Index(times, name="Time")).round(4).to_csv()), LoadOptions(**keys))


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"Import (kWh)": IN, "Export (kWh)": OUT}, {}),
        ({"Verbrauch (kWh)": IN, "Einspeisung (Wh)": -1000 * OUT}, {}),
        ({"Import": IN, "Export": OUT, "Export price": CLEAR, "Export kvarh": CLEAR}, {"unit": "kWh"}),
        ({"Import (kWh)": IN, "Export (kWh)": OUT, "Export (kW)": OUT}, {}),
        ({"Import (kWh)": IN, "Export (kWh)": np.where(OUT > 0, OUT, np.nan)}, {}),
        ({"1.8.0": IN, "2.8.0": OUT, "2.8.1": OUT * IS_EARLY, "2.8.2": OUT * ~IS_EARLY}, {"unit": "kWh"}),
        ({"Import (kWh)": IN, "Export T1 (kWh)": OUT * IS_EARLY, "Export T2 (kWh)": OUT * ~IS_EARLY}, {}),
        ({"Consumption (kW)": USED, "PV (kW)": MADE, "Import (kW)": IN, "Export (kW)": OUT}, {"column": "Import"}),
        ({"Meter (kW)": USED - MADE}, {"clip_negative": True}),
    ],
    ids=", ".join,
)
def test_imports_come_with_their_exports(write, columns, keys):
    reading = load(write, columns, **keys)
    assert reading.metered is Metered.IMPORTS
    np.testing.assert_allclose(reading.frame[["load_kw", "export_kw"]].T, [IN, OUT], atol=1e-9)
    assert reading.summary["export_kwh"] == pytest.approx(OUT.sum())


def test_counters_of_imports_and_exports(write):
    columns = {"Import (kWh)": 900 + np.cumsum([0, *IN]), "Export (kWh)": np.cumsum([0, *OUT])}
    reading = load(write, columns, pd.date_range(TIMES[0], periods=len(TIMES) + 1, freq="h"))
    np.testing.assert_allclose(reading.frame.T, [IN, OUT], atol=1e-9)


def test_a_channel_of_exports_at_another_step_that_starts_later(write):
    lines = ["100,NEM12,202301010000,A,B"]
    for name, minutes, kwh, first in (("E1", 60, IN, 0), ("B1", 30, np.repeat(OUT / 2, 2), 2)):
        lines.append(f"200,NMI123,E1B1,{name},{name},N1,1,kWh,{minutes},")
        days = zip(TIMES[::24], kwh.reshape(21, -1), strict=True)
        lines += [f"300,{day:%Y%m%d},{','.join(map(str, row))},A,,," for day, row in days][first:]
    reading = read_load(write([*lines, "900"]), LoadOptions())
    np.testing.assert_allclose(reading.frame.T, [IN, np.where(np.arange(len(OUT)) < 48, 0, OUT)], atol=1e-9)


def test_imports_and_exports_are_filled_from_the_same_day(write):
    is_kept = TIMES.day != 11
    columns = {"Import (kWh)": IN[is_kept], "Export (kWh)": OUT[is_kept]}
    (year,) = load(write, columns, TIMES[is_kept], repeat=True).years()
    np.testing.assert_allclose(year.loc["2023-01-11"].T, [IN[48:72], OUT[48:72]], atol=1e-9)


@pytest.mark.parametrize(
    ("columns", "metered"),
    [
        ({"Consumption (kWh)": USED, "Generation (kWh)": MADE}, Metered.CONSUMPTION),
        ({"Consumption (kWh)": USED, "Production (kWh)": MADE, "Feed-in (kWh)": OUT}, Metered.CONSUMPTION),
        ({"Consumption (kWh)": USED, "Import (kWh)": IN, "Export (kWh)": OUT}, Metered.CONSUMPTION),
        ({"Tuotto (kWh)": MADE, "Kulutus (kWh)": USED, "Export (kWh)": OUT, "Osto (kWh)": IN}, Metered.CONSUMPTION),
        ({"Netzbezug (kWh)": USED}, Metered.IMPORTS),
        ({"Usage (kWh)": USED, "Export (kWh)": 0 * OUT}, Metered.IMPORTS),
        ({"Consumption (kWh)": USED}, Metered.UNKNOWN),
        ({"Consumption (kWh)": USED, "Solar radiation": MADE}, Metered.UNKNOWN),
        ({"Consumption (kWh)": IN, "Generation (kWh)": OUT}, Metered.UNKNOWN),
    ],
)
def test_what_the_columns_say_of_the_meter(write, columns, metered):
    reading = load(write, columns)
    assert reading.metered is metered
    assert list(reading.frame) == ["load_kw"]
    assert reading.summary["total_kwh"] == pytest.approx(
        (USED if any(v is USED for v in columns.values()) else IN).sum()
    )
