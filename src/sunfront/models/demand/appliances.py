"""A household's load, minute by minute, drawn from the way that it uses its appliances."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from ..timeseries import DAYS_PER_YEAR, MINUTES_PER_DAY, MINUTES_PER_YEAR, Floats
from .crowds import crowd_kw
from .tiers import DAYTIME_TIERS, EVENING_HEAVY, TIERS, BusyTime, tier_rows

BUSY_SPREAD_HOURS = 1.0
_USES_IN_A_BLOCK = 200_000
_LONGEST_STRETCH = 1e4
"""Stretched so far, every use fills all the time that it is allowed."""


class Appliance(NamedTuple):
    """`quantity` units, each used on its own. Ranges are (least, most), and every value in them is as likely."""

    name: str
    quantity: int
    power_w: float
    max_hours_per_day: float = 24.0
    minutes_per_use: tuple[float, float] = (60.0, 60.0)
    uses_per_day: tuple[int, int] = (1, 1)
    windows: Sequence[tuple[float, float]] = ((0.0, 24.0),)
    """The hours between which it may be on. (22, 6) runs through midnight."""
    standby_w: float = 0.0
    share_of_days: float = 1.0
    """On which a unit is used at all. Each has its own."""


def tier_load_kw(tier: int, seed: int, evening_heavy: bool | None = None, homes: int = 1) -> Floats:
    """A one-minute year of `homes` in `tier`, 1 to 5, with the daily energy of Narayan et al. 2019, Table 2."""
    appliances = [Appliance(*row) for row in tier_rows(tier)]
    is_heavy = tier in DAYTIME_TIERS if evening_heavy is None else evening_heavy
    busy = EVENING_HEAVY if is_heavy else TIERS[tier].busy
    return homes_load_kw(appliances, homes, seed, TIERS[tier].daily_wh, busy)


def homes_load_kw(
    appliances: Sequence[Appliance], homes: int, seed: int, daily_wh: float | None = None, busy: BusyTime | None = None
) -> Floats:
    """Each unit is used on its own, so several homes are one home with all their units."""

    def draw_kw(count: int, seed: int) -> Floats:
        units = [each._replace(quantity=each.quantity * count) for each in appliances]
        return appliance_load_kw(units, seed, daily_wh and daily_wh * count, busy=busy)

    return crowd_kw(draw_kw, homes, seed)


def appliance_load_kw(
    appliances: Sequence[Appliance], seed: int, daily_wh: float | None = None, *, busy: BusyTime | None = None
) -> Floats:
    """A one-minute year from midnight on 1 January.

    A unit's uses never overlap or leave its windows. They fall evenly, but for those that gather round a `busy` time.
    With `daily_wh`, all uses are stretched by the one factor that gives this mean daily energy.
    """
    streams = np.random.SeedSequence(seed).spawn(len(appliances))
    habits = [_Habit(each, busy, stream) for each, stream in zip(appliances, streams, strict=True)]
    stretch = 1.0 if daily_wh is None else _fit_stretch(habits, daily_wh)
    load_w = np.zeros(MINUTES_PER_YEAR)
    for habit in habits:
        load_w += habit.load_w(stretch)
    return load_w / 1000


class _Habit:
    """One appliance's uses, in arrays of day × unit × use. Time counts only the minutes inside its windows."""

    def __init__(self, appliance: Appliance, busy: BusyTime | None, stream: np.random.SeedSequence) -> None:
        self.appliance, self._stream = appliance, stream
        self.first_minute, self.open_minutes = open_minutes(appliance.windows)
        self.most_minutes = min(appliance.max_hours_per_day * 60, len(self.open_minutes))
        self._weights = _weights((self.first_minute + self.open_minutes) % MINUTES_PER_DAY, busy)

    def uses(self) -> Iterator[tuple[NDArray[np.bool_], Floats, np.random.Generator]]:
        """For a block of days at a time: whether each use happens, its minutes, and the source of its place.

        The stream holds the year's counts, then its lengths, then its places, so the blocks' size changes nothing.
        """
        each, lengths = self.appliance, np.random.default_rng(self._stream)
        fewest, most = each.uses_per_day
        counts = lengths.integers(fewest, most, (DAYS_PER_YEAR, each.quantity, 1), endpoint=True)
        if each.share_of_days < 1:
            days_used = np.diff(np.rint(np.arange(each.quantity + 1) * each.share_of_days * DAYS_PER_YEAR))
            counts *= lengths.permuted(np.arange(DAYS_PER_YEAR)[:, None] < days_used, axis=0)[:, :, None]
        ahead = np.random.PCG64(self._stream)
        ahead.state = lengths.bit_generator.state  # pyright: ignore[reportAttributeAccessIssue]
        places = np.random.Generator(ahead.advance(counts.size * most))
        days = max(1, _USES_IN_A_BLOCK // max(1, each.quantity * most))
        for start in range(0, DAYS_PER_YEAR, days):
            happens = np.arange(most) < counts[start : start + days]
            yield happens, lengths.uniform(*each.minutes_per_use, happens.shape) * happens, places

    @cached_property
    def daily_minutes(self) -> Floats:
        return np.concatenate([minutes.sum(axis=2, keepdims=True) for _, minutes, _ in self.uses()])

    def daily_wh(self, stretch: float) -> float:
        each = self.appliance
        on_hours = np.minimum(self.daily_minutes * stretch, self.most_minutes).sum() / 60 / DAYS_PER_YEAR
        return on_hours * each.power_w + (24 * each.quantity - on_hours) * each.standby_w

    def _switches(
        self, happens: NDArray[np.bool_], minutes: Floats, places: np.random.Generator, stretch: float
    ) -> NDArray[np.int64]:
        """Units switched on less those switched off, in each open minute of these days and in the one after."""
        width, daily_minutes = len(self.open_minutes), minutes.sum(axis=2, keepdims=True)
        on_minutes = np.minimum(daily_minutes * stretch, self.most_minutes)
        minutes = minutes * on_minutes / np.where(daily_minutes > 0, daily_minutes, 1.0)
        chance = np.sort(np.where(happens, places.random(happens.shape), 1.0), axis=2)
        idle_share_before = np.interp(chance, np.append(0, np.cumsum(self._weights)), np.linspace(0, 1, width + 1))
        ends = idle_share_before * (width - on_minutes) + np.cumsum(minutes, axis=2)
        day_starts = np.arange(len(minutes))[:, None, None] * width

        def count(moments: Floats) -> NDArray[np.int64]:
            at = day_starts + np.rint(moments).astype(np.int64)
            return np.bincount(at[minutes > 0], minlength=len(minutes) * width + 1)

        return count(ends - minutes) - count(ends)

    def load_w(self, stretch: float) -> Floats:
        each, width = self.appliance, len(self.open_minutes)
        blocks = [np.cumsum(self._switches(*block, stretch)[:-1]) for block in self.uses()]  # all are off between days
        units_on = np.zeros((DAYS_PER_YEAR, MINUTES_PER_DAY))
        units_on[:, self.open_minutes] = np.concatenate(blocks).reshape(-1, width)
        load_w = units_on.ravel() * (each.power_w - each.standby_w) + each.quantity * each.standby_w
        return np.roll(load_w, self.first_minute)


def open_minutes(windows: Sequence[tuple[float, float]]) -> tuple[int, NDArray[np.int64]]:
    """The first minute of the day at which a window opens, and the open minutes counted from there."""
    is_open = np.zeros(MINUTES_PER_DAY, dtype=bool)
    for start, end in windows:
        closes = end + 24 if end < start else end
        is_open[np.arange(round(start * 60), round(closes * 60)) % MINUTES_PER_DAY] = True
    if not is_open.any():
        raise ValueError("an appliance needs a window of at least one minute")
    first = int(np.argmax(is_open & ~np.roll(is_open, 1)))
    return first, np.flatnonzero(np.roll(is_open, -first))


def _weights(minute_of_day: NDArray[np.int64], busy: BusyTime | None) -> Floats:
    """The chance that a use falls in each open minute."""
    even = np.full(len(minute_of_day), 1 / len(minute_of_day))
    if busy is None:
        return even
    bell = np.exp(-0.5 * (((minute_of_day + 0.5) / 60 - busy.hour) / BUSY_SPREAD_HOURS) ** 2)
    return busy.share * bell / bell.sum() + (1 - busy.share) * even


def _fit_stretch(habits: Sequence[_Habit], daily_wh: float) -> float:
    def energy_wh(stretch: float) -> float:
        return sum(habit.daily_wh(stretch) for habit in habits)

    least, most = energy_wh(0.0), energy_wh(_LONGEST_STRETCH)
    if not least <= daily_wh <= most:
        raise ValueError(f"these appliances can use from {least:,.0f} to {most:,.0f} Wh a day, not {daily_wh:,.0f}")
    return float(np.asarray(brentq(lambda stretch: energy_wh(stretch) - daily_wh, 0.0, _LONGEST_STRETCH)))
