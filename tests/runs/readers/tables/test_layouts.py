"""Where a table keeps its times and its series."""

import numpy as np
import pandas as pd
import pytest

from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions, PvOptions, SeriesOptions
from sunfront.runs.readers.series import read_load, read_pv, read_series

TIMES = pd.date_range("2023-01-12", periods=96, freq="30min")
KWH = np.random.default_rng(0).uniform(0.1, 0.9, 96).round(2)


def load(path, **keys):
    return read_load(path, LoadOptions(**keys))


def lines(header, row):
    return [header, *map(row, TIMES, KWH)]


def assert_read(reading, factor=2):
    assert reading.frame.index.equals(TIMES)
    np.testing.assert_allclose(reading.frame.iloc[:, 0], factor * KWH)


def period(time):
    return time.hour * 2 + time.minute // 30 + 1


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Year,Month,Day,Hour,Minute,kWh", lambda t, v: f"{t.year},{t.month},{t.day},{t.hour},{t.minute},{v}"),
        ("Year,DOY,Hour,kWh", lambda t, v: f"{t.year},{t.day_of_year},{t.hour + t.minute / 60},{v}"),
        ("Date,Settlement period,kWh", lambda t, v: f"{t:%d/%m/%Y},{period(t)},{v}"),
        ("Date,Time,kWh", lambda t, v: f"{t:%Y%m%d},{t:%H%M},{v}"),
        ("Date,kWh", lambda t, v: f"{t.date()},{v}"),
        ("Date,Interval,kWh", lambda t, v: f"{t.date()},{t:%H:%M}-{t + TIMES.freq:%H:%M},{v}"),
        ("Date,Time,kWh", lambda t, v: f"{t.date()},{t + TIMES.freq:%H:%M},{v}"),
        ("Date,Time,kWh", lambda t, v: f"{t.date()},{t + pd.Timedelta(minutes=29):%H:%M},{v}"),
        ("Time,kWh", lambda t, v: f"{t + TIMES.freq / 2},{v}"),
        ("End,Start,kWh", lambda t, v: f"{t + TIMES.freq},{t},{v}"),
        ("Interval ending,kWh", lambda t, v: f"{t + TIMES.freq},{v}"),
        ("Billed,Meter,Read at,Value,UOM", lambda t, v: f"2023-02-01,A1,{t},{v},KWH"),
        ("Time,Import (kWh),Export (kWh),Reactive (kvarh),Price (ct/kWh)", lambda t, v: f"{t},{v},1,2,3"),
        ("Meter,Value,Type,Time", lambda t, v: f"10000000001,{v},Import (kWh),{t}"),
        ("Date,Revision date,Start time,kWh", lambda t, v: f"{t.date()},{t.date()} 07:31:{t.day},{t:%H:%M},{v}"),
        ("Time,Register,kWh", lambda t, v: f"{t},Import {t:%p},{v}\n{t},Export {t:%p},0.5"),
        ("Time,kWh", lambda t, v: f"Readings for {t.date()} follow\n{t},{v}" if t.hour == 12 else f"{t},{v}"),
        ("Account,Unit,Step\nA12,kWh,\nTime,Value", lambda t, v: f"{t},{v}"),
        ("Time,kWh", lambda t, v: f"{t:%a %b %d %H:%M:%S %Y},{v}"),
        ("Time,kWh", lambda t, v: f"{t:%a %b %d %Y %H:%M:%S} GMT+0100 (Central European Time),{v}"),
        ("Horodate;Valeur;Unite", lambda t, v: f"{t + TIMES.freq};{v};kWh"),
        ("Time,Flow,kWh", lambda t, v: f"{t},Feed-in,0.5\n{t},Consumption,{v}"),
        ("Time,Type,Amount,Unit", lambda t, v: f"{t},Usage,{v},kWh\n{t},Reactive,7,kvarh"),
    ],
)
def test_layouts(write, header, row):
    assert_read(load(write(lines(header, row))))


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    "title",
    [
        lambda t: f"{t:%H:%M}",
        lambda t: f"{t + TIMES.freq:%H:%M}",
        lambda t: f"{t:%I:%M %p}",
        lambda t: f"{t:%H:%M} - {t + TIMES.freq:%H:%M}",
        lambda t: f"HH{period(t)}",
        lambda t: f"{t.hour + t.minute / 60}",
        lambda t: f"{period(t) / 2:g}",
    ],
)
def test_one_row_a_day(write, title, reverse):
    rows = [["Meter", "Date", "Unit", *map(title, TIMES[:48]), "Total"]]
    rows += [["1234", str(TIMES[i].date()), "kWh", *map(str, KWH[i : i + 48]), "99"] for i in (0, 48)]
    assert_read(load(write([",".join(row[::-1] if reverse else row) for row in rows])))


def test_several_candidates_are_listed_and_can_be_added(write):
    path = write(lines("Time,House (kWh),Heat pump consumption (Wh)", lambda t, v: f"{t},{v},{v * 1000}"))
    with pytest.raises(InputError, match=r"load.column .*'House \(kWh\)', 'Heat pump consumption \(Wh\)'"):
        load(path)
    with pytest.raises(InputError, match=r"no column 'Hous'; .*House"):
        load(path, column="Hous")
    for column in ("house", "House (kWh)", 2, "heat pump"):
        assert_read(load(path, column=column))
    assert_read(load(path, column=["House", 3]), factor=4)


def test_columns_that_take_turns_add_up(write):
    path = write(lines("Time,Peak kWh,Off-peak kWh", lambda t, v: f"{t},{v}," if t.hour > 7 else f"{t},,{v}"))
    assert_read(load(path, column=[2, 3]))


def test_exports_are_not_taken_for_a_load(write):
    with pytest.raises(InputError, match=r"load\.column"):
        load(write(lines("Time,Export (kWh)", lambda t, v: f"{t},{v}")))
    assert "export_kw" in load(write(lines("Time,Import kWh,Export kWh", lambda t, v: f"{t},{v},1"))).frame


def test_a_unit_that_contradicts_the_header_is_followed_with_a_warning(write):
    reading = load(write(lines("Time,kWh", lambda t, v: f"{t},{v}")), unit="kw")
    assert_read(reading, factor=1)
    assert "though the file says kWh" in str(reading.warnings[0])


def test_a_running_total_is_not_read_as_energy(write):
    times = pd.date_range(TIMES[0], periods=97, freq="30min")
    path = write(
        ["Time,Meter (kWh)", *(f"{t},{v:.2f}" for t, v in zip(times, 500 + np.cumsum([0, *KWH]), strict=True))]
    )
    assert_read(load(path))
    assert "load.cumulative = false" in str(load(path).warnings[0])
    assert load(path, cumulative=False).summary["total_kwh"] > 97 * 500
    assert_read(load(path, cumulative=True))


def test_negative_values_by_choice(write):
    path = write(["Time,kW", "2023-01-01 00:00,1", "2023-01-01 01:00,-999", "2023-01-01 02:00,-2"])
    np.testing.assert_array_equal(load(path, missing_value=-999, clip_negative=True).frame["load_kw"], [1, np.nan, 0])


def nem12(*channels):
    records = ["100,NEM12,202302010000,MDP,RETAILER"]
    for suffix, step, days in channels:
        records.append(f"200,NMI0000001,E1B1,1,{suffix},N1,SERIAL,kWh,{step},")
        records += [f"300,{day},{','.join(map(str, values))},{flag},,,20230201000000," for day, values, flag in days]
    return [*records, "900"]


def test_nem12(write):
    imports = ("E1", 30, [("20230112", KWH[:48], "A"), ("20230113", KWH[48:], "A")])
    exports = ("B1", 30, [("20230112", [9] * 48, "A"), ("20230113", [9] * 48, "A")])
    assert_read(load(write(nem12(exports, imports))))
    assert_read(load(write(nem12(("B1", 30, [("20230113", [9] * 48, "A")]), imports))))
    assert load(write(nem12(exports, imports)), column="B1").summary["total_kwh"] == 9 * 96
    with pytest.raises(InputError, match="B1 export"):
        load(write(nem12(exports)))
    with pytest.raises(InputError, match=r"line 3: .* 48 values"):
        load(write(nem12(("E1", 30, [("20230112", KWH[:47], "A")]))))


def test_nem12_with_a_new_meter_and_a_null_day(write):
    old = ("E1", 30, [("20230112", [1] * 48, "A"), ("20230113", [1] * 48, "A")])
    new = ("E1", 5, [("20230114", [0.5] * 288, "A"), ("20230115", [0] * 288, "N")])
    daily_kw = load(write(nem12(old, new))).frame["load_kw"].to_numpy().reshape(4, 288)
    np.testing.assert_allclose(daily_kw, np.repeat([[2], [2], [6], [np.nan]], 288, axis=1))


@pytest.mark.parametrize(
    ("header", "row"), [([], "{1}"), (["Load, kW"], "{2}"), ([",0"], "{0},{1}"), (["Hour;kW"], "{0};{2}")]
)
def test_a_year_with_no_times(write, header, row):
    kw = np.resize(KWH, 8760)
    path = write([*header, *(row.format(i, v, str(v).replace(".", ",")) for i, v in enumerate(kw))])
    (year,) = load(path, unit="kW").years()
    assert year.index[[0, -1]].tolist() == [pd.Timestamp("2018-01-01"), pd.Timestamp("2018-12-31 23:00")]
    np.testing.assert_allclose(year["load_kw"], kw)


def test_no_times_and_no_whole_year(write):
    path = write(["kWh", *map(str, KWH)])
    with pytest.raises(InputError, match=r"load\.step_minutes"):
        load(path)
    assert_read(load(path, step_minutes=30, start="2023-01-12"))


def test_dates_are_never_passed_over(write):
    with pytest.raises(InputError, match="line 2: 'week 02, day 4,' is not a date"):
        load(write(lines("When;kWh", lambda t, v: f"{t:week %W, day %w, %H:%M};{v}")), step_minutes=30)
    with pytest.raises(InputError, match=r"has its own dates.*load\.start"):
        load(write(lines("Time;kWh", lambda t, v: f"{t};{v}")), start="2024-01-01")


def test_with_no_times_no_row_may_go_astray(write):
    values = [str(v) for v in KWH]
    with_blank = load(write(["kWh", *values[:10], "", *values[11:]]), step_minutes=30).frame["load_kw"]
    assert np.flatnonzero(with_blank.isna()).tolist() == [10]
    assert load(write(["kWh", *values[:10], "", *values[10:]]), step_minutes=30).frame["load_kw"].count() == 96
    with pytest.raises(InputError, match="line 12: 'oops'"):
        load(write(["kWh", *values[:10], "oops", *values[11:]]), step_minutes=30)
    with pytest.raises(InputError, match=r"line 42: .* from 39 to 41"):
        load(write([",kWh", *(f"{i},{v}" for i, v in enumerate(values) if i != 40)]), step_minutes=30)


def test_one_day_by_the_clock_is_repeated(write):
    path = write(["Time,kW", *(f"{hour}:00,{hour + 0.5}" for hour in range(24))])
    np.testing.assert_array_equal(load(path, repeat=True).years()[0]["load_kw"], np.tile(np.arange(24) + 0.5, 365))


def test_a_pv_profile_is_per_kwp(write):
    def pv(unit, factor, **keys):
        return read_pv(
            write(lines(f"Time,Load (kW),PV ({unit})", lambda t, v: f"{t},7,{v * factor}")), PvOptions(**keys)
        )

    assert_read(pv("W/kWp", 1000), factor=1)
    assert_read(pv("kWh", 2.5, profile_kwp=5), factor=1)
    with pytest.raises(InputError, match=r"pv\.profile_kwp"):
        pv("kW", 1)
    with pytest.raises(InputError, match=r"no array gives; check pv\.unit"):
        pv("kW/kWp", 1000)


def test_prices_are_read_as_they_are(write):
    path = write(lines("Time,Volume (MWh),Price (EUR/MWh)", lambda t, v: f"{t},3,{-v}"))
    assert_read(read_series(path, SeriesOptions(), "tariff.prices"), factor=-1)
    with pytest.raises(InputError, match=r"tariff\.prices\.repeat"):
        read_series(path, SeriesOptions(), "tariff.prices").years()


@pytest.mark.parametrize(
    "keys", [{"step_minutes": 7}, {"time_zone": "Mars/Base"}, {"encoding": "base64"}, {"start": 2024}, {"fill": "x"}]
)
def test_bad_keys_are_named(keys):
    with pytest.raises(InputError, match=f"^load.{next(iter(keys))}: "):
        LoadOptions.parse(keys, "load")


@pytest.mark.parametrize("heads", ["1;2;3", "0;1;2", "2019;2021;2022", "0"])
def test_headings_that_are_numbers_are_no_data(write, heads):
    rows = [";".join([f"{kw:.2f}"] * len(heads.split(";"))) for kw in KWH]
    reading = load(write([heads, *rows]), unit="kW", step_minutes=60, column=heads.split(";")[-1])
    np.testing.assert_allclose(reading.frame["load_kw"], KWH, atol=0.0051)


def test_a_first_row_that_counts_up_by_chance_is_data(write):
    reading = load(write([f"{hour},{hour % 3 + 1}" for hour in range(1, 49)]), unit="kW", step_minutes=60)
    np.testing.assert_array_equal(reading.frame["load_kw"], np.arange(1, 49) % 3 + 1)


@pytest.mark.parametrize("form", ["{:%F} Kl. {:02}-{:02}", "{:%d.%m.%Y} {}-{}", "{:%d-%m-%Y};{:02}\xa0-\xa0{:02}"])
def test_ranges_of_whole_hours(write, form):
    times = pd.date_range("2023-01-13 01:00", periods=72, freq="h")
    rows = [f"{form.format(time, time.hour, (time.hour + 1) % 24)};{time.hour}" for time in times]
    reading = load(write(["Dato;" + "Hours;" * (";" in form) + "kW", *rows]))
    assert reading.frame.index.equals(times)
    np.testing.assert_array_equal(reading.frame["load_kw"], times.hour)
