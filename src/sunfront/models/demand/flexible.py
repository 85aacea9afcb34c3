"""A load that needs its energy once a day, at any time within a window."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..timeseries import DAYS_PER_YEAR, MINUTES_PER_DAY, MINUTES_PER_YEAR, Floats, Ints, minute_of_day


class Flexible(NamedTuple):
    daily_kwh: float
    max_kw: float
    opens_minute: int
    open_minutes: int

    def times(self, users: float) -> "Flexible":
        return self._replace(daily_kwh=self.daily_kwh * users, max_kw=self.max_kw * users)

    def windows(self, axis: pd.DatetimeIndex) -> Ints:
        """A row for each day, of the steps that lie wholly in its window. The last may run on into the year's start."""
        step_minutes, per_day = MINUTES_PER_YEAR // len(axis), len(axis) // DAYS_PER_YEAR
        since_opening = (minute_of_day(axis[:per_day]) - self.opens_minute) % MINUTES_PER_DAY
        count = np.count_nonzero(since_opening + step_minutes <= self.open_minutes)
        firsts = since_opening.argmin() + per_day * np.arange(DAYS_PER_YEAR)
        return (firsts[:, None] + np.arange(count)) % len(axis)

    def unmoved_kw(self, axis: pd.DatetimeIndex) -> Floats:
        """At full power from the window's opening, until it has its energy."""
        windows, kw, step_hours = self.windows(axis), np.zeros(len(axis)), MINUTES_PER_YEAR / 60 / len(axis)
        kw[windows] = np.clip(self.daily_kwh / step_hours - self.max_kw * np.arange(windows.shape[1]), 0, self.max_kw)
        return kw
