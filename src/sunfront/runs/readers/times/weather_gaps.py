"""Gaps in weather and in PV output, filled from many days: no single day can stand for another."""

import numpy as np
import pandas as pd

from ....models.supply.almanac import clear_sky_w_m2
from ....models.timeseries import MINUTES_PER_DAY, Floats, Site, calendar_field
from ....moo.errors import InputError
from ..parsing.array_types import Ints
from .nights import SUNLIT, zenith_of_steps
from .years import LINE_GAP_MINUTES, MAX_SEASON_DAYS, runs_of, written

_NEARBY_DAYS = 30
"""On either side of a gap. A gap up to this long lies within their season."""
_STEADY = 1.25
"""The most that the best month of a steady climate has of its worst month's clearness."""
_BY_DIFFERENCE = ("temp_air_c", "pressure_pa")


def filled_weather(frame: pd.DataFrame, step_minutes: int, site: Site | None) -> Floats:
    """The values of `frame`, whose end is taken to join its start. Raises InputError where no filling can stand."""
    times, filled = pd.DatetimeIndex(frame.index), {}
    zenith = zenith_of_steps(times, step_minutes, site) if site else None
    for name in map(str, frame):
        values = frame[name].to_numpy(dtype=float)
        if zenith is not None and name in ("dni_w_m2", "dhi_w_m2") and "ghi_w_m2" in filled:
            parts = _split(filled["ghi_w_m2"], zenith, times, name[:3]) if np.isnan(values).any() else values
            filled[name] = np.where(np.isnan(values), parts, values)
        else:
            clear = clear_sky_w_m2(zenith) if zenith is not None and name == "ghi_w_m2" else None
            filled[name] = _filled(name, values, clear, times, step_minutes) if np.isnan(values).any() else values
    return np.column_stack(list(filled.values()))


def _split(ghi_w_m2: Floats, zenith: Floats, times: pd.DatetimeIndex, part: str) -> Floats:
    from pvlib.irradiance import erbs  # slow to import

    return np.asarray(erbs(ghi_w_m2, zenith, calendar_field(times, "day_of_year"))[part])


def _filled(name: str, values: Floats, clear: Floats | None, times: pd.DatetimeIndex, step_minutes: int) -> Floats:
    per_day, is_hole = MINUTES_PER_DAY // step_minutes, np.isnan(values)
    if is_hole.all():
        raise InputError(f"{name} has no values from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}")
    line = np.interp(np.arange(len(values)), np.flatnonzero(~is_hole), values[~is_hole])
    starts, ends = runs_of(is_hole)
    is_hole[is_hole] = np.repeat((ends - starts) * step_minutes > LINE_GAP_MINUTES, ends - starts)

    def by_day(steps: Floats) -> Floats:
        return np.pad(steps, (0, -len(steps) % per_day), constant_values=np.nan).reshape(-1, per_day)

    days = by_day(np.where(is_hole, np.nan, line))
    clear_days = None if clear is None else np.nan_to_num(by_day(clear))
    is_lost = np.isnan(days).mean(axis=1) > 0.5
    known = np.flatnonzero(~is_lost if not is_lost.all() else is_lost)
    is_lost[known] = False
    turn = int(known[0])  # so that a gap across the year's end is one
    gaps = [(np.arange(*run) + turn) % len(days) for run in zip(*runs_of(np.roll(is_lost, -turn)), strict=True)]
    estimate = np.full(days.shape, np.nan)
    for gap in [*gaps, *known[np.isnan(days[known]).any(axis=1), None]]:
        if fault := _why_not(name, len(gap), days[known], None if clear_days is None else clear_days[known]):
            first, last = (written(times.to_numpy()[day * per_day])[:10] for day in gap[[0, -1]])
            raise InputError(f"{name} lacks the {len(gap)} days from {first} to {last}, and {fault}")
        estimate[gap] = _estimate(name, days, clear_days, known, gap)
    new = estimate.ravel()[: len(values)]
    return np.where(is_hole & ~np.isnan(new), new, line)


def _why_not(name: str, lost_days: int, days: Floats, clear: Floats | None) -> str | None:
    if lost_days <= _NEARBY_DAYS + 1 or name in _BY_DIFFERENCE:
        return None
    advice = "give a year that has them" + ("" if name in SUNLIT else ", or remove that column")
    if lost_days > MAX_SEASON_DAYS:
        return f"no filling can stand for more than {MAX_SEASON_DAYS}; {advice}"
    if name not in SUNLIT:
        return None
    most = np.where(np.isnan(days), 0, 1 if clear is None else clear)
    months = np.array_split(np.arange(len(days)), max(len(days) // _NEARBY_DAYS, 1))
    levels = [np.nansum(days[month]) / most[month].sum() for month in months if most[month].any()]
    if not levels or max(levels) > _STEADY * min(levels):
        return f"its sunshine differs too much between seasons for other months to stand for them; {advice}"
    return None


def _estimate(name: str, days: Floats, clear: Floats | None, known: Ints, gap: Ints) -> Floats:
    """The mean passes from that of the days before the gap to that of the days after it.

    About that mean, each half varies as the days beside it do. A run of dull days sizes a battery, and a mean has none.
    """
    earlier, later = np.array_split(np.arange(len(gap)), 2)
    count = max(_NEARBY_DAYS, len(earlier))
    before = known[np.argsort((gap[0] - 1 - known) % len(days))][:count]
    after = known[np.argsort((known - gap[-1] - 1) % len(days))][:count]
    weights = ((np.arange(len(gap)) + (len(before) + 1) / 2) / (len(gap) + (len(before) + len(after)) / 2))[:, None]
    means = [_usual(days, clear, pool, gap) for pool in (before, after)]
    means = [np.where(np.isnan(own), other, own) for own, other in (means, means[::-1])]
    estimate = (1 - weights) * means[0] + weights * means[1]
    for half, pool, order in ((earlier, before, -1), (later, after, 1)):
        if len(half) > 1:
            donors = np.resize(pool, len(half))[::order]
            estimate[half] = _varied(name, estimate[half], days[donors], _usual(days, clear, pool, donors))
    return estimate


def _usual(days: Floats, clear: Floats | None, pool: Ints, wanted: Ints) -> Floats:
    """The `wanted` days' own sun at the clearness of the `pool`; or with no sun to go by, the pool's mean day."""
    is_known = ~np.isnan(days[pool])
    if clear is None:
        mean_day = _ratio(np.nansum(days[pool], axis=0), is_known.sum(axis=0), np.nan)
        return np.tile(mean_day, (len(wanted), 1))
    most = clear[pool][is_known].sum()
    if most / len(pool) <= 0.1 * clear[wanted].sum() / len(wanted):  # a polar night says nothing of its spring
        return np.full(clear[wanted].shape, np.nan)
    return clear[wanted] * np.nansum(days[pool]) / most


def _varied(name: str, means: Floats, donors: Floats, usual: Floats) -> Floats:
    """`means` with the ups and downs of `donors` about their `usual`, and with the same sum."""
    donors = np.nan_to_num(np.where(np.isnan(donors), usual, donors))
    usual = np.nan_to_num(usual)
    if name in _BY_DIFFERENCE:
        return means + donors - usual - (donors - usual).mean()
    if name in SUNLIT:
        donors, usual = donors.sum(axis=1, keepdims=True), usual.sum(axis=1, keepdims=True)
    varied = means * _ratio(donors, usual, 1.0)
    return varied * np.nansum(means) / np.nansum(varied) if np.nansum(varied) else means


def _ratio(parts: Floats, wholes: Floats, otherwise: float) -> Floats:
    return np.divide(parts, wholes, out=np.full(parts.shape, otherwise), where=wholes > 0)
