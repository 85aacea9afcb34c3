"""Where a series of sunshine was taken, and whether it agrees with the sun there."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....models.supply.almanac import declination_rad, equation_of_time_minutes, extra_normal_w_m2
from ....models.timeseries import MINUTES_PER_DAY, Floats, Site, calendar_field, minute_of_day
from ....moo.notices import Notice
from ..options import FileOptions, zone_named
from ..parsing.zones import Clock
from ..tables.formats import Format
from ..tables.metadata import Metadata
from ..tables.stamps import TimedSheet
from ..times.time_axis import TimeAxis

MAX_SHIFT_MINUTES = 30
OFF_CENTRE = "its sunshine is centred {minutes} minutes {side} {noon}"
_HORIZONTAL = ("ghi_w_m2", "dhi_w_m2")


def local_clock(
    timed: TimedSheet, form: Format, longitude: float | None, options: FileOptions, table: str, notes: list[Notice]
) -> tuple[TimedSheet, float | None]:
    """The table with its clock named, and the site's UTC offset: as stated, or else the hour nearest its longitude."""
    stamps = timed.stamps
    offset = form.meta.utc_offset_hours if options.utc_offset_hours is None else options.utc_offset_hours
    if longitude is None:
        return timed, offset
    nearest = round(longitude / 15)
    if form.publisher.solar_zone:
        timed = replace(timed, stamps=replace(stamps, clock=Clock(f"UTC{nearest:+}")))
    zone = options.time_zone or (stamps.clock and stamps.clock.zone)
    tells_its_own = zone_named(zone) != zone_named("UTC") if zone else False
    if offset is None and not tells_its_own and (stamps.offsets_minutes is None or not stamps.offsets_minutes.any()):
        offset = nearest
        wording = (
            "local standard time is taken as UTC{offset_hours:+}, from the longitude; if not, set "
            "{table}.utc_offset_hours"
        )
        notes.append(Notice("offset-from-longitude", wording, offset_hours=nearest, table=table))
    return timed, offset


def site_of(meta: Metadata, axis: TimeAxis) -> Site | None:
    if meta.latitude is None or meta.longitude is None or axis.utc_offset_hours is None:
        return None
    return Site(meta.latitude, meta.longitude, float(axis.utc_offset_hours), meta.elevation_m or 0.0)


def minutes_late(frame: pd.DataFrame, column: str, site: Site | None) -> float | None:
    """How long after solar noon, or 12:00 with no site, the sunshine is centred. None for less than two days.

    A tilted plane may face east or west, so there only the hours of daylight count, not their strength.
    """
    axis, values = pd.DatetimeIndex(frame.index), frame[column].to_numpy(dtype=float)
    step, horizontal = float(np.diff(minute_of_day(axis[:2])).sum() % MINUTES_PER_DAY), column in _HORIZONTAL
    if np.count_nonzero(~np.isnan(values)) * step < 2 * MINUTES_PER_DAY or not np.nanmax(values) > 0:
        return None
    weights = np.nan_to_num(values) if horizontal else np.minimum(np.nan_to_num(values), 0.01 * np.nanmax(values))
    minutes = minute_of_day(axis) + step / 2 - MINUTES_PER_DAY / 2
    if site:
        equation = equation_of_time_minutes(np.arange(1, 367))[calendar_field(axis, "day_of_year") - 1]
        minutes += 4 * site.longitude - 60 * site.utc_offset_hours + equation
    roughly = np.angle(np.sum(weights * np.exp(2j * np.pi * minutes / MINUTES_PER_DAY))) / (2 * np.pi) * MINUTES_PER_DAY
    around = (minutes - roughly + MINUTES_PER_DAY / 2) % MINUTES_PER_DAY - MINUTES_PER_DAY / 2
    return float(roughly + np.average(around, weights=weights))


def sun_warnings(frame: pd.DataFrame, column: str, site: Site | None, options: FileOptions, table: str) -> list[Notice]:
    late, notes = minutes_late(frame, column, site), []
    if late is None:
        return notes
    # With no site, clocks alone put noon up to two hours from 12:00.
    if abs(round(late)) >= (MAX_SHIFT_MINUTES if site else 150):
        causes = "{table}.label, {table}.time_zone" + (", weather.longitude" if table == "weather" else "")
        notes.append(
            Notice(
                "sun-off-centre",
                OFF_CENTRE + "; check " + causes + ", or set {table}.shift_minutes = {shift_minutes}",
                client="The sunshine in {file} is centred {minutes} minutes {side} {noon}, so its clock may be wrong.",
                minutes=abs(round(late)),
                side="after" if late > 0 else "before",
                noon="solar noon" if site else "noon",
                table=table,
                shift_minutes=options.shift_minutes - round(late),
            )
        )
    if site and column == "ghi_w_m2" and _share_of_impossible_days(frame, site.latitude) > 0.05:
        wording = (
            "on many days it has more sunshine than reaches the top of the atmosphere at latitude {latitude:g}; check "
            "weather.latitude and weather.units"
        )
        client = "On many days {file} has more sunshine than is possible at the site, so the solar yield is in doubt."
        notes.append(Notice("impossible-sunshine", wording, client=client, latitude=site.latitude))
    return notes


def beam_on_ground(frame: pd.DataFrame, step_minutes: int, site: Site) -> Floats:
    from pvlib.solarposition import ephemeris

    middles = pd.DatetimeIndex(frame.index) + pd.Timedelta(minutes=step_minutes / 2 - 60 * site.utc_offset_hours)
    zenith = ephemeris(middles.tz_localize("UTC"), site.latitude, site.longitude)["zenith"].to_numpy()
    return frame["dni_w_m2"].to_numpy() * np.maximum(np.cos(np.radians(zenith)), 0)


def _share_of_impossible_days(frame: pd.DataFrame, latitude: float) -> float:
    daily = frame["ghi_w_m2"].fillna(0).resample("D").mean().iloc[1:-1]
    days = calendar_field(pd.DatetimeIndex(daily.index), "day_of_year")
    north, declination = np.radians(latitude), declination_rad(days)
    sunset = np.arccos(np.clip(-np.tan(north) * np.tan(declination), -1, 1))
    height = np.cos(north) * np.cos(declination) * np.sin(sunset) + sunset * np.sin(north) * np.sin(declination)
    return float(np.mean(daily.to_numpy() > extra_normal_w_m2(days) * height / np.pi + 5)) if len(days) else 0.0
