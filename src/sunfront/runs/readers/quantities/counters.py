"""A meter's running total: how to tell one, and what to make of its faults."""

import numpy as np

from ....models.timeseries import Floats
from ..parsing.array_types import Ints

_SMALL_DIP = 0.1
"""Of the reading. After a larger fall, a counter that climbs back gradually has been reset."""
_LEAP = 5
"""Times the largest of all other rises."""


def is_counter(values: Floats, *, is_named_so: bool = False) -> bool:
    """Whether `values`, in order of time, keep rising. A name such as `Daily yield` excuses more falls."""
    values = values[~np.isnan(values)]
    changes = np.diff(values)
    rises, falls = int(np.count_nonzero(changes > 0)), int(np.count_nonzero(changes < 0))
    if len(changes) < 11 or rises < 0.1 * len(changes):
        return False
    if is_named_so:
        return falls <= 0.1 * len(changes) and rises > 5 * falls
    is_high = bool(values[np.argmax(values != 0)] > 20 * np.median(changes[changes > 0]))
    if len(changes) < 47:
        return falls == 0 and is_high
    if is_high:
        return falls <= max(2, 0.05 * rises)
    return falls <= 0.002 * len(changes) and rises > 0.25 * len(changes)


def mended(readings: Floats, days: Ints) -> tuple[Floats, Ints]:
    """A total that never falls, with NaN for false readings; and the positions of the falls that were no daily reset.

    A dip or a spike that the next readings take back is false, and so is a leap at either end. After a reset the count
    goes on from zero, and across a change of meter it rises as usual.
    """
    total, falls = _without_falls(readings, days)
    return _without_leaps_at_the_ends(total, days), falls


def _without_leaps_at_the_ends(total: Floats, days: Ints) -> Floats:
    """Such as from the 0 that a logger writes before it has read the meter."""
    known = np.flatnonzero(~np.isnan(total))
    rises = np.diff(total[known])
    rising = np.flatnonzero(rises > 0)
    if len(rising) < 7:
        return total
    rows_a_day = len(total) / (days[-1] - days[0] + 1)
    rows = np.maximum(np.diff(known), (np.diff(days[known]) - 1) * rows_a_day)
    first, last = rising[[0, -1]]
    is_leap = rises / rows > _LEAP * rises[rising[1:-1]].max()
    total = total.copy()
    if is_leap[first]:
        total[: known[first] + 1] = np.nan
    if is_leap[last] and last == len(rises) - 1:
        total[known[-1]] = np.nan
    return total


def _without_falls(readings: Floats, days: Ints) -> tuple[Floats, Ints]:
    known = np.flatnonzero(~np.isnan(readings))
    values, days = readings[known], days[known]
    changes = np.diff(values)
    falls = np.flatnonzero(changes < 0) + 1
    if not len(falls):
        return readings, falls
    usual = float(np.median(changes[changes > 0])) if (changes > 0).any() else 0.0
    most = float(np.quantile(np.abs(changes), 0.95, method="lower"))
    nights = days[-1] - days[0]
    is_daily = max(0.6 * nights, 2) <= len(falls) <= 2 * nights + 1 and np.median(values[falls]) <= most
    added, is_false, faults, resumed = np.zeros(len(values)), np.zeros(len(values), dtype=bool), [], 0
    for fall in falls.tolist():
        if fall < resumed:
            continue
        before, after = values[fall - 1], values[fall]
        drop, is_from_zero = before - after, after <= max(2 * most, usual)
        if is_daily and is_from_zero:
            added[fall] = before
            continue
        faults.append(fall)
        back = fall + np.flatnonzero(values[fall : fall + 1500] >= before)[:1]
        if fall > 1 and not is_false[fall - 2] and after >= values[fall - 2]:
            is_false[fall - 1] = True
        elif len(back) and (drop < _SMALL_DIP * before or values[back[0]] - values[back[0] - 1] > drop / 2):
            resumed = int(back[0])
            is_false[fall:resumed] = True
        else:
            added[fall] = before if is_from_zero else drop + usual
    total = np.full(len(readings), np.nan)
    total[known] = np.where(is_false, np.nan, values + np.cumsum(added))
    return total, known[faults]


def with_dawn_readings(minutes: Ints, total: Floats, step_minutes: int) -> tuple[Ints, Floats]:
    """A PV logger that slept wakes with a little more on its counter. That came in the last step, not all night."""
    minutes, total = minutes[~np.isnan(total)], total[~np.isnan(total)]
    gaps, rises = np.diff(minutes), np.diff(total)
    most = rises[gaps <= step_minutes].max(initial=0)
    nights = np.flatnonzero((gaps >= 6 * 60) & (gaps < 24 * 60) & (rises <= most))
    dawns = nights + 1
    return np.insert(minutes, dawns, minutes[dawns] - step_minutes), np.insert(total, dawns, total[nights])


def rises_between(edges: Ints, moments: Ints, total: Floats, longest: float) -> Floats:
    """The rise of `total` from each of `edges` to the next: even between readings, unless they are `longest` apart."""
    moments, total = moments[~np.isnan(total)], total[~np.isnan(total)]
    if len(moments) < 2:
        return np.full(len(edges) - 1, np.nan)
    rises = np.maximum(np.diff(np.interp(edges, moments, total)), 0.0)
    is_unknown = np.concatenate([[True], (np.diff(moments) > longest) & (np.diff(total) > 0), [True]])
    starting, ending = np.searchsorted(moments, edges[:-1], side="right"), np.searchsorted(moments, edges[1:])
    return np.where(is_unknown[starting] & is_unknown[ending] & (starting == ending), np.nan, rises)
