"""The sun by the day of the year (Spencer 1971): near enough to check a file by, and quicker to load than pvlib."""

import numpy as np

from ..timeseries import DAYS_PER_YEAR, MINUTES_PER_DAY, Floats, Ints

SOLAR_CONSTANT_W_M2 = 1366.1


def _series(day_of_year: Ints, mean: float, *harmonics: tuple[float, float]) -> Floats:
    angle = 2 * np.pi * (day_of_year - 1) / DAYS_PER_YEAR
    waves = [cosine * np.cos(n * angle) + sine * np.sin(n * angle) for n, (cosine, sine) in enumerate(harmonics, 1)]
    return mean + np.sum(waves, axis=0)


def declination_rad(day_of_year: Ints) -> Floats:
    return _series(day_of_year, 0.006918, (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148))


def equation_of_time_minutes(day_of_year: Ints) -> Floats:
    """How far a sundial is ahead of mean solar time."""
    radians = _series(day_of_year, 0.0000075, (0.001868, -0.032077), (-0.014615, -0.040849))
    return radians * MINUTES_PER_DAY / (2 * np.pi)


def extra_normal_w_m2(day_of_year: Ints) -> Floats:
    """The beam above the atmosphere."""
    return SOLAR_CONSTANT_W_M2 * _series(day_of_year, 1.00011, (0.034221, 0.00128), (0.000719, 0.000077))


def zenith_deg(latitude: float, day_of_year: Ints, mean_solar_minutes: Floats) -> Floats:
    hour_angle = np.radians((mean_solar_minutes + equation_of_time_minutes(day_of_year)) / 4 - 180)
    north, declination = np.radians(latitude), declination_rad(day_of_year)
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour_angle)
    return np.degrees(np.arccos(np.clip(height, -1, 1)))


def clear_sky_w_m2(zenith_deg: Floats) -> Floats:
    """Global horizontal irradiance under no clouds (Haurwitz 1945), with a little light from a sun that is just set."""
    height = np.maximum(np.cos(np.radians(zenith_deg)), 1e-3)
    return np.maximum(1098 * height * np.exp(-0.059 / height), np.interp(zenith_deg, [88, 94], [10, 0]))
