"""`[load]` and the tables of `[loads]`, added up on one time axis."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.sharing import one_copy
from ...models.timeseries import DAYS_PER_YEAR, MINUTES_PER_YEAR, Floats, calendar_field, on_axis
from ...moo.errors import InputError
from ...moo.notices import Fact, Notice
from ...problems.loads import Loads, Part
from ...problems.year import BehindPv
from .files import Files
from .input_years import InputYears, joined, paired
from .load import load_members, totals
from .load_tables import Load, NamedLoad

_KEY = re.compile(rf"(?<![\w/\\.-])load(?=:|\.({'|'.join(NamedLoad.model_fields)})\b)")


@dataclass
class EachLoad:
    """The loads of a study by their keys, such as `load` and `loads.homes`."""

    tables: Mapping[str, Load]
    members: dict[str, InputYears]

    @classmethod
    def read(cls, tables: Mapping[str, Load], files: Mapping[str, Files], leap_day_on: int | None) -> "EachLoad":
        places = {key: place for place, key in enumerate(dict.fromkeys(["load", *tables]))}
        members = {key: _named(key, table, files[key], leap_day_on, places[key]) for key, table in tables.items()}
        return cls(tables, members)

    @property
    def leading(self) -> list[InputYears]:
        """Measured loads first, since the study takes its dates from the first of these."""
        found = [members for members in self.members.values() if members.each[0].series]
        return sorted(found, key=lambda members: "files" not in members.summary) or [InputYears()]

    def added(self, axis: pd.DatetimeIndex, warnings: list[Notice]) -> list[tuple[str, Loads]]:
        """The label and the loads of each draw."""
        draws = {f"draws of {key}": self._parts(key, axis, warnings) for key in self.tables}
        fixed = {key: table.critical_fraction for key, table in self.tables.items() if not table.is_flexible}
        if 0 < len(unsaid := [key for key, share in fixed.items() if share is None]) < len(fixed):
            wording = "critical_fraction is left out of {tables}, so all of that load is critical"
            warnings.append(Fact("all-critical", wording, tables=unsaid))
        return [
            (joined(*(label for label, _ in draw)), Loads(tuple(part for _, part in draw)))
            for draw in paired(draws, warnings)
        ]

    def behind_pv(self, key: str, axis: pd.DatetimeIndex) -> BehindPv:
        """Of the load with this key. Its exports move with its days."""
        series = self.members[key].each[0].series
        export_kw = on_axis(series["export_kw"], axis) if "export_kw" in series else np.zeros(len(axis))
        days_away = _days_away(pd.DatetimeIndex(series["load_kw"].index), axis)
        return BehindPv(_moved(export_kw, days_away), list(self.tables).index(key))

    def summary(self, draws: list[Loads], axis: pd.DatetimeIndex) -> dict[str, Any]:
        """The whole under `load`, with what each adds to it; and each of them under `loads.NAME`."""
        whole = totals([pd.Series(each.load_kw, axis) for each in draws])
        highest = max(draws, key=lambda each: each.load_kw.max())
        summary: dict[str, Any] = {"load": {"source": " + ".join(self.tables), **whole}}
        for (key, table), part in zip(self.tables.items(), highest.parts, strict=True):
            keys = {"count", "critical_fraction", "growth_rate", "growth_years", "flexible"} & set(table.given())
            summary[key if key != "load" else "loads.[load]"] = {
                "annual_kwh": part.annual_kwh,
                "share_of_energy": part.annual_kwh / whole["annual_kwh"],
                "kw_at_the_peak": float(part.kw[highest.load_kw.argmax()]),
                **self.members[key].summary,
                **table.model_dump(include=keys),
            }
        return summary

    def _parts(self, key: str, axis: pd.DatetimeIndex, warnings: list[Notice]) -> list[tuple[str, Part]]:
        table, members = self.tables[key], self.members[key]
        if isinstance(table, NamedLoad) and table.flexible:
            flexible = table.flexible.of(table.daily_kwh or 0.0).times(table.count)
            kw = one_copy(flexible.unmoved_kw(axis))
            if kw.mean() * 24 < flexible.daily_kwh * (1 - 1e-9):
                raise InputError(
                    f"{key}.flexible: the whole steps of {MINUTES_PER_YEAR // len(axis)} minutes in its window are too "
                    "few for its daily_kwh; set a shorter step_minutes at the top of the study"
                )
            growth = table.growth_rate or 0.0, table.growth_years or 1
            return [("", Part(kw, flexible.daily_kwh * DAYS_PER_YEAR, None, *growth, flexible))]
        has_weekdays = bool(table.file or table.survey or table.weekend_factor != 1)
        years = [member.series["load_kw"] for member in members.each]
        days_away = _days_away(pd.DatetimeIndex(years[0].index), axis) if has_weekdays else np.zeros(1, dtype=np.int64)
        if table.file and days_away.any():
            wording = (
                "{table}.file is of other dates than the study's year, from {start}; each day is taken from its "
                "nearest date with the same weekday"
            )
            warnings.append(Fact("load-of-other-dates", wording, table=key, start=f"{axis[0]:%Y-%m-%d}"))
        keys = members.summary["annual_kwh"], table.critical_fraction, table.growth_rate or 0.0, table.growth_years or 1
        return [
            (member.label, Part(one_copy(_moved(on_axis(year, axis), days_away)), *keys))
            for member, year in zip(members.each, years, strict=True)
        ]


def _named(key: str, table: Load, files: Files, leap_day_on: int | None, place: int) -> InputYears:
    """With its own key in every message."""
    if table.is_flexible:
        return InputYears(summary={"source": "flexible"})
    try:
        members = load_members(table, files, leap_day_on if table.file else None, place)
    except InputError as error:
        raise InputError(_KEY.sub(key, str(error))) from None
    return replace(members, warnings=[each.renamed("load", key) for each in members.warnings])


def _days_away(own: pd.DatetimeIndex, axis: pd.DatetimeIndex) -> Any:
    """For each step of `axis`: how many days later the nearest date of `own` with its weekday is."""
    has = np.rint(on_axis(pd.Series(calendar_field(own, "day_of_week"), own), axis))
    wanted, days_away = calendar_field(axis, "day_of_week"), np.zeros(len(axis), dtype=np.int64)
    for days in sorted(range(-7, 8), key=abs, reverse=True):
        days_away[np.roll(has, -days * len(axis) // DAYS_PER_YEAR) == wanted] = days
    return days_away


def _moved(kw: Floats, days_away: Any) -> Floats:
    """A few days then come twice, and a few not at all, so the year is scaled back to its energy."""
    if not days_away.any():
        return kw
    moved = kw[(np.arange(len(kw)) + days_away * (len(kw) // DAYS_PER_YEAR)) % len(kw)]
    return moved * (kw.sum() / moved.sum()) if moved.any() else kw
