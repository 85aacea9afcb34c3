"""A year of load from one day's shape."""

from collections.abc import Collection, Sequence

import numpy as np

from ..timeseries import DAYS_PER_YEAR, MONTH_OF_DAY, Floats


def shaped_load_kw(
    daily_shape_kw: Sequence[float],
    monthly_factors: Sequence[float] = (1.0,) * 12,
    weekend_factor: float = 1.0,
    weekend_days: Collection[int] = (5, 6),
) -> Floats:
    """The shape on each day of a year that starts on a Monday (day 0), times its month's and its weekend's factor."""
    weekend = np.isin(np.arange(DAYS_PER_YEAR) % 7, list(weekend_days))
    daily_factors = np.asarray(monthly_factors)[MONTH_OF_DAY] * np.where(weekend, weekend_factor, 1.0)
    return np.outer(daily_factors, daily_shape_kw).ravel()


def with_noise(load_kw: Floats, day_to_day: float, step_to_step: float, seed: int) -> Floats:
    """HOMER's variability: each value times 1 + a normal draw for its day + one for its step.

    `day_to_day` and `step_to_step` are the draws' standard deviations. Each month keeps its energy.
    """
    random = np.random.default_rng(seed)
    days = load_kw.reshape(DAYS_PER_YEAR, -1)
    factors = 1 + random.normal(0, day_to_day, (DAYS_PER_YEAR, 1)) + random.normal(0, step_to_step, days.shape)
    return with_monthly_kwh((days * np.maximum(factors, 0.0)).ravel(), _monthly_kwh(load_kw))


def with_monthly_kwh(load_kw: Floats, monthly_kwh: Sequence[float] | Floats) -> Floats:
    """The load with each month scaled to its total."""
    before_kwh = _monthly_kwh(load_kw)
    scale = np.divide(monthly_kwh, before_kwh, out=np.zeros(12), where=before_kwh > 0)
    return (load_kw.reshape(DAYS_PER_YEAR, -1) * scale[MONTH_OF_DAY, None]).ravel()


def _monthly_kwh(load_kw: Floats) -> Floats:
    return np.bincount(MONTH_OF_DAY, load_kw.reshape(DAYS_PER_YEAR, -1).mean(axis=1) * 24).astype(float)
