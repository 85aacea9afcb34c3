"""From the sky to DC power: mounts, irradiance on the modules' plane, cell temperature and output."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pvlib import irradiance, temperature, tracking

from .sun import Sky, Sun
from .timeseries import Floats

Tracking = Literal["fixed", "horizontal-daily", "single-axis", "two-axis"]
SkyModel = Literal["hdkr", "perez", "isotropic"]

_TAU_ALPHA = 0.9  # the share of sunlight that the cover passes and the cell absorbs, as in HOMER
_TRACKER_LIMIT_DEG = 60
_TRACKER_GROUND_COVER = 0.35
_SEARCH_SAMPLES = 20_000


class Plane(NamedTuple):
    """Degrees from horizontal, and clockwise from north (180 faces south): one value, or one for each step."""

    tilt_deg: float | Floats
    azimuth_deg: float | Floats


def tracker_plane(sun: Sun, kind: Tracking) -> Plane:
    """Where a tracker points.

    `horizontal-daily` turns about an east-west axis once a day, to face the noon sun. `single-axis` turns about a
    level north-south axis, and backs off at low sun so that rows do not shade each other.
    """
    if kind == "horizontal-daily":
        return Plane(np.minimum(np.abs(sun.noon_zenith_deg), 90.0), np.where(sun.noon_zenith_deg > 0, 180.0, 0.0))
    if kind == "two-axis":
        return Plane(np.where(sun.zenith_deg < 90, sun.zenith_deg, 0.0), sun.azimuth_deg)
    angles = tracking.singleaxis(
        sun.zenith_deg, sun.azimuth_deg, max_angle=_TRACKER_LIMIT_DEG, gcr=_TRACKER_GROUND_COVER
    )
    return Plane(np.nan_to_num(angles["surface_tilt"]), np.nan_to_num(angles["surface_azimuth"]))  # flat at night


def plane_irradiance_w_m2(sky: Sky, plane: Plane, albedo: float, sky_model: SkyModel) -> Floats:
    """Beam, sky and ground light on `plane`. `hdkr` is Hay, Davies, Klucher and Reindl's sky, which HOMER uses."""
    sun = sky.sun

    def total(model: str) -> Floats:
        parts = irradiance.get_total_irradiance(
            *plane,
            sun.zenith_deg,
            sun.azimuth_deg,
            dni=sky.dni_w_m2,
            ghi=sky.ghi_w_m2,
            dhi=sky.dhi_w_m2,
            dni_extra=sun.extra_normal_w_m2,
            albedo=albedo,
            model=model,
        )
        return np.asarray(parts["poa_global"])

    with np.errstate(divide="ignore", invalid="ignore"):
        poa = total("reindl" if sky_model == "hdkr" else sky_model)
    if sky_model == "perez":  # undefined in twilight and with no diffuse light
        poa = np.where(np.isnan(poa) | (sun.zenith_deg >= 90), total("isotropic"), poa)
    return np.maximum(poa, 0.0)


def best_plane(
    skies: Sequence[Sky],
    albedo: float,
    sky_model: SkyModel,
    tilt_deg: float | None = None,
    azimuth_deg: float | None = None,
) -> tuple[float, float]:
    """The tilt and azimuth, to a degree, that gather most light over all `skies`. An angle that is given is kept."""
    daylight = _daylight_sample(skies)

    @cache
    def light(plane: tuple[float, float]) -> float:
        return float(plane_irradiance_w_m2(daylight, Plane(*plane), albedo, sky_model).sum())

    def best_of(tilts: Sequence[float], azimuths: Sequence[float]) -> tuple[float, float]:
        tilts = [t for t in tilts if 0 <= t <= 90] if tilt_deg is None else [tilt_deg]
        azimuths = [a % 360 for a in azimuths] if azimuth_deg is None else [azimuth_deg]
        return max(product(tilts, azimuths), key=light)

    if tilt_deg == 0 and azimuth_deg is None:
        return 0.0, 180.0
    best = best_of(range(5, 90, 20), range(0, 360, 45))
    for step in (8, 4, 2, 1):
        previous = None
        while best != previous:
            previous = best
            best = best_of(*([angle, angle - step, angle + step] for angle in best))
    return float(best[0]), float(best[1])


def _daylight_sample(skies: Sequence[Sky]) -> Sky:
    """The lit steps of all skies as one, thinned evenly where there are more than a search needs."""
    stride = sum(np.count_nonzero(sky.ghi_w_m2) for sky in skies) // _SEARCH_SAMPLES + 1
    kept = []
    for sky in skies:
        lit = np.flatnonzero(sky.ghi_w_m2)
        # A fixed stride could fall in step with the day and keep only its mornings; the golden ratio cannot.
        steps = lit[np.arange(len(lit)) * (5**0.5 - 1) / 2 % 1 < 1 / stride]
        kept.append([series[steps] for series in (*sky.sun, *sky[1:])])
    *sun, ghi, dni, dhi = np.concatenate(kept, axis=1)
    return Sky(Sun(*sun), ghi, dni, dhi)


def homer_cell_temperature_c(
    poa_w_m2: Floats, temp_air_c: Floats, noct_c: float, efficiency: float, power_coefficient_per_c: float
) -> Floats:
    """HOMER's steady heat balance: the rise at NOCT, scaled by irradiance, less the share that leaves as power."""
    rise_c = (noct_c - 20) * poa_w_m2 / 800
    exported = efficiency / _TAU_ALPHA
    return (temp_air_c + rise_c * (1 - exported * (1 - 25 * power_coefficient_per_c))) / (
        1 + rise_c * power_coefficient_per_c * exported
    )


def fuentes_cell_temperature_c(
    poa_w_m2: Floats, temp_air_c: Floats, wind_m_s: Floats, noct_c: float, step_minutes: float, wind_height_m: float
) -> Floats:
    """Fuentes' (1987) heat balance, with convection by the wind, radiation to sky and ground, and thermal lag."""
    times = pd.date_range("2018", periods=len(poa_w_m2), freq=pd.Timedelta(minutes=step_minutes))
    weather = (pd.Series(values, times) for values in (poa_w_m2, temp_air_c, wind_m_s))
    return temperature.fuentes(*weather, noct_c, wind_height=wind_height_m).to_numpy()


def dc_kw_per_kwp(poa_w_m2: Floats, cell_c: Floats | float, power_coefficient_per_c: float, derating: float) -> Floats:
    """Output at the maximum power point, before any converter."""
    return derating * poa_w_m2 / 1000 * np.maximum(1 + power_coefficient_per_c * (cell_c - 25), 0.0)
