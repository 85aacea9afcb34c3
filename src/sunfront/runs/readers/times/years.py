"""From a regular series of any length to whole years with no gaps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....models.timeseries import DAYS_PER_YEAR, MINUTES_PER_DAY, Floats, year_axis
from ....moo.errors import InputError
from ....moo.notices import Fact, Notice
from ..options import FileOptions
from ..parsing.array_types import Ints, Mask

LINE_GAP_MINUTES = 120
"""Gaps up to this long are bridged by a straight line; longer ones are filled from other days."""
SHORT_GAP_MINUTES = MINUTES_PER_DAY
"""Longer gaps are filled only if the user allows it."""
MAX_MISSING_SHARE = 0.05
"""And so are short gaps that add up to more than this share of the time."""
MAX_FILLED_SHARE = 0.5
"""A year with more of its time in long gaps is never used."""
MAX_SEASON_DAYS = 100
"""Nor is a year of sun or wind that lacks more days on end."""


class WholeYears(NamedTuple):
    frames: list[pd.DataFrame]
    filled: pd.DataFrame
    """The rows in which something was filled: the new values, and NaN for those that were there."""
    notes: list[Notice]


def runs_of(mask: Mask) -> tuple[Ints, Ints]:
    """Where each run of True starts, and where it has ended."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def outside_leap_days(times: NDArray[np.datetime64]) -> Mask:
    """False for the sorted `times` that fall on 29 February."""
    keep = np.ones(len(times), dtype=bool)
    first, last = times[[0, -1]].astype("datetime64[Y]")
    for year in np.arange(first, last + 1):
        day = year.astype("datetime64[D]") + 59
        if str(day).endswith("02-29"):
            keep[slice(*np.searchsorted(times, np.array([day, day + 1], dtype=times.dtype)))] = False
    return keep


def written(moment: np.datetime64 | NDArray[Any]) -> str:
    return str(moment.astype("datetime64[m]")).replace("T", " ")


def own_year(frame: pd.DataFrame, step_minutes: int, start: pd.Timestamp | None) -> pd.DataFrame:
    """The year from `start`, if `frame` is longer than a year, spans that one to within a day and has most of it."""
    if start is None or len(frame) * step_minutes <= 367 * MINUTES_PER_DAY:
        return frame
    day, step = pd.Timedelta(days=1), pd.Timedelta(minutes=step_minutes)
    first, last = frame.index[[0, -1]].tolist()
    start -= (start - first) % step
    times = pd.date_range(start, year_axis(step_minutes, start)[-1], freq=step)
    year = frame.reindex(times)
    is_spanned = first - day <= start and times[-1] <= last + day
    return year if is_spanned and year.isna().to_numpy().mean() <= MAX_FILLED_SHARE else frame


def whole_years(
    frame: pd.DataFrame,
    step_minutes: int,
    options: FileOptions,
    table: str,
    *,
    fill_weather: Callable[[pd.DataFrame], Floats] | None,
    place: Callable[..., str],
) -> WholeYears:
    """As many years as `frame` holds, each from a midnight.

    With no `fill_weather`, gaps are copied from the same weekday. `place` words where in the file a moment is.
    """
    per_day = MINUTES_PER_DAY // step_minutes
    per_year = DAYS_PER_YEAR * per_day
    period = per_day if fill_weather else 7 * per_day
    frame = _with_leap_days_at_the_end(frame, step_minutes)
    times, values, notes = frame.index.to_numpy(), frame.to_numpy(dtype=float), []
    kept = outside_leap_days(times)
    # Some hours that are lacking at the end are a short gap, and so is the day whose place 29 February took.
    count = (int(kept.sum()) + per_day - int(kept.all())) // per_year
    if count == 0 and fill_weather and not options.repeat and len(times) >= per_year - MAX_SEASON_DAYS * per_day:
        count = 1  # the rest is a gap like any other
    if count == 0 and not options.repeat:
        raise InputError(
            f"covers {len(times) / per_day:.4g} days from {written(times[0])}, which is shorter than a year; "
            f"give a whole year, or set {table}.repeat = true to repeat these days"
        )
    if count == 0 and len(times) < per_day:
        raise InputError(f"covers {len(times) * step_minutes / 60:.3g} hours, which is too short: it takes a whole day")

    # Room on both sides, so that every year that may be cut out lies inside.
    before, after = 2 * per_day, 3 * per_day + max(per_year - len(values), 0)
    times = times[0] + np.arange(-before, len(values) + after) * np.timedelta64(step_minutes, "m")
    if count == 0:
        _refuse_long_gaps(values, times[before:], frame.columns, step_minutes, options, table, place)
        cycle = len(values) // period * period or len(values) // per_day * per_day
        source = np.arange(-before, len(values) + after)
        source = np.where((source >= 0) & (source < len(values)), source, source % cycle)
        whole = fill_weather(frame) if fill_weather else filled(values, step_minutes)
        missing, values = np.isnan(values)[source], whole[source]
        wording = "its {days:.4g} days are repeated to fill a year, which so lacks the other seasons"
        client = (
            "{file} covers only {days:.4g} days. They are repeated to fill a year, which so lacks the other seasons."
        )
        notes.append(Notice("days-repeated", wording, client=client, days=len(frame) / per_day))
    else:
        values = np.pad(values, ((before, after), (0, 0)), constant_values=np.nan)
        missing = np.isnan(values)
    rows = np.flatnonzero(outside_leap_days(times))
    first, end = np.searchsorted(rows, [before, before + len(frame) if count else len(times)])
    is_missing, is_repeated = np.asarray(missing.any(axis=1))[rows], count == 0
    in_long_gap = _in_long_gaps(is_missing & (not is_repeated), step_minutes)
    count = max(count, 1)
    while True:  # fewer years, until the first and the last are mostly there
        chosen = _window(times[rows[first]], is_missing, first, end, count * per_year, step_minutes)
        shares = in_long_gap[chosen].reshape(count, -1).mean(axis=1)
        if count == 1 or max(shares[0], shares[-1]) <= MAX_FILLED_SHARE:
            break
        count -= 1
    if shares[0] > MAX_FILLED_SHARE:
        gap = times[rows[chosen[np.argmax(in_long_gap[chosen])]]]
        raise InputError(
            f"lacks {shares[0]:.0%} of its fullest year, from {written(gap)}{place(gap)} on; {table}.fill never makes "
            f"up most of a year. Keep only a stretch that has values, and set {table}.repeat = true to repeat it"
        )
    if end - first >= count * per_year:  # a year that starts at noon takes its first morning from its last day
        for outside, shift in ((chosen[chosen < first], per_year), (chosen[chosen >= end], -per_year)):
            values[rows[outside]] = values[rows[outside + shift]]
            missing[rows[outside]] = missing[rows[outside + shift]]
    rows = rows[chosen].reshape(count, -1)
    for year in rows[shares > MAX_FILLED_SHARE]:
        wording = "the year from {start} is mostly missing, and is left out"
        notes.append(Notice("year-mostly-missing", wording, start=written(times[year[0]])[:10]))
    rows, left_over = rows[shares <= MAX_FILLED_SHARE], end - first - rows.size
    if not is_repeated:
        if fill_weather:
            rows, whole = _fillable(pd.DataFrame(values, times, frame.columns), rows, fill_weather, notes)
        else:
            whole = filled(values, step_minutes, rows.ravel())
        rows = rows.ravel()
        _refuse_long_gaps(values[rows], times[rows], frame.columns, step_minutes, options, table, place)
        values = whole
        if left_over >= 7 * per_day:
            notes.append(
                Fact(
                    "whole-years",
                    "only whole years are used, from {start} to {end}; the other {days} days are left out",
                    start=written(times[rows[0]])[:10],
                    end=written(times[rows[-1]])[:10],
                    days=left_over // per_day,
                )
            )
    frames = [
        pd.DataFrame(values[year], pd.DatetimeIndex(times[year]), frame.columns) for year in rows.reshape(-1, per_year)
    ]
    patched = rows[missing[rows].any(axis=-1)]
    new = np.where(missing[patched], values[patched], np.nan)
    return WholeYears(frames, pd.DataFrame(new, pd.DatetimeIndex(times[patched]), frame.columns), notes)


def _with_leap_days_at_the_end(frame: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    """Where 365 days include 29 February, it stands in for the day that then lacks. All others keep their dates."""
    per_day, times = MINUTES_PER_DAY // step_minutes, frame.index.to_numpy()
    is_kept = outside_leap_days(times)
    lacking = -int(is_kept.sum()) % (DAYS_PER_YEAR * per_day)
    spare = frame[~is_kept].dropna(how="all").to_numpy()
    if not 0 < lacking <= len(spare) or len(spare) % per_day:
        return frame
    more = times[-1] + np.arange(1, lacking + 1) * np.timedelta64(step_minutes, "m")
    into_the_day = int((more[0] - more[0].astype("datetime64[D]")) // np.timedelta64(step_minutes, "m"))
    return pd.concat([frame, pd.DataFrame(np.roll(spare, -into_the_day, axis=0)[:lacking], more, frame.columns)])


def _fillable(
    frame: pd.DataFrame, years: Ints, fill: Callable[[pd.DataFrame], Floats], notes: list[Notice]
) -> tuple[Ints, Floats]:
    """The rows of each year that can be filled, and the values with those years filled."""
    values, faults = frame.to_numpy(copy=True), {}
    for number, rows in enumerate(years):
        try:
            if np.isnan(values[rows]).any():
                values[rows] = fill(frame.iloc[rows])
        except InputError as error:
            faults[number] = error
    if len(faults) == len(years):
        raise faults[0]
    notes += [Notice("year-unfillable", "a year is left out, since {error}", error=error) for error in faults.values()]
    return np.delete(years, list(faults), axis=0), values


def _in_long_gaps(missing: Mask, step_minutes: int) -> Mask:
    marked = np.zeros(len(missing), dtype=bool)
    starts, ends = runs_of(missing)
    is_long = (ends - starts) * step_minutes > SHORT_GAP_MINUTES
    for start, end in zip(starts[is_long], ends[is_long], strict=True):
        marked[start:end] = True
    return marked


def _window(start: np.datetime64, missing: Mask, first: int, end: int, steps: int, step_minutes: int) -> Ints:
    """`steps` positions from a midnight: the earliest, unless a later one avoids more than a day of gaps."""
    per_day = MINUTES_PER_DAY // step_minutes
    late = int(start.astype("datetime64[m]").astype(np.int64) % MINUTES_PER_DAY) // step_minutes
    starts = np.arange(first + -late % per_day, end - steps + 1, per_day)
    if len(starts) == 0:
        return np.arange(steps) + first - late + (per_day if late > per_day / 2 else 0)
    holes = np.flatnonzero(missing)
    lacking = np.searchsorted(holes, starts + steps) - np.searchsorted(holes, starts)
    return np.arange(steps) + starts[0 if lacking[0] <= per_day else np.argmin(lacking)]


def _refuse_long_gaps(
    values: Floats,
    times: NDArray[np.datetime64],
    columns: pd.Index,
    step_minutes: int,
    options: FileOptions,
    table: str,
    place: Callable[..., str],
) -> None:
    advice = f"set {table}.fill = true to fill in from the days around"
    for column, missing in zip(columns, np.isnan(values).T, strict=True):
        if missing.all():
            raise InputError(f"{column} has no values from {written(times[0])} to {written(times[-1])}")
        if options.fill:
            continue
        starts, ends = runs_of(missing)
        long = np.flatnonzero((ends - starts) * step_minutes > SHORT_GAP_MINUTES).tolist()
        spans = [
            f"from {written(times[starts[gap]])} to {written(times[ends[gap] - 1])}{place(times[starts[gap]])}"
            for gap in long[:5]
        ]
        if spans:
            more = f" and {len(long) - 5} more" if len(long) > 5 else ""
            gaps = "a gap" if len(long) == 1 else "gaps"
            raise InputError(f"{column} has {gaps} longer than a day, {', '.join(spans)}{more}; {advice}")
        if missing.mean() > MAX_MISSING_SHARE:
            raise InputError(
                f"{column} is missing {missing.mean():.0%} of the time, in {len(starts)} gaps from "
                f"{written(times[starts[0]])}{place(times[starts[0]])} on; {advice}"
            )


def filled(values: Floats, step_minutes: int, rows: Ints | None = None) -> Floats:
    """`values` with the gaps in `rows` filled: by a line, or from the same time in the nearest week or day."""
    values = values.copy()
    rows = np.arange(len(values)) if rows is None else rows
    for column in values.T:
        missing = np.isnan(column)
        if not missing[rows].any() or missing.all():
            continue
        known, holes = np.flatnonzero(~missing), rows[missing[rows]]
        starts, ends = runs_of(missing)
        gap = np.searchsorted(ends, holes, side="right")
        long = holes[(ends - starts)[gap] * step_minutes > LINE_GAP_MINUTES]
        column[holes] = np.interp(holes, known, column[known])
        for stride in (7 * MINUTES_PER_DAY // step_minutes, MINUTES_PER_DAY // step_minutes):
            for distance in range(stride, len(column), stride):
                for shift in (-distance, distance) if len(long) else ():
                    source = long + shift
                    found = (source >= 0) & (source < len(column))
                    found[found] = ~missing[source[found]]
                    column[long[found]] = column[source[found]]
                    long = long[~found]
    return values
