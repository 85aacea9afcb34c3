"""A wind turbine's output, in HOMER's three stages: speed at the hub, the power curve, air density."""

from collections.abc import Sequence

import numpy as np

from ..timeseries import Floats

STANDARD_DENSITY_KG_M3 = 1.225
"""Dry air at sea level and 15 °C, for which power curves are stated."""

_GAS_CONSTANT_J_KG_K = 287.058
_GRAVITY_M_S2 = 9.80665
_LAPSE_K_M = 0.0065
_SEA_LEVEL_K, _SEA_LEVEL_PA, _ZERO_C_K = 288.15, 101_325.0, 273.15


def hub_speed_m_s(speed_m_s: Floats, measured_at_m: float, hub_height_m: float, roughness_m: float) -> Floats:
    """The logarithmic law (Alghamdi et al. 2023, Eq. 3)."""
    return speed_m_s * (np.log(hub_height_m / roughness_m) / np.log(measured_at_m / roughness_m))


def air_density_kg_m3(
    elevation_m: float, hub_height_m: float, temp_air_c: Floats | None = None, pressure_pa: Floats | None = None
) -> Floats:
    """Dry air at the hub, from the temperature and pressure at the ground. The standard atmosphere fills in."""
    standard_k = _SEA_LEVEL_K - _LAPSE_K_M * elevation_m
    ground_k = standard_k if temp_air_c is None else temp_air_c + _ZERO_C_K
    ground_pa = _SEA_LEVEL_PA * _pressure_ratio(standard_k / _SEA_LEVEL_K) if pressure_pa is None else pressure_pa
    hub_k = ground_k - _LAPSE_K_M * hub_height_m
    return np.asarray(ground_pa * _pressure_ratio(hub_k / ground_k) / (_GAS_CONSTANT_J_KG_K * hub_k))


def turbine_kw(speed_m_s: Floats, curve: Sequence[tuple[float, float]], density_kg_m3: Floats | float) -> Floats:
    """Output from rows of (m/s, kW), scaled by the density. Outside the curve the turbine stands still."""
    speeds, powers = np.array(curve).T
    return np.interp(speed_m_s, speeds, powers, left=0.0, right=0.0) * (density_kg_m3 / STANDARD_DENSITY_KG_M3)


def _pressure_ratio(temperature_ratio: Floats | float) -> Floats | float:
    return temperature_ratio ** (_GRAVITY_M_S2 / (_GAS_CONSTANT_J_KG_K * _LAPSE_K_M))
