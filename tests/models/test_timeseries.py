import numpy as np
import pandas as pd
import pytest

from sunfront.models.timeseries import (
    DAYS_IN_MONTH,
    MINUTES_PER_YEAR,
    minute_of_day,
    monthly_sums,
    on_axis,
    resample_year,
    year_axis,
)

STEPS = [5, 6, 10, 12, 15, 20, 30, 60]


def random_year(rng, step):
    """Zero half the time, like sunshine."""
    return np.maximum(rng.normal(0, 1, MINUTES_PER_YEAR // step), 0)


@pytest.mark.parametrize("start", ["2018-01-01", "2024-01-01", "2023-06-22", "2023-03-01", "2024-02-28 00:41"])
def test_a_year_has_365_days_and_no_leap_day(start):
    axis = year_axis(60, pd.Timestamp(start))
    assert axis[0] == pd.Timestamp(start)
    assert axis.is_unique
    assert monthly_sums(np.ones(len(axis)), axis).tolist() == (24 * DAYS_IN_MONTH).tolist()


def test_the_typical_year_starts_on_a_monday_at_midnight():
    axis = year_axis(15)
    assert axis[0].day_name() == "Monday"
    assert minute_of_day(axis)[[0, 1, 95, 96]].tolist() == [0, 15, 1425, 0]


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_resampling_keeps_energy_and_sign(seed, smooth):
    rng = np.random.default_rng(seed)
    old, new = rng.choice(STEPS, 2)
    shift = rng.choice([0, 60, -old, rng.uniform(-3000, 3000)])
    values = random_year(rng, old)
    values[[0, -1]] = 50, 0  # a jump where the year wraps round
    resampled = resample_year(values, MINUTES_PER_YEAR // new, shift, smooth=smooth)
    assert len(resampled) == MINUTES_PER_YEAR // new
    assert resampled.mean() == pytest.approx(values.mean(), rel=1e-11)
    assert resampled.min() >= 0


@pytest.mark.parametrize("smooth", [False, True])
def test_resampling_keeps_the_mean_of_a_series_that_changes_sign(smooth):
    temperature = np.random.default_rng(1).normal(-2, 5, 8760)
    resampled = resample_year(temperature, 4 * 8760, 41, smooth=smooth)
    assert resampled.mean() == pytest.approx(temperature.mean(), rel=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_held_values_equal_a_count_minute_by_minute(seed):
    rng = np.random.default_rng(seed)
    old, new = rng.choice(STEPS, 2)
    values, shift = random_year(rng, old), rng.integers(-2000, 2000)
    by_minute = np.roll(np.repeat(values, old), -shift).reshape(-1, new).mean(axis=1)
    np.testing.assert_allclose(resample_year(values, len(by_minute), shift), by_minute, atol=1e-9)


def test_smoothing_keeps_each_hour_and_is_nearer_to_a_smooth_day():
    truth = np.maximum(-np.cos(2 * np.pi * (np.arange(MINUTES_PER_YEAR) + 0.5) / 1440), 0)
    hourly = truth.reshape(-1, 60).mean(axis=1)
    smooth, held = (resample_year(hourly, MINUTES_PER_YEAR, smooth=each) for each in (True, False))
    np.testing.assert_allclose(smooth.reshape(-1, 60).mean(axis=1), hourly, atol=1e-9)
    assert np.abs(smooth - truth).mean() < 0.5 * np.abs(held - truth).mean()
    assert not smooth[:300].any()


@pytest.mark.parametrize("seed", range(10))
def test_alignment_keeps_the_energy_of_each_month(seed):
    rng = np.random.default_rng(seed)
    steps = rng.choice(STEPS, 2)
    starts = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 3650, 2), "D")
    source, target = (year_axis(int(step), start) for step, start in zip(steps, starts, strict=True))
    values = random_year(rng, steps[0])
    aligned = on_axis(pd.Series(values, source), target, smooth=bool(seed % 2))
    np.testing.assert_allclose(monthly_sums(aligned, target) * steps[1], monthly_sums(values, source) * steps[0])


def test_alignment_matches_dates_across_a_leap_year():
    series = pd.Series(0.0, year_axis(60))
    series["2018-03-10 13:00"] = 4.0
    target = year_axis(30, pd.Timestamp("2023-06-22"))
    assert list(target[on_axis(series, target) > 0].astype(str)) == ["2024-03-10 13:00:00", "2024-03-10 13:30:00"]
