"""A year of load from the rows of an appliance survey."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..timeseries import DAYS_PER_YEAR, MINUTES_PER_DAY, MINUTES_PER_YEAR, MONTH_OF_DAY, Floats
from .appliances import Appliance, appliance_load_kw, open_minutes
from .crowds import crowd_kw

_MOST_USES_A_DAY = 48


class Cycle(NamedTuple):
    """A duty cycle: while it is on in these windows, an appliance passes between two powers."""

    windows: Sequence[tuple[float, float]]
    high_w: float
    high_minutes: float
    low_w: float
    low_minutes: float


class Entry(NamedTuple):
    """One appliance of one group of users."""

    group: str
    users: int
    appliance: str
    quantity: float
    """For each user. It is a mean, so it need not be whole."""
    power_w: float
    hours_per_day: float
    windows: Sequence[tuple[float, float]] = ((0.0, 24.0),)
    months: Sequence[int] = range(12)
    """From 0, for January."""
    weekdays: Sequence[int] = range(7)
    """From 0, for Monday."""
    minutes_per_use: float = 60.0
    share_of_days: float = 1.0
    """Of those months and weekdays, on which a unit is used."""
    daily_factors: Sequence[float] = (1.0,)
    """Of its power: one for all days, or one for each."""
    cycles: Sequence[Cycle] = ()
    """They share out its windows, and take the place of its power."""

    @property
    def use_by_day(self) -> Floats:
        """The factor of its power on each day of a year that starts on Monday 1 January."""
        is_used = np.isin(MONTH_OF_DAY, self.months) & np.isin(np.arange(DAYS_PER_YEAR) % 7, self.weekdays)
        return np.where(is_used, self.daily_factors, 0.0)

    def at_steady_powers(self) -> list["Entry"]:
        """Itself; or for each cycle its low power throughout, and the rest of its high power for a part of the time."""
        parts = []
        for cycle in self.cycles:
            hours = self.hours_per_day * len(open_minutes(cycle.windows)[1]) / len(open_minutes(self.windows)[1])
            low = self._replace(power_w=cycle.low_w, hours_per_day=hours, windows=cycle.windows, cycles=())
            hours *= cycle.high_minutes / (cycle.high_minutes + cycle.low_minutes)
            rest_w = cycle.high_w - cycle.low_w
            parts += [low, low._replace(power_w=rest_w, hours_per_day=hours, minutes_per_use=cycle.high_minutes)]
        return parts or [self]

    @property
    def daily_kwh(self) -> float:
        """The mean over the year."""
        unit_kwh = sum(part.power_w / 1000 * part.hours_per_day for part in self.at_steady_powers())
        return self.users * self.quantity * unit_kwh * self.share_of_days * float(self.use_by_day.mean())


def survey_load_kw(entries: Sequence[Entry], seed: int) -> Floats:
    """A one-minute year. Each unit is on for its hours, in uses of one length that fall at random in its windows."""
    entries = [part for entry in entries for part in entry.at_steady_powers()]
    load_kw, seeds = np.zeros(MINUTES_PER_YEAR), np.random.default_rng(seed).integers(2**62, size=len(entries))
    for entry, own_seed in zip(entries, seeds.tolist(), strict=True):
        if entry.daily_kwh:
            load_kw += _entry_kw(entry, own_seed)
    return load_kw


def _entry_kw(entry: Entry, seed: int) -> Floats:
    owned, minutes = entry.users * entry.quantity, entry.hours_per_day * 60
    units, uses = max(round(owned), 1), min(max(round(minutes / entry.minutes_per_use), 1), _MOST_USES_A_DAY)
    each = minutes / uses
    one = Appliance(
        "", 1, entry.power_w * owned / units, 24, (each, each), (uses, uses), entry.windows, 0.0, entry.share_of_days
    )
    load_kw = crowd_kw(lambda count, seed: appliance_load_kw([one._replace(quantity=count)], seed), units, seed)
    # A window through midnight belongs to the day on which it opens.
    opens, later = open_minutes(entry.windows)
    after_midnight = max(opens + int(later[-1]) + 1 - MINUTES_PER_DAY, 0)
    return load_kw * np.roll(entry.use_by_day.repeat(MINUTES_PER_DAY), after_midnight)
