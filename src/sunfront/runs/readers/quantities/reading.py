"""What a reader returns: the series, what was found out about it, and its whole years."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....models.timeseries import MINUTES_PER_DAY, Floats, Site
from ....moo.errors import InputError
from ....moo.notices import Fact, Notice
from ..options import FileOptions
from ..parsing.array_types import Ints
from ..times.nights import SUNLIT, after_sunset
from ..times.time_axis import TimeAxis
from ..times.weather_gaps import filled_weather
from ..times.years import WholeYears, outside_leap_days, own_year, runs_of, whole_years, written
from .metering import Metered

Totals = dict[str, float | None]
_FILLED_SHARE_TO_IGNORE = 0.01
MAX_GAPS_LISTED = 20


@dataclass(frozen=True)
class Reading:
    """A file as it was read. Times are local standard time, and label the start of each step."""

    frame: pd.DataFrame
    """Every step from the file's first to its last, with NaN in the gaps."""
    summary: dict[str, Any]
    """Format, columns, unit, step, span, gaps and totals, ready for JSON."""
    warnings: list[Notice]
    site: Site | None
    _years: list[pd.DataFrame]
    metered: Metered = Metered.UNKNOWN
    """Of a load. Beside imports, `frame` and each year have `export_kw` too, if the file gives exports."""

    def years(self) -> list[pd.DataFrame]:
        """Each whole year: 365 days with no 29 February and no gaps. Raises InputError if a run cannot use the file."""
        if self.summary["refusal"]:
            raise InputError(self.summary["refusal"])
        return list(self._years)


class UncutSeries(NamedTuple):
    """What a reader has found, before years are cut from it."""

    frame: pd.DataFrame
    axis: TimeAxis
    lines: Ints
    """Of each row of the file."""
    found: dict[str, Any]
    """The start of the summary."""
    notes: list[Notice]
    refusal: str | None = None
    """A fault that only a run minds."""
    site: Site | None = None
    year_from: pd.Timestamp | None = None
    """The start of the only year that is wanted, if the file has it."""


def assemble(
    path: str | Path, uncut: UncutSeries, totals: Callable[[pd.DataFrame], Totals], options: FileOptions, table: str
) -> Reading:
    frame, axis, lines, found, notes, refusal, site, year_from = uncut
    times, step, notes = frame.index.to_numpy(), axis.step_minutes, [*axis.notes, *notes]
    lines = np.append(lines, 0)[axis.rows]

    def place(moment: np.datetime64) -> str:
        before = lines[: np.searchsorted(times, moment, side="right")]
        known = before[before > 0]
        if not len(known):
            return ""
        return f" (line {known[-1]})" if before[-1] else f" (after line {known[-1]})"

    if axis.in_utc:
        refusal = refusal or (
            f"its times are in UTC, and local time is needed; set {table}.utc_offset_hours to the site's standard time"
        )
    years = WholeYears([], frame.head(0), [])
    try:
        fill = partial(filled_weather, step_minutes=step, site=site) if table.startswith(("weather", "pv")) else None
        years = whole_years(own_year(frame, step, year_from), step, options, table, fill_weather=fill, place=place)
        if site and len(years.filled) and not options.repeat:
            _darken(years, step, site)
    except InputError as error:
        refusal = refusal or str(error)
    missing = frame.isna().any(axis=1).to_numpy() & (outside_leap_days(times) | (lines > 0))
    starts, ends = runs_of(missing)
    if len(years.filled):
        first = years.filled.index.to_numpy()[0]
        notes.append(_filled(len(years.filled), sum(map(len, years.frames)), written(first), place(first)))
    one_step = np.timedelta64(step, "m")
    summary = found | {
        "step_minutes": step,
        "label": axis.label,
        "start": written(times[0]),
        "end": written(times[-1] + one_step),
        "days": len(times) * step / MINUTES_PER_DAY,
        "typical_year": axis.typical,
        "utc_offset_hours": axis.utc_offset_hours,
        "clock_changes": axis.clock_changes,
        "summer_time_zone": axis.summer_time_zone,
        "steps": len(times),
        "missing_steps": int(missing.sum()),
        "gap_count": len(starts),
        "gaps": [
            {
                "start": written(times[starts[gap]]),
                "end": written(times[ends[gap] - 1] + one_step),
                "steps": int(ends[gap] - starts[gap]),
            }
            for gap in np.sort(np.argsort(starts - ends, kind="stable")[:MAX_GAPS_LISTED])
        ],
        **totals(frame),
        "years": 0 if refusal else len(years.frames),
        "filled_steps": len(years.filled),
        **{
            f"filled_{name.removeprefix('total_')}": value
            for name, value in totals(years.filled).items()
            if "kwh" in name
        },
        "refusal": refusal and f"{path}: {refusal}",
    }
    return Reading(frame, summary, [note.about(files=[str(path)]) for note in notes + years.notes], site, years.frames)


def _filled(steps: int, all_steps: int, start: str, place: str) -> Notice:
    wording = "{steps:,} missing steps are" if steps > 1 else "1 missing step is"
    wording += " filled, starting at {start}{place}"
    if steps <= _FILLED_SHARE_TO_IGNORE * all_steps:
        return Fact("few-steps-filled", wording, steps=steps, start=start, place=place)
    client = "{file} has gaps, so {share:.0%} of its values are estimates."
    return Notice(
        "steps-filled", wording, client=client, steps=steps, share=steps / all_steps, start=start, place=place
    )


def _darken(years: WholeYears, step_minutes: int, site: Site) -> None:
    """A long gap is filled from days of another length, whose sun may be up when its own is not."""
    times = pd.DatetimeIndex(years.filled.index)
    is_night = after_sunset(times, step_minutes, site)
    for name in set(SUNLIT) & set(years.filled):
        lit = times[is_night & (years.filled[name] > 0).to_numpy()]
        for frame in (years.filled, *years.frames) if len(lit) else ():
            frame[name] = frame[name].mask(frame.index.isin(lit), 0.0)


def on_axis(axis: TimeAxis, columns: Mapping[str, Floats]) -> pd.DataFrame:
    """A frame from columns that have a value for each row of the file."""
    start = axis.start.astype("datetime64[us]")
    index = pd.date_range(start, periods=len(axis.rows), freq=f"{axis.step_minutes}min", unit="us")
    return pd.DataFrame({name: axis.spread(values) for name, values in columns.items()}, index)


def statistic(frame: pd.DataFrame, column: str, name: str) -> float | None:
    """The `mean`, `min` or `max` of the values that are there."""
    value = float(getattr(frame[column], name)())
    return None if np.isnan(value) else value
