"""The years of load that a `[load]` table gives."""

from collections import Counter
from typing import Any, get_args

import numpy as np
import pandas as pd

from ...models.demand import appliances
from ...models.demand.shapes import shaped_load_kw, with_monthly_kwh, with_noise
from ...models.demand.survey import Entry, survey_load_kw
from ...models.timeseries import (
    DAYS_PER_YEAR,
    HOURS_PER_YEAR,
    MINUTES_PER_DAY,
    MINUTES_PER_YEAR,
    Floats,
    minute_of_day,
    year_axis,
)
from ...moo.errors import InputError, suggest
from ...moo.notices import Fact, Notice
from ..readers.options import FileOptions, MeterOptions
from ..readers.series import read_load
from ..readers.survey import group_key, read_survey
from .cache import shared
from .files import Files, options_in
from .input_years import InputYear, InputYears, read_members, seeds, typical_year
from .leap_day import years_with_leap_day
from .load_tables import Load, Weekday

_SCALING_KEYS = ("annual_kwh", "daily_kwh")
_USUAL_SCALING = 1.25
"""More than this may be a key that was left over from an example."""


@shared
def load_members(load: Load, files: Files, leap_day_on: int | None = None, place: int = 0) -> InputYears:
    """The file's first year or each draw, scaled to the total asked for, before any growth.

    `leap_day_on` is the day of February that gets the load of the 29th. Each `place` is drawn apart.
    """
    if (source := load.source) is None:
        return InputYears()
    members = _measured(load, files, leap_day_on) if load.file else _generated(load, files, place)
    members.summary = {"source": source, **({"tier": load.tier} if load.tier else {}), **members.summary}
    annual_kwh = load.daily_kwh * DAYS_PER_YEAR if load.daily_kwh else load.annual_kwh
    if load.file and load.daily_shape:
        _shape_totals(members, load)
    factors = []
    for member in members.each:
        before_kwh = float(member.series["load_kw"].mean()) * HOURS_PER_YEAR / load.count
        if not before_kwh > 0:
            raise InputError(f"load.{source}: the load is zero all year")
        if annual_kwh:
            factors.append(annual_kwh / before_kwh)
            member.series["load_kw"] = member.series["load_kw"] * factors[-1]
            if load.file and not 1 / _USUAL_SCALING <= factors[-1] <= _USUAL_SCALING:
                key = "daily_kwh" if load.daily_kwh else "annual_kwh"
                members.warnings.append(
                    Notice(
                        "load-scaled",
                        "{table}.{key} scales the file's {before_kwh:,.0f} kWh a year to {annual_kwh:,.0f}; remove "
                        "that key to use the file as it is",
                        client="The metered demand of {before_kwh:,.0f} kWh a year is scaled to {annual_kwh:,.0f} kWh.",
                        key=key,
                        before_kwh=before_kwh,
                        annual_kwh=annual_kwh,
                        table="load",
                    )
                )
    if factors:
        members.summary["scaled_by"] = float(np.mean(factors))
    members.summary |= totals([member.series["load_kw"] for member in members.each])
    return members


def _measured(load: Load, files: Files, leap_day_on: int | None) -> InputYears:
    members = read_members(read_load, files, options_in(load, MeterOptions))
    if len(members.each) > 1:
        start = members.each[0].series["load_kw"].index[0]
        wording = "{table}.file holds {years} years; the one from {start} is used"
        members.warnings.append(
            Notice("first-year-of-load", wording, years=len(members.each), start=f"{start:%Y-%m-%d}", table="load")
        )
    if leap_day_on and leap_day_on in (years := years_with_leap_day(load, files)):
        members.each[0].series["load_kw"] = years[leap_day_on]
        wording = "{table}.file: 29 February sets a billed peak, so it takes the place of {day} February"
        members.warnings.append(Fact("leap-day-peak", wording, day=leap_day_on, table="load"))
    if load.count > 1:
        members.each[0].series["load_kw"] = members.each[0].series["load_kw"] * load.count
        wording = "{table}.count multiplies one file, so the peaks of all {count} users coincide"
        client = "All {count} users are taken to follow one meter, so their joint peak is overstated."
        members.warnings.append(Notice("coinciding-peaks", wording, client=client, count=load.count, table="load"))
    return InputYears([members.each[0]._replace(label="")], False, members.summary, members.warnings)


def _shape_totals(members: InputYears, load: Load) -> None:
    """Give each day of a file of daily or monthly totals the daily shape."""
    if not members.summary["files"][0].get("is_totals"):
        raise InputError("load: file and daily_shape cannot be given together, unless the file has daily totals")
    if unused := [key for key in load.given() if "daily_shape" in Load.needs.get(key, ()) and key not in _SCALING_KEYS]:
        raise InputError(f"load.{unused[0]}: the file sets each day's total; remove this key")
    hourly, shape = members.each[0].series["load_kw"], np.array(load.daily_shape)
    shape = np.resize(shape, max(len(shape), 24)) / shape.mean()
    start: Any = hourly.index[0]
    axis = year_axis(MINUTES_PER_DAY // len(shape), start)
    daily_kw = hourly.to_numpy().reshape(DAYS_PER_YEAR, -1).mean(axis=1)
    members.each[0].series["load_kw"] = pd.Series(np.outer(daily_kw, shape).ravel(), axis)
    members.warnings = [each for each in members.warnings if each.code != "totals-spread"]


def _generated(load: Load, files: Files, place: int) -> InputYears:
    entries, members = _surveyed(load, files) if load.survey else ([], InputYears())
    drawn = list(seeds(load.seed, load.draws, "load draw"))
    apart = place << 64
    members.each = [
        InputYear(label, {"load_kw": typical_year(_draw_kw(load, entries, seed + apart))}) for label, seed in drawn
    ]
    members.is_ensemble = load.draws is not None
    if load.is_drawn:
        members.summary["seeds"] = [seed for _, seed in drawn]
    if load.monthly_kwh and not load.daily_shape:
        wording = "{table}.monthly_kwh is spread evenly over day and night; {table}.daily_shape would shape it"
        client = (
            "Only monthly totals of demand are known. They are spread evenly over day and night, which real use is not."
        )
        members.warnings.append(Notice("monthly-load-spread", wording, client=client, table="load"))
    return members


def _surveyed(load: Load, files: Files) -> tuple[list[Entry], InputYears]:
    """The rows of the chosen groups, and what there is to say of them."""
    path = files.each[0].path
    entries, warnings = read_survey(path, options_in(load, FileOptions))
    known = {group_key(entry.group): entry.group for entry in entries}
    for group in load.groups or ():
        if group_key(group) not in known:
            raise InputError(f"load.groups: {path.name} has no group {group!r}; {suggest(group, known.values())}")
    chosen = {group_key(group) for group in load.groups or known}
    entries, daily_kwh = [entry for entry in entries if group_key(entry.group) in chosen], Counter()
    for entry in entries:
        daily_kwh.update({entry.group or "all": entry.daily_kwh})
    summary = {"survey": path.name, "rows": len(entries), "surveyed_daily_kwh": dict(daily_kwh)}
    return entries, InputYears(summary=summary, warnings=warnings)


def _draw_kw(load: Load, entries: list[Entry], seed: int) -> Floats:
    if load.survey:
        return _survey_load_kw(entries, seed)
    if load.tier:
        return _tier_load_kw(load.tier, seed, load.evening_heavy, load.count)
    if load.appliances:
        return appliances.homes_load_kw([appliances.Appliance(**dict(a)) for a in load.appliances], load.count, seed)
    shape = load.daily_shape or [1.0]
    weekend = [get_args(Weekday).index(day) for day in load.weekend_days]
    factors = load.monthly_factors or [1.0] * 12
    load_kw = shaped_load_kw(shape * 24 if len(shape) == 1 else shape, factors, load.weekend_factor, weekend)
    if load.monthly_kwh:
        load_kw = with_monthly_kwh(load_kw, load.monthly_kwh)
    if load.day_to_day_noise or load.step_to_step_noise:
        calmer = load.count**-0.5  # the spread of the mean of so many draws
        load_kw = with_noise(load_kw, load.day_to_day_noise * calmer, load.step_to_step_noise * calmer, seed)
    return load_kw * load.count


_tier_load_kw, _survey_load_kw = shared(appliances.tier_load_kw), shared(survey_load_kw)


def totals(years: list[pd.Series]) -> dict[str, Any]:
    axis = pd.DatetimeIndex(years[0].index)
    after_dark = (minute_of_day(axis) + 6 * 60) % 1440 < 12 * 60  # 18:00 to 06:00
    mean_kw = float(np.mean([year.mean() for year in years]))
    return {
        "annual_kwh": mean_kw * HOURS_PER_YEAR,
        "daily_kwh": mean_kw * 24,
        "peak_kw": max(float(year.to_numpy().max()) for year in years),
        "share_after_dark": float(np.mean([year.to_numpy()[after_dark].sum() / year.sum() for year in years])),
        "step_minutes": MINUTES_PER_YEAR // len(axis),
    }
