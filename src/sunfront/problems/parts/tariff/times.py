"""When a price applies: hours, days, months and public holidays, on the tariff's own clock."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, field_validator

from ....models.timeseries import MINUTES_PER_DAY, MINUTES_PER_YEAR, calendar_field, minute_of_day
from ....moo.schema import Table

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "holidays", "weekdays", "weekends"]
KINDS_OF_DAY = get_args(Day)[:8]
"""A public holiday is an eighth kind of day, whichever day of the week it falls on."""
HOLIDAY = KINDS_OF_DAY.index("holidays")
_DAYS = {"weekdays": range(5), "weekends": range(5, 8), **{day: [kind] for kind, day in enumerate(KINDS_OF_DAY)}}

Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], Listed]


def span_minutes(span: str) -> tuple[int, int]:
    time = r"\s*(\d\d?)(?::([0-5]\d))?\s*"
    if found := re.fullmatch(f"{time}[-–]{time}", span):
        start, end = (int(found[i]) * 60 + int(found[i + 1] or 0) for i in (1, 3))
        if start != end and start < MINUTES_PER_DAY and end <= MINUTES_PER_DAY:
            return start, end
    raise ValueError(f'{span!r} is no span of the day; write one like "17-21" or "22:30-06:30"')


class Times(Table):
    """When a price applies. Keys that are left out do not narrow it."""

    name: str = ""
    """A name to refer to it by. Entries with the same name and prices are one period."""
    hours: Annotated[list[str], Listed] = Field(["0-24"], min_length=1)
    """One span of the day or a list of them, each up to its end: `"17-21"`, `["07:00-09:30", "22-6"]`."""
    days: Annotated[list[Day], Listed] = Field(["weekdays", "weekends"], min_length=1)
    """`"weekdays"`, `"weekends"`, or a list such as `["fri", "sat", "holidays"]`. A day in `tariff.holidays` fits only
    `"holidays"` and `"weekends"`."""
    months: Months = Field(list(range(1, 13)), min_length=1)
    """The months, from 1 to 12."""

    @field_validator("hours", mode="before")
    @classmethod
    def _are_spans(cls, hours: Any) -> Any:
        for span in hours if isinstance(hours, list | tuple) else [hours]:
            span_minutes(str(span))
        return hours

    def calendar(self) -> NDArray[np.bool_]:
        """Whether it applies, by month, kind of day and minute of the day."""
        minute, in_day = np.arange(MINUTES_PER_DAY), np.zeros(MINUTES_PER_DAY, dtype=bool)
        for start, end in map(span_minutes, self.hours):
            in_day |= (minute >= start) & (minute < end) if start < end else (minute >= start) | (minute < end)
        in_week = np.isin(range(len(KINDS_OF_DAY)), [kind for day in self.days for kind in _DAYS[day]])
        return np.isin(np.arange(1, 13), self.months)[:, None, None] & in_week[:, None] & in_day


class Clock:
    """The middle of each step of `axis`, as the tariff's clock and calendar show it."""

    def __init__(self, axis: pd.DatetimeIndex, time_zone: str | None, holidays: Sequence[str]) -> None:
        self.step_minutes = MINUTES_PER_YEAR // len(axis)
        times = axis + pd.Timedelta(minutes=self.step_minutes // 2)
        if time_zone:
            on_the_clock = ZoneInfo(time_zone)
            standard = (axis.tz_localize("UTC").tz_convert(on_the_clock).tz_localize(None) - axis).min()
            times = (times - standard).tz_localize("UTC").tz_convert(on_the_clock).tz_localize(None)
        self.times = times
        self.month = calendar_field(times, "month") - 1
        self._day, self._minute = calendar_field(times, "day_of_week"), minute_of_day(times)
        if holidays:
            years = {moment.year for moment in times[[0, -1]]}
            dates = [date for entry in holidays for date in holiday_dates(entry, years)]
            is_holiday = np.isin(times.to_numpy().astype("datetime64[D]"), np.array(dates, dtype="datetime64[D]"))
            self._day = np.where(is_holiday, HOLIDAY, self._day)

    def look_up(self, calendar: NDArray[Any]) -> NDArray[Any]:
        """Each step's value in an array by month, kind of day and minute of the day."""
        return calendar[self.month, self._day, self._minute]


def holiday_dates(entry: str, years: Iterable[int]) -> list[datetime.date]:
    """The days in `years` that `US`, `DE-BY`, `12-25` or `2024-05-27` means."""
    if place := re.fullmatch(r"([A-Za-z]{2,3})(?:-(.+))?", entry):
        import holidays  # only a tariff that names a place pays for the import

        country, region = place[1].upper(), place[2]
        if (regions := holidays.list_supported_countries().get(country)) is None:
            raise ValueError(f"no holidays are known for {entry!r}; give an ISO country code such as US, or the dates")
        by_capitals = {each.upper(): each for each in regions}
        if region and region.upper() not in by_capitals:
            raise ValueError(f"{country} has no region {region!r}; it has {', '.join(regions) or 'none'}")
        return list(holidays.country_holidays(country, region and by_capitals[region.upper()], years=list(years)))
    try:
        if re.fullmatch(r"\d\d-\d\d", entry):
            return [datetime.date.fromisoformat(f"{year}-{entry}") for year in years]
        return [datetime.date.fromisoformat(entry)]
    except ValueError:
        raise ValueError(
            f'{entry!r} is no place or day; write one like "US", "DE-BY", "12-25" or "2024-05-27"'
        ) from None


def first_alike(entries: Sequence[Times]) -> list[int]:
    """For each entry, the first with the same name and prices."""
    prices: list[Mapping[str, Any]] = [each.model_dump(exclude={"hours", "days", "months"}) for each in entries]
    return [prices.index(each) for each in prices]
