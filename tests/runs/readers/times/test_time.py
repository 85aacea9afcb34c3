"""Clocks, gaps and whole years."""

import numpy as np
import pandas as pd
import pytest

from sunfront.models.timeseries import year_axis
from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions
from sunfront.runs.readers.series import read_load
from sunfront.runs.report.figures.daymap import day_by_hour_figure


@pytest.fixture
def load(write):
    def load(stamps, values, header="Time,kW", **keys):
        cells = ["" if np.isnan(value) else value for value in values]
        rows = [f"{stamp},{cell}" for stamp, cell in zip(stamps.astype(str), cells, strict=True)]
        return read_load(write([header, *rows]), LoadOptions(**keys))

    return load


def hours(start="2023-01-01", days=365, step=60):
    times = pd.date_range(start, periods=days * 1440 // step, freq=f"{step}min")
    return pd.Series(np.random.default_rng(0).uniform(1, 2, len(times)).round(3), times)


def on_the_clock(times, zone, offset_hours):
    return (times - pd.Timedelta(hours=offset_hours)).tz_localize("UTC").tz_convert(zone)


def assert_same(reading, expected):
    assert reading.frame.index.equals(expected.index)
    np.testing.assert_allclose(reading.frame["load_kw"], expected)


@pytest.mark.parametrize("form", ["start", "end", "newest first", "offsets"])
@pytest.mark.parametrize(
    ("zone", "offset_hours"),
    [("Europe/London", 0), ("Europe/Athens", 2), ("America/Denver", -7), ("Australia/Adelaide", 9.5)],
)
def test_clock_changes_are_found_and_undone(load, zone, offset_hours, form):
    midnight = pd.Timestamp("2023-03-01", tz=zone).tz_convert(None) + pd.Timedelta(hours=offset_hours)
    truth = hours(midnight, 260)
    stamps = on_the_clock(truth.index + pd.Timedelta(hours=1 if form == "end" else 0), zone, offset_hours)
    stamps = stamps if form == "offsets" else stamps.tz_localize(None)
    order = slice(None, None, -1 if form == "newest first" else 1)
    reading = load(stamps[order], truth.to_numpy()[order], "End,kW" if form == "end" else "Time,kW")
    assert_same(reading, truth)
    assert reading.summary["clock_changes"] == 2
    summer = pd.date_range("2023-01-01 12:00", periods=365)
    found, true = (summer.tz_localize(name) for name in (reading.summary["summer_time_zone"], zone))
    assert [day.dst() for day in found] == [day.dst() for day in true]


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_a_row_for_the_hour_that_spring_skips(load, filler):
    truth = hours("2023-03-20", 14, 15)
    written = truth.set_axis(on_the_clock(truth.index, "Europe/Rome", 1).tz_localize(None)).asfreq(
        "15min", fill_value=filler
    )
    assert_same(load(written.index, written.to_numpy()), truth)


@pytest.mark.parametrize("start", ["2023-03-24", "2023-10-27"])
def test_days_of_23_and_25_hours_in_one_row(write, start):
    stamps = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=5), freq="h", tz="Europe/Rome")[:-1]
    values = pd.Series(np.arange(len(stamps)) % 7 + 1.0, stamps)
    rows = [f"{day}," + ",".join(map(str, each)) for day, each in values.groupby(stamps.date)]
    reading = read_load(write(["Day," + ",".join(f"H{h + 1}" for h in range(24)), *rows]), LoadOptions(unit="kW"))
    assert_same(reading, values.tz_convert("Etc/GMT-1").tz_localize(None))


def test_standard_time_and_a_chance_gap_are_left_alone(load):
    truth = hours()
    truth["2023-03-19 02:00"] = np.nan  # a Sunday on which no clocks change
    assert_same(load(truth.dropna().index, truth.dropna()), truth)


def test_a_chance_zero_on_the_night_of_a_clock_change_is_a_value(load):
    truth = hours("2023-03-20", 14)
    truth[["2023-03-21 10:00", "2023-03-26 02:00", "2023-03-29 04:00"]] = 0.0
    assert_same(load(truth.index, truth), truth)


def test_a_named_zone_covers_a_summer_with_no_change(load):
    truth = hours("2023-07-01", 7)
    assert_same(load(truth.index + pd.Timedelta(hours=1), truth, time_zone="europe/vienna", label="start"), truth)


def test_utc_needs_the_local_offset(load):
    truth = hours()
    stamps = on_the_clock(truth.index, "UTC", -5)
    with pytest.raises(InputError, match=r"in UTC.*load\.utc_offset_hours"):
        load(stamps, truth).years()
    assert_same(load(stamps, truth, utc_offset_hours=-5), truth)
    assert_same(load(stamps, truth, time_zone="America/New_York"), truth)
    assert_same(load(stamps.tz_localize(None), truth, "Start (UTC),kW", utc_offset_hours=-5), truth)
    assert_same(load(stamps.as_unit("s").astype("int64"), truth, utc_offset_hours=-5), truth)


@pytest.mark.parametrize("shift_minutes", [-600, -45, 60, 780])
def test_a_year_that_starts_off_midnight_wraps_round_and_keeps_its_energy(load, shift_minutes):
    truth = hours()
    reading = load(truth.index, truth, shift_minutes=shift_minutes)
    (year,) = reading.years()
    assert year.index[0].hour == reading.summary["filled_steps"] == 0
    assert year["load_kw"].sum() == pytest.approx(truth.sum())
    assert (
        year["load_kw"][pd.Timestamp("2023-05-05") + pd.Timedelta(minutes=shift_minutes)] == truth["2023-05-05 00:00"]
    )


def test_years_from_june_keep_their_dates_and_skip_29_february(load):
    truth = hours("2022-06-22", 760)
    reading = load(truth.index, truth)
    for year, start in zip(reading.years(), ["2022-06-22", "2023-06-22"], strict=True):
        assert year.index.equals(year_axis(60, pd.Timestamp(start)))
        np.testing.assert_allclose(year["load_kw"], truth[year.index])
    assert "other 29 days are left out" in str(reading.warnings[0])


def test_a_leap_year_that_lacks_29_february_has_no_gap_in_any_zone(load):
    axis = year_axis(60, pd.Timestamp("2020-01-01"))
    reading = load(axis, hours(), shift_minutes=-480)
    assert reading.summary["missing_steps"] == reading.summary["filled_steps"] == 0
    np.testing.assert_allclose(reading.years()[0]["load_kw"], np.roll(hours(), -8))


def test_short_gaps_are_filled_and_counted(load):
    truth = hours()
    gappy = truth.copy()
    gappy["2023-02-01 05:00"] = gappy["2023-05-10"] = np.nan
    reading = load(gappy.index, gappy)
    year = reading.years()[0]["load_kw"]
    assert year["2023-02-01 05:00"] == pytest.approx((truth["2023-02-01 04:00"] + truth["2023-02-01 06:00"]) / 2)
    np.testing.assert_array_equal(year["2023-05-10"], truth["2023-05-03"])
    assert reading.summary["gaps"][1] == {"start": "2023-05-10 00:00", "end": "2023-05-11 00:00", "steps": 24}
    assert reading.summary["filled_steps"] == 25
    assert reading.summary["total_kwh"] == pytest.approx(gappy.sum())
    assert reading.summary["filled_kwh"] == pytest.approx(year.sum() - gappy.sum())
    assert "25 missing steps are filled, starting at 2023-02-01 05:00 (line 751)" in str(reading.warnings[0])


def test_long_gaps_are_refused_unless_filling_is_allowed(load):
    truth = hours()
    gappy = truth.drop(truth["2023-05-10":"2023-05-30"].index)
    with pytest.raises(InputError, match=r"2023-05-10 00:00 to 2023-05-30 23:00 \(after line 3097\).*load\.fill"):
        load(gappy.index, gappy).years()
    year = load(gappy.index, gappy, fill=True).years()[0]["load_kw"]
    np.testing.assert_array_equal(year["2023-05-11"], truth["2023-05-04"])
    np.testing.assert_array_equal(year["2023-05-29"], truth["2023-06-05"])


def test_many_short_gaps_are_refused_too(load):
    truth = hours()
    with pytest.raises(InputError, match=r"missing 25% of the time"):
        load(truth.index, truth.where(truth.index.hour >= 6)).years()


def test_a_gap_is_avoided_where_the_file_is_long_enough(load):
    truth = hours(days=420)
    (year,) = load(truth.index, truth.mask((truth.index >= "2023-01-10") & (truth.index < "2023-01-20"))).years()
    assert year.index[0] == pd.Timestamp("2023-01-20")


def test_nan_is_named(write):
    rows = [f"{time},{'NaN' if row == 9 else 1.5}" for row, time in enumerate(hours().index)]
    with pytest.raises(InputError, match="line 11: NaN"):
        read_load(write(["Time,kW", *rows]), LoadOptions()).years()
    assert read_load(write(["Time,kW", *rows]), LoadOptions(fill=True)).years()[0]["load_kw"].sum() == 1.5 * 8760


@pytest.mark.parametrize("days", [10, 364])
def test_a_short_series_is_described_and_repeats_only_on_request(load, days):
    times = hours("2023-12-06", days).index if days < 300 else hours(days=days).index
    reading = load(times, times.day_of_week + 0.5)
    assert reading.summary["days"] == days
    with pytest.raises(InputError, match=r"shorter than a year.*load\.repeat"):
        reading.years()
    (year,) = load(times, times.day_of_week + 0.5, repeat=True).years()
    assert year.index.equals(year_axis(60, times[0]))
    np.testing.assert_array_equal(year["load_kw"], year.index.day_of_week + 0.5)


@pytest.mark.parametrize("at_end", [False, True])
def test_a_change_of_step_keeps_energy(load, at_end):
    hourly, quarters = hours(days=3), hours("2023-01-04", 3, 15)
    stamps = (hourly.index + pd.Timedelta(minutes=60 * at_end)).append(
        quarters.index + pd.Timedelta(minutes=15 * at_end)
    )
    reading = load(stamps, [*hourly, *quarters], "Time,kWh")
    assert reading.frame.index.equals(hours(days=6, step=15).index)
    np.testing.assert_allclose(reading.frame["load_kw"], [*np.repeat(hourly, 4), *(4 * quarters)])


def test_the_day_by_hour_map_puts_each_value_at_its_hour(load):
    times = hours("2023-01-01 05:00", 3).index
    figure = day_by_hour_figure(load(times, times.hour + 0.5))
    image = figure.axes[0].images[0].get_array()
    assert image.shape == (24, 4)
    assert image[:, 1].tolist() == [hour + 0.5 for hour in range(24)]
    assert image.mask[:5, 0].all()
    assert figure.axes[1].get_ylabel() == "Load (kW)"


@pytest.mark.parametrize(("start", "step"), [("2016-01-01", 60), ("2023-06-01", 15), ("2023-06-01 12:00", 60)])
def test_every_row_of_365_days_with_29_february_is_used(load, start, step):
    truth = hours(start, step=step)
    reading = load(truth.index, truth)
    year = reading.years()[0]["load_kw"]
    np.testing.assert_array_equal(np.sort(year), np.sort(truth))
    assert year.index.equals(year_axis(step, year.index[0]))
    dated = year.index.intersection(truth.index)
    np.testing.assert_array_equal(year[dated], truth[dated])
    assert (reading.summary["filled_steps"], reading.warnings) == (0, [])


@pytest.mark.parametrize("keys", [{}, {"start": "2003-07-01"}])
def test_twenty_undated_years_are_twenty(write, keys):
    kw = np.resize(hours(days=11), (20, 8760))
    years = read_load(write(["kW", *map(str, kw.ravel())]), LoadOptions(step_minutes=60, **keys)).years()
    np.testing.assert_array_equal([year["load_kw"] for year in years], kw)


@pytest.mark.parametrize(
    "is_lost",
    [
        lambda times: times.hour == 0,
        lambda times: (times.hour == 2) & (times.day_of_week == 6),
        lambda times: (times.hour == 5) & (times.day_of_year % 17 == 0),  # one of them on 26 March
    ],
    ids=["nightly", "weekly", "now and then"],
)
@pytest.mark.parametrize("step", [15, 60])
def test_a_loggers_usual_gap_is_no_clock_change(load, is_lost, step):
    truth = hours("2023-01-02 01:00", 364, step)
    kept = truth[~is_lost(truth.index)]
    reading = load(kept.index, kept, label="start")
    assert reading.summary["clock_changes"] == 0
    np.testing.assert_array_equal(reading.frame["load_kw"][kept.index], kept)


def test_a_clock_change_is_found_beside_a_nightly_gap(load):
    truth = hours()
    clock = on_the_clock(truth.index, "Europe/Berlin", 1).tz_localize(None)
    kept = truth[clock.hour != 0]
    reading = load(clock[clock.hour != 0], kept, label="start")
    np.testing.assert_array_equal(reading.frame["load_kw"][kept.index], kept)


@pytest.mark.parametrize(("year", "full"), [(62, 1962), (49, 2049), (50, 1950)])
@pytest.mark.parametrize(("header", "form"), [("Time", "13.01.{} {}:00"), ("Year,Month,Day,Hour", "{},1,13,{}")])
def test_a_year_of_two_digits(write, year, full, header, form):
    rows = [f"{form.format(year, hour)},1.5" for hour in range(24)]
    keys = {"day_order": "dmy"} if header == "Time" else {}
    assert read_load(write([f"{header},kW", *rows]), LoadOptions(**keys)).summary["start"] == f"{full}-01-13 00:00"


@pytest.mark.parametrize(
    ("header", "form"),
    [("Time", "%F %T"), ("Time", "%d.%m.%Y %H.%M.%S"), ("Year,Month,Day,Hour,Minute,Second", "%Y,%m,%d,%H,%M,%S")],
)
def test_rows_12_seconds_apart_are_put_on_a_step(load, header, form):
    times, kw = pd.date_range("2023-01-13", periods=600, freq="12s"), hours(days=25).to_numpy()
    reading = load(times.strftime(form), kw, f"{header},kW")
    np.testing.assert_allclose(reading.frame["load_kw"], kw.reshape(-1, 5).mean(axis=1))


def test_one_row_12_seconds_after_another_holds_until_the_next(load):
    truth = hours(step=15)
    logged = pd.concat([truth, pd.Series(9.0, [truth.index[7] + pd.Timedelta(seconds=12)])]).sort_index()
    truth.iloc[7] = (12 * truth.iloc[7] + 888 * 9) / 900
    assert_same(load(on_the_clock(logged.index, "Europe/Berlin", 1).tz_localize(None), logged), truth)
