"""The `[outages]` table, and the years of a grid that is on and off which it gives."""

import math
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from ...models.supply.grid_cuts import IsOn, cut_lengths, cuts_by_count, cuts_by_time_of_day, returns_per_day
from ...models.timeseries import HOURS_PER_YEAR, MINUTES_PER_YEAR, Floats, is_leap_day, minutes_of_year, on_axis
from ...moo.errors import InputError
from ...moo.notices import Fact, Notice
from ...problems.parts.outages import SOURCES_OF_CUTS, InACut
from ..readers.cuts import LIST_HAS, Cuts, read_cuts, read_on_and_off
from ..readers.options import OutageOptions
from .files import File, Files, options_in
from .input_years import InputYear, InputYears, read_members, seeds, typical_year
from .weather_and_pv import MOST_MEMBERS, Names, SourceTable

_TOLERANCE = 0.03
"""Of the hours and the number of cuts. Steps that change them by more draw a warning."""
_MOST_SHARE_IN_PART = 0.05
"""Of a series' steps that are neither on nor off. A few come of filled gaps, and of cuts that begin within a step."""
_DRAWN = {"per_year", "availability_by_hour"}
LEAST_DRAWS = 20
"""A design that just rides out the cuts of one drawn year fails in most others."""


class Outages(OutageOptions, InACut, SourceTable):
    """When the grid is off, in `hybrid` and `prosumer`: from a file, or drawn from statistics."""

    file: Names | None = None
    """A list of cuts (`start`, and `end`, `hours` or `minutes`), or a series: 1 for on and 0 for off. Several files, or
    a series of several years, give many years."""
    per_year: float | None = Field(None, ge=0, le=100_000)
    """Draw so many cuts in a year, at any time."""
    availability_by_hour: list[Annotated[float, Field(ge=0, le=1)]] | None = None
    """Draw cuts from 24 chances that the grid is on, from midnight."""
    mean_hours: float | None = Field(None, gt=0, le=HOURS_PER_YEAR)
    """The mean length of a drawn cut."""
    seed: int = Field(1, ge=0)
    """Seed of the first drawn year."""
    draws: int | None = Field(None, ge=1, le=MOST_MEMBERS)
    """Simulate this many drawn years, with seeds counting up from `seed`. Left out: 20, or the next multiple of the
    study's other years. A timetable has one."""

    rivals: ClassVar = [set(SOURCES_OF_CUTS)]
    needs: ClassVar = {
        **{key: {"file"} for key in OutageOptions.model_fields},
        **dict.fromkeys(("mean_hours", "seed", "draws"), _DRAWN),
        "serve": set(SOURCES_OF_CUTS),
    }

    @field_validator("availability_by_hour")
    @classmethod
    def _fills_a_day(cls, chances: list[float] | None) -> list[float] | None:
        if chances is not None and len(chances) != 24:
            raise ValueError(f"needs 24 values, from midnight, not {len(chances)}")
        return chances

    @model_validator(mode="after")
    def _cuts_have_a_length(self) -> Self:
        if self.mean_hours is None and (self.per_year or set(self.availability_by_hour or ()) - {0, 1}):
            raise ValueError(
                f"{'per_year' if self.per_year else 'availability_by_hour'} needs mean_hours, a cut's length"
            )
        if (hours := (self.per_year or 0) * (self.mean_hours or 0)) > HOURS_PER_YEAR:
            raise ValueError(f"per_year × mean_hours is {hours:,.0f} hours, and a year has {HOURS_PER_YEAR:,}")
        return self

    @property
    def is_by_chance(self) -> bool:
        hours_off = (self.per_year or 0) * (self.mean_hours or 0)
        return 0 < hours_off < HOURS_PER_YEAR or bool(set(self.availability_by_hour or ()) - {0, 1})

    def beside(self, years: int) -> Self:
        """With as many draws as pair evenly with so many years of another source, unless it gives their number."""
        if self.draws or not self.is_by_chance:
            return self
        return self.model_copy(update={"draws": years * math.ceil(LEAST_DRAWS / years)})


def outage_members(outages: Outages, files: Files, axis: pd.DatetimeIndex, *, is_dated: bool) -> InputYears:
    """Each year's `grid_on`, on `axis`. `is_dated` says that its dates are those of a measured load."""
    source = next((key for key in SOURCES_OF_CUTS if getattr(outages, key) is not None), None)
    if source is None:
        return InputYears()
    members = _measured(outages, files, axis, is_dated) if outages.file else _drawn(outages, axis)
    step_hours = HOURS_PER_YEAR / len(axis)
    hours = np.concatenate([cut_lengths(each.series["grid_on"].to_numpy() > 0) for each in members.each]) * step_hours
    members.summary = {
        "source": source,
        **members.summary,
        "grid_hours": HOURS_PER_YEAR - float(hours.sum()) / len(members.each),
        "cuts_per_year": len(hours) / len(members.each),
        "mean_hours": float(hours.mean()) if len(hours) else 0.0,
        "longest_hours": float(hours.max(initial=0)),
    }
    for key, found in (("per_year", "cuts_per_year"), ("mean_hours", "mean_hours")):
        asked, got = getattr(outages, key), members.summary[found]
        if asked and (got or key == "per_year") and abs(got / asked - 1) > _TOLERANCE and got < HOURS_PER_YEAR:
            wording = (
                "outages.{key} is {asked:g}, and the drawn years have {got:.3g}, as a year has whole cuts of whole "
                "steps; more outages.draws or a shorter step_minutes come nearer"
            )
            members.warnings.append(Notice("drawn-cuts-differ", wording, key=key, asked=asked, got=got))
    return members


def _member(label: str, is_on: IsOn, axis: pd.DatetimeIndex) -> InputYear:
    return InputYear(label, {"grid_on": pd.Series(is_on.astype(float), axis)})


def _drawn(outages: Outages, axis: pd.DatetimeIndex) -> InputYears:
    draws = None if outages.draws == 1 else outages.draws  # one draw is a plain year, with no statistics
    per_hour, drawn = len(axis) // HOURS_PER_YEAR, list(seeds(outages.seed, draws, "outage draw"))
    mean_steps = (outages.mean_hours or 1) * per_hour
    if mean_steps < 1:
        raise InputError(
            f"outages.mean_hours: cuts of {mean_steps * 60 / per_hour:g} min are shorter than the study's step of "
            f"{60 // per_hour} min; set a shorter step_minutes"
        )
    members = InputYears([], draws is not None, {"seeds": [seed for _, seed in drawn]})
    for label, seed in drawn:
        if outages.per_year is None:
            chances = np.repeat(outages.availability_by_hour or [], per_hour).astype(float)
            _check_mean_length(chances, outages.mean_hours, per_hour)
            is_on = on_axis(typical_year(cuts_by_time_of_day(chances, mean_steps, seed).astype(float)), axis) > 0.5
        else:
            # Over the draws, a rate such as 1.3 a year is kept.
            cuts = math.ceil(seed * outages.per_year - 1e-9) - math.ceil((seed - 1) * outages.per_year - 1e-9)
            steps_off = min(round(cuts * mean_steps), len(axis))
            if steps_off < len(axis) < steps_off + cuts:
                raise InputError("outages.per_year: so many cuts of this length leave no step of grid between them")
            is_on = (
                cuts_by_count(len(axis), cuts, steps_off, seed) if steps_off < len(axis) else np.zeros(len(axis), bool)
            )
        members.each.append(_member(label, is_on, axis))
    if len(drawn) > 1 and len({each.series["grid_on"].to_numpy().tobytes() for each in members.each}) == 1:
        members.warnings.append(
            Fact("draws-alike", "outages.draws: these cuts leave nothing to chance, so every draw is the same year")
        )
    return members


def _check_mean_length(chances: Floats, mean_hours: float | None, per_hour: int) -> None:
    """Where the chance of being on rises, cuts must end."""
    hours_off, (least, most) = (1 - chances).sum() / per_hour, (each.sum() for each in returns_per_day(chances))
    if not (mean_hours and most):
        return
    shortest, longest = hours_off / most, hours_off / least if least else math.inf
    if not shortest * (1 - _TOLERANCE) <= mean_hours <= longest * (1 + _TOLERANCE):
        raise InputError(
            f"outages.mean_hours: with this availability_by_hour and step, the mean cut lasts from {shortest:.3g} to "
            f"{longest:.3g} hours, not {mean_hours:g}"
        )


def _measured(outages: Outages, files: Files, axis: pd.DatetimeIndex, is_dated: bool) -> InputYears:
    members, options = InputYears([], files.listed, {"files": []}), options_in(outages, OutageOptions)
    for file in files.each:
        # Many years cannot all be the load's own.
        must_match = is_dated and len(files.each) == 1
        if (cuts := read_cuts(file.path, options)) is None:
            years = _of_a_series(file, options, axis, must_match, members)
        else:
            years = {file.path.stem: _of_a_list(cuts, file.path.name, axis, must_match, members.warnings)}
            members.summary["files"].append(
                {"file": file.path.name, "format": "list of cuts", "cuts": len(cuts.starts)}
            )
        for label, series in years.items():
            is_on = on_axis(series, axis) > 0.5
            members.summary["step_minutes"] = math.gcd(members.summary.get("step_minutes", 60), _step_minutes(series))
            members.warnings += _lost_to_the_step(series.to_numpy(), is_on, file.path.name)
            members.each.append(_member(label if files.listed or len(years) > 1 else "", is_on, axis))
    members.is_ensemble |= len(members.each) > 1
    return members


def _step_minutes(is_on: pd.Series) -> int:
    """The longest step at whose ends all the cuts begin and end."""
    changes = np.flatnonzero(np.diff(is_on.to_numpy())) + 1
    return int(np.gcd.reduce(changes * (MINUTES_PER_YEAR // len(is_on)), initial=60))


def _of_a_series(
    file: File, options: OutageOptions, axis: pd.DatetimeIndex, must_match: bool, members: InputYears
) -> dict[str, pd.Series]:
    read = read_members(read_on_and_off, Files((file,)), options)
    members.summary["files"] += read.summary["files"]
    members.warnings += read.warnings
    years = {each.label: each.series["value"] for each in read.each}
    for series in years.values():
        if len(bad := np.flatnonzero((series < 0) | (series > 1))):
            raise InputError(
                f"{file.path}: {series.iloc[bad[0]]:g} at {series.index[bad[0]]}; a series of outages has 1 for on "
                f"and 0 for off, and {LIST_HAS}"
            )
        _check_on_or_off(series.to_numpy(), file)
    start: Any = read.each[0].series["value"].index[0]
    is_another_year = abs(start - axis[0]) > pd.Timedelta(days=1) and not read.summary["files"][0]["typical_year"]
    if must_match and len(years) == 1 and is_another_year:
        members.warnings.append(
            Notice(
                "cuts-of-other-dates",
                "outages from {start} are matched by date to a load from {load_start}",
                start=start.date(),
                load_start=f"{axis[0]:%Y-%m-%d}",
            ).about(files=[file.path.name])
        )
    return years


def _check_on_or_off(shares_on: Floats, file: File) -> None:
    hours, rounded = ((1 - each.mean()) * HOURS_PER_YEAR for each in (shares_on, shares_on > 0.5))
    in_part = np.mean((shares_on > 0) & (shares_on < 1))
    if in_part > _MOST_SHARE_IN_PART and abs(rounded - hours) > _TOLERANCE * hours:
        raise InputError(
            f"{file.path}: {100 * in_part:.0f} % of its values lie between 0 and 1, and rounded to on or off they give "
            f"{rounded:,.0f} h of cuts in place of {hours:,.0f} h; give chances that the grid is on as "
            "outages.availability_by_hour, with mean_hours"
        )


def _of_a_list(cuts: Cuts, name: str, axis: pd.DatetimeIndex, must_match: bool, warnings: list[Notice]) -> pd.Series:
    """Whether the grid is on in each minute of a typical year."""
    is_on, (starts, ends) = np.ones(MINUTES_PER_YEAR), cuts
    if not len(starts):
        wording = "lists no cuts, so the grid is always on"
        client = "{file} lists no power cuts, so the grid is taken to be always on."
        warnings.append(Notice("no-cuts", wording, client=client).about(files=[name]))
        return typical_year(is_on)
    first_day, last_day = (np.datetime64(int(minute), "m").astype("M8[D]") for minute in (starts[0], starts[-1]))
    about = f"{name}: its cuts run from {first_day} to {last_day}"
    if must_match:
        first, last = axis.to_numpy()[[0, -1]].astype("M8[m]").astype(np.int64)
        last += MINUTES_PER_YEAR // len(axis)
        is_within = (ends > first) & (starts < last)
        of_the_load = f"the load's year is from {axis[0]:%Y-%m-%d} to {axis[-1]:%Y-%m-%d}"
        if not is_within.any():
            raise InputError(
                f"outages.file: {about}, but {of_the_load}; give that year's cuts, or match them by date with "
                f'file = ["{name}"]'
            )
        if not is_within.all():
            warnings.append(
                Notice(
                    "cuts-outside-year",
                    "its cuts run from {first} to {last}, and {of_the_load}, so only {used} of {cuts} are used",
                    client="Only {used} of the {cuts} recorded power cuts fall in the year that is simulated.",
                    first=first_day,
                    last=last_day,
                    of_the_load=of_the_load,
                    used=is_within.sum(),
                    cuts=len(starts),
                ).about(files=[name])
            )
        starts, ends = np.maximum(starts[is_within], first), np.minimum(ends[is_within], last)
    elif (last_day - first_day).astype(int) > 365 or (ends - starts).max() > MINUTES_PER_YEAR + 1440:
        raise InputError(f"outages.file: {about}, which is more than a year; give a file for each year")
    if ends[-1] - starts[0] < MINUTES_PER_YEAR / 2 and len(starts) > 3:
        wording = "its cuts run from {first} to {last}, and the grid is taken to be on for all the rest of the year"
        client = "The record of power cuts covers less than half a year. The grid is taken to be on for all the rest."
        warnings.append(
            Notice("cuts-of-part-year", wording, client=client, first=first_day, last=last_day).about(files=[name])
        )
    minutes = pd.DatetimeIndex(np.concatenate([*map(np.arange, starts, ends)]).astype("M8[m]").astype("M8[s]"))
    if is_leap_day(minutes).any():
        warnings.append(
            Fact("leap-day-cuts", "a year has no 29 February here, so that day's cuts are left out").about(files=[name])
        )
    is_on[minutes_of_year(minutes[~is_leap_day(minutes)])] = 0.0
    return typical_year(is_on)


def _lost_to_the_step(as_read: Floats, is_on: IsOn, name: str) -> list[Notice]:
    """A step is off if the grid is off for half of it or more."""
    cuts, hours = len(cut_lengths(as_read >= 1)), (1 - as_read.mean()) * HOURS_PER_YEAR
    kept_cuts, kept_hours = len(cut_lengths(is_on)), (1 - is_on.mean()) * HOURS_PER_YEAR
    if abs(kept_cuts - cuts) <= _TOLERANCE * cuts and abs(kept_hours - hours) <= _TOLERANCE * hours:
        return []
    return [
        Notice(
            "cuts-lost-to-step",
            "{cuts:,} cuts of {hours:,.1f} h in all become {kept_cuts:,} of {kept_hours:,.1f} h, as the grid "
            "is on or off for whole steps of {step_minutes} min; a shorter step_minutes would keep more",
            client="The {cuts:,} recorded power cuts, of {hours:,.1f} hours in all, are simulated as {kept_cuts:,} of "
            "{kept_hours:,.1f} hours.",
            cuts=cuts,
            hours=hours,
            kept_cuts=kept_cuts,
            kept_hours=kept_hours,
            step_minutes=MINUTES_PER_YEAR // len(is_on),
        ).about(files=[name])
    ]
