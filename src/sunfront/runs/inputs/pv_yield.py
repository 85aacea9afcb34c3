"""The yield of 1 kWp in each year: computed from the weather, or read from a profile."""

from functools import partial
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from ...models.supply import pv as model
from ...models.supply.cell_temperature import fuentes_cell_temperature_c, homer_cell_temperature_c
from ...models.supply.sun import Sky, split_irradiance
from ...models.timeseries import HOURS_PER_YEAR, MINUTES_PER_YEAR, Floats, on_axis
from ...moo.errors import InputError
from ...moo.notices import Fact, Notice
from ..readers.options import PvOptions
from ..readers.series import read_pv
from .cache import shared
from .files import Files, options_in
from .input_years import InputYear, InputYears, read_members
from .weather import sun_at, weather_members
from .weather_and_pv import MODULE_KEYS, MOUNT_KEYS, Pv, Weather

_MOST_TURN_DEG = 20
"""A best azimuth that is further from the equator comes of an error of minutes in the weather's clock, as a rule."""
_ASSUMED = {  # the value, the key that gives a better one, and how to say it
    "temp_air_c": (25.0, "monthly_temp_air_c", "air temperature, so the cell temperature assumes air at 25 °C"),
    "wind_speed_m_s": (1.0, "monthly_wind_m_s", "wind, so the cell temperature assumes a light air of 1 m/s"),
}


@shared
def profile_members(pv: Pv, files: Files) -> InputYears:
    members = read_members(read_pv, files, options_in(pv, PvOptions))
    outputs = {file["output"] for file in members.summary["files"]}
    if len(outputs) > 1:
        raise InputError("pv.profile: some of the files hold AC output and others DC; give one kind")
    members.summary = {"source": "profile", "output": outputs.pop(), **members.summary, **_totals(members.each)}
    return members


@shared
def modelled_members(pv: Pv, baseline: Pv, weather: Weather, files: Files, wind_files: Files) -> InputYears:
    """One member for each of the weather's, with one mount for all. `baseline` is what the user did not choose."""
    years = weather_members(weather, files, wind_files).each
    if not any(map(has_irradiance, years)):
        return InputYears()
    chosen = {key for key in MOUNT_KEYS | MODULE_KEYS if getattr(pv, key) not in (getattr(baseline, key), "best")}
    members = InputYears([], summary={"source": "weather"})
    unused = {"none": MODULE_KEYS - {"temperature_model", "derating"}, "fuentes": {"efficiency"}, "homer": set()}
    reasons = dict.fromkeys(unused[pv.temperature_model], "temperature_model")
    mounted = pv.tracking != "fixed" or pv.tilt_deg is not None or pv.azimuth_deg not in (None, "best")
    if all("poa_w_m2" in year.series for year in years) and not (mounted and all(map(_has_sky, years))):
        if ignored := sorted(chosen & MOUNT_KEYS):
            raise InputError(
                f"pv.{ignored[0]}: the weather's irradiance is already on the modules' plane; remove this key"
            )
        planes = [year.series["poa_w_m2"] for year in years]
        members.summary["plane"] = "the weather file's own"
    else:
        planes, mount = _plane_irradiance(pv, years)
        members.summary |= mount
        if pv.tracking != "fixed":
            reasons |= dict.fromkeys(("tilt_deg", "azimuth_deg"), "tracking")
        elif years[0].site and pv.tilt_deg != 0:
            members.warnings += _doubtful_azimuth(pv, mount, years[0].site.latitude)
    if not all(poa.any() for poa in planes):
        raise InputError("weather: there is no sunshine all year")
    members.warnings += [
        Notice(
            "idle-pv-key",
            '{table}.{key} has no effect, as {table}.{cause} is "{value}"',
            key=key,
            cause=reasons[key],
            value=getattr(pv, reasons[key]),
            table="pv",
        )
        for key in sorted(chosen & set(reasons))
    ]
    for year, poa in zip(years, planes, strict=True):
        cell_c = _cell_temperature_c(pv, year, poa, members.warnings)
        output = model.dc_kw_per_kwp(poa.to_numpy(), cell_c, pv.temperature_coefficient_per_c, pv.derating)
        members.each.append(InputYear("", {"poa_w_m2": poa, "pv_kw_per_kwp": pd.Series(output, poa.index)}))
    members.summary |= {key: getattr(pv, key) for key in sorted(MODULE_KEYS - set(reasons))}
    members.summary["poa_kwh_m2"] = float(np.mean([poa.mean() for poa in planes])) * HOURS_PER_YEAR / 1000
    members.summary |= _totals(members.each)
    return members


def has_irradiance(year: InputYear) -> bool:
    return "poa_w_m2" in year.series or _has_sky(year)


def _has_sky(year: InputYear) -> bool:
    return "ghi_w_m2" in year.series or {"dni_w_m2", "dhi_w_m2"} <= set(year.series)


def _plane_irradiance(pv: Pv, years: list[InputYear]) -> tuple[list[pd.Series], dict[str, Any]]:
    axes, skies = zip(*map(_sky, years), strict=True)
    mount: dict[str, Any] = {"tracking": pv.tracking, "albedo": pv.albedo, "sky_model": pv.sky_model}
    if pv.tracking == "fixed":
        best = partial(model.best_plane, skies, pv.albedo, pv.sky_model, pv.tilt_deg)
        tilt, azimuth = best(None if pv.azimuth_deg == "best" else pv.azimuth_deg)
        latitude = years[0].site.latitude if years[0].site else 0.0
        if pv.azimuth_deg is None and tilt and _turned_deg(azimuth, latitude) > _MOST_TURN_DEG:
            tilt, azimuth = best(_equator_deg(latitude))
        mount |= {"tilt_deg": tilt, "azimuth_deg": azimuth}
        planes = [model.Plane(tilt, azimuth)] * len(skies)
    else:
        planes = [model.tracker_plane(sky.sun, pv.tracking) for sky in skies]
    return [
        pd.Series(model.plane_irradiance_w_m2(sky, plane, pv.albedo, pv.sky_model), axis)
        for sky, plane, axis in zip(skies, planes, axes, strict=True)
    ], mount


def _sky(year: InputYear) -> tuple[pd.DatetimeIndex, Sky]:
    if not _has_sky(year):
        raise InputError(
            "weather.file: some years have irradiance on a tilted plane only, and others on the horizontal"
        )
    if year.site is None or isnan(year.site.latitude + year.site.longitude):
        raise InputError("weather.file does not say where it was measured: set weather.latitude and weather.longitude")
    parts = [year.series.get(name) for name in ("ghi_w_m2", "dni_w_m2", "dhi_w_m2")]
    axis = pd.DatetimeIndex(next(part.index for part in parts if part is not None))
    sun = sun_at(year.site, MINUTES_PER_YEAR // len(axis), axis[:1].tolist()[0])
    return axis, split_irradiance(sun, *(None if part is None else part.to_numpy() for part in parts))


def _equator_deg(latitude: float) -> float:
    return 180.0 if latitude > 0 else 0.0


def _turned_deg(azimuth_deg: float, latitude: float) -> float:
    """Away from the equator; 0 in the tropics, where the sun is on either side."""
    return abs((azimuth_deg - _equator_deg(latitude) + 180) % 360 - 180) if abs(latitude) >= 15 else 0.0


def _doubtful_azimuth(pv: Pv, mount: dict[str, Any], latitude: float) -> list[Notice]:
    azimuth_deg = mount["azimuth_deg"]
    # HOMER and PVGIS count from the south.
    if isinstance(pv.azimuth_deg, float) and _turned_deg(azimuth_deg, latitude) > 135:
        wording = "{table}.azimuth_deg = {azimuth_deg:g} faces away from the sun: 0 is north, 90 east and 180 south"
        client = "The panels are taken to face away from the sun."
        return [Notice("faces-away", wording, client=client, azimuth_deg=azimuth_deg, table="pv")]
    return []


def _cell_temperature_c(pv: Pv, year: InputYear, poa: pd.Series, warnings: list[Notice]) -> Floats | float:
    def weather(name: str) -> Floats:
        if name in year.series:
            return on_axis(year.series[name], pd.DatetimeIndex(poa.index))
        value, key, assumption = _ASSUMED[name]
        kind = Fact if name == "wind_speed_m_s" else Notice  # so little wind errs on the safe side
        wording = "the weather has no {assumption}; weather.{key} would give it"
        warnings.append(kind("weather-assumed", wording, assumption=assumption, key=key))
        return np.full(len(poa), value)

    if pv.temperature_model == "none":
        return 25.0
    if pv.temperature_model == "homer":
        module = pv.noct_c, pv.efficiency, pv.temperature_coefficient_per_c
        return homer_cell_temperature_c(poa.to_numpy(), weather("temp_air_c"), *module)
    air = weather("temp_air_c"), weather("wind_speed_m_s")
    height_m = year.site.wind_height_m if year.site and "wind_speed_m_s" in year.series else 10.0
    return fuentes_cell_temperature_c(poa.to_numpy(), *air, pv.noct_c, MINUTES_PER_YEAR / len(poa), height_m)


def _totals(members: list[InputYear]) -> dict[str, Any]:
    yields = [float(member.series["pv_kw_per_kwp"].mean()) * HOURS_PER_YEAR for member in members]
    spread = {"lowest_kwh_per_kwp": min(yields), "highest_kwh_per_kwp": max(yields)} if len(yields) > 1 else {}
    return {"kwh_per_kwp": float(np.mean(yields)), **spread}
